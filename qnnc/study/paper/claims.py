"""A statement of the paper beside our measurement, and the one rule that gives every verdict."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

VERDICTS = REPRODUCED, CLOSE, NOT_REPRODUCED, NOT_RUN = (
    "reproduced",
    "close",
    "not reproduced",
    "not run",
)
RULE = (
    "A stated value stands for all that rounds to it, plus the paper's own ± if it gives one. It "
    "is reproduced if our mean is within one standard deviation of that, and close if within two, "
    "or within 5% of the value. A stated range or inequality is reproduced only if our mean lies "
    "inside it, and close if within two standard deviations. A lead is significant if the two "
    "error bars, of one standard deviation each, do not overlap."
)
KINDS = CLAIM, PART, REPEAT, CHECK = ("claim", "part", "repeat", "check")
KINDS_RULE = (
    "A claim is a finding of the paper that could have come out otherwise. A part belongs to the "
    "claim above it, which counts once, with the worse of their verdicts. A repeat scores a "
    "statement a second time, as its complement or with the error on d² where the paper puts it on "
    "d, and is not counted. A check describes the data, holds for any correct program, or follows "
    "from a setting that we chose; checks are counted apart."
)
_CLOSE_SHARE = 0.05


class Estimate(NamedTuple):
    """A mean, and the standard deviation over repeats: 0 where nothing is random."""

    mean: float
    sd: float = 0.0

    @classmethod
    def of(cls, values: ArrayLike) -> "Estimate":
        """The mean and the deviation of some repeats. A repeat that failed makes both NaN."""
        array = np.asarray(values, dtype=float)
        return cls(float(array.mean()), float(array.std(ddof=1)) if array.size > 1 else 0.0)

    def text(self, unit: str = "") -> str:
        """As in "94.7 ± 2.3%"."""
        if math.isnan(self.mean):
            return "-"
        if unit:
            mean, sd = f"{round(self.mean, 1) + 0.0:.1f}", f"{self.sd:.1f}"
        else:
            mean, sd = f"{self.mean:.3g}".replace("e+", "e"), f"{self.sd:.2g}"
        # Repeats that agree can still differ in their last bit.
        return f"{mean} ± {sd}{unit}" if self.sd > 1e-9 else mean + unit


MISSING = Estimate(math.nan, math.nan)


@dataclass(frozen=True)
class Claim:
    """`paper` and `ours` are for reading; `low` to `high` is what the paper's words allow.

    `kind` says how it is counted, by `KINDS_RULE`.
    """

    quantity: str
    paper: str
    ours: str
    verdict: str
    mean: float = math.nan
    sd: float = math.nan
    low: float = math.nan
    high: float = math.nan
    kind: str = CLAIM

    def counted_as(self, kind: str) -> "Claim":
        """The same statement, as one of `KINDS`."""
        return replace(self, kind=kind)


def stated(
    quantity: str, printed: str, ours: Estimate, unit: str = "", plus_minus: float = 0.0
) -> Claim:
    """A value, given with the digits that the paper prints."""
    value = float(printed)
    reach = 10.0 ** int(Decimal(printed).as_tuple().exponent) / 2 + plus_minus
    miss = abs(ours.mean - value) - reach
    near = miss <= 2 * ours.sd or abs(ours.mean - value) <= _CLOSE_SHARE * abs(value)
    paper = printed + (f" ± {plus_minus:g}" if plus_minus > 0 else "") + unit
    verdict = _verdict(ours, miss <= ours.sd, near)
    return Claim(quantity, paper, ours.text(unit), verdict, *ours, value - reach, value + reach)


def within(
    quantity: str,
    paper: str,
    ours: Estimate,
    unit: str = "",
    *,
    low: float = -math.inf,
    high: float = math.inf,
) -> Claim:
    """A range or an inequality, which `paper` puts in words."""
    miss = max(low - ours.mean, ours.mean - high)
    verdict = _verdict(ours, miss <= 0, miss <= 2 * ours.sd)
    return Claim(quantity, paper, ours.text(unit), verdict, *ours, low, high)


def lead(quantity: str, paper: str, first: np.ndarray, second: np.ndarray) -> Claim:
    """How far `first` is ahead, in points: "significant", "slight" or "within error"."""
    bars = Estimate.of(first).sd + Estimate.of(second).sd
    spans = {"significant": (bars, math.inf), "slight": (0, bars), "within error": (-bars, bars)}
    low, high = spans[paper]
    return within(quantity, paper, Estimate.of(first - second), " points", low=low, high=high)


def equal(quantity: str, paper: str, ours: str) -> Claim:
    """Counts, which agree or do not."""
    return Claim(quantity, paper, ours, REPRODUCED if ours == paper else NOT_REPRODUCED)


def slopes(x: ArrayLike, y: ArrayLike) -> np.ndarray:
    """The exponent of y ~ x^b for each repeat. `y` has a row for each x and a column a repeat."""
    centred = np.log(x) - np.log(x).mean()
    return np.asarray(centred @ np.log(y) / (centred @ centred))


def counted_verdicts(kinds: Iterable[str], verdicts: Iterable[str]) -> dict[str, list[str]]:
    """One verdict for each `CLAIM` and each `CHECK`, from the rows in their order."""
    counted: dict[str, list[str]] = {CLAIM: [], CHECK: []}
    for kind, verdict in zip(kinds, verdicts, strict=True):
        if kind == PART:
            counted[CLAIM][-1] = max(counted[CLAIM][-1], verdict, key=VERDICTS.index)
        elif kind != REPEAT:
            counted[kind].append(verdict)
    return counted


def tallies(kinds: Iterable[str], verdicts: Iterable[str]) -> list[str]:
    """A sentence that counts the claims, and one for the checks, where there are any."""
    nouns = {CLAIM: "claim{} of the paper", CHECK: "sanity check{}"}
    return [
        f"{len(given)} {nouns[kind].format('s' * (len(given) != 1))}: "
        f"{', '.join(f'{given.count(word)} {word}' for word in VERDICTS if word in given)}."
        for kind, given in counted_verdicts(kinds, verdicts).items()
        if given
    ]


def _verdict(ours: Estimate, agrees: bool, near: bool) -> str:
    if math.isnan(ours.mean):
        return NOT_RUN
    return REPRODUCED if agrees else CLOSE if near else NOT_REPRODUCED
