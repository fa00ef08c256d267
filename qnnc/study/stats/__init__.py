"""Means, intervals, controls and thresholds, from the rows of a study."""
