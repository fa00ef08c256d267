import runpy
from pathlib import Path
from types import SimpleNamespace

import cirq
import numpy as np
import pytest

from qnnc import load_device, outcome_probabilities

SCRIPT = Path(__file__).parents[2] / "scripts" / "weber_echo.py"
LINE = cirq.GridQubit.rect(1, 4, top=4, left=3)


@pytest.fixture(scope="module")
def script():
    return SimpleNamespace(**runpy.run_path(str(SCRIPT)))


def test_the_echo_makes_a_ghz_state_and_undoes_it_in_native_gates(script):
    device = load_device("weber")
    for cnots in script.CNOTS.values():
        half = script.ghz(cnots, device)
        circuit = script.echo_circuit(half).transform_qubits(lambda wire: LINE[wire.x])
        device.cirq_device.validate_circuit(circuit)
        assert sum(len(op.qubits) == 2 for op in circuit.all_operations()) == 12
        ghz = circuit[: len(circuit) // 2].final_state_vector()
        assert abs(ghz[0] + ghz[-1]) == pytest.approx(np.sqrt(2))
        assert outcome_probabilities(circuit, device, 0)[0] == pytest.approx(1)


def test_the_score_counts_every_gate_on_the_line_given(script, tmp_path):
    # Without decay, idle qubits add nothing to the errors of gates and readout.
    lasting = tmp_path / "lasting.toml"
    lasting.write_text(
        'processor = "weber"\ntwo_qubit_gate = "sqrt_iswap"\n[qubits]\nt1_us = inf\ntphi_us = inf'
    )
    device = load_device(lasting)
    half = script.ghz(script.CNOTS["model, from one end"], device)
    circuit = script.echo_circuit(half).transform_qubits(lambda wire: LINE[wire.x])
    errors = [sum(device.calibration.qubits[qubit][-2:]) / 2 for qubit in LINE]
    for op in circuit[:-1].all_operations():
        error_of = device.two_qubit_error if len(op.qubits) == 2 else device.one_qubit_error
        errors.append(error_of(*op.qubits))
    assert script.score(half, tuple(LINE)) == pytest.approx(np.prod(1 - np.array(errors)))


def test_the_jackknife_of_unshared_lines_is_the_interval_of_a_mean(script):
    values = np.random.default_rng(0).normal(size=40)
    margin = 1.96 * values.std(ddof=1) / np.sqrt(40)
    lines = [(qubit,) for qubit in cirq.GridQubit.rect(1, 40)]
    assert script.with_interval(np.mean, lines, values) == f"{values.mean():.2f} ± {margin:.2f}"


def test_files_are_read_or_refused_by_name(script, tmp_path):
    device, path = load_device("weber"), [(qubit.row, qubit.col) for qubit in LINE]
    with pytest.raises(ValueError, match=r"paths\.npy is missing"):
        script.read_echoes(tmp_path, device)
    np.save(tmp_path / script.FILES[0], [path, path[::-1]])
    np.save(tmp_path / script.FILES[1], [[0.7, 0, 0], [0.6, 0, 0]])
    lines, real = script.read_echoes(tmp_path, device)
    assert lines == [tuple(LINE), tuple(LINE[::-1])]
    assert script.predictions(lines, real, device)[script.REVERSED].tolist() == [0.6, 0.7]
    np.save(tmp_path / script.FILES[1], [[0.7, 0, 0]])
    with pytest.raises(ValueError, match="one row of results for each line"):
        script.read_echoes(tmp_path, device)
