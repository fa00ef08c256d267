"""Compiles any circuit for a device. `pipeline` runs the passes in turn."""
