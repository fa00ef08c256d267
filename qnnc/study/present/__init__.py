"""Puts the comparisons of a sweep into sentences, tables and figures."""
