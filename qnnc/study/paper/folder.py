"""The files of a reproduction's folder, and how each is told from a user's file of its name."""

from collections.abc import Collection
from dataclasses import fields
from pathlib import Path

from qnnc import guard
from qnnc.study import own_files
from qnnc.study.paper import pixels
from qnnc.study.paper.claims import Claim
from qnnc.study.paper.curves import CONTROLS
from qnnc.study.paper.tasks import TASKS


def _table(always: str, others: str) -> guard.Recogniser:
    """A table with any further column holds a user's work, and so is not ours to replace."""
    return own_files.table_with(*always.split(), among=f"{always} {others}".split())


_CLAIMS = _table("experiment quantity verdict", " ".join(field.name for field in fields(Claim)))
_SCORES = " ".join(["n_train", "n_test", "repeats", "accuracy", *CONTROLS])
_CURVES = _table("axis source classifier accuracy_sd", f"x distance_rmse pca gaussian_on {_SCORES}")
_DEVICES = _table(
    "device effective_epsilon effective_epsilon_sd accuracy_sd",
    "features gaussian_on nearest_found distance_bias distance_spread qubits two_qubit_gates "
    + _SCORES,
)
_ANALYSES = {
    "haar": _table(
        "dimension gap_distance gap_distance_sd gap_distance_q25 gap_distance_q75",
        "gap_squared gap_squared_sd gap_overlap gap_overlap_sd mean_distance mean_distance_sd "
        "found_squared found_squared_sd found_distance found_distance_sd",
    ),
    "advantage": _table(
        "n_features inner_product euclidean",
        "euclidean_corrected inner_product_printed_fit euclidean_printed_fit",
    ),
    "baselines": _table("axis method queries within_epsilon", "count epsilon repeat bound"),
    "chebyshev": _table("normalised_distance tail bound", "dataset label"),
}
_TABLES = {task: {task: _CURVES, f"{task}_devices": _DEVICES} for task in TASKS}
_TABLES |= {name: {name: recognise} for name, recognise in _ANALYSES.items()}
_TABLES["digits"][pixels.TABLE] = _table(
    "device encoding features accuracy_sd", f"pca loading_fidelity qubits two_qubit_gates {_SCORES}"
)


def check_destination(folder: Path, experiments: Collection[str]) -> None:
    """Raise ValueError if the report of these experiments would replace a user's file."""
    files = own_files.page_files(*experiments) | {"claims.csv": _CLAIMS} | _table_files(experiments)
    guard.check_folder(folder, files)


def drop_other_tables(folder: Path, experiments: Collection[str]) -> None:
    """Delete the tables that an earlier run wrote for experiments other than these."""
    for name, is_ours in _table_files(_TABLES.keys() - experiments).items():
        if guard.replaceable(folder / name, is_ours):
            (folder / name).unlink(missing_ok=True)


def _table_files(experiments: Collection[str]) -> dict[str, guard.Recogniser]:
    return {
        f"tables/{stem}.csv": recognise
        for name in experiments
        for stem, recognise in _TABLES[name].items()
    }
