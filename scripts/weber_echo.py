"""Sets Google's noise model beside echoes that were measured on the real Weber processor.

    python scripts/weber_echo.py CLONE [--out docs/figures/weber-echo.png]

CLONE is your clone of peterse/qubit-assignment-time-reversal on GitHub (Peters, Shyamsundar, Li and
Perdue, PRX Quantum 3, 040333). The tables go into docs/validation.md, which explains them.
"""

import argparse
import dataclasses
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path

import cirq
import numpy as np
from markdown_tables import publish
from matplotlib.figure import Figure
from scipy.stats import kendalltau

from qnnc import Device, compile_circuit, load_device, outcome_probabilities, progress
from qnnc.compiler.template import Template
from qnnc.study.figures import style

PAGE = Path(__file__).parent.parent / "docs" / "validation.md"
STEM = "experiments_ghz/weber/results/hw_20210620_ghz_line"
FILES = (f"{STEM}_paths.npy", f"{STEM}_results_raw.npy")
MODEL, READOUT, AUTHORS = "qnnc", "readout errors only", "the authors' score"
SCORE, CONSTANT, REVERSED = "the compiler's score", "one constant", "same line reversed"
DEAD_CHIP, BAD_ECHO, BEST_FRACTION = 1 / 16, 0.4, 0.05
WIRES = cirq.LineQubit.range(4)
Line = tuple[cirq.GridQubit, ...]


def unreadable(path: Path, error: Exception) -> ValueError:
    reason = error.strerror if isinstance(error, OSError) else error
    return ValueError(f"cannot read {path}: {reason}; give the top folder of an unchanged clone")


def read_array(path: Path) -> np.ndarray:
    try:
        return np.load(path, allow_pickle=False)
    except (OSError, ValueError, EOFError):
        raise ValueError(
            f"{path} is missing or is not a NumPy array; give the top folder of a whole clone"
        ) from None


def read_lines(path: Path, n_qubits: int, device: Device) -> list[Line]:
    """The chains of coupled qubits on which a circuit ran."""
    places = read_array(path)
    if places.shape[1:] != (n_qubits, 2) or not places.size:
        raise ValueError(f"{path} should hold lines of {n_qubits} qubits; use the authors' file")
    lines = [tuple(cirq.GridQubit(int(row), int(col)) for row, col in line) for line in places]
    for line in lines:
        if not all(map(device.graph.has_edge, line, line[1:])):
            raise ValueError(f"{line} is not a line of {device.name}; use the files of that chip")
    return lines


def read_results(path: Path, lines: list[Line]) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last column of each line's results.

    Rainbow's GHZ run has further rows, whose lines were lost. Its Fourier transform has a third
    axis, of input states, and we take the first.
    """
    results = read_array(path)
    if results.ndim not in (2, 3) or len(results) < len(lines) or not results.size:
        raise ValueError(f"{path} should hold one row of results for each line; use the whole file")
    first, last = np.atleast_3d(results)[: len(lines), [0, -1], 0].T
    return first, last


def read_echoes(path: Path, lines: list[Line]) -> np.ndarray:
    """The frequency of all zeros on each line."""
    echoes, _ = read_results(path, lines)
    if not ((echoes >= 0) & (echoes <= 1)).all():
        raise ValueError(f"the first column of {path} must hold frequencies; use the authors' file")
    return echoes


def read_run(clone: Path, device: Device) -> tuple[list[Line], np.ndarray, np.ndarray]:
    """The lines, their echoes, and the authors' product of that day's gate fidelities."""
    paths, results = (clone / name for name in FILES)
    lines = read_lines(paths, len(WIRES), device)
    if set(lines) != {line[::-1] for line in lines}:
        raise ValueError(f"{paths} must list each line in both directions; use the whole file")
    # The product in the file is over the forward half.
    return lines, read_echoes(results, lines), read_results(results, lines)[1] ** 2


def ghz(device: Device) -> Template:
    """The compiled circuit that prepares a GHZ state on `WIRES`.

    The CNOTs run from the line's first qubit to its last: no other order has the gate counts that
    reproduce the authors' product of fidelities.
    """
    compiled = compile_circuit([cirq.H(WIRES[0]), *map(cirq.CNOT, WIRES, WIRES[1:])], device)
    if compiled.costs()["two_qubit_gates"] != 6:
        raise RuntimeError("the experiment had two sqrt-iSWAP gates for each CNOT, and no SWAP")
    return compiled


def on_wires(compiled: Template) -> cirq.Circuit:
    back = {site: wire for wire, site in compiled.initial_layout.items()}
    return compiled.circuit().transform_qubits(back)


def echo_circuit(half: cirq.Circuit) -> cirq.Circuit:
    """The native gates, their inverse, and a measurement."""
    undo = cirq.Circuit(cirq.Moment(map(inverse, moment)) for moment in half.moments[::-1])
    return half + undo + cirq.Moment(cirq.measure(sorted(half.all_qubits())))


def inverse(op: cirq.Operation) -> cirq.Operation:
    """The inverse as a native gate."""
    if len(op.qubits) == 2:
        return op**-1
    return cirq.PhasedXZGate.from_matrix(cirq.unitary(op).conj().T).on(*op.qubits)


def simulated(circuits: list[cirq.Circuit], lines: list[Line], device: Device) -> np.ndarray:
    """The model's echo of each circuit, which is on `cirq.LineQubit`s, on its line."""
    echoes = []
    for circuit, line in zip(circuits, progress.bar(lines, desc="lines"), strict=True):
        placed = circuit.transform_qubits({cirq.LineQubit(k): q for k, q in enumerate(line)})
        echoes.append(outcome_probabilities(placed, device)[0])
    return np.array(echoes)


def readout_only(lines: list[Line], device: Device) -> np.ndarray:
    """The echoes of a chip whose gates are perfect."""
    qubits = device.calibration.qubits
    return np.prod([[1 - qubits[qubit].readout_error_0 for qubit in line] for line in lines], 1)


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


def predictions(
    lines: list[Line], real: np.ndarray, authors: np.ndarray, device: Device
) -> dict[str, np.ndarray]:
    """The model's echoes, and five rivals that need no simulation."""
    half, measured = ghz(device), dict(zip(lines, real, strict=True))
    return {
        MODEL: simulated([echo_circuit(on_wires(half))] * len(lines), lines, device),
        SCORE: np.array([score(half, line) for line in lines]),
        AUTHORS: authors,
        READOUT: readout_only(lines, device),
        CONSTANT: np.full(len(real), real.mean()),
        REVERSED: np.array([measured[line[::-1]] for line in lines]),
    }


def with_interval(
    statistic: Callable[..., float],
    lines: Sequence[Sequence[Hashable]],
    *columns: np.ndarray,
    digits: int = 2,
) -> str:
    """A statistic with its 95% interval, by a jackknife that leaves out one qubit at a time.

    Lines share qubits, so they are far from independent, and resampling lines would overstate
    the precision. Other labels in place of qubits, such as a block of time, work alike.
    """
    qubits = dict.fromkeys(qubit for line in lines for qubit in line)
    masks = [np.array([qubit not in line for line in lines]) for qubit in qubits]
    shown = f"{statistic(*columns):z.{digits}f}".replace("-", "−")
    if not all(mask.any() for mask in masks):
        return f"{shown} ± ∞"
    partial = [statistic(*(column[mask] for column in columns)) for mask in masks]
    return f"{shown} ± {1.96 * np.sqrt((len(qubits) - 1) * np.var(partial)):.{digits}f}"


def mean_error(predicted: np.ndarray, real: np.ndarray) -> float:
    return float(np.mean(predicted - real))


def rms_error(predicted: np.ndarray, real: np.ndarray) -> float:
    return float(np.sqrt(np.mean((predicted - real) ** 2)))


def rank_correlation(predicted: np.ndarray, real: np.ndarray) -> float:
    return float(kendalltau(predicted, real).statistic) if np.ptp(predicted) else 0.0


def gain_of_choosing(predicted: np.ndarray, real: np.ndarray) -> float:
    """How far the real echo of the lines predicted best lies above that of the mean line."""
    return float(real[predicted >= np.quantile(predicted, 1 - BEST_FRACTION)].mean() - real.mean())


def spread_rows(lines: list[Line], echoes: dict[str, np.ndarray]) -> list[dict[str, str]]:
    """How each set of echoes is spread."""
    statistics = {
        "median echo": np.median,
        "standard deviation": np.std,
        f"fraction of lines below {BAD_ECHO}": lambda echo: np.mean(echo < BAD_ECHO),
    }
    return [
        {"": name} | {title: with_interval(of, lines, echo) for title, of in statistics.items()}
        for name, echo in echoes.items()
    ]


def skill_rows(
    lines: list[Line], real: np.ndarray, found: dict[str, np.ndarray]
) -> list[dict[str, str]]:
    """How well each line's own echo is predicted."""
    statistics = {
        "mean error": mean_error,
        "RMS error": rms_error,
        "Kendall's τ": rank_correlation,
        f"gain of the best {BEST_FRACTION:.0%}": gain_of_choosing,
    }
    return [
        {"prediction": name}
        | {title: with_interval(of, lines, echo, real) for title, of in statistics.items()}
        for name, echo in found.items()
    ]


@style.styled()
def plot(real: np.ndarray, found: dict[str, np.ndarray]) -> Figure:
    figure = style.new_figure(2.6, f"Echoes on {len(real):,} lines of four qubits of Weber")
    spread, by_model, by_reversal = figure.subplots(1, 3)
    spread.ecdf(real, color="black", label="real chip")
    for color, name in zip(style.COLORS, (MODEL, READOUT), strict=False):
        spread.ecdf(found[name], color=color, label=name)
    spread.axvline(DEAD_CHIP, color=style.GREY, linestyle=":", label="dead chip")
    spread.set(xlim=(0, 1), xlabel="echo", ylabel="fraction of lines below", title="All lines")
    panels = [
        (by_model, MODEL, style.COLORS[0], "Each line, by the model"),
        (by_reversal, REVERSED, "black", "Each line, by the chip itself"),
    ]
    for axes, name, color, title in panels:
        axes.scatter(found[name], real, s=3, color=color, alpha=0.4, linewidths=0)
        axes.axline((0, 0), slope=1, color=style.GREY, linewidth=0.7)
        axes.set(xlim=(0, 1), ylim=(0, 1), xlabel=f"echo ({name})", ylabel="real echo", title=title)
    style.add_legend(figure, *spread.get_legend_handles_labels())
    return figure


def clone_parser(docstring: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=docstring.splitlines()[0])
    parser.add_argument("clone", type=Path, help="the top folder of the authors' repository")
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    parser = clone_parser(__doc__)
    parser.add_argument("--out", type=Path, help="save the plot as this PNG (default: no plot)")
    args = parser.parse_args(arguments)
    device = load_device("weber")
    try:
        lines, real, authors = read_run(args.clone, device)
    except ValueError as error:
        parser.error(str(error))
    if args.out and (args.out.suffix != ".png" or not args.out.parent.is_dir()):
        parser.error("--out must be a .png file in a folder that exists")
    if args.out and args.out.exists() and any(args.out.samefile(args.clone / f) for f in FILES):
        parser.error("--out would replace an input; choose another name")
    found = predictions(lines, real, authors, device)
    publish(PAGE, "weber-spread", spread_rows(lines, {"real chip": real, MODEL: found[MODEL]}))
    publish(PAGE, "weber-lines", skill_rows(lines, real, found))
    if args.out:
        args.out.write_bytes(style.render(plot(real, found))["png"])


if __name__ == "__main__":
    main()
