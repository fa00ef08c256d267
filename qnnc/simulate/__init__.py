"""Runs compiled circuits on qsim or on any cirq.Sampler."""
