"""Checks or computes one point. This is all that a worker runs."""

import time
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

import qnnc
from qnnc.data.split import split_dataset
from qnnc.learn.evaluate import check_evaluation, evaluate
from qnnc.learn.signs import traced_to
from qnnc.study.sweeps.point import Point, digest, library_versions
from qnnc.study.sweeps.store import strict_json

# Finding the libraries' thread pools takes longer than a small point.
_thread_pools = cache(ThreadpoolController)
_OVERHEAD_SECONDS = 0.05
# All else has a hand in a result, so a new package counts without being named here.
_SHOWING = ("_compat", "cli", "study", "theory", "__main__.py")
_COMPUTING_IN_STUDY = ("compute.py", "point.py")


@cache
def code_digest() -> str:
    """Tells apart edits of the code that computes a point, within one version of qnnc.

    It is stored but is no part of the key: a mended comment must not cost a week of results.
    """
    return digest([path.read_text("utf-8") for path in computing_files()])[:12]


def computing_files() -> list[Path]:
    """The source files on which a point's result can depend."""
    package = Path(qnnc.__file__).parent
    files = [p for p in package.rglob("*.py") if p.relative_to(package).parts[0] not in _SHOWING]
    return sorted([*files, *(package / "study" / "sweeps" / name for name in _COMPUTING_IN_STUDY)])


def check_point(point: Point) -> float:
    """Estimate the point's seconds, or raise ValueError if it cannot run."""
    split = split_dataset(point.dataset, **point.split_options)
    with traced_to(point.dataset, bool(point.standardize or point.pca)):
        return _OVERHEAD_SECONDS + check_evaluation(split, point.classifier, point.params)


def compute_point(point: Point, versions: dict[str, str]) -> dict[str, Any]:
    """The point's outcome, with any failure in its "error". `versions` are the caller's."""
    start = time.perf_counter()
    differences = [
        f"{name} {here}, not {versions.get(name)}"
        for name, here in library_versions().items()
        if here != versions.get(name)
    ]
    if differences:
        return failure(f"the worker has {'; '.join(differences)}; install the same versions")
    try:
        # The last digits of a matrix product depend on the number of threads.
        with _thread_pools().limit(limits=1):
            split = split_dataset(point.dataset, **point.split_options)
            result = evaluate(split, point.classifier, point.params, point.repeat_seed)
    except Exception as error:
        return failure(error)
    result["sample"] = [[float(f"{value:.6g}") for value in pair] for pair in result["sample"]]
    seconds = round(time.perf_counter() - start, 3)
    return {"result": strict_json(result), "seconds": seconds, "error": None, "code": code_digest()}


def failure(cause: BaseException | str) -> dict[str, Any]:
    """The outcome of a point that could not be computed."""
    plain = isinstance(cause, str | ValueError) and str(cause).strip()
    reason = plain or f"{type(cause).__name__}: {cause}"
    return {"result": None, "seconds": None, "error": " ".join(reason.split())}
