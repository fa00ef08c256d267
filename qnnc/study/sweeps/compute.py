"""Computes one point. This is all that a worker runs."""

import time
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

import qnnc
from qnnc.options.unused import ignoring_moot_options
from qnnc.study.sweeps.base import BasePoint, digest, library_versions
from qnnc.study.sweeps.store import strict_json

# Finding the libraries' thread pools takes longer than a small point.
_thread_pools = cache(ThreadpoolController)
# All else has a hand in a result, so a new package counts without being named here.
_SHOWING = ("_compat", "cli", "study", "theory", "__main__.py")
_COMPUTING_IN_STUDY = (
    "sweeps/compute.py",
    "sweeps/base.py",
    "sweeps/point.py",
    "experiments/subroutine*.py",
)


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
    files += [path for name in _COMPUTING_IN_STUDY for path in (package / "study").glob(name)]
    return sorted(files)


def compute_point(point: BasePoint, versions: dict[str, str]) -> dict[str, Any]:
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
        with _thread_pools().limit(limits=1), ignoring_moot_options():
            result = point.compute()
    except Exception as error:
        return failure(error)
    seconds = round(time.perf_counter() - start, 3)
    return {"result": strict_json(result), "seconds": seconds, "error": None, "code": code_digest()}


def failure(cause: BaseException | str) -> dict[str, Any]:
    """The outcome of a point that could not be computed."""
    plain = isinstance(cause, str | ValueError) and str(cause).strip()
    reason = plain or f"{type(cause).__name__}: {cause}"
    return {"result": None, "seconds": None, "error": " ".join(reason.split())}
