"""Warns when rows far from the origin have cost an estimator its answer, and only then.

A circuit's error grows with the length of the vectors, by a law that differs between methods,
encodings and chips. So nothing is predicted here: where the rows are far out, each answer is
compared with the one from exact distances. The comparison never changes an answer.
"""

import warnings

import numpy as np

from qnnc.learn.exact_distances import exact_squared_distances
from qnnc.learn.ranking import ties_or_beats
from qnnc.learn.sources.base import DistanceSource

TOLERANCE = 0.01

_ROWS_SAMPLED = 48
# Ratios of a squared length to a squared distance. Past the first, an error is at least twenty
# times what centred rows would have. Past the second, rounding alone may reach the tolerance.
_OFF_CENTRE, _UNRESOLVED = 20, 4000


class PrecisionLossCheck:
    """The check of one call. It is `on` if these sets of rows lie far out, and warns once."""

    def __init__(self, source: DistanceSource, *sets: np.ndarray) -> None:
        self.on = self._warned = False
        if not source.depends_on_origin:
            return
        rows = np.vstack([part[:: -(-len(part) // _ROWS_SAMPLED)] for part in sets])
        squared = exact_squared_distances(rows, rows)
        if not (apart := squared > 0).any():
            return
        lengths = np.einsum("ij,ij->i", rows, rows)
        self._length = float(np.quantile(lengths, 0.75))
        self._spacing = float(np.median(np.where(apart, squared, np.inf).min(axis=1)))
        self._off_centre = np.median(lengths) > _OFF_CENTRE * np.median(squared[apart])
        self._rounding, self._epsilon = source.rounding_only, source.used.get("epsilon", 0)
        unresolved = self._rounding and self._length > _UNRESOLVED * self._spacing
        self.on = bool(self._off_centre or unresolved)

    def misranked(
        self, true: np.ndarray, chosen: np.ndarray, variances: np.ndarray | None = None
    ) -> np.ndarray:
        """For each row of `true` scores, whether `chosen` are not its least, in that order.

        A search may be off by its epsilon in each squared distance and in each variance.
        """
        best = np.sort(true, axis=1)[:, : chosen.shape[1]]
        slack = self._epsilon * (1 if variances is None else 2 * (1 + best) / variances.min())
        right = ties_or_beats(np.take_along_axis(true, chosen, axis=1), best + slack)
        return np.count_nonzero(~right, axis=1) > 0

    def check_values(
        self, what: str, estimated: np.ndarray, true: np.ndarray, scale: float | None = None
    ) -> None:
        """Warn of an error over the tolerance, taken of the true value or, if larger, of `scale`.

        The scale is by default the mean true value: any data have a few pairs that nearly coincide.
        """
        if scale is None:
            scale = float(true.mean()) or self._spacing
        self.check(what, np.abs(estimated - true) > TOLERANCE * np.maximum(true, scale))

    def check(self, what: str, wrong: np.ndarray | bool) -> None:
        """Warn if any of `what` is wrong."""
        if self._warned or not np.any(wrong):
            return
        self._warned = True
        limit = "qsim's single precision" if self._rounding else "the circuits' limited precision"
        hint = (
            "subtract the mean of the rows first, as StandardScaler does"
            if self._off_centre
            else "measure each distant group of rows about its own mean, or try method='euclidean'"
        )
        warnings.warn(
            f"some {what} are wrong: the rows lie about {self._length**0.5:.2g} from the origin "
            f"and {self._spacing**0.5:.2g} from each other, which is beyond {limit}; {hint}",
            stacklevel=4,
        )
