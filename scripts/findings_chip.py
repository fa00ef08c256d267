"""The section of docs/findings.md that gives each chip's requirement in absolute errors.

Run it by `python scripts/findings.py chip`. The sweeps are kept in results/findings, and resume.
"""

from itertools import product
from pathlib import Path
from textwrap import fill
from typing import Any

import pandas as pd
from markdown_tables import table

import qnnc
from qnnc.study.labels import axis_noun, setting_value
from qnnc.study.stats.intervals import least_variance, mean_interval
from qnnc.study.sweeps.grid import grid_points
from qnnc.study.sweeps.run import run_points

FOLDER = Path(__file__).parent.parent / "results" / "findings" / "chip"
DATA, DEVICES = "breast_cancer", ["willow_pink", "weber", "rainbow"]
PLACEMENTS = ["best", "random"]
SHOTS, REPEATS, MARGIN = 10_000, 10, "0.25gap"
GATE, READOUT = "two_qubit_error", "readout_error"
VALUES = {GATE: [0.002, 0.004, 0.008, 0.016, 0.032], READOUT: [0.005, 0.01, 0.02, 0.04, 0.08]}
OTHER = {GATE: READOUT, READOUT: GATE}


def sweep(**errors: Any) -> pd.DataFrame:
    grid = {"devices": DEVICES, "placement": PLACEMENTS, "shots": SHOTS, "repeats": REPEATS}
    rows = run_points(grid_points(DATA, **grid, **errors), FOLDER, n_jobs=-1)
    if rows["error"].notna().any():
        raise RuntimeError(rows["error"].dropna().iloc[0])
    return rows


def error_text(value: float) -> str:
    return "none" if pd.isna(value) else setting_value(GATE, float(f"{value:.2g}"))


def today_table(rows: pd.DataFrame) -> str:
    lines = []
    for device in DEVICES:
        chip = rows[rows["device"] == device]
        line = {"chip": f"`{device}`"}
        line |= {axis_noun(axis): error_text(chip[f"chip_{axis}"].mean()) for axis in VALUES}
        for placement, part in chip.groupby("placement"):
            lost = mean_interval(
                part["classical_accuracy"] - part["accuracy"], least_variance(part)
            )
            points = "{:z.1f} ({:z.1f} to {:z.1f})".format(*(100 * end for end in lost))
            line[f"{placement}: points lost"] = points.replace("-", "−")
        lines.append(line)
    return table(lines)


def requirement_table(edges: dict[str, pd.DataFrame]) -> str:
    lines: dict[tuple[str, ...], dict[str, str]] = {}
    for device, (axis, other) in product(DEVICES, OTHER.items()):
        part = edges[axis][edges[axis]["device"] == device]
        for row in part.sort_values([other, "placement"], na_position="first").to_dict("records"):
            held = "its own" if pd.isna(row[other]) else error_text(row[f"chip_{other}"])
            first = {"chip": f"`{device}`", "error": axis_noun(axis).removesuffix(" error")}
            line = lines.setdefault((device, axis, held), first | {"the other error": held})
            sure, mean = error_text(row["surely_holds_to"]), error_text(row["break_even"])
            line[f"{row['placement']}: holds to"] = sure if sure == mean else f"{sure} ({mean})"
            line[f"{row['placement']}: fails from"] = error_text(row["surely_fails_from"])
    return table(list(lines.values()))


def chip_section() -> str:
    today, edges = sweep(), {}
    for axis, other in OTHER.items():
        rows = sweep(**{axis: VALUES[axis], other: [None, VALUES[other][0]]})
        edges[axis] = qnnc.break_even(pd.concat([today, rows]), MARGIN, along=axis)
    controls = edges[GATE].iloc[0]
    tried = {axis: ", ".join(map(error_text, values)) for axis, values in VALUES.items()}
    classical, floor, margin = controls[["classical_accuracy", "floor", "margin"]]
    about = f"""The data are {DATA}, which has the smallest gap: the classical classifier scores
{classical:.1%} and the floor is {floor:.1%}. Accuracy holds while it loses at most a quarter of
that gap, or {100 * margin:.1f} points. There are {REPEATS} splits, at {SHOTS:,} shots and without
mitigation. These are each chip's median errors, and what it loses on its best and on random qubits,
with 95% intervals:"""
    method = f"""Next, one median changes, with the other as it is or at the lowest value tried.
Lifetimes and one-qubit gates stay. The table gives the error up to which accuracy surely holds, in
brackets that up to which its mean does, and the error from which it surely fails. The two-qubit
errors tried are {tried[GATE]}, and the readout errors {tried[READOUT]}, besides the chip's own.
Decay rules out the lowest on the older chips, so each figure is the value that was simulated.
A cell says "none" where no value tried qualifies."""
    about, method = (fill(text, 100, break_on_hyphens=False) for text in (about, method))
    parts = [about, today_table(today).rstrip(), method]
    return "\n\n".join(["## What errors must a chip have?", *parts, requirement_table(edges)])
