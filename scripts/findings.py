"""Rewrites the sections of docs/findings.md, and their figures. Every number there is computed.

    python scripts/findings.py [SECTION ...]

`SECTIONS` names them, and all take about an hour on two cores. The sweeps are kept in
results/findings, and resume.
"""

import logging
import re
import sys

import pandas as pd
from findings_centroid import centroid_section, kmeans_section
from findings_chip import chip_section
from findings_search import DOCS, estimation_section, image, search_section
from findings_subroutines import subroutines_section
from markdown_tables import table
from matplotlib.figure import Figure

import qnnc
from qnnc.study.figures import style
from qnnc.study.figures.curves import draw_curves
from qnnc.study.labels import SOURCE_NAMES

PAGE = DOCS / "findings.md"
TABLES = ["breast_cancer", "heart", "thyroid", "wine"]
DATA = [*TABLES, "digits"]
IMAGES = {"standardize": False, "unit_length": True, "embedding_weight": 0}
IMAGES |= {"n_train": 200, "n_test": 100}
DEVICES, PLACEMENTS = ["willow_pink", "weber", "rainbow"], ["best", "random"]
SCALES = [0, 0.125, 0.25, 0.5, 1, 2, 4, 8, 16]
SHOTS, REPEATS, DRIFT = 10_000, 10, 0.3
MITIGATION, MARGINS = "compensate+readout+rescale", (0.02, "0.25gap")


def sweep(folder: str, data: list[str], **grid: object) -> pd.DataFrame:
    """The digits are prepared in a way of their own, so they get a sweep of their own."""
    grid |= {"devices": DEVICES, "shots": SHOTS, "repeats": REPEATS, "n_jobs": -1}
    out = DOCS.parent / "results" / "findings" / folder
    parts = [qnnc.sweep([name for name in data if name in TABLES], out=out, **grid)]
    if "digits" in data:
        parts.append(qnnc.sweep("digits", out=f"{out}-digits", **grid, **IMAGES))
    rows = pd.concat(parts, ignore_index=True)
    if rows["error"].notna().any():
        raise RuntimeError(rows["error"].dropna().iloc[0])
    return rows


def records(frame: pd.DataFrame) -> list[dict]:
    """The rows in the order of the data sets, and then of the chips."""
    return sorted(
        frame.to_dict("records"),
        key=lambda row: (DATA.index(row["dataset"]), DEVICES.index(row["device"])),
    )


def named(row: dict) -> dict[str, str]:
    return {"data": row["dataset"], "chip": f"`{row['device']}`"}


def kept_text(row: dict) -> str:
    mean, low, high = (100 * row[f"gap_kept{end}"] for end in ("", "_low", "_high"))
    return f"{mean:z.0f}% ({low:z.0f} to {high:z.0f})".replace("-", "−")


def controls_table(kept: pd.DataFrame) -> str:
    return table(
        [
            {
                "data": row["dataset"],
                "classical": f"{row['classical_accuracy']:.1%}",
                "norms alone": f"{row['norm_only_accuracy']:.1%}",
                "majority class": f"{row['majority_accuracy']:.1%}",
                "gap in points": f"{100 * (row['classical_accuracy'] - row['floor']):.1f}",
            }
            for row in records(kept.drop_duplicates("dataset"))
        ]
    )


def scores_table(rows: pd.DataFrame) -> str:
    errors = rows.groupby(["dataset", "device"])["distance_rmse"].mean()
    return table(
        [
            named(row)
            | {
                "RMS error of d²": f"{errors[row['dataset'], row['device']]:.2f}",
                "accuracy": f"{row['accuracy']:.1%}",
                "classical": f"{row['classical_accuracy']:.1%}",
                "floor": f"{row['floor']:.1%}",
                "same label as classical": f"{row['label_agreement']:.0%}",
                "gap kept": kept_text(row),
                "the circuit": row["verdict"],
            }
            for row in records(qnnc.gap_kept(rows))
        ]
    )


def chip_sentences(kept: pd.DataFrame) -> str:
    lines = []
    for device in DEVICES:
        ranges, nothing = [], []
        for placement in PLACEMENTS:
            part = kept[(kept["device"] == device) & (kept["placement"] == placement)]
            low, high = (
                f"{row['gap_kept']:z.0%} ({row['dataset']})".replace("-", "−")
                for row in part.sort_values("gap_kept").iloc[[0, -1]].to_dict("records")
            )
            ranges.append(f"from {low} to {high} on {placement} qubits")
            if names := list(part.loc[part["verdict"] == "adds nothing", "dataset"]):
                nothing.append(f"{' and '.join(names)} on {placement} qubits")
        ending = (
            f" On average it adds nothing to the floor for {', or for '.join(nothing)}."
            if nothing
            else ""
        )
        lines.append(f"- `{device}` keeps {', and '.join(ranges)}.{ending}")
    return "\n".join(lines)


def edges_table(rows: pd.DataFrame) -> str:
    """Each margin is listed only for the data on which it is the stricter one."""
    both = pd.concat(qnnc.break_even(rows, margin) for margin in MARGINS)
    edges = both[both["margin"] == both.groupby("dataset")["margin"].transform("min")]
    lines: dict[tuple[str, str], dict[str, str]] = {}
    for row in sorted(records(edges), key=lambda row: row["placement"]):
        first = named(row) | {"margin in points": f"{100 * row['margin']:.1f}"}
        line = lines.setdefault((row["dataset"], row["device"]), first)
        for end in ("holds_to", "fails_from"):
            scale = row[f"surely_{end}"]
            title = f"{row['placement']}: {end.replace('_', ' ')}"
            line[title] = "none" if pd.isna(scale) else f"{scale:g}"
    return table(list(lines.values()))


@style.styled()
def accuracy_figure(rows: pd.DataFrame) -> Figure:
    figure = style.new_figure(7.6)
    panels = figure.subplots(len(DATA), len(PLACEMENTS), sharex=True, sharey="row")
    for name, pair in zip(DATA, panels, strict=True):
        of_data = rows[rows["dataset"] == name]
        for placement, axes in zip(PLACEMENTS, pair, strict=True):
            part = of_data[of_data["placement"] == placement]
            legend = draw_curves(axes, part, "noise_scale")
            axes.set(title=f"{name}, {placement} qubits", xticks=[0, 0.125, 1, 4, 16])
            axes.label_outer()
        means = qnnc.summarize(of_data)
        floor = means[["norm_only_accuracy", "majority_accuracy"]].max(axis=None)
        low, high = min(floor, means["accuracy"].min()), means["accuracy"].max()
        pair[0].set_ylim(low - (high - low) / 6, min(1, high + (high - low) / 4))
    handles, labels = legend
    style.add_legend(figure, handles, [label.split(" (")[0] for label in labels])
    return figure


def accuracy_sections() -> str:
    rows = sweep("scales", DATA, noise_scales=SCALES, placement=PLACEMENTS)
    today = rows[rows["noise_scale"] == 1]
    best, random = (today[today["placement"] == placement] for placement in PLACEMENTS)
    once = {"noise_scales": 1, "placement": "random"}
    others = {
        "inversion": random[random["dataset"].isin(TABLES)],
        "inversion, mitigated": sweep(
            "mitigated", TABLES, mitigations=MITIGATION, drift=DRIFT, **once
        ),
        "swap test": sweep("swap", TABLES, methods="swap_test", **once),
    }
    rivals: dict[tuple[str, str], dict[str, str]] = {}
    for title, part in others.items():
        for row in records(qnnc.gap_kept(part)):
            rivals.setdefault((row["dataset"], row["device"]), named(row))[title] = kept_text(row)
    figure = image("accuracy", "Accuracy against noise scale", accuracy_figure(rows))
    return f"""## What does the circuit add?

The classifier is one nearest neighbour, by the inversion test with {SHOTS:,} shots for each pair
and no mitigation. Each figure is a mean over {REPEATS} random splits. The first four data sets
are z-scored and split in half. The digits are raw images of 64 pixels, scaled to unit length and
loaded exactly, with {IMAGES["n_train"]} to train on and {IMAGES["n_test"]} to test.

The lengths of the vectors are computed classically, so a chip that always reads zero can score
well. The *floor* is the better of two classifiers that need no circuit: nearest neighbour on the
norms alone, and the majority class. The *gap* is the classical classifier's lead over that floor. A
chip that keeps less than 0% of it does worse than the floor. One that keeps over 100% has errors
that happen to suit these data.

{controls_table(qnnc.gap_kept(best))}
At its calibrated noise, each chip keeps this share of the gap:

{chip_sentences(qnnc.gap_kept(today))}

The tables give each share with its 95% interval over the splits. The last column says whether the
circuit surely adds to the floor, by [these rules](sweeps.md#controls). On the best qubits:

{scores_table(best)}
On random qubits, drawn anew for each split:

{scores_table(random)}
The next table sets the gap kept on those random qubits beside two other choices. The mitigation is
`{MITIGATION}`, on a chip that has [drifted](mitigation.md#a-stale-calibration) by {DRIFT}. The
swap test has no mitigation. Neither was run on the digits, which have
[a section](methods.md#wide-data-in-few-gates) of their own.

{table(list(rivals.values()))}
## How much better must the chip be?

Accuracy *holds* while it is within a margin of the classical classifier's. The margin is
{100 * MARGINS[0]:g} points, or a quarter of the gap where that is less. For the best and for random
qubits, the table gives the noise scale up to which it surely holds, and the scale from which it
surely fails, by paired 95% intervals. The scales between are undecided, and "none" means that no
scale was sure. The scales tried are {", ".join(f"{scale:g}" for scale in SCALES)}.

A chip that holds to 1 or more is good enough as it is. One that fails from 0.5 needs more than a
halving of all its errors.

{edges_table(rows)}
In the plot, the bands are one standard deviation over the splits.

{figure}
"""


def budget_section() -> str:
    rows = sweep("budget", DATA[:1], noise_scales=1, placement=PLACEMENTS, budget=True)
    best = qnnc.error_budget(rows[rows["placement"] == "best"]).set_index(["device", "source"])
    spread = qnnc.placement_budget(rows[rows["placement"] == "random"])
    lines = [
        {
            "chip": f"`{row['device']}`",
            "source": SOURCE_NAMES[row["source"]],
            "best qubits": f"{best['error_share'][row['device'], row['source']]:.0%}",
            "random: mean": f"{row['error_share']:.0%}",
            "random: least": f"{row['error_share_min']:.0%}",
            "random: greatest": f"{row['error_share_max']:.0%}",
            "largest on": f"{row['largest_on']} of {row['placements']}",
        }
        for row in records(spread.sort_values("error_share", ascending=False))
    ]
    return f"""## Which error matters?

Each source of error runs alone, on {DATA[0]} at the calibrated noise. The table gives its RMS error
of d² as a share of that of all sources together, on the best qubits and over {REPEATS} random
placements. The last column counts the placements on which that source is the largest. Shares need
not add up to 100%, since biases can cancel. The two gate rows hold only the depolarising remainder
of a gate's error, whose other parts are the coherent angles, T1 and dephasing.

{table(lines)}"""


SECTIONS = {
    "accuracy": accuracy_sections,
    "chip": chip_section,
    "budget": budget_section,
    "estimation": estimation_section,
    "centroid": centroid_section,
    "kmeans": kmeans_section,
    "subroutines": subroutines_section,
    "search": search_section,
}


def publish(text: str) -> None:
    """Put each section of the text in place of the one with its heading."""
    head, *old = re.split(r"^(?=## )", PAGE.read_text("utf-8"), flags=re.M)
    new = re.split(r"^(?=## )", text, flags=re.M)[1:]
    sections = {part.split("\n")[0]: part.rstrip() for part in (*old, *new)}
    PAGE.write_text("\n\n".join([head.rstrip(), *sections.values()]) + "\n", "utf-8")


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("qnnc").setLevel(logging.INFO)
    for section in sys.argv[1:] or SECTIONS:
        publish(SECTIONS[section]())
