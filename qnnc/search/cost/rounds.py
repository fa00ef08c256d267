"""The qubits and gates of the circuits that the two searches build, without building them."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from qnnc.circuits.controlled import Pattern, both, equal_to, in_range
from qnnc.circuits.distance.records import method_named
from qnnc.circuits.gates import Register, register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.durr_hoyer import one_of
from qnnc.circuits.subroutines.folding import folded_below
from qnnc.circuits.subroutines.median import median_network
from qnnc.search.cost import gate_formulas as formulas
from qnnc.search.cost.gate_count import NO_GATES, GateCount, most_of_each
from qnnc.search.cost.oracle_tables import Tables
from qnnc.search.marking import marked_patterns
from qnnc.search.problem import Problem
from qnnc.search.schedule import Round, Schedule


@dataclass(frozen=True)
class SearchCost:
    """A search among `count` ≥ 2 vectors or centroids.

    `tables` has an entry for each load in one distance circuit, the training vectors' last. With
    `free_oracles` a query takes no gates, which is how the paper counts. `sizes` has each
    cluster's members, and `denominators` is `Problem.fixed` with None for NaN.
    """

    method: str
    count: int
    sparsity: int
    tables: tuple[Tables, ...]
    precision_bits: int
    copies: int
    free_oracles: bool = False
    sizes: tuple[int, ...] = (1,)
    denominators: tuple[float | None, ...] = ()

    @classmethod
    def of(cls, problem: Problem) -> "SearchCost":
        """Exactly, for a problem from `build_problem`."""
        method_named(problem.method).cost_form()
        data, select = problem.data, register_size(problem.count)
        sizes = problem.sizes if max(problem.sizes) > 1 else (1,)
        if problem.form.contrast is None:
            rows = np.vstack([-data.rows[0], data.rows[1:]])
            tables = [Tables.of(replace(data, rows=rows), select + register_size(max(sizes) + 1))]
        else:
            tables = [Tables.of(data.part(slice(1)), 0)]
            tables.append(Tables.of(data.part(slice(1, None)), select))
        precision = (problem.precision_bits, problem.copies)
        cost = cls(problem.method, problem.count, data.sparsity, tuple(tables), *precision)
        return replace(cost, sizes=sizes, denominators=problem.denominators)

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
    def member_qubits(self) -> int:
        """The Euclidean circuit's register j, which tells u from each member of a cluster."""
        return register_size(max(self.sizes) + 1)

    @property
    def work_qubits(self) -> int:
        """What one distance circuit prepares."""
        state = self.member_qubits + self.tables[-1].index_bits + 1
        return method_named(self.method).search_form().work_qubits(state)

    @property
    def variance_qubits(self) -> int:
        """What the variance circuit prepares, if the search divides by the variance."""
        return self.work_qubits + self.member_qubits if self.denominators else 0

    @property
    def n_estimates(self) -> int:
        """Two if the variance is estimated beside the distance, or else one."""
        return 2 if self.denominators else 1

    @property
    def scratch_qubits(self) -> int:
        """One for each fold and each comparison. A single copy needs neither."""
        each = self.copies + len(median_network(self.copies)) if self.copies > 1 else 0
        return self.n_estimates * each

    @property
    def qubits(self) -> int:
        """All the logical qubits of a round."""
        return self._reflected + self.scratch_qubits + self._clean

    @cached_property
    def distance(self) -> GateCount:
        """The Euclidean circuit, swap test or inversion test, for all candidates at once."""
        toffolis = method_named(self.method).cost_form().toffolis(self.work_qubits)
        rest = 2 * formulas.weighting(self.sizes, self.select_qubits) + toffolis * formulas.TOFFOLI
        return sum(map(self.loading, self.tables), rest)

    @cached_property
    def variance(self) -> GateCount:
        """The variance circuit, for all clusters at once."""
        load = self.loading(self.tables[-1])
        return formulas.cluster_variance(load, self.sizes, self.select_qubits)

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
        """Amplitude estimation, all copies, of the distance and of any variance."""
        good = method_named(self.method).cost_form().good_qubits(self.work_qubits)
        good += self.member_qubits - 1
        parts = [(self.distance, self.work_qubits), (self.variance, self.variance_qubits)]
        total = NO_GATES
        for prepare, work in parts[: self.n_estimates]:
            step = formulas.grover_operator(prepare, work, good, clean=self._any_clean)
            total += formulas.amplitude_estimation(prepare, step, self.precision_bits, self.copies)
        return total

    @cached_property
    def median(self) -> GateCount:
        """Folding each copy, then their median."""
        if self.copies == 1:
            return NO_GATES
        folds = self.copies * formulas.fold(self.precision_bits)
        return self.n_estimates * (folds + formulas.median(self.precision_bits, self.copies))

    @cached_property
    def state(self) -> GateCount:
        """One preparation of the superposition of all candidates with their estimates."""
        return formulas.uniform_state(self.count) + self.estimation + self.median

    def marking(self, threshold: float | None = None) -> GateCount:
        """The phase on scores below `threshold`. None gives the most at any threshold."""
        if threshold is None:
            return self._dearest_marking
        select, values = self._registers
        step = Round(1, threshold)
        return self._phase(marked_patterns(select, values, self.count, self.denominators, step))

    def round(self, iterations: int, threshold: float | None = None) -> GateCount:
        """One circuit of the search: a preparation, then `iterations` Grover iterations."""
        return (2 * iterations + 1) * self.state + iterations * self._reflections(threshold)

    def search(self, schedule: Schedule) -> GateCount:
        """At most this over all rounds. A search runs to its time-outs, so it takes nearly this."""
        iterations = (schedule.preparations - 1) // 2 if schedule.max_iterations else 0
        one = schedule.preparations * self.state + iterations * self._reflections(None)
        return schedule.repeats * one

    def _reflections(self, threshold: float | None) -> GateCount:
        about_zero = formulas.multi_controlled_z(self._reflected, clean=self._any_clean)
        return self.marking(threshold) + about_zero

    @cached_property
    def _dearest_marking(self) -> GateCount:
        select, (distance, *variance) = self._registers
        size = 2**self.precision_bits

        def dearest(conditions: list[Pattern]) -> GateCount:
            # A bound b takes a pattern for each 1 in b and in b − 1. Those of R/2 − 1 include
            # those of every lower bound.
            bounds = (folded_below(distance, b) for b in (size // 2 - 1, size // 2, size))
            return most_of_each(self._phase(both(conditions, below)) for below in bounds)

        if not variance:
            return dearest(in_range(select, 0, self.count))
        # The ratio takes a bound for each outcome of the variance.
        estimated = one_of(
            select, (m for m, known in enumerate(self.denominators) if known is None)
        )
        ratio = size * dearest(both(estimated, [equal_to(variance[0], 0)]))
        return ratio + (self.count - self.denominators.count(None)) * dearest([equal_to(select, 0)])

    def _phase(self, patterns: list[Pattern]) -> GateCount:
        return formulas.phase_if(patterns, spare=True, clean=self._clean > 0)

    @property
    def _registers(self) -> tuple[Register, list[Register]]:
        values: list[Register] = [register(name, self.precision_bits) for name in "yz"]
        return register("m", self.select_qubits), values[: self.n_estimates]

    @property
    def _reflected(self) -> int:
        estimates = self.n_estimates * self.copies * self.precision_bits
        return self.select_qubits + self.work_qubits + self.variance_qubits + estimates

    @property
    def _clean(self) -> int:
        # The variance circuit has an ancilla of its own, and `search_state` adds one where a wide
        # reflection would have no clean qubit.
        own = self.value_qubits + bool(self.denominators)
        return own or int(self._reflected > 6 and self.copies == 1)

    @property
    def _any_clean(self) -> bool:
        return self._clean + self.scratch_qubits > 0


@lru_cache(maxsize=256)
def round_gates(cost: SearchCost) -> tuple[int, int]:
    """The gates of a round without iterations, and of each iteration at the dearest threshold.

    Most rows of a data set have equal costs, so they share this.
    """
    return cost.state.total, cost.round(1).total - cost.state.total
