import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from qnnc.study.reports import report
from qnnc.study.sweeps import local
from qnnc.study.sweeps.grid import grid_points


@pytest.fixture(scope="session")
def small():
    """Makes the points of a grid on a few rows of iris, with real noisy circuits."""

    def points(data="iris", **settings):
        sizes = {"n_train": 9, "n_test": 6, "pca": 2, "noise_scales": [0, 4], "shots": 200}
        return grid_points(data, **sizes | settings)

    return points


@pytest.fixture(scope="session")
def results():
    """Reads a folder's results.csv as text, without the timings."""
    return lambda folder: pd.read_csv(folder / "results.csv", dtype=str).drop(columns="seconds")


@pytest.fixture
def computed(monkeypatch):
    """The points that this process computes. `computed.before` may be set to interfere."""

    class Log(list):
        before = staticmethod(lambda point: None)

    log, compute = Log(), local.compute_point

    def logged(point, versions):
        log.before(point)
        log.append(point)
        return compute(point, versions)

    monkeypatch.setattr(local, "compute_point", logged)
    return log


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes longer than a small sweep."""
    monkeypatch.setattr(report, "write_report", lambda *_, **__: None)


@pytest.fixture
def start():
    """Starts Python processes, and ends them after the test."""
    processes = []

    def python(*argv, **options):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen([sys.executable, *map(str, argv)], **quiet | options))
        return processes[-1]

    yield python
    for process in processes:
        process.send_signal(signal.SIGKILL)
        process.wait()


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        give_up = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < give_up, "the awaited event never came"
            time.sleep(0.02)

    return wait
