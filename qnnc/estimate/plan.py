"""A distance job before it runs: what it compiles to, how long it takes, and whether it can."""

from typing import Any

import cirq
import numpy as np

from qnnc import limits
from qnnc.circuits.records import encoding_named
from qnnc.estimate.experiment import Experiment
from qnnc.estimate.options import Options
from qnnc.estimate.templates import oracle_circuit, shared_circuit
from qnnc.hardware.template import Template

_ENTRIES_PER_BLOCK = 2**20
_SECONDS_PER_ENTRY = 3e-7
_COMPILE_SECONDS_PER_GATE = 3e-4


class Plan:
    """The job of `n_x` rows against `n_y`. Construction raises ValueError if it cannot run."""

    def __init__(
        self, n_x: int, n_y: int, n_features: int, options: Options, n_members: int = 1
    ) -> None:
        if n_features > limits.MAX_FEATURES:
            raise ValueError(
                f"{n_features:,} features are over the limit of {limits.MAX_FEATURES:,}; "
                "reduce them with PCA"
            )
        self._arguments = (n_x, n_y, n_features, options, n_members)
        self.options, self.shape = options, options.shape(n_features, n_members)
        self.by_pair = encoding_named(options.encoding).by_pair
        if self.by_pair:
            # Oracle circuits differ by pair. A dense one is the largest, and stands for them.
            rows = np.random.default_rng(0).normal(size=(1 + n_members, n_features))
            self.typical = self.experiment(rows[0], rows[1:].ravel())
        else:
            self.typical = Experiment(self.shape, shared_circuit(self.shape), options, (n_x, n_y))
        runners = self.typical.runners
        entries = n_y * sum(runner.n_outcomes for runner in runners)
        limits.require_memory(100 * entries, f"one row against {n_y:,}", "pass fewer rows at once")
        self.rows_per_block = max(
            1, min(_ENTRIES_PER_BLOCK // entries, *(runner.rows_per_block for runner in runners))
        )
        self.seconds = sum(runner.seconds for runner in runners)
        if self.by_pair:
            n_gates = sum(len(layer) for runner in runners for layer in runner.template.layers)
            self.seconds = n_x * n_y * (self.seconds + n_gates * _COMPILE_SECONDS_PER_GATE)
        self.seconds += n_x * entries * _SECONDS_PER_ENTRY
        if self.seconds > limits.MAX_JOB_DAYS * 86400:
            raise ValueError(
                f"{n_x * n_y:,} pairs of this {len(self.template.qubits)}-qubit circuit would take "
                f"about {self.seconds / 86400:,.0f} days, over the limit of {limits.MAX_JOB_DAYS}; "
                f"take fewer rows, or {self.typical.cure}"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the request alone. The circuits follow from it."""
        return Plan, self._arguments

    def experiment(self, x: np.ndarray, y: np.ndarray) -> Experiment:
        """The experiment that serves this pair."""
        if not self.by_pair:
            return self.typical
        return Experiment(self.shape, oracle_circuit(self.shape, x, y), self.options, (1, 1))

    @property
    def template(self) -> Template:
        """The compiled distance circuit; with oracles, that of a dense pair."""
        return self.typical.template

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return self.template.qubits

    def costs(self) -> dict[str, float]:
        return self.template.costs()
