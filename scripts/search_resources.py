"""Writes the tables in docs/resources.md of what one search takes on each data set.

The digits need the extra `digits`, and the machines the extra `qualtran`.
"""

import math
import timeit
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from markdown_tables import publish
from scipy.spatial.distance import cdist

from qnnc import estimate_resources, load_dataset
from qnnc.study.experiments.tuning import Aim, TunedSearch, score_settings, tune_search
from qnnc.study.experiments.tuning_trials import draw_trials
from qnnc.study.paper.tasks import load_task_data

PAGE = Path(__file__).parent.parent / "docs" / "resources.md"
DATA = ("breast_cancer", "heart", "thyroid", "wine", "moons", "digits")
MARGIN, SEED = 0.02, 0
PHYSICAL_ERRORS = (1e-3, 1e-4)
# The guarantee's searches, and all searches among the digits, take ten times as long.
FEW_TRIALS = 200


SEARCHES: dict[str, dict[str, Any]] = {
    "guarantee": {},
    "tuned": {},
    "no Grover": {"grover": False},
    "tuned, 90% found": {"nearest_found": 0.9},
    "no Grover, 90% found": {"nearest_found": 0.9, "grover": False},
}


def searched(name: str, kind: str) -> TunedSearch:
    data = load_task_data(name) if name == "digits" else load_dataset(name)
    # The paper's digits come scaled to unit length.
    split: dict[str, Any] = {"standardize": name != "digits"}
    if kind == "guarantee":
        _, trials = draw_trials(data, FEW_TRIALS, SEED, split)
        return score_settings(trials, {"method": "euclidean"}, Aim(MARGIN))
    fewer = {"trials": FEW_TRIALS} if name == "digits" else {}
    return tune_search(data, MARGIN, random_state=SEED, **SEARCHES[kind] | split | fewer)


def short(value: float) -> str:
    if math.isnan(value):
        return "none"
    return f"{value:.1e}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def cost(tuned: TunedSearch) -> dict[str, Any]:
    row: dict[str, Any] = {"gates": short(tuned.gates), "logical qubits": tuned.qubits}
    row["tolerable error"] = short(tuned.logical_error).replace(".0", "")
    columns = ("physical error", "physical qubits", "hours", "with QROAM: qubits", "and hours")
    cells = ["no factory", "", "", "", ""]
    for error in PHYSICAL_ERRORS:
        with suppress(ValueError):
            found = estimate_resources(tuned.u, tuned.V, physical_error=error, **tuned.settings)
            cells = [short(error).replace(".0", "")]
            for machine in filter(None, (found.machine, found.machine_with_qroam)):
                hours = float(f"{machine.hours:.2g}")
                cells += [
                    short(machine.physical_qubits),
                    f"{hours:,g}" if hours < 1e4 else short(hours),
                ]
            break
    return row | dict(zip(columns, cells, strict=True))


def scores(tuned: TunedSearch) -> dict[str, Any]:
    sized = estimate_resources(tuned.u, tuned.V, **tuned.settings).settings
    low, high = (100 * end for end in tuned.loss_interval)
    return {
        "bits, copies, budget": f"{sized['precision_bits']}, {sized['copies']}, "
        f"{sized['preparations']:,}",
        "accuracy": f"{tuned.accuracy:.1%}",
        "points lost": f"{100 * tuned.loss:z.1f} ({low:z.1f} to {high:z.1f})",
        "nearest found": f"{tuned.nearest_found:.0%}",
        "control: accuracy": f"{tuned.no_grover_accuracy:.1%}",
        "and nearest found": f"{tuned.no_grover_nearest_found:.0%}",
    }


def scan_microseconds(u: np.ndarray, V: np.ndarray) -> float:
    return 1e6 * min(
        timeit.repeat(lambda: cdist([u], V, "sqeuclidean").argmin(), number=1, repeat=300)
    )


def rows_of(name: str) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """A row of each table for each search. The first names the data set."""
    for number, kind in enumerate(list(SEARCHES)[: None if name == DATA[0] else 3]):
        tuned = searched(name, kind)
        rows, features = tuned.V.shape
        scan = float(f"{scan_microseconds(tuned.u, tuned.V):.1g}")
        title = f"{name}, {rows:,} × {features}, {scan:,g} µs"
        yield (
            {"data, classical scan": "" if number else title, "search": kind} | cost(tuned),
            {"data": "" if number else name, "search": kind} | scores(tuned),
        )


def main() -> None:
    costs, accuracies = zip(*(pair for name in DATA for pair in rows_of(name)), strict=True)
    publish(PAGE, "costs", costs)
    publish(PAGE, "scores", accuracies)


if __name__ == "__main__":
    main()
