"""Squared distances between two sets of vectors, measured by circuits."""

import logging
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

import cirq
import numpy as np
from numpy.typing import ArrayLike

from qnnc import checks, names
from qnnc.circuits.distance.records import check_superposes
from qnnc.estimate.blocks import run_whole
from qnnc.estimate.options import distance_values, start
from qnnc.estimate.plan import DistancePlan
from qnnc.estimate.quality_warnings import warn_if_unresolved
from qnnc.estimate.result import DistanceResult
from qnnc.execute.executor import Executor
from qnnc.hardware.device import Device
from qnnc.options.table import DISTANCE, OPTIONS, declared
from qnnc.options.unused import changed, warn_of_unused

_log = logging.getLogger(__name__)
_LONG_SECONDS, _WORTH_A_HINT_SECONDS, _VERY_LONG_SECONDS = 10, 60, 600
_SUPERPOSING = OPTIONS["method"].default_in("centroid")


def estimate_distances(
    X: ArrayLike,
    Y: ArrayLike | None = None,
    *,
    method: str = "inversion",
    encoding: str = "amplitude",
    device: Device | str | PathLike[str] | None = "willow_pink",
    noise_scale: float | Mapping[str, float] = 1.0,
    noise_sources: Iterable[str] | None = None,
    shots: int | str | None = 1000,
    simulator: str | cirq.Sampler = "auto",
    mitigation: str | Iterable[str] | None = None,
    estimation: str = "sampling",
    precision_bits: int | None = None,
    embedding_weight: float = names.EMBEDDING_WEIGHT,
    value_bits: int = 8,
    layers: int = 3,
    placement: str | Iterable[cirq.GridQubit | str] = "best",
    twirls: int = 64,
    run_on: Device | str | PathLike[str] | None = None,
    drift: float = 0.0,
    recalibrate: bool = False,
    checkpoint: str | PathLike[str] | None = None,
    n_jobs: int | None = None,
    random_state: Any = None,
) -> DistanceResult:
    """Estimate the squared distance between each row of X and each row of Y.

    Args:
        X, Y: Real vectors of one length, of any sign and norm. A 1-D array is one vector.
            Without Y, X is measured against itself, each pair once.
        method: "inversion", or the paper's "swap_test" or "euclidean".
        encoding: "amplitude", "rotation" (the paper's flagged state), "oracle" (its O and F)
            or "shallow" (an approximation in few gates).
        device: A name, a device file or a `Device`. None runs the logical circuit, without noise.
        noise_scale: 0 is no noise and 1 is the calibration. A mapping scales each source.
        noise_sources: The sources to keep. None keeps all.
        shots: Shots for each circuit. None or "exact" gives the exact probability.
        simulator: "exact", "trajectories", "auto" for the faster of them, or a `cirq.Sampler`,
            which gets the device-ready circuits and brings its own noise.
        mitigation: Any of "twirl", "compensate", "readout", "rescale" and "zne", in a list or
            joined by "+". "all" is the last three.
        estimation: "sampling", or amplitude estimation in its "phase" or "likelihood" form.
        precision_bits: For amplitude estimation, m gives Grover powers up to 2^(m-1). Default 3.
        embedding_weight: The share of the signed embedding on its constant part, from 0.5. With
            0 there is none, and no entry may be negative.
        value_bits: The width of the oracle's fixed-point register.
        layers: The staircases of two-qubit gates in the shallow encoding.
        placement: "best", "random", or the qubits that may be used, as GridQubits or "3_9".
        twirls: How many twirled instances of each circuit share its shots.
        run_on: The chip whose noise runs. Placement and compensation see only `device`.
        drift: Run on `Device.drifted(drift)`, a model of a stale calibration.
        recalibrate: First `characterize` the couplers of the circuit, for "compensate" to see.
        checkpoint: A folder that keeps a sampler's counts, so that a rerun pays for none twice.
        n_jobs: Cores to use, or -1 for all. It does not change the result.
        random_state: None, a seed, or a NumPy generator.

    Returns:
        A `DistanceResult`, whose `squared_distances` and `std_errors` are len(X) x len(Y).

    Raises:
        ValueError: For bad input or a job that cannot run, before any long work.

    >>> import qnnc
    >>> result = qnnc.estimate_distances([[1, 2, 3]], [[0, -1, 2]], noise_scale=0, shots=None)
    >>> result.squared_distances.round(3)
    array([[11.]])
    """
    given = locals()
    X, rows = checked_pair(X, X if Y is None else Y)
    return _estimate(X, rows, given, random_state, symmetric=Y is None)


def estimate_centroid_distances(
    X: ArrayLike,
    members: ArrayLike,
    *,
    centroid: str = "superposition",
    random_state: Any = None,
    **options: Any,
) -> DistanceResult:
    """Estimate the squared distance from each row of X to the mean of `members`, as one column.

    The circuit is the paper's Euclidean method, with the members in superposition. The other
    options are those of `estimate_distances`.

    Args:
        centroid: "superposition" mixes each row into every angle, so each row is a simulation of
            its own. "fixed_members" loads the row first, and one noisy simulation serves all rows;
            it takes the amplitude encoding only. "mean" averages the members classically.

    Returns:
        A `DistanceResult` of shape len(X) x 1.

    >>> import qnnc
    >>> members = [[1, 0], [3, 0]]
    >>> result = qnnc.estimate_centroid_distances([2, 1], members, device=None, shots=None)
    >>> result.squared_distances.round(3)
    array([[1.]])
    """
    checks.some_of("option", options, declared(*DISTANCE))
    options.setdefault("method", _SUPERPOSING)
    X, members = checked_pair(X, members, ("X", "members"))
    if (centroid := OPTIONS["centroid"].read(centroid)) == "mean":
        return _estimate(X, members.mean(axis=0, keepdims=True), options, random_state)
    check_superposes(options["method"])
    return _estimate(X, members, options, random_state, centroid=centroid)


def _estimate(
    X: np.ndarray,
    Y: np.ndarray,
    given: Mapping[str, Any],
    random_state: Any,
    symmetric: bool = False,
    centroid: str | None = None,
) -> DistanceResult:
    values = distance_values(given)
    options, executor = start(values, random_state, X, Y)
    warn_of_unused(changed(values, "distance"), values | {"n_features": X.shape[1]}, stacklevel=3)
    n_members, Y = (len(Y), Y.reshape(1, -1)) if centroid else (1, Y)
    fixed = centroid == "fixed_members"
    plan = DistancePlan(len(X), len(Y), X.shape[1], options, executor, n_members, fixed)
    announce(plan.seconds, faster_centroids(executor, fixed) if n_members > 1 else "")
    result = run_whole(plan, X, Y, executor.seed, symmetric=symmetric)
    warn_if_unresolved(result)
    return result


def announce(seconds: float, faster: str = "") -> None:
    """Say how long a long job will take. Past ten minutes, say it even if logging is not set up."""
    if seconds > _LONG_SECONDS:
        level = logging.WARNING if seconds > _VERY_LONG_SECONDS else logging.INFO
        hint = f"; {faster}" if faster and seconds > _WORTH_A_HINT_SECONDS else ""
        _log.log(level, "estimated time on one core: %s%s", duration(seconds), hint)


def faster_centroids(executor: Executor, fixed_members: bool) -> str:
    """The quicker ways to the distance from a superposed cluster."""
    mean = "averaging each cluster classically (--centroid mean) is far faster"
    if fixed_members or not executor.noisy:
        return mean
    return f"centroid='fixed_members' simulates a superposed cluster once for all rows, and {mean}"


def duration(seconds: float) -> str:
    """A rough time in words."""
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def checked_pair(
    X: ArrayLike, Y: ArrayLike, called: tuple[str, str] = ("X", "Y")
) -> tuple[np.ndarray, np.ndarray]:
    """Two finite matrices whose columns match."""
    x, y = called
    first, second = checks.vectors(x, X), checks.vectors(y, Y)
    if first.shape[1] != second.shape[1]:
        raise ValueError(
            f"{x} has {first.shape[1]} features and {y} has {second.shape[1]}; "
            "give vectors of one length"
        )
    # The last axis of a DataFrame or a Series names the features.
    named = [list(table.axes[-1]) for table in (X, Y) if hasattr(table, "axes")]
    if len(named) == 2 and any(a != b and a in named[1] for a, b in zip(*named, strict=True)):
        raise ValueError(
            f"{x} and {y} order their columns differently; select the same columns of both, "
            "or pass arrays to match them by position"
        )
    return first, second
