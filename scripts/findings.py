"""Writes docs/findings.md and its figures. Every number on that page is computed here.

It takes about 25 minutes on two cores. The sweeps are kept in results/findings, and resume.
"""

import logging
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import qnnc
from qnnc.data.split import split_dataset
from qnnc.names import NOISE_SOURCES
from qnnc.study import style
from qnnc.study.analysis import MARGIN, break_even, error_budget, summarize
from qnnc.study.curves import draw_curves
from qnnc.study.estimation_study import estimation_break_even, plot_estimation
from qnnc.study.labels import SOURCE_NAMES
from qnnc.study.search_study import plot_search, search_break_even

ROOT = Path(__file__).resolve().parent.parent
DATA = ["breast_cancer", "heart", "thyroid"]
DEVICES = ["willow_pink", "weber", "rainbow"]
METHODS = ["inversion", "swap_test"]
SCALES = [0, 0.03, 0.06, 0.125, 0.25, 0.5, 1, 2, 4, 8, 16]
SHOTS, REPEATS, TRIALS, ROWS = 100_000, 10, 200, 8


def sweep(folder: str, **grid: object) -> pd.DataFrame:
    out = ROOT / "results" / "findings" / folder
    return qnnc.sweep(
        DATA, devices=DEVICES, shots=SHOTS, repeats=REPEATS, out=out, n_jobs=-1, **grid
    )


def table(frame: pd.DataFrame) -> str:
    lines = [frame.columns, ["---"] * frame.shape[1], *frame.to_numpy()]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def by_device(rows: pd.DataFrame, cells: pd.Series, index: list[str]) -> str:
    wide = rows.assign(cell=cells).pivot(index=index, columns="device", values="cell")
    return table(wide[DEVICES].reset_index())


def scale_text(row: pd.Series) -> str:
    held, fails = row["break_even"], row["fails_at"]
    words = {"inside": f"{held:g} to {fails:g}", "above": f"over {held:g}", "below": "none"}
    again = row["holds_again_at"]
    return words[row["status"]] + f" (holds again at {again:g})" * bool(pd.notna(again))


def image(name: str, description: str, figure: Figure) -> str:
    path = f"figures/findings-{name}.png"
    (ROOT / "docs" / path).write_bytes(style.render(figure)["png"])
    return f"![{description}]({path})"


@style.styled()
def accuracy_figure(rows: pd.DataFrame) -> Figure:
    figure = style.new_figure(2.6)
    for axes, name in zip(figure.subplots(1, len(DATA)), DATA, strict=True):
        legend = draw_curves(axes, rows[rows["dataset"] == name], "noise_scale")
        axes.set(title=name, xticks=[0, 0.125, 1, 4, 16])
    style.add_legend(figure, *legend)
    return figure


def accuracy_sections() -> str:
    rows = sweep("scales", methods=METHODS, noise_scales=SCALES)
    means, edges = summarize(rows[rows["noise_scale"] == 1]), break_even(rows)
    text = "{accuracy:.1%} ± {accuracy_sd:.1%}; {distance_rmse:.2f}; {nearest_found:.0%}"
    cells = means.apply(lambda row: text.format(**row), axis=1)
    means["classical"] = means["classical_accuracy"].map("{:.1%}".format)
    figure = accuracy_figure(rows[rows["method"] == "inversion"])
    return f"""## At the calibrated noise

Each cell gives the accuracy with its standard deviation over splits; the RMS error of d²; and how
often the true nearest neighbour is found.

{by_device(means, cells, ["dataset", "classical", "method"])}

## How much better must the chip be?

Mean accuracy stays within {100 * MARGIN:g} points of the classical classifier up to the first noise
scale in a cell, and not at the second. Under 1 the chip must improve; over 1 it has room to spare.

{by_device(edges, edges.apply(scale_text, axis=1), ["dataset", "method"])}

{image("accuracy", "Accuracy of the inversion test against noise scale", figure)}
"""


def budget_section() -> str:
    budget = error_budget(sweep("budget", noise_scales=1, budget=True))
    lost = (100 * budget["accuracy_lost"]).map("{:z.1f}".format)
    budget["cell"] = budget["error_share"].map("{:.0%} / ".format) + lost
    wide = budget.pivot(index=["device", "dataset"], columns="source", values="cell")
    wide = wide.loc[DEVICES, [*NOISE_SOURCES, "shots", "all"]].rename(columns=SOURCE_NAMES)
    alone = budget[budget["source"] != "all"]
    shares = alone.groupby(["device", "source"])["error_share"].mean().unstack().loc[DEVICES]
    largest = "\n".join(
        f"- `{device}`: "
        + ", then ".join(f"{SOURCE_NAMES[s]} ({share:.0%})" for s, share in row.nlargest(2).items())
        for device, row in shares.iterrows()
    )
    return f"""## Which error matters?

Averaged over the data sets, the sources that cause the most distance error alone are:

{largest}

Each cell is one source alone, by inversion at scale 1: its RMS error of d² as a share of that of
all sources together / the points of accuracy that it loses. The standard error of a loss is at most
{100 * budget["accuracy_lost_se"].max():.1f} points.
Shares need not add up, since biases can cancel. The two gate columns hold only the depolarising
remainder of the gate error; its other parts are the coherent angles, T1 and dephasing.

{table(wide.reset_index())}
"""


def estimation_section() -> str:
    moons = split_dataset(qnnc.load_dataset("moons"))
    rows = qnnc.compare_estimation(
        moons.X_test[:ROWS],
        moons.X_train[:ROWS],
        noise_scales=[0, 0.003, 0.01, 0.1, 1, 4, 16, 64],
        precision_bits=[2, 4, 6, 8],
        n_jobs=-1,
        random_state=0,
    )
    edges = estimation_break_even(rows)
    wide = edges.assign(cell=edges.apply(scale_text, axis=1))
    wide = wide.pivot(index="estimation", columns="precision_bits", values="cell")
    return f"""## When does amplitude estimation beat sampling?

The noise scale up to which its RMS error is below that of sampling at equal queries, on
`willow_pink`, for {ROWS**2} pairs of `moons` by inversion. That circuit has two qubits, and
longer vectors take more gates in each Grover step. The phase form takes the median of 5 shots, and
the likelihood form 100 shots of each circuit.

{table(wide.add_suffix(" bits").reset_index())}

{image("estimation", "Error against queries at several noise scales", plot_estimation(rows))}
"""


def search_section() -> str:
    scales = [0, 0.1, 0.25, 0.5, 1, 2, 4, 8, 16]
    u, V = [1], [[1], [-1], [-1], [-1]]
    runs = {
        device: qnnc.compare_search(
            u, V, device=device, noise_scales=scales, trials=TRIALS, random_state=0
        )
        for device in DEVICES
    }
    summary = [
        {
            "device": device,
            "success at scale 1": f"{rows.set_index('noise_scale')['success'][1]:.0%}",
            "beats guessing up to scale": scale_text(search_break_even(rows).iloc[0]),
        }
        for device, rows in runs.items()
    ]
    return f"""## When does a whole search beat guessing?

The Dürr-Høyer search for {u} among {V}, gate by gate, with one bit of
precision and one copy. It beats guessing, which succeeds 25% of the time, where the 95% interval of
{TRIALS} searches lies above that. A round with no Grover iteration can find
the answer too, so this does not show that amplification helps. The plot is for `willow_pink`.

{table(pd.DataFrame(summary))}

{image("search", "Success of the search against noise scale", plot_search(runs[DEVICES[0]]))}
"""


HEAD = f"""# Findings

`python scripts/findings.py` writes this page. All of it is simulated under Google's noise model,
which has no leakage, crosstalk or drift. The classifier is one nearest neighbour on z-scored data,
in the amplitude encoding, with {SHOTS:,} shots for each pair and no mitigation, over {REPEATS}
random 50/50 splits.
"""

if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("qnnc").setLevel(logging.INFO)
    sections = [accuracy_sections(), budget_section(), estimation_section(), search_section()]
    (ROOT / "docs" / "findings.md").write_text("\n".join([HEAD, *sections]), encoding="utf-8")
