"""Quantum nearest-neighbour learning on Google-style hardware.

Public names load on first use, so that `qnnc --help` does not wait for Cirq.
"""

from importlib import import_module
from typing import Any

from qnnc import _compat  # noqa: F401 (importing it keeps the old module paths alive)

__version__ = "0.3.0"

_HOMES = {
    "load_device": "hardware.device_file",
    "Device": "hardware.device",
    "characterize": "characterization.characterize",
    "compile_circuit": "compiler.pipeline",
    "DeviceCompiler": "compiler.transformer",
    "outcome_probabilities": "simulate.outcome_probabilities",
    "estimate_distances": "estimate.distances",
    "estimate_centroid_distances": "estimate.distances",
    "DistanceResult": "estimate.result",
    "read_checkpoint": "jobs.checkpoint",
    "find_nearest": "search.nearest",
    "find_nearest_centroid": "search.nearest",
    "QuantumKNeighborsClassifier": "learn.neighbors",
    "QuantumNearestCentroid": "learn.centroid",
    "QuantumKMeans": "learn.kmeans",
    "QuantumKernel": "learn.kernel",
    "estimate_resources": "theory.resources",
    "tune_search": "study.experiments.tuning",
    "Dataset": "data.dataset",
    "load_dataset": "data.datasets",
    "read_table": "data.reader.table",
    "sweep": "study.sweeps.sweep",
    "summarize": "study.stats.analysis",
    "break_even": "study.stats.break_even",
    "error_budget": "study.stats.error_sources",
    "gap_kept": "study.stats.controls",
    "placement_budget": "study.stats.error_sources",
    "best_depth": "study.stats.tradeoffs",
    "shot_savings": "study.stats.tradeoffs",
    "findings": "study.reports.sentences.findings",
    "plot_sweep": "study.figures.curves",
    "plot_map": "study.figures.maps",
    "latex_table": "study.reports.latex",
    "plot_budget": "study.figures.errors",
    "plot_depth": "study.figures.tradeoffs",
    "plot_shots": "study.figures.tradeoffs",
    "compare_estimation": "study.experiments.estimation",
    "compare_search": "study.experiments.search",
    "score_subroutines": "study.experiments.subroutines",
    "rank_subroutines": "study.experiments.subroutine_ranking",
    "reproduce": "study.paper.run",
    "show_progress": "progress",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qnnc' has no attribute {name!r}")
    return getattr(import_module(f"qnnc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
