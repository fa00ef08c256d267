import os
import sys
import time
from functools import partial

import joblib
import numpy as np
import pytest

from qnnc import estimate_distances, workers
from qnnc.workers import gather

forks = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")


@forks
def test_long_work_goes_to_other_processes_and_comes_back_in_order():
    jobs = [lambda n=n: (n, os.getpid()) for n in range(20)]
    numbers, processes = zip(*gather(jobs, 60, 2), strict=True)
    assert numbers == tuple(range(20)) and os.getpid() not in processes
    assert {process for _, process in gather(jobs, 0.01, 2)} == {os.getpid()}


def test_a_backend_that_the_user_chose_is_used():
    with joblib.parallel_config(backend="threading"):
        assert set(gather([os.getpid] * 3, 60, 2)) == {os.getpid()}


@forks
def test_an_error_reaches_the_caller_and_stops_the_other_workers():
    with pytest.raises(ValueError, match="invalid literal"):
        list(gather([partial(int, "x"), partial(time.sleep, 600)], 60, 2))


@pytest.mark.parametrize("steps", ["twirl+zne", "compensate"])
def test_mitigation_gives_the_same_on_any_number_of_cores(steps, monkeypatch):
    X, Y = np.random.default_rng(0).normal(size=(2, 4, 3))
    options = {"mitigation": steps, "random_state": 0} | ({"twirls": 3} if "twirl" in steps else {})
    monkeypatch.setattr(workers, "WORTH_FORKING_SECONDS", 0)
    monkeypatch.setattr("qnnc.simulate.exact._TASK_SECONDS", 1e-4)
    one, two = (estimate_distances(X, Y, n_jobs=n, **options).squared_distances for n in (1, 2))
    np.testing.assert_array_equal(one, two)
