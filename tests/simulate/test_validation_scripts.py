"""The scripts behind docs/validation.md, on made-up measurements."""

import importlib
import json
import re
from pathlib import Path

import cirq
import numpy as np
import pytest

from qnnc import load_device, outcome_probabilities

LINE = cirq.GridQubit.rect(1, 4, top=4, left=3)


@pytest.fixture
def weber(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    script = importlib.import_module("weber_echo")
    page = tmp_path / "page.md"
    page.write_text("".join(re.findall("<!--.*\n", script.PAGE.read_text("utf-8"))))
    monkeypatch.setattr(script, "PAGE", page)
    return script


@pytest.fixture
def rainbow(weber, monkeypatch):
    script = importlib.import_module("rainbow_echo")
    monkeypatch.setattr(script, "SHUFFLES", 40)
    return script


@pytest.fixture
def ibm(weber):
    return importlib.import_module("ibm_swap_test")


def save(path, array):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.save(path, array)


def cells(page, start):
    """The cells of the page's first table row that starts so."""
    rows = page.read_text("utf-8").splitlines()
    return next(row for row in rows if row.startswith(f"| {start}"))[2:-2].split(" | ")


def placed_echo(weber, half):
    return weber.echo_circuit(weber.on_wires(half)).transform_qubits(lambda wire: LINE[wire.x])


def test_the_echo_makes_a_ghz_state_from_one_end_and_undoes_it_in_native_gates(weber):
    device = load_device("weber")
    circuit = placed_echo(weber, weber.ghz(device))
    device.cirq_device.validate_circuit(circuit)
    starts = [LINE.index(min(op.qubits)) for op in circuit.all_operations() if len(op.qubits) == 2]
    assert starts == [0, 0, 1, 1, 2, 2, 2, 2, 1, 1, 0, 0]
    ghz = circuit[: len(circuit) // 2].final_state_vector()
    assert abs(ghz[0] + ghz[-1]) == pytest.approx(np.sqrt(2))
    assert outcome_probabilities(circuit, device, 0)[0] == pytest.approx(1)


def test_the_score_counts_every_gate_on_the_line_given(weber):
    # Without decay, idle qubits add nothing to the errors of gates and readout.
    lasting = {"processor": "weber", "qubits": {"t1_us": np.inf, "tphi_us": np.inf}}
    device = load_device(lasting, two_qubit_gate="sqrt_iswap")
    half = weber.ghz(device)
    errors = [sum(device.calibration.qubits[qubit][-2:]) / 2 for qubit in LINE]
    for op in placed_echo(weber, half)[:-1].all_operations():
        error_of = device.two_qubit_error if len(op.qubits) == 2 else device.one_qubit_error
        errors.append(error_of(*op.qubits))
    assert weber.score(half, tuple(LINE)) == pytest.approx(np.prod(1 - np.array(errors)))


def test_the_jackknife_of_unshared_lines_is_the_interval_of_a_mean(weber):
    values = np.random.default_rng(0).normal(1, size=40)
    margin = 1.96 * values.std(ddof=1) / np.sqrt(40)
    lines = [(qubit,) for qubit in cirq.GridQubit.rect(1, 40)]
    assert weber.with_interval(np.mean, lines, values) == f"{values.mean():.2f} ± {margin:.2f}"


def test_webers_files_are_scored_or_refused_by_name(weber, tmp_path):
    device, line = load_device("weber"), [(qubit.row, qubit.col) for qubit in LINE]
    paths, results = (tmp_path / name for name in weber.FILES)
    with pytest.raises(ValueError, match=r"paths\.npy is missing"):
        weber.read_run(tmp_path, device)
    save(paths, [line, line[::-1]])
    save(results, [[0.7, 0, 0.9], [0.6, 0, 0.9]])
    assert weber.read_run(tmp_path, device)[0] == [tuple(LINE), tuple(LINE[::-1])]
    weber.main([str(tmp_path)])
    assert cells(weber.PAGE, weber.REVERSED)[1:4] == ["0.00 ± ∞", "0.10 ± ∞", "−1.00 ± ∞"]
    assert cells(weber.PAGE, weber.AUTHORS)[1] == "0.16 ± ∞"
    for wrong, message in [
        ([[0.7, 0, 0]], "one row of results for each line"),
        ([[7, 0, 0], [6, 0, 0]], "must hold frequencies"),
        (np.array([[None]] * 2), "not a NumPy array"),  # It would have to be unpickled.
    ]:
        save(results, wrong)
        with pytest.raises(ValueError, match=message):
            weber.read_run(tmp_path, device)


def test_a_diagram_is_read_back_moment_by_moment(rainbow):
    circuit = rainbow.random_half(4, 6, seed=1)
    circuit += cirq.Moment(cirq.SQRT_ISWAP(*cirq.LineQubit.range(2)))
    on_grid = circuit.transform_qubits(lambda wire: cirq.GridQubit(0, wire.x))
    assert rainbow.parse_diagram(str(on_grid)) == circuit
    with pytest.raises(ValueError, match="unknown gate H"):
        rainbow.parse_diagram(str(cirq.Circuit(cirq.H(LINE[0]))))


def test_a_seed_still_draws_the_random_circuit_that_ran(rainbow):
    """Each qubit in turn draws one of eight axes, and the odd couplers act first."""
    first, second = rainbow.random_half(4, 2, seed=5)
    axes = np.random.RandomState(5).randint(8, size=4) / 4 - 1
    wires = cirq.LineQubit.range(4)
    assert first == cirq.Moment(map(lambda a, q: rainbow.native(0.5, axis=a)(q), axes, wires))
    assert second == cirq.Moment(cirq.SQRT_ISWAP_INV(*wires[1:3]))


def test_a_fall_stands_out_from_chance_only_if_it_lasts(rainbow):
    steady = np.random.default_rng(0).normal(0.5, 0.05, 100)
    assert rainbow.largest_fall(steady) < rainbow.fall_by_chance(steady)
    fallen = steady * np.repeat([1, 0.6, 1, 1], 25)
    assert rainbow.fall_by_chance(fallen) < rainbow.largest_fall(fallen)
    assert rainbow.largest_fall(fallen) == pytest.approx(0.4, abs=0.05)


def test_rainbows_row_agrees_with_cirqs_simulator(weber, rainbow, tmp_path, monkeypatch):
    monkeypatch.setattr(rainbow, "DAYS", [rainbow.Day("made up", "x", "book", "day")])
    device = load_device("rainbow", two_qubit_gate="sqrt_iswap")
    line = cirq.GridQubit.rect(1, 3, top=5, left=1)
    circuit = weber.echo_circuit(rainbow.random_half(3, 4, seed=0))
    circuit = circuit[:-1].transform_qubits(lambda wire: line[wire.x])
    circuit += cirq.Moment(cirq.measure(line, key="m"))
    folder = tmp_path / "experiments_x" / "rainbow"
    for name, array in {
        "x_line_vs_random_paths": [[(qubit.row, qubit.col) for qubit in line]],
        "x_line_results_raw": [[0.4, 0, 0.8], [0.1, 0, 0]],
        "x_line_results_corr": [[0.5, 0, 0.9], [0.1, 0, 0]],
        "random_line_results_raw": [[0.3, 0.9]],
    }.items():
        save(folder / "results" / f"day_{name}.npy", array)

    def write_notebook(*shown):
        outputs = [{"data": {"text/plain": str(one).splitlines(True)}} for one in shown]
        (folder / "book.ipynb").write_text(json.dumps({"cells": [{}, {"outputs": outputs}]}))

    write_notebook(circuit[:4], circuit)
    rainbow.main([str(tmp_path)])
    noisy = cirq.drop_terminal_measurements(circuit.with_noise(device.noise_model()))
    expected = cirq.DensityMatrixSimulator().simulate(noisy).final_density_matrix[0, 0].real
    assert cells(weber.PAGE, "made up")[:4] == ["made up (3, 4)", "0.40", f"{expected:.2f}", "0.72"]
    assert cells(weber.PAGE, "random")[1] == "0.30"
    for shown, message in [(circuit[:4], "show no echo"), (circuit[2:], "does not return")]:
        write_notebook(shown)
        with pytest.raises(ValueError, match=rf"book\.ipynb: .*{message}"):
            rainbow.read_circuit(folder / "book.ipynb")


def ibm_result():
    """Three qubits in a triangle. The measured parity is cos θ on a perfect chip."""

    def entries(**values):
        return [{"name": name, "value": value} for name, value in values.items()]

    def gate(name, qubits, error, ns):
        parameters = entries(gate_error=error, gate_length=ns)
        return {"gate": name, "qubits": qubits, "parameters": parameters}

    def program(theta):
        steps = [
            {"name": "u3", "qubits": [0], "params": [theta, 0, 0]},
            {"name": "cx", "qubits": [0, 2]},
            {"name": "u2", "qubits": [1], "params": [0, np.pi]},
            {"name": "u1", "qubits": [1], "params": [np.pi / 2]},
            {"name": "u2", "qubits": [1], "params": [0, np.pi / 2]},
            {"name": "barrier", "qubits": [0, 1, 2]},
        ]
        return {"instructions": steps + [{"name": "measure", "qubits": [k]} for k in (2, 1)]}

    def job(*tables):
        return {"results": [{"data": {"counts": table}} for table in tables]}

    properties = {
        "qubits": [entries(T1=90, T2=60, prob_meas1_prep0=0.01, prob_meas0_prep1=0.03)] * 3,
        "gates": [gate("u2", [k], 0.002, 30) for k in range(3)]
        + [gate("cx", [a, b], 0.02, 100 * (a + b)) for a, b in [(0, 1), (0, 2), (1, 2)]],
    }
    experiment = job({"0x0": 70, "0x3": 20, "0x1": 10}, {"0x2": 90, "0x0": 10})
    experiment |= {"backend_name": "made_up", "date": "2019-01-01T00:00"}
    experiment |= {"qobj": {"experiments": [program(0), program(np.pi)]}}
    simulation = job({"0x0": 95, "0x1": 5}, {"0x1": 95, "0x3": 5})
    simulation |= {"parameters": {"device_properties": (properties,)}}
    return {"experiment": experiment, "simulation": simulation}


def test_ibms_calibration_and_counts_are_translated(weber, ibm, tmp_path, monkeypatch):
    monkeypatch.setattr(ibm, "RUNS", ["x"])
    path = tmp_path / "experiment_results" / "exp_sim_regular_x.py"
    path.parent.mkdir()
    path.write_text(f"raise SystemExit('the file was run')\nresult = {ibm_result()!r}")
    run = ibm.read_run(path)
    assert ibm.simulated_outputs(run.circuits, run.device, 0) == pytest.approx([1, -1])
    assert run.device.two_qubit_error(ibm.QUBITS[0], ibm.QUBITS[2]) == pytest.approx(0.025)
    assert run.device.one_qubit_error(ibm.QUBITS[1]) == pytest.approx(0.003)
    assert run.device.calibration.qubits[ibm.QUBITS[1]][-2:] == (0.01, 0.03)
    assert run.device.summary()["two_qubit_ns"] == 200
    ibm.main([str(tmp_path)])
    found = cells(weber.PAGE, "made_up, 2019-01-01")
    assert found[3:6] == ["0.100 ± 0.000", "0.200 ± 0.000", "0.800 ± 0.000"]
    # Readout leaves 0.98 (0.98 + 0.94) / 2 of the parity, and the CNOT 1 − 0.025 × 16/15.
    assert found[6] == "80% / 91%"
    path.write_text("result = dict(experiment=1)")
    with pytest.raises(ValueError, match=r"cannot read .*regular_x\.py"):
        ibm.read_run(path)
