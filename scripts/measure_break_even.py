"""Measures how often the interval of `break_even` is right, and prints the table of sweeps.md.

Each of 20 seeds gives an interval from its own repeats. The truth is the break-even of all their
repeats together, which lies between two swept scales. An interval holds it unless it calls the
upper of those a sure success, or the lower a sure failure. An open end holds anything, so the
table also counts the intervals that have both ends.

The points are kept in results/break_even, and a second run resumes.
"""

import argparse
from pathlib import Path

import pandas as pd
from markdown_tables import table

import qnnc
from qnnc.study.sweeps.grid import grid_points
from qnnc.study.sweeps.run import run_points

SEEDS, SCALES = 20, [0.25, 0.5, 1, 2, 4]
GRID = {"devices": "rainbow", "noise_scales": SCALES, "shots": 100_000}


def judged(rows: pd.DataFrame) -> dict[str, object]:
    """One line of the table."""
    truth = qnnc.break_even(rows).iloc[0]
    if truth["status"] != "inside":
        raise SystemExit("the break-even of all repeats is outside the scales; widen SCALES")
    seeds = pd.concat(qnnc.break_even(part) for _, part in rows.groupby("seed"))
    holds, fails = seeds["surely_holds_to"], seeds["surely_fails_from"]
    wrong = (holds >= truth["fails_at"]) | (fails <= truth["break_even"])
    return {
        "repeats of each seed": seeds["repeats"].min(),
        "all repeats hold to": f"{truth['break_even']:g}",
        "all repeats fail at": f"{truth['fails_at']:g}",
        "seeds whose mean agrees": (seeds["break_even"] == truth["break_even"]).sum(),
        "seeds whose interval holds it": (~wrong).sum(),
        "intervals with both ends": (holds.notna() & fails.notna()).sum(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, nargs="+", default=[3, 5])
    parser.add_argument("--out", default=Path(__file__).parent.parent / "results" / "break_even")
    parser.add_argument("--n-jobs", type=int)
    args = parser.parse_args()
    points = [
        point
        for seed in range(SEEDS)
        for point in grid_points("breast_cancer", seed=seed, repeats=max(args.repeats), **GRID)
    ]
    rows = run_points(points, args.out, args.n_jobs)
    print(table([judged(rows[rows["repeat"] < count]) for count in args.repeats]), end="")


if __name__ == "__main__":
    main()
