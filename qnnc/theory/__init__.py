"""Query bounds, resource counts and classical baselines."""
