"""The section of docs/findings.md that gives each chip's requirement in absolute errors.

    python scripts/findings_chip.py

It takes about three minutes on two cores. The sweeps are kept in results/findings, and resume.
"""

import argparse
from pathlib import Path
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
SHOTS, REPEATS, MARGIN = 10_000, 10, "0.25gap"
GATE, READOUT = "two_qubit_error", "readout_error"
VALUES = {GATE: [0.002, 0.004, 0.008, 0.016, 0.032], READOUT: [0.005, 0.01, 0.02, 0.04, 0.08]}
OTHER = {GATE: READOUT, READOUT: GATE}


def sweep(n_jobs: int, **errors: Any) -> pd.DataFrame:
    grid = {"devices": DEVICES, "placement": "random", "shots": SHOTS, "repeats": REPEATS}
    rows = run_points(grid_points(DATA, **grid, **errors), FOLDER, n_jobs)
    if rows["error"].notna().any():
        raise RuntimeError(rows["error"].dropna().iloc[0])
    return rows


def error_text(value: float) -> str:
    return "none" if pd.isna(value) else setting_value(GATE, float(f"{value:.2g}"))


def today_table(rows: pd.DataFrame) -> str:
    lines = []
    for device in DEVICES:
        part = rows[rows["device"] == device]
        lost = mean_interval(part["classical_accuracy"] - part["accuracy"], least_variance(part))
        line = {"chip": f"`{device}`"}
        line |= {axis_noun(axis): error_text(part[f"chip_{axis}"].mean()) for axis in VALUES}
        line["accuracy"] = f"{part['accuracy'].mean():.1%}"
        points = "{:z.1f} ({:z.1f} to {:z.1f})".format(*(100 * end for end in lost))
        lines.append(line | {"points lost": points.replace("-", "−")})
    return table(lines)


def requirement_table(edges: dict[str, pd.DataFrame]) -> str:
    lines = []
    for device in DEVICES:
        for axis, other in OTHER.items():
            part = edges[axis][edges[axis]["device"] == device]
            for row in part.sort_values(other, na_position="first").to_dict("records"):
                held = error_text(row[f"chip_{other}"]) + " (its own)" * pd.isna(row[other])
                line = {"chip": f"`{device}`", "error": axis_noun(axis).removesuffix(" error")}
                line["with the other at"] = held
                line["surely holds to"] = error_text(row["surely_holds_to"])
                line["mean holds to"] = error_text(row["break_even"])
                lines.append(line | {"surely fails from": error_text(row["surely_fails_from"])})
    return table(lines)


def chip_section(n_jobs: int = -1) -> str:
    today, edges = sweep(n_jobs), {}
    for axis, other in OTHER.items():
        rows = sweep(n_jobs, **{axis: VALUES[axis], other: [None, VALUES[other][0]]})
        edges[axis] = qnnc.break_even(pd.concat([today, rows]), MARGIN, along=axis)
    controls = edges[GATE].iloc[0]
    tried = {axis: ", ".join(map(error_text, values)) for axis, values in VALUES.items()}
    return f"""## What errors must a chip have?

Here one median error of a chip changes at a time, and its lifetimes and one-qubit gates stay. The
data are {DATA}, which has the smallest gap: the classical classifier scores \
{controls["classical_accuracy"]:.1%} and the floor
is {controls["floor"]:.1%}. Accuracy holds while it loses at most a quarter of that gap, or \
{100 * controls["margin"]:.1f} points. Each of {REPEATS}
splits runs on random qubits, at {SHOTS:,} shots and without mitigation. These are the chips as they
are, with 95% intervals:

{today_table(today)}
The next table gives each requirement, with the other error as it is and at its lowest.
The two-qubit errors tried are {tried[GATE]}, and the readout errors
{tried[READOUT]}, besides the chip's own. Decay rules out the lowest two-qubit errors on the older
chips, so every figure is the value that was simulated. "None" means that no value qualifies.

{requirement_table(edges)}"""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--n-jobs", type=int, default=-1)
    print(chip_section(parser.parse_args().n_jobs))
