"""One subroutine in one setting, as a point for the sweeps' store and workers, and its row."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import pandas as pd

from qnnc import checks, limits, names
from qnnc.circuits.subroutines.catalog import SUBROUTINES
from qnnc.circuits.subroutines.catalog.subroutine import SIZES
from qnnc.execute.executor import Executor
from qnnc.hardware.noise import NoiseScale
from qnnc.options.chip import ERRORS, with_chip_errors
from qnnc.options.table import read_all
from qnnc.options.unused import unused
from qnnc.study.experiments.subroutine_scores import Scorer
from qnnc.study.sweeps.base import BasePoint, PointKind, Record
from qnnc.study.sweeps.point import SWEPT, joined_scale, split_scale
from qnnc.study.sweeps.record import fault_in, is_amount, is_count, is_share
from qnnc.study.sweeps.rows import CHIP, COSTS, REPEATS, common_cells, sorted_table

TRAJECTORIES = 2000
INSTANCE = ["subroutine", *SIZES]
"""The settings that decide the logical circuit."""
EXECUTION = ["device", "noise_source", "placement", "run_on", "drift", "simulator", *ERRORS]
EXECUTION += ["noise_scale"]
"""The options of a sweep that apply, under the names of their columns."""
_FIELDS = [*INSTANCE, *EXECUTION, "source_scales", "trajectories"]
SETTINGS = [*_FIELDS, "device_hash", "software"]
"""Rows may be averaged only if they agree in all of these."""

_MEASURES = ["success", "ideal_success", "dead_chip_success", "fidelity"]
_COUNTS = ["qubits", "two_qubit_gates", "one_qubit_gates", "moments", "cases", "shots_spent"]
_RESULT = dict.fromkeys([*_MEASURES, "success_se"], is_share)
_RESULT |= dict.fromkeys(COSTS, is_amount) | dict.fromkeys(_COUNTS, is_count)
_FIRST = ["subroutine", "device", "noise_scale", *_COUNTS[:2], *_MEASURES, "lead_kept"]
_FIRST += ["success_se", "repeat", "seconds", "error"]
_LAST = ["seed", *_RESULT, "placed_on", *CHIP, "device_hash", "software", "key"]
COLUMNS = list(dict.fromkeys([*_FIRST, *_FIELDS, *_LAST]))
_REAL = [*_RESULT, *ERRORS, *CHIP, "noise_scale", "drift", "lead_kept", "seconds"]
_TYPES = dict.fromkeys(_REAL, "float64") | dict.fromkeys([*SIZES, *_COUNTS], "Int64")


class SubroutinePoint(BasePoint):
    """Construction checks each setting, and sets those without effect to None.

    `given` holds sizes, and options of `EXECUTION`. One that is left out has its default.
    """

    def __init__(
        self,
        subroutine: str,
        trajectories: int = TRAJECTORIES,
        seed: int = 0,
        repeat: int = 0,
        **given: Any,
    ) -> None:
        name = checks.one_of("subroutine", subroutine, SUBROUTINES)
        sizes = SUBROUTINES[name].checked({size: given.get(size) for size in SIZES})
        values = {field: given.get(field, SWEPT[field].default) for field in EXECUTION}
        scale, per_source = split_scale(values.pop("noise_scale"))
        values = {field: SWEPT[field].read(value) for field, value in values.items()}
        values |= {"noise_scale": scale, "source_scales": per_source}
        if not isinstance(values["simulator"], str):
            raise ValueError(
                "the subroutines are scored on qsim alone; give simulator 'auto', 'exact' or "
                "'trajectories'"
            )
        if values["noise_source"] == ():
            raise ValueError("noise_sources names no source; give noise_scales=0 for no noise")
        if values["noise_source"] in (None, names.NOISE_SOURCES):
            values["noise_source"] = "all"
        unread = unused({"device": values["device"]})
        for field, value in values.items():
            plain = "+".join(value) if isinstance(value, tuple) else value
            setattr(self, field, None if SWEPT[field].name in unread else plain)
        vars(self).update(dict.fromkeys(SIZES) | sizes, subroutine=name, seed=seed, repeat=repeat)
        self.trajectories = checks.whole_number(
            "trajectories", trajectories, high=limits.MAX_SAMPLED_SHOTS
        )

    @property
    def settings(self) -> dict[str, Any]:
        return self.named({field: getattr(self, field) for field in (*_FIELDS, *REPEATS)})

    def check(self) -> float:
        executor = self._executor()
        # The size of the errors changes the time little, so one compilation stands for many.
        placement = "best" if executor.placement == "random" else executor.placement
        noise = NoiseScale.of(int(executor.noisy))
        alike = Executor(0, self.device, noise, self.simulator, placement)
        return _seconds(self._scorer(), alike, self.trajectories)

    def compute(self) -> dict[str, Any]:
        executor = self._executor()
        chip = executor.running_chip
        score = self._scorer().score(executor, self.trajectories)
        return score | {"chip": chip and chip.medians(executor.noise)}

    def _scorer(self) -> Scorer:
        return _scorer(self.subroutine, self.size, self.bits, self.copies)

    def _executor(self) -> Executor:
        given = {SWEPT[field].name: getattr(self, field) for field in EXECUTION}
        given = {name: value for name, value in given.items() if value is not None}
        given["noise_scale"] = joined_scale(given.get("noise_scale", 0), self.source_scales)
        given = with_chip_errors(given | {"device": self.device})
        return Executor.of(read_all(given, ("circuit", "estimate"), "distance"), self.repeat_seed)


@lru_cache(maxsize=64)
def _scorer(name: str, size: int | None, bits: int | None, copies: int | None) -> Scorer:
    return Scorer(SUBROUTINES[name].trials(size=size, bits=bits, copies=copies))


@lru_cache(maxsize=256)
def _seconds(scorer: Scorer, executor: Executor, trajectories: int) -> float:
    return sum(0.1 + compiled.seconds for compiled in scorer.prepare(executor, trajectories))


def _row_of(record: Record) -> dict[str, Any]:
    row = {**(record["result"] or {}), **record["settings"], **common_cells(record)}
    if record["result"]:
        dead = row["dead_chip_success"]
        row["lead_kept"] = (row["success"] - dead) / (row["ideal_success"] - dead)
    return {column: row.get(column) for column in COLUMNS}


def _table_of(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    return sorted_table(rows, COLUMNS, _TYPES, [*SETTINGS, *REPEATS])


def _result_fault(record: Record) -> str | None:
    result = record["result"]
    if fault := fault_in(result, _RESULT):
        return fault
    is_beaten = result["ideal_success"] > result["dead_chip_success"]
    return None if is_beaten else "its ideal score is no better than a dead chip's"


SCORES = PointKind("subroutines", "qnnc subroutines", COLUMNS, _row_of, _table_of, _result_fault)
