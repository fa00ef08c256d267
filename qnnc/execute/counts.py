"""Counts: what came back."""

from dataclasses import dataclass

import numpy as np

from qnnc.execute.spent import Spent


@dataclass(frozen=True, eq=False)
class Counts:
    """How often each outcome came up for each pair of rows, and what that cost. Counts add up.

    An exact run counts as one shot of each instance, spread over the outcomes by probability.
    """

    table: np.ndarray
    """As (rows of X, rows of Y, outcomes)."""
    shots: np.ndarray
    """Each pair's total."""
    by_instance: np.ndarray
    """If several instances ran, each one's weighted sum of its counts, for each pair."""
    spent: Spent

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(mine + vars(other)[name] for name, mine in vars(self).items()))

    @property
    def frequencies(self) -> np.ndarray:
        """The table over the shots. A pair that was not measured has zeros."""
        return self.table / np.maximum(self.shots, 1)[..., None]
