"""The surface-code machine that would run a search. Every model here is Qualtran's.

That is Gidney and Fowler's layout: CCZ factories of two levels feed a block of data qubits, and the
time is that of making the magic states. Clifford gates are free, and every rotation is synthesised
as if its angle were arbitrary.
"""

from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

from qnnc import checks
from qnnc.circuits.subroutines.loading import LOAD_QUERIES
from qnnc.search.cost.gate_count import GateCount
from qnnc.search.cost.oracle_tables import Tables
from qnnc.search.cost.rounds import SearchCost
from qnnc.search.schedule import Schedule

_LARGEST_FIRST_LEVEL, _LARGEST_DISTANCE = 29, 49
# A looked-up angle is then rounded by at most a quarter of a step of amplitude estimation's grid.
_EXTRA_ANGLE_BITS = 2


@dataclass(frozen=True)
class Machine:
    """The machine with the fewest qubit-hours that runs one search within the error budget.

    `code_distance` is that of the data, and `factory_distances` those of a factory's two levels.
    `t_gates` includes the rotations, at `t_per_rotation` each.
    """

    code_distance: int
    physical_qubits: int
    hours: float
    logical_qubits: int
    toffoli: int
    t_gates: int
    t_per_rotation: int
    factory_distances: tuple[int, int]


@dataclass(frozen=True)
class SurfaceCode:
    """The assumptions behind a `Machine`; `estimate_resources` explains each."""

    physical_error: float
    cycle_time_us: float = 1.0
    error_budget: float = 0.01
    t_per_rotation: int | None = None
    n_factories: int = 1
    factory_distances: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        vars(self).update(
            physical_error=checks.real_number(
                "physical_error", self.physical_error, 0, 1, strict=True
            ),
            cycle_time_us=checks.real_number("cycle_time_us", self.cycle_time_us, strict=True),
            error_budget=checks.real_number("error_budget", self.error_budget, 0, 1, strict=True),
            n_factories=checks.whole_number("n_factories", self.n_factories),
        )
        if self.t_per_rotation is not None:
            vars(self)["t_per_rotation"] = checks.whole_number(
                "t_per_rotation", self.t_per_rotation
            )
        if (pair := self.factory_distances) is not None:
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise ValueError(f"factory_distances must be two distances, as 15,31, not {pair!r}")
            levels = (checks.whole_number("each factory distance", d, 3, 999) for d in pair)
            vars(self)["factory_distances"] = tuple(levels)
        threshold = _qualtran("surface_code").QECScheme.make_gidney_fowler().error_rate_threshold
        if self.physical_error >= threshold:
            raise ValueError(
                f"physical_error={self.physical_error:g} is not below the surface code's threshold "
                f"of {threshold:g}, so no code distance corrects it; give a lower error"
            )

    def machine(self, qubits: int, gates: GateCount, lookups: Any = None) -> Machine:
        """For so many logical qubits and gates, and any further `GateCounts` of Qualtran's."""
        models, budget = _qualtran("surface_code"), self.error_budget
        per_rotation = self.t_per_rotation or 0
        if gates.rotations and not per_rotation:
            budget /= 2
            per_rotation = models.BeverlandEtAlRotationCost.rotation_cost(
                budget / gates.rotations
            ).t
        kind = _qualtran("resource_counting").GateCounts
        counts = kind(t=per_rotation * gates.rotations, toffoli=gates.toffoli) + (lookups or kind())
        states = counts.total_t_and_ccz_count()
        try:
            cost, factory, data = models.get_ccz2t_costs_from_grid_search(
                n_logical_gates=counts,
                n_algo_qubits=qubits,
                phys_err=self.physical_error,
                error_budget=budget,
                cycle_time_us=self.cycle_time_us,
                factory_iter=self._factories(),
                data_block_iter=list(models.iter_simple_data_blocks(3, _LARGEST_DISTANCE + 1)),
            )
        except ValueError:
            which = "that factory" if self.factory_distances else "any two-level factory"
            raise ValueError(
                f"the search is too long for {which}: at physical_error={self.physical_error:g}, "
                f"its {states['n_t']:.1e} T and {states['n_ccz']:.1e} Toffoli gates fail more "
                f"often than error_budget={self.error_budget:g}; lower physical_error, or take "
                "cheaper settings from tune_search"
            ) from None
        one = factory.base_factory
        size = data.data_d, cost.footprint, cost.duration_hr, qubits
        distances = one.distillation_l1_d, one.distillation_l2_d
        return Machine(*size, states["n_ccz"], states["n_t"], per_rotation, distances)

    def machine_with_qroam(self, cost: SearchCost, schedule: Schedule) -> Machine:
        """For the search with `QROAMClean` on the same tables. qnnc builds no such circuit."""
        bits = cost.value_qubits or cost.precision_bits + _EXTRA_ANGLE_BITS
        tables = tuple(replace(table, value_bits=None) for table in cost.tables)
        rest = replace(cost, tables=tables, free_oracles=True)
        gates = rest.search(schedule)
        counts, ancillas = zip(*(_load_by_qroam(table, bits) for table in tables), strict=True)
        each = gates.queries // (LOAD_QUERIES * len(tables))
        return self.machine(rest.qubits + max(ancillas), gates, each * sum(counts[1:], counts[0]))

    def _factories(self) -> list[Any]:
        models = _qualtran("surface_code")
        kinds = models.iter_ccz2t_factories(5, _LARGEST_FIRST_LEVEL + 1, _LARGEST_DISTANCE + 1)
        if self.factory_distances:
            kinds = [models.CCZ2TFactory(*self.factory_distances)]
        return [models.MultiFactory(kind, self.n_factories) for kind in kinds]


def _load_by_qroam(table: Tables, angle_bits: int) -> tuple[Any, int]:
    """Qualtran's counts for the oracles of one load, and the qubits that they add.

    An angle is looked up, added into a phase gradient, and erased. F, if it moves anything, takes
    one lookup for the new position and one to clear the old.
    """
    counting = _qualtran("resource_counting")
    qroam = _qualtran("bloqs.data_loading.qroam_clean").QROAMClean
    address = max(table.address_bits + table.index_bits, 1)
    widths = [angle_bits] + [table.index_bits] * (2 if table.stages else 0)
    lookups = [qroam.build_from_bitsize((2**address,), (width,)) for width in widths]
    rotation = _qualtran("bloqs.rotations.phase_gradient").AddIntoPhaseGrad(angle_bits, angle_bits)
    bloqs = [*lookups, *(lookup.adjoint() for lookup in lookups), rotation]
    counts = (counting.get_cost_value(bloq, counting.QECGatesCost()) for bloq in bloqs)
    widest = max(counting.get_cost_value(lookup, counting.QubitCount()) for lookup in lookups)
    return sum(counts, counting.GateCounts()), int(widest) - address + angle_bits


def _qualtran(module: str) -> ModuleType:
    return checks.import_extra(f"qualtran.{module}", "qualtran")
