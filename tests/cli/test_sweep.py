import json
import shlex

import pytest

import qnnc
from qnnc.study.reports import report
from qnnc.study.sweeps import sweep as sweep_module
from qnnc.study.sweeps.store import Store

SMALL = ("--n-train", 6, "--n-test", 3, "--repeats", 1)


@pytest.fixture(autouse=True)
def without_drawing(monkeypatch, tmp_path):
    monkeypatch.setattr(report, "write_report", lambda *_, **__: None)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def planned(monkeypatch):
    """Stops a sweep before it runs, and gives its points and its command."""

    class Planned(Exception):
        pass

    def stop(points, *_, command, **__):
        raise Planned(points, command)

    def plan(function, *arguments, **keywords):
        with pytest.raises(Planned) as caught:
            function(*arguments, **keywords)
        return caught.value.args

    monkeypatch.setattr(sweep_module, "run_points", stop)
    return plan


def test_the_table_the_budget_and_the_findings(qnnc_command, tmp_path):
    flags = ("--pca", 2, "--noise-scales", 1, "--budget", "--out", "out")
    status, out, err = qnnc_command("sweep", "iris", *SMALL, *flags)
    assert status == 0
    for words in ("distance RMSE", "Error budget at noise scale 1", "T1 decay", "On iris with"):
        assert words in out
    assert "8 to compute on 1 worker, in about" in err and "\r" not in err
    header = (tmp_path / "out" / "results.csv").read_text().splitlines()[0].split(",")
    assert {"device", "method", "noise_scale", "accuracy", "distance_rmse"} <= set(header)
    assert Store("out").sweeps()[0]["command"].endswith("--budget --out out")


def test_json_and_the_status_of_a_failed_point(qnnc_command):
    flags = ("--pca", "2,9", "--noise-scales", 0, "--shots", "exact", "--json")
    status, out, err = qnnc_command("sweep", "iris", *SMALL, *flags)
    good, bad = json.loads(out)["rows"]
    assert status == 1 and "cannot run" in err and "Nothing was saved" in err
    assert good["distance_rmse"] < 1e-4 and good["shots"] is None and good["error"] is None
    assert bad["accuracy"] is None and "pca is 9" in bad["error"]


def test_flags_a_file_and_python_give_the_same_points(qnnc_command, planned, tmp_path):
    axes = {
        "devices": ["weber", "none"],
        "methods": ["inversion", "euclidean"],
        "encodings": ["amplitude", "rotation"],
        "classifiers": ["neighbors", "centroid"],
        "noise_scales": [0.5, 1],
        "noise_sources": ["all", "t1+shots"],
        "shots": [10, "exact"],
        "mitigations": ["none", "readout+zne"],
        "pca": ["none", 2],
    }
    lines = [f"{name} = {json.dumps(values)}" for name, values in axes.items()]
    (tmp_path / "s.toml").write_text("\n".join(['data = ["iris", "wine"]', "repeats = 9", *lines]))
    flags = [f"--{name.replace('_', '-')}={a},{b}" for name, (a, b) in axes.items()]
    points, _ = planned(qnnc.sweep, ["iris", "wine"], repeats=1, **axes)
    assert planned(qnnc_command, "sweep", "iris,wine", "--repeats=1", *flags)[0] == points
    assert planned(qnnc_command, "sweep", "s.toml", "--repeats=1")[0] == points
    assert len(points) > 300


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name, values, flags, context",
    [
        ("n_neighbors", [1, 3], "--n-neighbors 1,3", {}),
        ("weights", ["uniform", "distance"], "--weights uniform,distance", {}),
        ("allocation", ["uniform", "adaptive"], "--allocation uniform,adaptive", {}),
        ("placement", ["random", ["4_9", "3_9"]], "--placement random,3_9+4_9", {}),
        ("twirls", [2, 8], "--twirls 2,8", {"mitigations": "twirl"}),
        ("layers", [1, 2], "--layers 1,2", {"encodings": "shallow", "data": "wine"}),
        ("run_on", ["none", "later.toml"], "--run-on none,later.toml", {}),
        ("drift", [0, 0.25], "--drift 0,0.25", {}),
        ("two_qubit_error", ["none", 0.005], "--two-qubit-error none,5e-3", {}),
        ("t1_us", [20, 30.5], "--t1-us 20,30.5", {}),
        ("noise_scales", [2, {"t1": 0.5, "readout": 0}], "--noise-scales 2,readout=0+t1=.5", {}),
        ("source_scales", ["none", {"t1": 2}], "--source-scales none,t1=2", {}),
        ("embedding_weight", [0, 0.6], "--embedding-weight 0,0.6", {}),
        ("unit_length", [True, False], "--both unit-length", {}),
        ("shots", ["none", 1e4], "--shots exact,10000", {}),
        (
            "noise_sources",
            [["t1", "shots"], "readout,t1"],
            "--noise-sources t1+shots,t1+readout",
            {},
        ),
        ("mitigations", ["all", "zne,twirl"], "--mitigations zne+readout+rescale,twirl+zne", {}),
        ("mitigations", [[], ["compensate", "zne"]], "--mitigations none,compensate+zne", {}),
    ],
)
def test_every_route_sweeps_an_option(
    name, values, flags, context, qnnc_command, planned, tmp_path
):
    (tmp_path / "later.toml").write_text('processor = "willow_pink"\nerror_scale = 2')
    fixed = {"data": "iris", "repeats": 1, "noise_scales": 1, **context}
    for file, keys in (("fixed.toml", fixed), ("all.toml", fixed | {name: values})):
        lines = (f"{k} = {json.dumps(v, separators=(',', '='))}" for k, v in keys.items())
        (tmp_path / file).write_text("\n".join(lines))
    points, command = planned(qnnc.sweep, **fixed | {name: values})
    assert len(set(points)) == 2
    for words in (f"sweep fixed.toml {flags}", "sweep all.toml", command.removeprefix("qnnc ")):
        assert planned(qnnc_command, *shlex.split(words))[0] == points


def test_random_state_is_the_seed(planned):
    assert planned(qnnc.sweep, "iris", random_state=4) == planned(qnnc.sweep, "iris", seed=4)


def test_the_recorded_command_gives_the_same_points(qnnc_command, planned, tmp_path):
    rows = (f"{i};{i % 7},5;{i % 3};{'ab'[i % 2]}\n" for i in range(20))
    (tmp_path / "it's a, b.csv").write_text("n;x;y;kind\n" + "".join(rows))
    (tmp_path / "a,b.toml").write_text('processor = "willow_pink"')
    points, command = planned(
        qnnc.sweep,
        ["it's a, b.csv", "iris"],
        devices=["a,b.toml", None],
        label="kind",
        drop=["n"],
        header=True,
        noise_scales=(scale / 3 for scale in range(2)),
        mitigations=[None, ["zne", "readout"]],
        shots=[1e4, None],
        train_shares=0.6,
        standardize=False,
        unit_length=True,
        n_neighbors=3,
        seed=5,
        margin=0.1,
    )
    assert planned(qnnc_command, *shlex.split(command)[1:])[0] == points
    assert "--margin 0.1" in command


@pytest.mark.parametrize(
    "flags, message",
    [
        ("", "name a data set"),
        ("irs", "did you mean 'iris'"),
        ("absent.toml", "cannot read absent.toml"),
        ("iris --methods swap", "unknown method"),
        ("iris --devices sycamore", "unknown device"),
        ("iris --noise-scales -1,2", "noise_scale must be"),
        ("iris --noise-scales 0,,1", "empty value"),
        ("iris --noise-scales inf", "noise_scale must be"),
        ("iris --shots many", "shots must be"),
        ("iris --repeats 100000", "over the limit of 100,000"),
        ("iris --pca 5", "pca is 5"),
        ("iris --both shots", "unknown switch 'shots'"),
        ("iris --both stratify --no-stratify", "give only one"),
        ("iris --n-jobs 2 --scheduler unused", "not both"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(flags, message, qnnc_command, tmp_path):
    status, out, err = qnnc_command("sweep", *flags.split(), "--out", "out")
    assert (status, out) == (2, "")
    assert err.splitlines()[-1].startswith("qnnc: error:") and message in err.splitlines()[-1]
    assert not list(tmp_path.iterdir())


def test_unused_settings_are_named(qnnc_command):
    sweep = ["sweep", "iris", "--devices", "none", "--repeats", 1, "--n-test", 3, "--n-train", 6]
    _, _, err = qnnc_command(*sweep, "--classifiers", "centroid", "--n-neighbors", 5)
    assert "n_neighbors has no effect" in err
    assert "superposition run euclidean" in err


def test_classify_reruns_a_point_from_its_seed(qnnc_command, tmp_path):
    qnnc_command("sweep", "iris", "--noise-scales", 1, "--repeats", 1, "--out", tmp_path)
    [point] = [json.loads(path.read_text()) for path in tmp_path.glob("points/*.json")]
    again = json.loads(
        qnnc_command("classify", "iris", "--seed", point["repeat_seed"], "--json")[1]
    )
    assert again["distance_rmse"] == pytest.approx(point["result"]["distance_rmse"])
