"""Mitigation that rewrites the compiled circuit: twirling and compensation."""
