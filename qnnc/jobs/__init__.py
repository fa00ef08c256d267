"""Sends compiled circuits to a sampler as jobs, and keeps every count that comes back."""
