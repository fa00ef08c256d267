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
    "compile_circuit": "hardware.compiler",
    "DeviceCompiler": "hardware.transformer",
    "outcome_probabilities": "simulate.written",
    "estimate_distances": "estimate.distances",
    "estimate_centroid_distances": "estimate.distances",
    "DistanceResult": "estimate.result",
    "read_checkpoint": "jobs.checkpoint",
    "find_nearest": "estimate.search",
    "find_nearest_centroid": "estimate.search",
    "QuantumKNeighborsClassifier": "learn.neighbors",
    "QuantumNearestCentroid": "learn.centroid",
    "QuantumKMeans": "learn.kmeans",
    "QuantumKernel": "learn.kernel",
    "estimate_resources": "theory.resources",
    "Dataset": "data.dataset",
    "load_dataset": "data.datasets",
    "read_table": "data.table",
    "sweep": "study.sweep",
    "summarize": "study.analysis",
    "break_even": "study.analysis",
    "error_budget": "study.analysis",
    "gap_kept": "study.compare.controls",
    "placement_budget": "study.compare.sources",
    "best_depth": "study.compare.tradeoffs",
    "shot_savings": "study.compare.tradeoffs",
    "findings": "study.findings",
    "plot_sweep": "study.present.plots",
    "plot_budget": "study.present.plots",
    "plot_depth": "study.present.plots",
    "plot_shots": "study.present.plots",
    "compare_estimation": "study.estimation_study",
    "compare_search": "study.search_study",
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
