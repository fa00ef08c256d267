"""Sweeps, the result store, plots, the report and the paper's experiments."""
