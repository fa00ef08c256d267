"""Studies of one algorithm beside its controls."""
