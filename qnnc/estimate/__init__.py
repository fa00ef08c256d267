"""Distances, mitigation, amplitude estimation and minimum search."""
