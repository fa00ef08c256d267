"""Logical circuits, which know no device."""

from qnnc.circuits.distance import encodings, methods

# Importing these two fills the tables of `records`.
__all__ = ["encodings", "methods"]
