"""What the catalogue holds for each subroutine."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import cirq
from numpy.typing import ArrayLike

from qnnc import checks
from qnnc.circuits.gates import Ops
from qnnc.circuits.subroutines.catalog.example import VECTORS, Data, Example, U, repeated
from qnnc.circuits.subroutines.catalog.trials import Specification, Trial
from qnnc.circuits.subroutines.queries import Query

SIZES = {"size": (2, 2**14), "bits": (1, 10), "copies": (1, 101)}
"""The sizes that a subroutine may have, each with its least and greatest value."""


@dataclass(frozen=True)
class Subroutine:
    """A circuit, and what it must do."""

    name: str
    summary: str
    sizes: Mapping[str, int]
    """The `SIZES` that it has, and their defaults."""
    ops: Callable[[Example], Ops]
    specification: Callable[[Example], Specification]
    """Its inputs and right outcomes. They follow from its definition, and never from `ops`."""
    data: Callable[[int], Sequence[Data]] | None = None
    """If it reads vectors: for a `size`, those on which it is scored."""

    def build(
        self,
        *,
        u: ArrayLike | None = None,
        vectors: ArrayLike | None = None,
        size: int | None = None,
        bits: int | None = None,
        copies: int | None = None,
    ) -> cirq.Circuit:
        """The circuit, without measurements. A size that has no effect draws a warning.

        `u` and the matrix `vectors` are the oracles' data. `size` is the number M of indices or of
        example vectors, `bits` the length of a number, a stored value or an estimate, and `copies`
        the number of estimates.
        """
        sizes = {"size": size, "bits": bits, "copies": copies}
        for name, reason in self.unused(sizes, vectors is not None).items():
            warnings.warn(f"{name} has no effect; {reason}", stacklevel=2)
            sizes[name] = None
        ops = self.ops(self._example(u, vectors, self.checked(sizes)))
        # A marker alone may be all there is: F is the identity for dense data.
        return cirq.Circuit(cirq.I(*op.qubits) if type(op.gate) is Query else op for op in ops)

    def trials(self, **sizes: int | None) -> list[Trial]:
        """The circuits that score it. The data lie in the gates, so each set has its own."""
        checked = self.checked(sizes)
        sets = self.data(checked.get("size", Example.size)) if self.data else [(None, None)]
        examples = [self._example(u, vectors, checked) for u, vectors in sets]
        return [Trial(self.ops(example), *self.specification(example)) for example in examples]

    def checked(
        self, sizes: Mapping[str, int | None], with_vectors: bool = False
    ) -> dict[str, int]:
        """Each of its sizes, as given or by default. ValueError names one that has no effect."""
        for name, reason in self.unused(sizes, with_vectors).items():
            raise ValueError(f"{name} does not apply: {reason}")
        given = {name: value for name, value in sizes.items() if value is not None}
        return {
            name: checks.whole_number(name, given.get(name, default), *SIZES[name])
            for name, default in self.sizes.items()
        }

    def unused(self, sizes: Mapping[str, int | None], with_vectors: bool) -> dict[str, str]:
        """Why each of the given sizes that has no effect has none."""
        own = f"takes only {' and '.join(self.sizes)}" if self.sizes else "has no size to set"
        reasons = {name: f"{self.name} {own}" for name in sizes if name not in self.sizes}
        if with_vectors and self.data and "size" in self.sizes:
            reasons["size"] = f"the size of {self.name} is the number of the vectors given"
        return {name: reason for name, reason in reasons.items() if sizes.get(name) is not None}

    def _example(
        self, u: ArrayLike | None, vectors: ArrayLike | None, sizes: Mapping[str, int]
    ) -> Example:
        if vectors is None:
            vectors = repeated(VECTORS, sizes.get("size", Example.size))
        matrix = checks.vectors("vectors", vectors)
        point = checks.vectors("u", U if u is None else u)
        if point.shape != (1, matrix.shape[1]):
            raise ValueError(
                f"give u as one vector of {matrix.shape[1]} features, like the vectors"
            )
        return Example(point[0], matrix, **sizes)


def example_data(size: int) -> list[Data]:
    """The vectors of `Subroutine.build`."""
    return [(U, repeated(VECTORS, size))]
