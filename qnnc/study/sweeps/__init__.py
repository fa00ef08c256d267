"""Runs a grid of settings, and stores each point as it finishes."""
