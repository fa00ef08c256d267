"""The qubits and gates of the circuits that `find_nearest` builds, without building them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qnnc.circuits.controlled import both, in_range
from qnnc.circuits.distance.records import method_named
from qnnc.circuits.gates import register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.folding import folded_below
from qnnc.circuits.subroutines.median import median_network
from qnnc.search.cost import gate_formulas as formulas
from qnnc.search.cost.gate_count import NO_GATES, GateCount, most_of_each
from qnnc.search.cost.oracle_tables import Tables
from qnnc.search.problem import Problem
from qnnc.search.schedule import Schedule


@dataclass(frozen=True)
class SearchCost:
    """A search among `count` ≥ 2 vectors.

    `tables` has an entry for each load in one distance circuit, the training vectors' last. With
    `free_oracles` a query takes no gates, which is how the paper counts.
    """

    method: str
    count: int
    sparsity: int
    tables: tuple[Tables, ...]
    precision_bits: int
    copies: int
    free_oracles: bool = False

    @classmethod
    def of(cls, problem: Problem) -> "SearchCost":
        """Exactly, for a nearest-neighbour problem from `build_problem`."""
        if max(problem.sizes) > 1:
            raise ValueError("gates are counted for single vectors; give clusters of one member")
        data, select = problem.data, register_size(problem.count)
        if problem.form.contrast is None:
            rows = np.vstack([-data.rows[0], data.rows[1:]])
            tables = [Tables.of(replace(data, rows=rows), select + 1)]
        else:
            tables = [Tables.of(data.part(slice(1)), 0)]
            tables.append(Tables.of(data.part(slice(1, None)), select))
        precision = (problem.precision_bits, problem.copies)
        return cls(problem.method, problem.count, data.sparsity, tuple(tables), *precision)

    @classmethod
    def worst(cls, like: Problem, count: int, n_features: int, sparsity: int) -> "SearchCost":
        """The worst case over all data of this size, with the method and precision of `like`."""
        select = register_size(count)
        addresses = [select + 1]
        if like.form.contrast is not None:
            # The signed embedding appends d entries.
            addresses, n_features, sparsity = [0, select], n_features + sparsity, 2 * sparsity
        value_bits = like.data.value_bits
        tables = tuple(Tables.fullest(bits, n_features, sparsity, value_bits) for bits in addresses)
        return cls(like.method, count, sparsity, tables, like.precision_bits, like.copies)

    @property
    def select_qubits(self) -> int:
        """The register that holds the index of a candidate."""
        return register_size(self.count)

    @property
    def value_qubits(self) -> int:
        """The oracle's value register, if there is one."""
        return self.tables[-1].value_bits or 0

    @property
    def work_qubits(self) -> int:
        """What one distance circuit prepares."""
        return method_named(self.method).search_form().work_qubits(self.tables[-1].index_bits + 2)

    @property
    def scratch_qubits(self) -> int:
        """One for each fold and each comparison. A single copy needs neither."""
        return self.copies + len(median_network(self.copies)) if self.copies > 1 else 0

    @property
    def qubits(self) -> int:
        """All the logical qubits of a round."""
        return self._reflected + self.scratch_qubits + self._clean

    @cached_property
    def distance(self) -> GateCount:
        """The Euclidean circuit, swap test or inversion test, for all candidates at once."""
        toffolis = method_named(self.method).cost_form().toffolis(self.work_qubits)
        return sum(map(self.loading, self.tables), NO_GATES) + toffolis * formulas.TOFFOLI

    def loading(self, tables: Tables) -> GateCount:
        """One `load_vector`."""
        rest = formulas.uniform_state(self.sparsity)
        if tables.value_bits is not None:
            rest += formulas.multiplexed_rotation(tables.value_bits - 1)
        return rest + (
            tables.oracles.queries * formulas.QUERY if self.free_oracles else tables.oracles
        )

    @cached_property
    def estimation(self) -> GateCount:
        """Amplitude estimation, all copies."""
        good = method_named(self.method).cost_form().good_qubits(self.work_qubits)
        step = formulas.grover_operator(
            self.distance, self.work_qubits, good, clean=self._any_clean
        )
        return formulas.amplitude_estimation(self.distance, step, self.precision_bits, self.copies)

    @cached_property
    def median(self) -> GateCount:
        """Folding each copy, then their median."""
        if self.copies == 1:
            return NO_GATES
        folds = self.copies * formulas.fold(self.precision_bits)
        return folds + formulas.median(self.precision_bits, self.copies)

    @cached_property
    def state(self) -> GateCount:
        """One preparation of the superposition of all candidates with their estimates."""
        return formulas.uniform_state(self.count) + self.estimation + self.median

    def marking(self, threshold: float | None = None) -> GateCount:
        """The phase on estimates below `threshold`. None gives the most at any threshold."""
        size = 2**self.precision_bits
        if threshold is None:
            # A bound b takes a pattern for each 1 in b and in b − 1. Those of R/2 − 1 include
            # those of every lower bound.
            return most_of_each(map(self.marking, (size // 2 - 1, size // 2, size)))
        candidates = in_range(register("m", self.select_qubits), 0, self.count)
        below = folded_below(register("y", self.precision_bits), math.ceil(min(threshold, size)))
        return formulas.phase_if(both(candidates, below), spare=True, clean=self._clean > 0)

    def round(self, iterations: int, threshold: float | None = None) -> GateCount:
        """One circuit of the search: a preparation, then `iterations` Grover iterations."""
        return (2 * iterations + 1) * self.state + iterations * self._reflections(threshold)

    def search(self, schedule: Schedule) -> GateCount:
        """At most this over all rounds. A search runs to its time-outs, so it takes nearly this."""
        iterations = (schedule.preparations - 1) // 2
        one = schedule.preparations * self.state + iterations * self._reflections(None)
        return schedule.repeats * one

    def _reflections(self, threshold: float | None) -> GateCount:
        about_zero = formulas.multi_controlled_z(self._reflected, clean=self._any_clean)
        return self.marking(threshold) + about_zero

    @property
    def _reflected(self) -> int:
        return self.select_qubits + self.work_qubits + self.copies * self.precision_bits

    @property
    def _clean(self) -> int:
        # `search_state` adds an ancilla where a wide reflection would have no clean qubit.
        return self.value_qubits or int(self._reflected > 6 and self.copies == 1)

    @property
    def _any_clean(self) -> bool:
        return self._clean + self.scratch_qubits > 0
