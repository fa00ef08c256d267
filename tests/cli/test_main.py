import json
import subprocess
import sys

import pytest

HELP_SCRIPT = """
import contextlib, sys
from qnnc.cli.main import COMMANDS, main
for argv in [["--help"], *([name, "--help"] for name in COMMANDS)]:
    with contextlib.suppress(SystemExit):
        main(argv)
sys.exit(" ".join({"cirq", "pandas", "sklearn", "matplotlib"} & set(sys.modules)) or 0)
"""


def test_help_answers_without_the_heavy_libraries():
    done = subprocess.run([sys.executable, "-c", HELP_SCRIPT], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "usage: qnnc sweep" in done.stdout


def test_distance_takes_negative_entries(qnnc_command):
    _, out, _ = qnnc_command(
        "distance", "-1,2", "3,-1", "--noise-scale", 0, "--shots", "exact", "--json"
    )
    assert json.loads(out)["squared_distance"] == pytest.approx(25, rel=1e-4)


def test_distance_repeats_with_its_seed(qnnc_command):
    first, again, other = (qnnc_command("distance", "1,2", "3,1", "--seed", s) for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["1,nan", "1,2"], "is nan"),
        (["1,inf", "1,2"], "is inf"),
        (["", "1,2"], "is not a vector"),
        (["1,2", "1,2,3"], "one length"),
        (["1", "2", "--device", "willow"], "willow_pink"),
        (["1", "2", "--method", "swap"], "swap_test"),
        (["1", "2", "--noise-scale", "-1"], "at least 0"),
        (["1", "2", "--shots", "0.5"], "shots must be a whole number"),
        (["1", "2", "--seed", "-1"], "at least 0"),
        (["1", "2", "--mitigation", "pec"], "unknown mitigation"),
    ],
)
def test_bad_input_is_one_line_and_status_2(qnnc_command, arguments, message):
    status, out, err = qnnc_command("distance", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_distance_reports_every_setting_that_decided_it(qnnc_command):
    flags = ["--noise-sources", "t1", "--estimation", "likelihood", "--seed", 4, "--json"]
    record = json.loads(qnnc_command("distance", "1,2", "0,3", *flags)[1])
    wanted = {"noise_sources": ["t1"], "estimation": "likelihood", "precision_bits": 3, "seed": 4}
    assert {name: record[name] for name in wanted} == wanted
    assert "value_bits" not in record


def test_a_warning_is_said_once(qnnc_command):
    flags = ["--classifier", "centroid", "--centroid", "mean", "--noise-scale", 4]
    assert qnnc_command("classify", "iris", *flags)[2].count("it needs a device") == 1


@pytest.mark.parametrize(
    "flags", [[], ["--mitigation", "twirl+readout+rescale+zne", "--twirls", 2, "--shots", 101]]
)
def test_a_dry_run_prices_what_the_run_spends(qnnc_command, monkeypatch, flags):
    command = ["distance", "1,2", "0,3", *flags, "--json"]
    spent = json.loads(qnnc_command(*command)[1])
    monkeypatch.delattr("qnnc.execute.compiled.CompiledTask.run")
    priced = json.loads(qnnc_command(*command, "--dry-run")[1])
    for name in ("circuits", "shots", "queries", "chip_seconds"):
        assert priced[name] == pytest.approx(spent[name])
    assert priced["jobs"] >= 1
    assert "model" in priced["notes"][0]


def test_the_flags_of_a_chips_errors_change_the_device(qnnc_command):
    def probability(*flags):
        status, out, err = qnnc_command(
            "distance", "1,2", "1,2", "--shots", "exact", "--json", *flags
        )
        return status or json.loads(out)["probability"], err

    assert probability("--readout-error", 0.1)[0] < probability()[0] - 0.05
    assert (
        "readout_error has no effect" in probability("--readout-error", 0.1, "--device", "none")[1]
    )
    assert probability("--two-qubit-error", -1)[0] == 2
