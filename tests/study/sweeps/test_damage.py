"""A damaged file or a closed pipe never costs more than it must, and never enters a result."""

import copy
import json
import os
import shutil
import sys

import pytest

from qnnc.study.reports import report
from qnnc.study.sweeps import local
from qnnc.study.sweeps.record import classifier_fault, point_fault
from qnnc.study.sweeps.run import run_points
from qnnc.study.sweeps.store import Store


@pytest.fixture(scope="module")
def swept(small, tmp_path_factory):
    points, folder = small(), tmp_path_factory.mktemp("swept")
    run_points(points, folder)
    return points, folder


@pytest.fixture
def folder(swept, tmp_path):
    return shutil.copytree(swept[1], tmp_path / "copy")


def damaged_forms(record):
    """Copies of a record in which one field is missing, or holds the wrong kind of value."""
    for path in (
        [],
        ["versions"],
        ["settings"],
        ["result"],
        ["result", "costs"],
        ["result", "chip"],
    ):
        for name, value in part_at(record, path).items():
            wrong = [7 if isinstance(value, str) else "0.5", [[None]], 7 if value is True else True]
            # A search measures no distance, and a logical circuit has no duration.
            if value is not None and not name.endswith(("_ns", "predicted_error", "chip_seconds")):
                wrong += (
                    [None]
                    if not name.startswith("hardware") and "chip" not in (*path, name)
                    else []
                )
            # Points of earlier releases have no chip.
            for new in wrong if name == "chip" else [..., *wrong]:
                part = part_at(form := copy.deepcopy(record), path)
                del part[name]
                part.update({} if new is ... else {name: new})
                yield (*path, name, new), form


def part_at(record, path):
    return part_at(record[path[0]], path[1:]) if path else record


@pytest.mark.parametrize("settings", [{}, {"encodings": "shallow"}])
def test_every_missing_or_mistyped_field_is_noticed(settings, small, tmp_path):
    [point] = small(noise_scales=1, n_train=3, n_test=3, **settings)
    run_points([point], tmp_path)
    record = Store(tmp_path).record(point.key)
    forms = list(damaged_forms(record))
    assert len(forms) > 250
    assert [
        what for what, form in forms if not point_fault(form, point.key, classifier_fault)
    ] == []


def test_a_point_with_a_mistyped_field_is_computed_again(swept, folder, computed, results, caplog):
    points, whole = swept
    path = folder / "points" / f"{points[1].key}.json"
    record = json.loads(path.read_text())
    record["result"]["accuracy"] = "0.1"
    path.write_text(json.dumps(record))
    with caplog.at_level("INFO", "qnnc"):
        run_points(points, folder)
    assert computed == [points[1]] and results(folder).equals(results(whole))
    assert f"Computing {path} again: the field accuracy" in caplog.text


def test_a_report_names_every_file_that_it_skips(swept, folder, qnnc_command, blank_figures):
    first, second = (folder / "points" / f"{point.key}.json" for point in swept[0])
    [chip] = folder.glob("devices/*.json")
    (folder / "failed").mkdir()
    (stray := folder / "failed" / "notes.json").write_text("[]")
    twin = shutil.copy(second, folder / "points" / "copy.json")
    for path in (first, chip, folder / "sweeps.json"):
        os.truncate(path, 30)
    status, out, err = qnnc_command("report", folder, "--json")
    assert status == 0 and [row["key"] for row in json.loads(out)["rows"]] == [second.stem]
    page = (folder / "report.html").read_text("utf-8")
    for path in (first, chip, stray, twin, folder / "sweeps.json"):
        assert f"skipped {path}: " in err and path.name in page


@pytest.mark.parametrize("length", [None, 15])
def test_a_log_that_was_sorted_or_cut_short_is_still_ours(length, swept, folder, computed):
    log = json.loads((folder / "sweeps.json").read_text())
    text = json.dumps(log)[:length] if length else json.dumps(dict(reversed(log.items())), indent=1)
    (folder / "sweeps.json").write_text(text)
    run_points(swept[0], folder)
    assert not computed and Store(folder).sweeps() == log["sweeps"]


def test_the_table_outlives_the_last_readable_point(folder, qnnc_command):
    table = (folder / "results.csv").read_bytes()
    for path in folder.glob("points/*.json"):
        path.write_text("{}")
    status, _, err = qnnc_command("report", folder)
    assert (status, err.count("skipped")) == (2, 2)
    assert (folder / "results.csv").read_bytes() == table


@pytest.fixture
def close_pipes(monkeypatch):
    """Makes standard output and error into pipes whose reader has gone."""
    streams = []

    def close():
        for name in ("stdout", "stderr"):
            reader, writer = os.pipe()
            os.close(reader)
            streams.append(os.fdopen(writer, "w", buffering=1))
            monkeypatch.setattr(sys, name, streams[-1])

    yield close
    for stream in streams:
        stream.close()


def test_a_closed_pipe_costs_no_point(close_pipes, tmp_path, results, monkeypatch):
    from qnnc.cli.main import main

    def pool(*_, **__):
        # A real pool flushes as it starts its workers, and takes seconds to start them.
        sys.stderr.flush()
        return lambda calls: (function(*arguments) for function, arguments, _ in calls)

    monkeypatch.setattr(local, "Parallel", pool)
    monkeypatch.setattr(report, "write_report", lambda *_, **__: None)
    flags = ["sweep", "iris", "--distance-sources", "gaussian", "--n-jobs", "2", "--out"]
    close_pipes()
    assert main([*flags, str(tmp_path)]) == 0
    assert len(results(tmp_path)) == 3
