"""Logical Cirq circuits, one subroutine a file. Nothing here knows a device."""
