"""Compiles any circuit for a device. `pipeline` runs the passes; nothing here knows an algorithm."""
