import json
from statistics import median

import cirq_google
import pytest

from qnnc.cli.main import main
from qnnc.hardware.device_file import device_names


def test_the_table_lists_every_device(capsys):
    assert main(["devices"]) == 0
    rows = {line.split()[0]: line.split() for line in capsys.readouterr().out.splitlines() if line}
    assert set(device_names()) <= set(rows)
    assert rows["weber"][1:3] == ["53", "sqrt_iswap"]


def test_json_has_googles_medians(capsys):
    assert main(["devices", "--json"]) == 0
    rows = {row["name"]: row for row in json.loads(capsys.readouterr().out)}
    calibration = cirq_google.engine.load_median_device_calibration("willow_pink")
    t1_us = median(value for (value,) in calibration["single_qubit_idle_t1_micros"].values())
    assert rows["willow_pink"]["t1_us"] == pytest.approx(t1_us)


def test_one_device_is_drawn(capsys):
    assert main(["devices", "example_files"]) == 0
    assert "0_0--0_1--0_2\n|    |    |\n1_0--1_1--1_2" in capsys.readouterr().out


def test_one_device_in_json_has_every_figure(capsys):
    assert main(["devices", "rainbow", "--two-qubit-gate", "sqrt_iswap", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["two_qubit_gate"] == "sqrt_iswap"
    assert (len(record["qubit_figures"]), len(record["coupler_figures"])) == (23, 32)


def test_a_changed_device_is_described_and_saved(qnnc_command, tmp_path):
    path = tmp_path / "chip.toml"
    flags = ("--two-qubit-error", 0.02, "--t1-us", 30, "--save", path, "--json")
    record = json.loads(qnnc_command("devices", "example_grid", *flags)[1])
    assert (record["two_qubit_error"], record["t1_us"]) == pytest.approx((0.02, 30))
    assert json.loads(qnnc_command("devices", path, "--json")[1]) == record
    assert "would overwrite" in qnnc_command("devices", path, *flags)[2]


@pytest.mark.parametrize(
    "arguments",
    [
        ["wilow"],
        ["weber", "--two-qubit-gate", "cz"],
        ["--two-qubit-gate", "cz"],
        ["--t1-us", "30"],
        ["example_grid", "--readout-error", "1%"],
    ],
)
def test_bad_input_is_one_line(capsys, arguments):
    assert main(["devices", *arguments]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
