"""Learns a chip's errors from its counts. `characterize` is the way in."""
