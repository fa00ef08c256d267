"""Bundled data sets and the table reader."""
