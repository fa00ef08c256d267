"""Every subroutine by name, each with an example circuit, its inputs and its right outcomes."""

from qnnc.circuits.subroutines.catalog import amplification, arithmetic, distances, states
from qnnc.circuits.subroutines.catalog.subroutine import Subroutine

__all__ = ["SUBROUTINES", "Subroutine"]

SUBROUTINES: dict[str, Subroutine] = {
    subroutine.name: subroutine
    for family in (arithmetic, states, distances, amplification)
    for subroutine in family.SUBROUTINES
}
