"""Circuits that load a vector into amplitudes, exactly or approximately."""
