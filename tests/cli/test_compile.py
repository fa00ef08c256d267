import contextlib
import io
import json
import os
import re
import shutil

import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm

from qnnc import estimate_distances, load_device, names
from qnnc.circuits.subroutines.catalog import SUBROUTINES
from qnnc.hardware.device_file import device_folder

PAIR = ("--u", "1,-2,0.5", "--v", "-1,0,2")


def test_the_json_file_is_the_circuit_that_the_counts_describe(qnnc_command, tmp_path):
    path = tmp_path / "circuit.json"
    _, out, _ = qnnc_command("compile", "swap_test", *PAIR, "--out", path, "--json")
    record, circuit = json.loads(out), cirq.read_json(path)
    load_device("willow_pink").cirq_device.validate_circuit(circuit)
    assert circuit == estimate_distances([1, -2, 0.5], [-1, 0, 2], method="swap_test").circuit(0, 0)
    assert record["two_qubit_gates"] == sum(op.gate == cirq.CZ for op in circuit.all_operations())
    assert set(record["layout"].values()) == set(map(str, circuit.all_qubits()))


@pytest.mark.parametrize("device", ["willow_pink", "weber", "rainbow"])
def test_openqasm_keeps_the_probability(qnnc_command, tmp_path, device):
    path = tmp_path / "circuit.qasm"
    assert qnnc_command("compile", *PAIR, "--device", device, "--out", path)[0] == 0
    gates = cirq.drop_terminal_measurements(circuit_from_qasm(path.read_text()))
    ideal = estimate_distances([1, -2, 0.5], [-1, 0, 2], device=None, shots=None).probabilities
    assert np.abs(gates.final_state_vector()[0]) ** 2 == pytest.approx(ideal.item(), abs=1e-5)


def test_the_diagram_shows_every_gate_and_where_the_data_enter(qnnc_command):
    _, out, _ = qnnc_command("compile", "--method", "inversion", "--features", 7)
    assert "two qubit gates  4\n" in out
    assert out.count("@") == 8
    assert "─u─" in out and "─v─" in out


@pytest.mark.parametrize("name", ["inversion", "fourier"])
def test_the_placement_and_its_seed_choose_the_qubits(qnnc_command, name):
    def qubits(*arguments):
        _, out, _ = qnnc_command("compile", name, *arguments, "--json")
        return frozenset(json.loads(out)["layout"].values())

    drawn = [qubits("--placement", "random", "--seed", seed) for seed in (1, 1, 2)]
    assert drawn[0] == drawn[1]
    assert len({qubits(), *drawn}) == 3
    assert qubits("--placement", "6_4+6_5+6_6") <= {"q(6, 4)", "q(6, 5)", "q(6, 6)"}


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        ("--layers 2", ["layers"]),
        ("--seed 0", ["seed"]),
        ("fourier --device none --t1-us 50", ["t1_us"]),
        ("fourier --device none --placement random", ["placement"]),
        ("euclidean --embedding-weight 0.7", ["embedding_weight"]),
        ("--embedding-weight 0.7 --device rainbow --placement random --seed 1", []),
        ("fourier --device rainbow --placement random --bits 3", []),
    ],
)
def test_a_flag_without_effect_warns(qnnc_command, arguments, unused):
    status, _, err = qnnc_command("compile", *arguments.split(), "--json")
    assert status == 0
    assert re.findall(r"warning: (\w+) has no effect", err) == unused


def test_the_chips_errors_change_the_predicted_error(qnnc_command):
    plain, worse = (
        json.loads(qnnc_command("compile", "fourier", "--json", *more)[1])["predicted_error"]
        for more in ([], ["--two-qubit-error", 0.05])
    )
    assert worse > 3 * plain


def test_every_listed_name_compiles(qnnc_command):
    listed = [row["name"] for row in json.loads(qnnc_command("compile", "--list", "--json")[1])]
    assert listed == [*names.METHODS, *SUBROUTINES]
    for name in listed:
        short = ["--features", 2] if name in SUBROUTINES and SUBROUTINES[name].data else []
        status, out, _ = qnnc_command("compile", name, *short, "--device", "none", "--json")
        assert status == 0 and json.loads(out)["qubits"] > 0


@pytest.mark.parametrize(
    ("arguments", "flag"),
    [("search --features 1 --bits 1", "--size=8"), ("amplitude_estimation --bits 1", "--copies=5")],
)
def test_a_size_takes_effect(qnnc_command, arguments, flag):
    command = ("compile", *arguments.split(), "--device", "none", "--json")
    plain, larger = (json.loads(qnnc_command(*command, *more)[1]) for more in ([], [flag]))
    assert larger["qubits"] > plain["qubits"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["swap"], "unknown circuit 'swap'"),
        (["--out", "circuit.txt"], "end its name in .json"),
        (["--out", "missing/circuit.json"], "a folder that exists"),
        (["--u", "1,2", "--v", "1,2,3"], "one length"),
        (["--v", "1,2", "--v", "1,3"], "only the euclidean"),
        (["--features", "0"], "n_features must be"),
        (["--bits", "3"], "bits does not apply to inversion"),
        (["fourier", "--size", "8"], "size does not apply: fourier takes only bits"),
        (["search", "--size", "8", "--v", "1,2"], "the number of the vectors given"),
        (["median", "--features", "8"], "median reads no vectors"),
        (["median", "--encoding", "oracle"], "encoding does not apply to median"),
        (["median", "--bits", "10", "--device", "rainbow"], "rainbow has 23"),
    ],
)
def test_bad_input_is_one_line(qnnc_command, arguments, message):
    status, out, err = qnnc_command("compile", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize("target", ["chip.json", "example_files.calibration.json"])
def test_the_output_never_replaces_a_file_of_the_device(qnnc_command, tmp_path, link, target):
    for source in device_folder().glob("example_files.*"):
        shutil.copy(source, tmp_path / ("chip.json" if source.suffix == ".toml" else source.name))
    out, before = tmp_path / target, (tmp_path / target).read_bytes()
    if link:
        link(out, out := tmp_path / "circuit.qasm")
    # The circuit is too wide for the chip, so this message shows that the check comes first.
    wide = ("median", "--bits", 10, "--device", tmp_path / "chip.json")
    status, _, err = qnnc_command("compile", *wide, "--out", out)
    assert status == 2 and "would overwrite" in err
    assert (tmp_path / target).read_bytes() == before


@pytest.mark.parametrize(
    ("encoding", "wire"), [("cp1252", "-u-"), ("cp932", "-u-"), ("cp437", "─u─"), ("utf-16", "─u─")]
)
def test_the_diagram_fits_a_windows_code_page(qnnc_command, encoding, wire):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with contextlib.redirect_stdout(stream):
        assert qnnc_command("compile", "--device", "weber")[0] == 0
    assert wire in stream.buffer.getvalue().decode(encoding)
