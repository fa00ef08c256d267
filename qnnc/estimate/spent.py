"""The ledger of a job."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Spent:
    """Distinct circuits, shots and oracle queries, calibration included.

    An exact probability takes no shots, and counts the queries of one run.
    """

    circuits: int = 0
    shots: int = 0
    queries: int = 0

    def __add__(self, other: "Spent") -> "Spent":
        return Spent(
            self.circuits + other.circuits, self.shots + other.shots, self.queries + other.queries
        )

    def __mul__(self, times: int) -> "Spent":
        return Spent(self.circuits * times, self.shots * times, self.queries * times)
