"""Devices, their noise and the compiler. Nothing here knows an algorithm."""
