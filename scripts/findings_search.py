"""The sections of docs/findings.md on amplitude estimation and on the search.

Each function returns its Markdown and saves its figure. Run alone, this script prints them.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

import cirq
import markdown_tables
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import qnnc
from qnnc.data.split import split_dataset
from qnnc.search.circuit_engine import round_task
from qnnc.search.problem import build_problem
from qnnc.search.schedule import Round
from qnnc.study.experiments.estimation import estimation_break_even
from qnnc.study.experiments.search import search_break_even
from qnnc.study.figures import style
from qnnc.study.figures.comparisons import plot_estimation, plot_search

DOCS = Path(__file__).resolve().parent.parent / "docs"
ROWS, BITS, ESTIMATION_SCALES = 16, (4, 6, 8), (0, 0.25, 1, 2, 4, 16)
RIVALS = ("readout", "readout+rescale")
TRIALS, SEARCH_SCALES = 1000, (0, 0.03, 0.06, 0.125, 0.25, 0.5, 1, 2)
# The device and the number of rows. A search takes as many rounds as there are rows.
SEARCHES = (("willow_pink", 4), ("willow_pink", 8), ("weber", 4), ("rainbow", 4))


@style.styled()
def estimation_section() -> str:
    moons = split_dataset(qnnc.load_dataset("moons"))

    def compare(form: str, scales: Sequence[float]) -> pd.DataFrame:
        return qnnc.compare_estimation(
            moons.X_test[:ROWS],
            moons.X_train[:ROWS],
            noise_scales=scales,
            precision_bits=BITS,
            estimations=form,
            mitigations=RIVALS,
            random_state=0,
        )

    likelihood, phase = compare("likelihood", ESTIMATION_SCALES), compare("phase", [0])
    ratios = [
        [f"{scale:g}", *map(ratio_text, part.to_dict("records"))]
        for scale, part in likelihood.groupby("noise_scale")
    ]
    edges = estimation_break_even(likelihood)
    ratios.append(["surely wins up to scale", *map(scale_text, edges["surely_holds_to"])])
    ratios.append(["surely loses from scale", *map(scale_text, edges["surely_fails_from"])])
    noisiest = likelihood.iloc[-1]
    phases = "; ".join(
        f"{ratio_text(row)} at {row['precision_bits']} bits" for row in phase.to_dict("records")
    )
    figure = plot_estimation(pd.concat([likelihood, phase]))
    return f"""## When does amplitude estimation beat sampling?

[Amplitude estimation](methods.md#amplitude-estimation) measures a distance with deeper circuits and
fewer shots, and more bits of precision mean deeper circuits. Its rival is sampling with the same
number of [oracle queries](algorithm.md#terms), either plain or with the best of these mitigations:
{", ".join(f"`{rival}`" for rival in RIVALS)}. The data are {ROWS**2} pairs of `moons`, measured by
the inversion test on the best qubits of `willow_pink`. That circuit has only two qubits; longer
vectors need more gates in each Grover step.

The table gives the RMS error of d² by the likelihood form, with 100 shots of each circuit, divided
by that of the best sampling. Amplitude estimation surely wins where the whole 95% interval, in
brackets, is below 1, and surely loses where it is above 1.

{table(["noise scale", *(f"{bits} bits" for bits in BITS)], ratios)}

Plain sampling is too easy a rival, because its error under noise is mostly a bias. At scale
{noisiest["noise_scale"]:g} and {noisiest["precision_bits"]} bits, the likelihood form errs by \
{noisiest["distance_rmse"]:.2f}, plain sampling by {noisiest["sampling_rmse"]:.2f}, and mitigated
sampling by {noisiest["mitigated_rmse"]:.2f}.

The paper's own form, phase estimation with the median of 5 shots, was run without noise only, since
it is slow to simulate. Its ratios are {phases}.

{image("estimation", "Error against queries at several noise scales", figure)}
"""


@style.styled()
def search_section() -> str:
    runs = {
        (device, count): qnnc.compare_search(
            [1],
            candidates(count),
            device=device,
            noise_scales=SEARCH_SCALES,
            trials=TRIALS,
            max_rounds=count,
            random_state=0,
        )
        for device, count in SEARCHES
    }
    outcomes, edges = [], []
    for (device, count), rows in runs.items():
        for row in rows[rows["noise_scale"].isin([0, 1])].to_dict("records"):
            # Without noise all chips are alike.
            if row["noise_scale"] or device == SEARCHES[0][0]:
                noise = device if row["noise_scale"] else "none"
                leads = [lead_text(row, control) for control in ("equal_rounds", "equal_queries")]
                outcomes.append([noise, count, f"{row['success']:.1%}", *leads])
        edges.append([device, count, f"{two_qubit_gates(device, count):,}"])
        for control in ("equal_rounds", "equal_queries"):
            found = search_break_even(rows, control).iloc[0]
            edges[-1] += map(scale_text, found[["surely_holds_to", "surely_fails_from"]])
    outcomes.sort(key=lambda line: line[0] != "none")
    first = runs[SEARCHES[0]]
    answers = "\n".join(answer(*search, rows) for search, rows in runs.items())
    leads = ["lead at equal rounds", "lead at equal queries"]
    sure = [
        f"equal {cost}: {end}"
        for cost in ("rounds", "queries")
        for end in ("wins to", "loses from")
    ]
    return f"""## How good must a chip be for the paper's search?

The task is about the smallest that [the search](algorithm.md) can have: find the vector [1] among M
rows, of which one is [1] and the rest are [-1]. Every gate is simulated, on the chip's best qubits,
with one bit of precision and one copy. One bit resolves these two distances exactly, so this is a
best case. The search stops after M rounds, each one shot of a circuit.

A round without Grover iterations measures one random row, which can find the answer too. The
control is therefore the same search with no Grover iteration, run for as many rounds or for as many
oracle queries. The search's lead is its success less the control's, in percentage points, with a
95% interval from {TRIALS:,} trials. Each chip is at its calibrated noise.

{table(["noise", "M", "search succeeds", *leads], outcomes)}

The next table gives the noise scale up to which every interval of the lead is above 0, and the
first at which it is below 0. Amplification stops paying somewhere past the first figure and before
the second; "none" means that it never surely lost. The scales tried are
{", ".join(f"{scale:g}" for scale in SEARCH_SCALES)}, and the gates are the two-qubit gates of a
round with one Grover iteration.

{table(["device", "M", "gates", *sure], edges)}

Equal queries is the fair comparison, because a round with Grover iterations costs more. By it:

{answers}

A win here is over the same quantum estimates without amplification, and not over a classical
computer. At M = {SEARCHES[0][1]} the search spends {first["queries"][0]:.0f} queries on average and
can still miss, while reading all the data takes {SEARCHES[0][1] + 1}.
The plot is for `{SEARCHES[0][0]}` and M = {SEARCHES[0][1]}.

{image("search", "Success of the search and its controls against noise scale", plot_search(first))}
"""


def answer(device: str, count: int, rows: pd.DataFrame) -> str:
    """In words, how good this chip must be for amplification to pay."""
    holds = search_break_even(rows, "equal_queries")["surely_holds_to"].item()
    if np.isnan(holds):
        verdict = "shows no sure gain from amplification, even without noise"
    elif holds == 0:
        verdict = f"surely gains only without noise, and not at scale {SEARCH_SCALES[1]:g}"
    elif holds < 1:
        verdict = f"surely gains if every error is about {1 / holds:.0f} times smaller"
    else:
        verdict = "surely gains from amplification at its calibrated noise"
    return f"- With M = {count}, `{device}` {verdict}."


def candidates(count: int) -> np.ndarray:
    return np.array([[1.0], *[[-1.0]] * (count - 1)])


def two_qubit_gates(device: str, count: int) -> int:
    problem = build_problem(np.ones(1), candidates(count), [1] * count, precision_bits=1, copies=1)
    task = round_task(problem, Round(iterations=1, threshold=1))
    circuit = [task.operations, cirq.measure(*task.measured)]
    return int(qnnc.compile_circuit(circuit, device).costs()["two_qubit_gates"])


def lead_text(row: dict[str, float], control: str) -> str:
    lead, low, high = (100 * row[f"{control}_lead{end}"] for end in ("", "_low", "_high"))
    return f"{lead:+.1f} ({low:+.1f} to {high:+.1f})"


def ratio_text(row: dict[str, float]) -> str:
    return f"{row['error_ratio']:.2f} ({row['ratio_low']:.2f} to {row['ratio_high']:.2f})"


def scale_text(scale: float) -> str:
    return "none" if np.isnan(scale) else f"{scale:g}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return markdown_tables.table([dict(zip(header, row, strict=True)) for row in rows]).rstrip()


def image(name: str, description: str, figure: Figure) -> str:
    path = f"figures/findings-{name}.png"
    (DOCS / path).write_bytes(style.render(figure)["png"])
    return f"![{description}]({path})"


if __name__ == "__main__":
    print(estimation_section(), search_section(), sep="\n")
