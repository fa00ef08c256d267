import socket
import sys
from concurrent.futures import BrokenExecutor

import pytest
from distributed import Client, LocalCluster
from joblib.externals.loky import get_reusable_executor

from qnnc.study.sweeps import dask_cluster, local, store
from qnnc.study.sweeps.base import library_versions
from qnnc.study.sweeps.compute import compute_point
from qnnc.study.sweeps.run import run_points


@pytest.fixture(scope="module")
def own_inputs(tmp_path_factory, small):
    """Points on a table and a device whose files are gone, so no worker can read them."""
    folder = tmp_path_factory.mktemp("inputs")
    table, device = folder / "table.csv", folder / "chip.toml"
    rows = (f"{i % 7 / 2},{i % 5 / 4 + i % 2},{'ab'[i % 2]}\n" for i in range(20))
    table.write_text("x,y,label\n" + "".join(rows))
    device.write_text('processor = "willow_pink"\nerror_scale = 2\n')
    points = small(table, devices=device, repeats=5)
    table.unlink()
    device.unlink()
    run_points(points, folder / "serial")
    return points, folder / "serial"


def test_two_local_workers_give_the_same_table(own_inputs, tmp_path, results, computed):
    points, serial = own_inputs
    try:
        run_points(points, tmp_path, n_jobs=2)
    finally:
        get_reusable_executor(reuse=True).shutdown(kill_workers=True)
    assert not computed and results(tmp_path).equals(results(serial))


def test_a_point_that_kills_its_worker_fails_alone(monkeypatch):
    def pool(points, workers):
        # The first point is still running when the deadly one takes the pool down.
        for point in [*points[1:], points[0]]:
            if point == 3:
                raise BrokenExecutor
            yield point, {"error": None}

    monkeypatch.setattr(local, "_in_pool", pool)
    errors = [(point, outcome["error"]) for point, outcome in local.local_outcomes(range(9), 2)]
    assert sorted(errors) == [(n, local.WORKER_DIED if n == 3 else None) for n in range(9)]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler in this process, on the loopback address and as yet without workers."""
    place = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    place["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    workers = {"n_workers": 0, "processes": False, "threads_per_worker": 1}
    with LocalCluster(**place, **workers, local_directory=tmp_path) as running:
        yield running


def test_a_dask_cluster_that_loses_a_worker(own_inputs, tmp_path, results, cluster, monkeypatch):
    points, serial = own_inputs
    cluster.scale(1)
    cluster.wait_for_workers(1)
    # The first worker alone holds the data and the running points, and hands nothing over.
    [first], save, saved = cluster.workers.values(), store.Store.save, []

    def saving(self, record):
        save(self, record)
        saved.append(record)
        if len(saved) == 2:
            cluster.sync(first.close)
            cluster.scale(2)

    monkeypatch.setattr(store.Store, "save", saving)
    monkeypatch.setattr(dask_cluster, "_IN_FLIGHT", 4)
    run_points(points, tmp_path / "out", scheduler=cluster.scheduler_address)
    assert first.status.name == "closed" and len(saved) == len(points)
    assert results(tmp_path / "out").equals(results(serial))


def test_a_cancelled_task_fails_alone_and_is_no_lost_connection(own_inputs, cluster, monkeypatch):
    points, submit, tasks = own_inputs[0][:3], Client.submit, []

    def cancelling(client, function, *arguments, **keywords):
        future = submit(client, function, *arguments, **keywords)
        tasks.extend([future] if function is dask_cluster._work else [])
        if len(tasks) == len(points):
            tasks[1].cancel()
            cluster.scale(1)
        return future

    monkeypatch.setattr(Client, "submit", cancelling)
    with pytest.warns(match="1 of the points failed: its task was cancelled"):
        rows = run_points(points, scheduler=cluster.scheduler_address)
    assert rows["error"].dropna().to_dict() == {
        rows["key"].tolist().index(points[1].key): dask_cluster.CANCELLED
    }


def test_a_scheduler_that_goes_is_a_lost_connection(own_inputs, cluster, monkeypatch):
    submit = Client.submit

    def closing(client, function, *arguments, **keywords):
        future = submit(client, function, *arguments, **keywords)
        if function is dask_cluster._work:
            cluster.close()
        return future

    monkeypatch.setattr(Client, "submit", closing)
    monkeypatch.setattr(dask_cluster, "CONNECT_SECONDS", 1)
    with pytest.raises(ConnectionError, match="lost the connection"):
        run_points(own_inputs[0][:1], scheduler=cluster.scheduler_address)


def test_a_worker_with_other_libraries_computes_nothing(small):
    outcome = compute_point(small()[0], library_versions() | {"numpy": "0.1"})
    assert outcome["result"] is None and "not 0.1; install the same versions" in outcome["error"]


def test_an_absent_scheduler_is_one_line(small, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(ValueError, match="cannot reach a Dask scheduler"):
            run_points(small(), tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


def test_the_missing_extra_names_its_command(small, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match=r'pip install ".\[dask\]"'):
        run_points(small(), scheduler="unused")
