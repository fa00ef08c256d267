"""Sets Google's noise model beside echoes that were measured on the real Rainbow processor.

    python scripts/rainbow_echo.py CLONE

CLONE is your clone of peterse/qubit-assignment-time-reversal on GitHub (Peters, Shyamsundar, Li and
Perdue, PRX Quantum 3, 040333). Its notebooks are read as data and never run. The table goes into
docs/validation.md, which explains it.
"""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import cirq
import numpy as np
import weber_echo as echo
from markdown_tables import publish

from qnnc import Device, load_device


class Day(NamedTuple):
    """One day's run. On each line, random circuits followed the named one."""

    title: str
    name: str
    notebook: str
    prefix: str
    paths: str = "vs_random_paths"
    seed_step: int = 1  # What each line adds to the seed of its random circuit.
    input_bits: tuple[int, ...] = ()  # The input that ran first, if the diagram shows another.


DAYS = (
    Day("Fourier transform", "qft", "qft_experiments_v3", "v3_hw_20210728", "paths", 0, (1, 0, 0)),
    Day("GHZ", "ghz", "ghz_experiments", "v6_hw_20210809"),
    Day("swap network", "swapnet", "swapnet_experiments", "v1_hw_20210818"),
    Day("Clifford", "clifford", "clifford_experiments", "v1_hw_20210901"),
)
FIRST_SEED, BLOCK_LINES, SHUFFLES = 3882, 25, 400
NUMBER = r"(-?\d+(?:\.\d+)?(?:e-?\d+)?)"


class Echoes(NamedTuple):
    """A circuit for each line, in the order of running, with what the chip and the authors gave."""

    title: str
    lines: list[echo.Line]
    circuits: list[cirq.Circuit]
    real: np.ndarray
    authors: np.ndarray | None = None


def native(x: float, z: float = 0, axis: float = 0) -> cirq.Gate:
    return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)


def parse_diagram(diagram: str) -> cirq.Circuit:
    """The gates of one of Cirq's text diagrams, moment by moment, without its measurement.

    The labels of one moment start in the same column. An iSWAP has its exponent on the lower wire.
    """
    moments = defaultdict(list)
    wires = [text for text in diagram.splitlines() if text.startswith("(")]
    for row, text in enumerate(wires):
        qubit = cirq.LineQubit(row)
        for found in re.finditer(r"(?<=─)[^─]+", text):
            label, column = found[0], found.start()
            if match := re.fullmatch(rf"PhXZ\(a={NUMBER},x={NUMBER},z={NUMBER}\)", label):
                axis, x, z = map(float, match.groups())
                moments[column].append(native(x, z, axis).on(qubit))
            elif label in ("X", "X^0"):
                moments[column].append(native(int(label == "X")).on(qubit))
            elif label in ("iSwap^0.5", "iSwap^-0.5"):
                moments[column].append(cirq.ISWAP(qubit - 1, qubit) ** float(label[6:]))
            elif label not in ("iSwap", "M", "M('m')"):
                raise ValueError(f"its diagram has the unknown gate {label}")
    return cirq.Circuit(cirq.Moment(moments[column]) for column in sorted(moments))


def read_circuit(notebook: Path) -> cirq.Circuit:
    """The gates of the echo: the notebook's first native diagram that measures its first wire."""
    try:
        shown = (
            "".join(output.get("data", {}).get("text/plain", ""))
            for cell in json.loads(notebook.read_bytes())["cells"]
            for output in cell.get("outputs", ())
        )
        diagram = next((text for text in shown if re.match(r"\(.*PhXZ.*─M", text)), None)
        if diagram is None:
            raise ValueError("its outputs show no echo")
        circuit = parse_diagram(diagram)
        # A diagram rounds its angles to three digits.
        if abs(circuit.final_state_vector()[0]) < 0.9999:
            raise ValueError("its circuit does not return to all zeros")
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise echo.unreadable(notebook, error) from None
    return circuit


def random_half(n_qubits: int, n_moments: int, seed: int) -> cirq.Circuit:
    """The forward half of a random echo. Cirq's generator draws the gates that the authors drew."""
    phases = np.arange(-1, 1, 0.25)
    circuit = cirq.experiments.random_rotations_between_grid_interaction_layers_circuit(
        cirq.GridQubit.rect(1, n_qubits),
        depth=n_moments,
        two_qubit_op_factory=lambda a, b, _: cirq.SQRT_ISWAP_INV(a, b),
        pattern=[cirq.experiments.GridInteractionLayer(col_offset=k) for k in (1, 0)],
        single_qubit_gates=[native(0.5, axis=phase) for phase in phases],
        seed=seed,
    )
    return circuit[:n_moments].transform_qubits(lambda qubit: cirq.LineQubit(qubit.col))


def read_day(clone: Path, day: Day, device: Device) -> list[Echoes]:
    """The named circuit, and the first of the five random circuits on each line."""
    folder = clone / f"experiments_{day.name}" / "rainbow"
    circuit = read_circuit(folder / f"{day.notebook}.ipynb")
    wires = sorted(circuit.all_qubits())
    if day.input_bits:
        flips = cirq.Moment(native(bit).on(wires[k]) for k, bit in enumerate(day.input_bits))
        circuit[0] = circuit[-1] = flips
    random_moments = len(circuit) // 4
    circuit.append(cirq.Moment(cirq.measure(wires)))

    def file(name: str, ending: str) -> Path:
        return folder / "results" / f"{day.prefix}_{name}_line_{ending}.npy"

    lines = echo.read_lines(file(day.name, day.paths), len(wires), device)
    raw, corrected = (file(day.name, f"results_{kind}") for kind in ("raw", "corr"))
    # Both are products over the forward half, the first with readout errors and the second without.
    authors = echo.read_results(raw, lines)[1] * echo.read_results(corrected, lines)[1]
    random_echoes = echo.read_echoes(file("random", "results_raw"), lines)
    seeds = [FIRST_SEED + day.seed_step * k for k in range(len(lines))]
    randoms = [echo.echo_circuit(random_half(len(wires), random_moments, seed)) for seed in seeds]
    return [
        Echoes(day.title, lines, [circuit] * len(lines), echo.read_echoes(raw, lines), authors),
        Echoes("random", lines, randoms, random_echoes),
    ]


def blocks(n_lines: int) -> np.ndarray:
    """The block of successive lines that each line belongs to."""
    return np.arange(n_lines) * max(1, n_lines // BLOCK_LINES) // n_lines


def largest_fall(echoes: np.ndarray) -> float:
    """How far the median of the worst block lies below that of the best, as a fraction of it."""
    block = blocks(len(echoes))
    medians = [np.median(echoes[block == k]) for k in np.unique(block)]
    return 1 - min(medians) / max(medians)


def fall_by_chance(echoes: np.ndarray) -> float:
    """The fall that a steady chip exceeds one time in 20, given that lines ran in random order."""
    rng = np.random.default_rng(0)
    return np.quantile([largest_fall(rng.permutation(echoes)) for _ in range(SHUFFLES)], 0.95)


def row(run: Echoes, device: Device) -> dict[str, str]:
    lines, real = run.lines, run.real
    model = echo.simulated(run.circuits, lines, device)
    gates = sum(isinstance(op.gate, cirq.ISwapPowGate) for op in run.circuits[0].all_operations())
    echoes = {
        "real": real,
        "qnnc": model,
        "authors' score": run.authors,
        "readout only": echo.readout_only(lines, device),
    }
    by_time = echo.with_interval(echo.mean_error, blocks(len(lines))[:, None], model, real)
    by_qubit = echo.with_interval(echo.mean_error, lines, model, real).split()[-1]
    return {
        "circuit (qubits, √iSWAP gates)": f"{run.title} ({len(lines[0])}, {gates})",
        **{name: "" if one is None else f"{np.median(one):.2f}" for name, one in echoes.items()},
        "qnnc's mean error": f"{by_time} ({by_qubit})",
        "qnnc's τ": echo.with_interval(echo.rank_correlation, lines, model, real),
        "fall (by chance)": f"{largest_fall(real):.0%} ({fall_by_chance(real):.0%})",
    }


def main(arguments: Sequence[str] | None = None) -> None:
    parser = echo.clone_parser(__doc__)
    clone = parser.parse_args(arguments).clone
    device = load_device("rainbow", two_qubit_gate="sqrt_iswap")
    try:
        runs = [run for day in DAYS for run in read_day(clone, day, device)]
    except ValueError as error:
        parser.error(str(error))
    publish(echo.PAGE, "rainbow", [row(run, device) for run in runs])


if __name__ == "__main__":
    main()
