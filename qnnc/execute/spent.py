"""The ledger of a job."""

from dataclasses import dataclass, field

from qnnc.compiler.template import Template
from qnnc.jobs import timing
from qnnc.jobs.instances import count_jobs


@dataclass(frozen=True)
class Spent:
    """Distinct circuits, shots and oracle queries, calibration included.

    An exact probability takes no shots, and counts the queries of one run. `jobs` and
    `chip_seconds` are a model of what those shots would take on a processor.
    """

    circuits: int = 0
    shots: int = 0
    queries: int = 0
    jobs: int = field(default=0, compare=False)
    chip_seconds: float = field(default=0.0, compare=False)

    @classmethod
    def on(
        cls, template: Template, n_rows: int, shots: int | None, queries: int, instances: int = 1
    ) -> "Spent":
        """`n_rows` fillings of each instance of a template, which makes `queries` in one run."""
        n_circuits = n_rows * instances
        if not (shots and n_circuits):
            return cls(n_circuits, 0, n_circuits * queries)
        return cls(
            n_circuits,
            n_circuits * shots,
            n_circuits * shots * queries,
            count_jobs(template, n_rows, shots, instances),
            timing.chip_seconds(template, n_rows, shots, instances),
        )

    def __add__(self, other: "Spent") -> "Spent":
        return Spent(*(getattr(self, name) + getattr(other, name) for name in _FIELDS))

    def __mul__(self, times: int) -> "Spent":
        return Spent(*(getattr(self, name) * times for name in _FIELDS))


_FIELDS = tuple(Spent.__dataclass_fields__)
