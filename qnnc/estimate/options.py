"""The options that decide which circuits measure a distance, checked together."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from qnnc import checks
from qnnc.circuits.distance.records import encoding_named
from qnnc.circuits.distance.shape import Shape
from qnnc.execute.executor import Executor
from qnnc.mitigate.steps import NEED_SLOTS
from qnnc.options.table import DISTANCE, read_all

_DEFAULT_PRECISION_BITS, _MAX_PRECISION_BITS, _MAX_VALUE_BITS = 3, 10, 16


@dataclass(frozen=True)
class DistanceOptions:
    """What runs, as the `Executor` is where it runs. `estimate_distances` describes each field."""

    method: str
    encoding: str
    embedding_weight: float
    value_bits: int
    layers: int
    estimation: str
    precision_bits: int
    shots: int | None
    mitigation: tuple[str, ...]
    twirls: int
    recalibrate: bool = False

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "DistanceOptions":
        """From the checked values of the option table, in which None may stand for a default."""
        own = {field.name: values[field.name] for field in fields(cls)}
        unset = {"value_bits": Shape.value_bits, "precision_bits": _DEFAULT_PRECISION_BITS}
        own |= {name: own[name] or value for name, value in (unset | {"mitigation": ()}).items()}
        return cls(**own)

    def __post_init__(self) -> None:
        # The search takes more bits than a sampled circuit can, so these bounds are not declared.
        checks.whole_number("value_bits", self.value_bits, 2, _MAX_VALUE_BITS)
        checks.whole_number("precision_bits", self.precision_bits, 1, _MAX_PRECISION_BITS)
        if self.mitigation and self.estimation != "sampling":
            raise ValueError(
                f"mitigation corrects sampled probabilities, not estimation={self.estimation!r}; "
                "drop one of the two (the likelihood form fits the decay itself)"
            )
        for step in self.mitigation:
            if step in NEED_SLOTS and encoding_named(self.encoding).by_pair:
                raise ValueError(
                    f"{step} {NEED_SLOTS[step]}, and {self.encoding} circuits differ by pair; "
                    "use zne, or the rotation encoding"
                )

    def shape(self, n_features: int, n_members: int = 1, fixed_members: bool = False) -> Shape:
        own = {f.name: getattr(self, f.name) for f in fields(Shape) if hasattr(self, f.name)}
        return Shape(n_features=n_features, n_members=n_members, fixed_members=fixed_members, **own)


def distance_values(given: Mapping[str, Any]) -> dict[str, Any]:
    """Every option of `estimate_distances`, checked, with the default of each that is left out."""
    return read_all(given, DISTANCE, "distance")


def start(
    given: Mapping[str, Any], random_state: Any = 0, *data: np.ndarray
) -> tuple[DistanceOptions, Executor]:
    """What runs and where, from keywords of `estimate_distances`, for a run on these vectors."""
    values = distance_values(given)
    return DistanceOptions.of(values), Executor.start(values, random_state, *data)
