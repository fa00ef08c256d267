"""Draws the three distance circuits as block diagrams, for docs/methods.md."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from qnnc.study.figures import style

FIGURES = Path(__file__).parent.parent / "docs" / "figures"
LOAD, FIXED = "#d6e9f7", "white"


def wires(axes: Axes, names: list[str], length: float) -> None:
    """One line for each name, from the top. A slash marks a register of several qubits."""
    for row, name in enumerate(names):
        axes.plot([0, length], [row, row], color="black", linewidth=1, zorder=1)
        axes.text(-0.1, row, f"{name}  |0⟩", ha="right", va="center")
        if "qubits" in name:
            axes.plot([0.15, 0.3], [row + 0.12, row - 0.12], color="black", linewidth=1)


def box(axes: Axes, x: float, width: float, rows: range, text: str, color: str = FIXED) -> None:
    top, height = rows[0] - 0.32, len(rows) - 0.36
    axes.add_patch(Rectangle((x, top), width, height, facecolor=color, edgecolor="black", zorder=2))
    axes.text(x + width / 2, top + height / 2, text, ha="center", va="center", zorder=3)


def inversion(axes: Axes) -> None:
    wires(axes, ["n qubits"], 5.4)
    box(axes, 0.7, 1.6, range(1), "load x", LOAD)
    box(axes, 2.8, 2.0, range(1), "undo loading y", LOAD)
    box(axes, 5.4, 1.2, range(1), "measure")


def swap_test(axes: Axes) -> None:
    wires(axes, ["1 qubit", "n qubits", "n qubits"], 5.4)
    box(axes, 0.7, 1.6, range(1, 2), "load x", LOAD)
    box(axes, 0.7, 1.6, range(2, 3), "load y", LOAD)
    for x in (2.4, 4.2):
        box(axes, x, 0.6, range(1), "H")
    axes.plot([3.6, 3.6], [0, 1], "o-", color="black", linewidth=1, markevery=[0], markersize=6)
    box(axes, 3.1, 1.0, range(1, 3), "swap")
    box(axes, 5.4, 1.2, range(1), "measure")


def euclidean(axes: Axes) -> None:
    wires(axes, ["1 qubit", "n qubits"], 5.4)
    box(axes, 0.7, 3.3, range(2), "load −x where the top qubit\nis 0, and y where it is 1", LOAD)
    box(axes, 4.4, 0.6, range(1), "H")
    box(axes, 5.4, 1.2, range(1), "measure")


if __name__ == "__main__":
    for draw, n_wires in ((inversion, 1), (swap_test, 3), (euclidean, 2)):
        with style.styled():
            figure = style.new_figure(0.1 + 0.45 * n_wires, width_inches=4.8)
            axes = figure.subplots()
            draw(axes)
            axes.set(xlim=(-1.6, 6.7), ylim=(n_wires - 0.5, -0.5))
            axes.axis("off")
        name = draw.__name__.replace("_", "-")
        (FIGURES / f"circuit-{name}.png").write_bytes(style.render(figure)["png"])
