"""Sets Google's noise model beside echoes that were measured on the real Weber processor.

    python scripts/weber_echo.py FOLDER [--out docs/figures/weber-echo.png]

FOLDER is your copy of experiments_ghz/weber/results in peterse/qubit-assignment-time-reversal on
GitHub (Peters, Shyamsundar, Li and Perdue, PRX Quantum 3, 040333). docs/validation.md explains
the output.
"""

import argparse
import dataclasses
from collections.abc import Callable
from pathlib import Path

import cirq
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import kendalltau

from qnnc import Device, compile_circuit, load_device, outcome_probabilities, progress
from qnnc.compiler.template import Template
from qnnc.study.figures import style

FILES = ("hw_20210620_ghz_line_paths.npy", "hw_20210620_ghz_line_results_raw.npy")
# The data do not say in which order the CNOTs ran, so both likely orders are tried.
CNOTS = {
    "model, from one end": [(0, 1), (1, 2), (2, 3)],
    "model, from the middle": [(1, 2), (1, 0), (2, 3)],
}
READOUT, CONSTANT, REVERSED = "readout errors only", "one constant", "same line reversed"
SCORE = "the compiler's score"
DEAD_CHIP, BAD_ECHO, BEST_SHARE = 1 / 16, 0.4, 0.05
WIRES = cirq.LineQubit.range(4)
Line = tuple[cirq.GridQubit, ...]


def read_echoes(folder: Path, device: Device) -> tuple[list[Line], np.ndarray]:
    """The lines of four qubits, and the share of shots in which each returned to all zeros."""
    arrays = []
    for name in FILES:
        try:
            arrays.append(np.load(folder / name))
        except (OSError, ValueError, EOFError):
            raise ValueError(
                f"{folder / name} is missing or is not a NumPy array; give the folder that holds "
                f"{' and '.join(FILES)}"
            ) from None
    paths, results = arrays
    if paths.shape[1:] != (4, 2) or results.ndim != 2 or len(results) != len(paths):
        raise ValueError(
            f"the files have shapes {paths.shape} and {results.shape}; they should hold four "
            "qubits and one row of results for each line"
        )
    lines = [tuple(cirq.GridQubit(int(row), int(col)) for row, col in path) for path in paths]
    if not ((results[:, 0] >= 0) & (results[:, 0] <= 1)).all():
        raise ValueError(f"the first column of {FILES[1]} must hold probabilities")
    if not lines or set(lines) != {line[::-1] for line in lines}:
        raise ValueError(f"{FILES[0]} must list each line in both directions; use the whole file")
    for line in lines:
        if not all(map(device.graph.has_edge, line, line[1:])):
            raise ValueError(f"{line} is not a line of {device.name}; use the files of that chip")
    return lines, results[:, 0]


def ghz(cnots: list[tuple[int, int]], device: Device) -> Template:
    """The compiled circuit that prepares a GHZ state on `WIRES`."""
    gates = [cirq.H(WIRES[cnots[0][0]]), *(cirq.CNOT(WIRES[a], WIRES[b]) for a, b in cnots)]
    compiled = compile_circuit(gates, device)
    if compiled.costs()["two_qubit_gates"] != 2 * len(cnots):
        raise RuntimeError("the experiment had two sqrt-iSWAP gates for each CNOT, and no SWAP")
    return compiled


def echo_circuit(compiled: Template) -> cirq.Circuit:
    """The native gates on `WIRES`, their inverse, and a measurement."""
    back = {site: wire for wire, site in compiled.initial_layout.items()}
    half = compiled.circuit().transform_qubits(back)
    undo = cirq.Circuit(cirq.Moment(map(inverse, moment)) for moment in half.moments[::-1])
    return half + undo + cirq.Moment(cirq.measure(WIRES))


def inverse(op: cirq.Operation) -> cirq.Operation:
    """The inverse as a native gate."""
    if len(op.qubits) == 2:
        return op**-1
    return cirq.PhasedXZGate.from_matrix(cirq.unitary(op).conj().T).on(*op.qubits)


def simulated(circuit: cirq.Circuit, lines: list[Line], device: Device) -> np.ndarray:
    """The model's echo on each line."""
    echoes = []
    for line in progress.bar(lines, desc="lines"):
        placed = circuit.transform_qubits(dict(zip(WIRES, line, strict=True)))
        echoes.append(outcome_probabilities(placed, device)[0])
    return np.array(echoes)


def score(compiled: Template, line: Line) -> float:
    """One minus the echo's `predicted_error`, by which the compiler would choose a line."""
    moves = {site: line[WIRES.index(wire)] for wire, site in compiled.initial_layout.items()}
    echo = dataclasses.replace(
        compiled,
        qubits=tuple(moves[site] for site in compiled.qubits),
        layers=compiled.layers + compiled.layers[::-1],
        measurements=(cirq.measure(line),),
    )
    return 1 - echo.costs()["predicted_error"]


def predictions(lines: list[Line], real: np.ndarray, device: Device) -> dict[str, np.ndarray]:
    """The model's echoes, and four rivals that need no simulation."""
    halves = {name: ghz(cnots, device) for name, cnots in CNOTS.items()}
    found = {name: simulated(echo_circuit(half), lines, device) for name, half in halves.items()}
    found[SCORE] = np.array([score(next(iter(halves.values())), line) for line in lines])
    figures, measured = device.calibration.qubits, dict(zip(lines, real, strict=True))
    misread = np.array([[figures[qubit].readout_error_0 for qubit in line] for line in lines])
    found[READOUT] = (1 - misread).prod(axis=1)
    found[CONSTANT] = np.full(len(real), real.mean())
    found[REVERSED] = np.array([measured[line[::-1]] for line in lines])
    return found


def with_interval(statistic: Callable[..., float], lines: list[Line], *columns: np.ndarray) -> str:
    """A statistic with its 95% interval, by a jackknife that leaves out one qubit at a time.

    Lines share qubits, so they are far from independent, and resampling lines would overstate
    the precision.
    """
    qubits = sorted({qubit for line in lines for qubit in line})
    masks = (np.array([qubit not in line for line in lines]) for qubit in qubits)
    partial = [statistic(*(column[mask] for column in columns)) for mask in masks]
    margin = 1.96 * np.sqrt((len(qubits) - 1) * np.var(partial))
    return f"{statistic(*columns):z.2f} ± {margin:.2f}"


def rms_error(predicted: np.ndarray, real: np.ndarray) -> float:
    return float(np.sqrt(np.mean((predicted - real) ** 2)))


def rank_correlation(predicted: np.ndarray, real: np.ndarray) -> float:
    return float(kendalltau(predicted, real).statistic) if np.ptp(predicted) else 0.0


def gain_of_choosing(predicted: np.ndarray, real: np.ndarray) -> float:
    """How far the real echo of the lines predicted best lies above that of the mean line."""
    return float(real[predicted >= np.quantile(predicted, 1 - BEST_SHARE)].mean() - real.mean())


def tables(lines: list[Line], real: np.ndarray, found: dict[str, np.ndarray]) -> list[pd.DataFrame]:
    """How the echoes are spread, and how well each line's own echo is predicted."""
    spread = {
        "median": np.median,
        "standard deviation": np.std,
        f"share below {BAD_ECHO}": lambda echoes: np.mean(echoes < BAD_ECHO),
    }
    skill = {
        "mean error": lambda predicted, real: np.mean(predicted - real),
        "RMS error": rms_error,
        "Kendall's tau": rank_correlation,
        f"gain of the best {BEST_SHARE:.0%}": gain_of_choosing,
    }
    echoes = {"real chip": real} | {name: found[name] for name in (*CNOTS, READOUT)}
    first = {
        title: {name: with_interval(statistic, lines, echo) for name, echo in echoes.items()}
        for title, statistic in spread.items()
    }
    second = {
        title: {name: with_interval(statistic, lines, echo, real) for name, echo in found.items()}
        for title, statistic in skill.items()
    }
    return [pd.DataFrame(first), pd.DataFrame(second)]


def markdown(table: pd.DataFrame) -> str:
    rows = [("", *table.columns), ["---"] * (1 + table.shape[1]), *table.itertuples()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


@style.styled()
def plot(real: np.ndarray, found: dict[str, np.ndarray]) -> Figure:
    figure = style.new_figure(2.6, f"Echoes on {len(real):,} lines of four qubits of Weber")
    spread, by_model, by_reversal = figure.subplots(1, 3)
    spread.ecdf(real, color="black", label="real chip")
    for color, name in zip(style.COLORS, (*CNOTS, READOUT), strict=False):
        spread.ecdf(found[name], color=color, label=name)
    spread.axvline(DEAD_CHIP, color=style.GREY, linestyle=":", label="dead chip")
    spread.set(xlim=(0, 1), xlabel="echo", ylabel="share of lines below", title="All lines")
    panels = [
        (by_model, next(iter(CNOTS)), style.COLORS[0], "Each line, by the model"),
        (by_reversal, REVERSED, "black", "Each line, by the chip itself"),
    ]
    for axes, name, color, title in panels:
        axes.scatter(found[name], real, s=3, color=color, alpha=0.4, linewidths=0)
        axes.axline((0, 0), slope=1, color=style.GREY, linewidth=0.7)
        axes.set(xlim=(0, 1), ylim=(0, 1), xlabel=f"echo ({name})", ylabel="real echo", title=title)
    style.add_legend(figure, *spread.get_legend_handles_labels())
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help=f"the folder that holds {' and '.join(FILES)}")
    parser.add_argument("--out", type=Path, help="save the plot as this PNG (default: no plot)")
    args = parser.parse_args()
    device = load_device("weber")
    try:
        lines, real = read_echoes(args.folder, device)
    except ValueError as error:
        parser.error(str(error))
    if args.out and (args.out.suffix != ".png" or not args.out.parent.is_dir()):
        parser.error("--out must be a .png file in a folder that exists")
    if args.out and args.out.exists() and any(args.out.samefile(args.folder / f) for f in FILES):
        parser.error("--out would replace an input; choose another name")
    found = predictions(lines, real, device)
    print(*map(markdown, tables(lines, real, found)), sep="\n\n")
    if args.out:
        args.out.write_bytes(style.render(plot(real, found))["png"])


if __name__ == "__main__":
    main()
