"""Sets Google's noise model beside a swap-test classifier that ran on real IBM processors.

    python scripts/ibm_swap_test.py CLONE

CLONE is your clone of carstenblank/Quantum-classifier-with-tailored-quantum-kernels---Supplemental
on GitHub (Blank, Park, Rhee and Petruccione, npj Quantum Information 6, 41). Its results are Python
files, which are parsed and never run. The table goes into docs/validation.md, which explains it.
"""

import ast
import dataclasses
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import cirq
import numpy as np
import weber_echo as echo
from markdown_tables import publish

from qnnc import Device, load_device, outcome_probabilities
from qnnc.hardware.calibration import CouplerCalibration, pair

# The calibrations of earlier runs do not list the lengths of the gates.
RUNS = (
    "20190929T114806Z",
    "20191209T083338Z",
    "20190929T191722Z",
    "20190929T193610Z",
    "20191209T083223Z",
)
QUBITS = cirq.GridQubit.rect(1, 5)
PARITY = np.array([1, -1, -1, 1])


class SwapTests(NamedTuple):
    """One run: a circuit for each test point, and the classifier's output for each."""

    title: str
    device: Device
    circuits: list[cirq.Circuit]
    real: np.ndarray
    authors: np.ndarray


def build_device(properties: dict[str, Any], instructions: list[dict[str, Any]]) -> Device:
    """IBM's calibration in the terms of Google's model, which has one length for two-qubit gates.

    That length is the mean over the circuit's CNOTs. IBM lists average gate errors, which are 2/3
    of the Pauli error on one qubit and 4/5 on two.
    """

    def values(entries: list[dict[str, Any]]) -> dict[str, float]:
        return {entry["name"]: entry["value"] for entry in entries}

    gates = {
        (gate["gate"], *gate["qubits"]): values(gate["parameters"]) for gate in properties["gates"]
    }
    qubits = {
        f"0_{k}": {
            "t1_us": qubit["T1"],
            "t2_us": qubit["T2"],
            "gate_error": 3 / 2 * gates["u2", k]["gate_error"],
            "readout_error_0": qubit["prob_meas1_prep0"],
            "readout_error_1": qubit["prob_meas0_prep1"],
        }
        for k, qubit in enumerate(map(values, properties["qubits"]))
    }
    cnots = [gates["cx", *step["qubits"]] for step in instructions if step["name"] == "cx"]
    keys = {
        "grid": {"rows": 1, "columns": len(qubits)},
        "one_qubit_ns": gates["u2", 0]["gate_length"],
        "two_qubit_ns": float(np.mean([cnot["gate_length"] for cnot in cnots])),
        "qubits": qubits,
        "couplers": {"gate_error": 0.5},
    }
    with warnings.catch_warnings():
        # Some listed errors are below what decay alone causes. The model then applies the decay.
        warnings.filterwarnings("ignore", ".*decay and angle errors alone")
        chain = load_device(keys)
    # The couplers of ibmqx2 form triangles, which no grid has, so the chain's are only stand-ins.
    couplers = {
        pair(*(QUBITS[k] for k in place)): CouplerCalibration(5 / 4 * gate["gate_error"])
        for (name, *place), gate in gates.items()
        if name == "cx"
    }
    calibration = dataclasses.replace(chain.calibration, couplers={"cz": couplers})
    return dataclasses.replace(chain, calibration=calibration)


def build_circuit(instructions: list[dict[str, Any]]) -> cirq.Circuit:
    """IBM's instructions as PhasedXZ and CZ gates, each as early as it can run."""
    gates, measured = [], []
    for step in instructions:
        name, qubits = step["name"], [QUBITS[k] for k in step["qubits"]]
        if name == "cx":
            gates += [cirq.H(qubits[1]), cirq.CZ(*qubits), cirq.H(qubits[1])]
        elif name in ("u1", "u2", "u3"):
            theta, phi, lam = {"u1": [0, 0], "u2": [np.pi / 2], "u3": []}[name] + step["params"]
            gates += [gate(*qubits) for gate in (cirq.rz(lam), cirq.ry(theta), cirq.rz(phi))]
        elif name == "measure":
            measured += qubits
        elif name != "barrier":
            raise ValueError(f"it has the unknown instruction {name}")
    merged = cirq.merge_single_qubit_gates_to_phxz(cirq.Circuit(gates))
    needed = cirq.drop_negligible_operations(merged).all_operations()
    return cirq.Circuit(needed, cirq.Moment(cirq.measure(measured)))


def counted_outputs(job: dict[str, Any]) -> np.ndarray:
    """The classifier's output for each circuit: the mean parity of the two measured bits."""
    tables = [result["data"]["counts"] for result in job["results"]]
    counts = np.array([[table.get(hex(k), 0) for k in range(4)] for table in tables])
    return counts @ PARITY / counts.sum(axis=1)


def read_run(path: Path) -> SwapTests:
    try:
        stored = ast.literal_eval(ast.parse(path.read_bytes()).body[-1].value)
        job, simulation = stored["experiment"], stored["simulation"]
        programs = [one["instructions"] for one in job["qobj"]["experiments"]]
        (properties,) = simulation["parameters"]["device_properties"]
        real, authors = counted_outputs(job), counted_outputs(simulation)
        if not len(programs) == len(real) == len(authors):
            raise ValueError("it does not hold counts for each circuit")
        title = f"{job['backend_name']}, {job['date'][:10]}"
        circuits = [build_circuit(program) for program in programs]
        return SwapTests(title, build_device(properties, programs[0]), circuits, real, authors)
    except (OSError, SyntaxError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise echo.unreadable(path, error) from None


def simulated_outputs(
    circuits: list[cirq.Circuit], device: Device, noise_scale: float = 1
) -> np.ndarray:
    return np.array([outcome_probabilities(one, device, noise_scale) @ PARITY for one in circuits])


def row(run: SwapTests) -> dict[str, str]:
    late = [cirq.align_right(circuit[:-1]) + circuit[-1] for circuit in run.circuits]
    found = {
        "qnnc": simulated_outputs(run.circuits, run.device),
        "qnnc, late gates": simulated_outputs(late, run.device),
        "authors' model": run.authors,
        "perfect chip": simulated_outputs(run.circuits, run.device, 0),
        "dead chip": np.zeros(len(run.real)),
    }
    perfect, separate = found["perfect chip"], [(k,) for k in range(len(run.real))]
    signals = (outputs @ perfect / (perfect @ perfect) for outputs in (run.real, found["qnnc"]))
    return {
        "chip and day": run.title,
        **{
            name: echo.with_interval(echo.rms_error, separate, outputs, run.real, digits=3)
            for name, outputs in found.items()
        },
        "signal, real / qnnc": " / ".join(f"{signal:.0%}" for signal in signals),
    }


def main(arguments: Sequence[str] | None = None) -> None:
    parser = echo.clone_parser(__doc__)
    folder = parser.parse_args(arguments).clone / "experiment_results"
    try:
        runs = [read_run(folder / f"exp_sim_regular_{name}.py") for name in RUNS]
    except ValueError as error:
        parser.error(str(error))
    publish(echo.PAGE, "ibm", [row(run) for run in runs])


if __name__ == "__main__":
    main()
