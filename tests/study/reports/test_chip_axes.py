"""Break-even, sentences, maps and LaTeX in a chip's own units, on rows with a known answer."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import qnnc
from qnnc.study.figures.maps import plot_map
from qnnc.study.reports import tables
from qnnc.study.reports.latex import latex_table
from qnnc.study.reports.sentences.findings import answer
from qnnc.study.sweeps.rows import COLUMNS, table_of

OWN = {"two_qubit_error": 0.0035, "one_qubit_error": 5e-4, "readout_error": 0.012}
OWN |= {"t1_us": 70.0, "tphi_us": 80.0}
CHIPS = {"chip": OWN}
USUAL = dict.fromkeys(COLUMNS) | {"dataset": "toy", "device": "chip", "noise_source": "all"}
USUAL |= {"noise_scale": 1, "seed": 0, "classical_accuracy": 0.9, "n_test": 500}
USUAL |= {"norm_only_accuracy": 0.7, "majority_accuracy": 0.5, "label_agreement": 0.9}
EDGES = ["surely_holds_to", "break_even", "fails_at", "surely_fails_from"]
HOLDS, DOUBTFUL, FAILS = (0, 0.002, 0), (0, 0.04, 0.01), (0.1, 0.102, 0.1)


def table(*cells):
    """From each setting's losses on three splits. The chip has what was set, or else its own."""
    return table_of(
        USUAL
        | {f"chip_{name}": setting.get(name, own) for name, own in OWN.items()}
        | {"repeat": repeat, "accuracy": 0.9 - lost}
        | setting
        for setting, losses in cells
        for repeat, lost in enumerate(losses)
    )


def along(axis, values, **others):
    losses = (HOLDS, DOUBTFUL, FAILS)
    return table(*(({axis: v} | others, lost) for v, lost in zip(values, losses, strict=True)))


@pytest.fixture(scope="module")
def grid():
    losses = [[HOLDS, DOUBTFUL, FAILS], [HOLDS, FAILS, FAILS]]
    return table(
        *(
            ({"two_qubit_error": gate, "readout_error": readout}, lost)
            for readout, line in zip((0.01, 0.04), losses, strict=True)
            for gate, lost in zip((0.001, 0.004, 0.016), line, strict=True)
        )
    )


@pytest.mark.parametrize(
    ("axis", "values", "words"),
    [
        ("t1_us", [80, 20, 5], "down to a T1 of 20 µs (not at 5 µs); chip has 70 µs."),
        ("readout_error", [0.01, 0.02, 0.1], "a readout error of 2% (not at 10%); chip has 1.2%."),
        ("shots", [1000, 100, 10], "holds down to 1,000 shots and surely fails from 10"),
    ],
)
def test_each_axis_has_its_own_units_and_direction(axis, values, words):
    rows = along(axis, values)
    [found] = qnnc.break_even(rows, along=axis)[EDGES].to_numpy().tolist()
    assert found == [values[0], values[1], values[2], values[2]]
    said = " ".join(qnnc.findings(rows, chips=CHIPS))
    assert words in said and ("calibrated" in said) == (axis == "shots")


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([HOLDS, DOUBTFUL, FAILS]), min_size=2, max_size=4))
def test_a_lifetime_breaks_even_where_its_rate_does(losses):
    cells = [({"t1_us": 64 / 2**n, "drift": 2**n / 64}, lost) for n, lost in enumerate(losses)]
    rows = table(*cells)
    by_time = qnnc.break_even(rows.drop(columns="drift"), along="t1_us")
    by_rate = qnnc.break_even(rows.drop(columns="t1_us"), along="drift")
    np.testing.assert_equal(1 / by_time[EDGES].to_numpy(float), by_rate[EDGES].to_numpy(float))


def test_a_value_that_was_not_reached_is_never_the_answer():
    floor = {"chip_two_qubit_error": 0.0012}
    rows = table(
        ({"two_qubit_error": 1e-5} | floor, HOLDS),
        ({"two_qubit_error": 1e-4} | floor, HOLDS),
        ({"two_qubit_error": 0.01}, FAILS),
    )
    found = qnnc.break_even(rows, along="two_qubit_error").iloc[0]
    assert found[[*EDGES, "repeats"]].tolist() == [0.0012, 0.0012, 0.01, 0.01, 3]
    said = " ".join(qnnc.findings(rows, chips=CHIPS))
    assert "up to a two-qubit error of 0.12%" in said and "0.12% (set to 0.001%)" in said
    assert r"0.12\% (set to 0.01\%)" in latex_table(rows)
    assert qnnc.plot_sweep(rows).axes[0].lines[0].get_xdata().tolist() == [0.0012, 0.01]
    with pytest.raises(ValueError, match="as simulated has one two_qubit_error"):
        qnnc.break_even(rows[rows["two_qubit_error"] < 0.01], along="two_qubit_error")


def test_a_lifetime_without_decay_is_no_point_of_a_curve():
    still = along("t1_us", [80, 20, 5], noise_scale=0, chip_t1_us=np.inf)
    rows = pd.concat([still, along("t1_us", [80, 20, 5])])
    assert qnnc.break_even(rows, along="t1_us")["noise_scale"].tolist() == [1]
    assert tables.summary_table(rows)[0]["T1"] == "infinite (set to 5 µs)"


def test_the_answer_takes_each_error_with_the_other_nearest_the_chips_own(grid):
    assert answer(grid, chips=CHIPS) == [
        "On toy with chip (two-qubit error 0.4%, readout error 1%, exact), accuracy is 88.3%, "
        "against 90.0% classically.",
        "Without any circuit one can score 70.0%, and the circuit surely does better.",
        "On average, accuracy stays within 2 points of classical up to a two-qubit error of 0.4% "
        "(chip has 0.35%), or up to a readout error of 1% (chip has 1.2%).",
    ]


def test_a_map_has_its_cells_boundary_doubts_and_chips(grid):
    far = OWN | {"readout_error": 0.3}
    figure = plot_map(pd.read_csv(io.StringIO(grid.to_csv())), chips=CHIPS | {"far": far})
    axes = figure.axes[0]
    means = grid.pivot_table("accuracy", "readout_error", "two_qubit_error")
    assert np.allclose(axes.collections[0].get_array(), means)
    walls = [[[0.008, 0.005], [0.008, 0.02]], [[0.002, 0.02], [0.002, 0.08]]]
    assert np.allclose(
        axes.collections[-1].get_segments(), [*walls, [[0.002, 0.02], [0.008, 0.02]]]
    )
    assert [line.get_xydata().tolist() for line in axes.lines] == [
        [[0.004, 0.01]],
        [[0.0035, 0.012]],
    ]
    assert figure.legends[0].get_texts()[-1].get_text() == "far (off the map)"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda rows: qnnc.break_even(rows, along="t1_us"), "t1_us was not swept.*readout_error"),
        (lambda rows: qnnc.break_even(rows, along="readout"), "did you mean 'readout_error'"),
        (lambda rows: plot_map(rows, "shots"), "shots was not swept"),
        (lambda rows: plot_map(rows, "readout_error", "readout_error"), "two different"),
        (lambda rows: plot_map(rows, quantity="acuracy"), "did you mean 'accuracy'"),
        (lambda rows: plot_map(rows, quantity="inertia"), "no row has a value of inertia"),
        (lambda rows: plot_map(pd.concat([rows, rows.assign(device="b")])), "panels='device'"),
        (lambda rows: plot_map(rows.drop(columns="chip_readout_error")), "chip_readout_error"),
        (lambda rows: latex_table(rows, label="a}b"), "would break LaTeX"),
    ],
)
def test_a_bad_choice_gets_one_line(call, words, grid):
    with pytest.raises(ValueError, match=words) as refusal:
        call(grid)
    assert "\n" not in str(refusal.value)


def test_a_latex_table_has_students_intervals_the_controls_and_escaped_names():
    rows = table(({"dataset": "a_b & 5%"}, DOUBTFUL), ({"dataset": "[\\x]~#{$^}"}, FAILS))
    lines = latex_table(rows, label="tab:x").splitlines()
    reach = np.ptp(stats.ttest_1samp(DOUBTFUL, 0).confidence_interval()) / 2
    controls = r" & $90.0 \pm 0.1$ & $70.0 \pm 0.1$ & $50.0 \pm 0.1$ \\"
    assert rf"a\_b \& 5\% & $88.3 \pm {100 * reach:.1f}$" + controls in lines
    odd = r"{[}\textbackslash{}x{]}\textasciitilde{}\#\{\$\textasciicircum{}\} & "
    assert lines[lines.index(r"\midrule") + 1].startswith(odd)
    assert r"\begin{tabular}{lrrrr}" in lines and r"\label{tab:x}" in lines
    assert not re.search(r"(?<!\\)%|[^\x00-\x7f]", "".join(lines))


SEARCH = {"distance_source": "coherent", "engine": "model", "device": "none", "noise_scale": None}
SEARCH |= {"epsilon": 0.1, "precision_bits": 7, "copies": 3, "nearest_found": 0.35}
SEARCH |= {"no_grover_accuracy": 0.88, "no_grover_nearest_found": 0.23}


def test_a_search_never_stands_without_its_control():
    rows = table((SEARCH, HOLDS), (SEARCH | {"copies": 5}, HOLDS))
    control = "35% of the time; the same budget without Grover steps finds it 23% of the time"
    said = qnnc.findings(rows)
    assert control in said[1] and said[1].endswith("and scores 88.0%.") and said[1] in answer(rows)
    wanted = {"accuracy, no Grover", "true nearest found", "nearest found, no Grover"}
    assert wanted <= set(tables.summary_table(rows)[0]) & set(tables.gap_table(rows)[0])
    assert re.search(r"\$88.0 .*\$35.0 .*\$23.0 ", latex_table(rows))
    figure = qnnc.plot_sweep(rows)
    assert [axes.lines[1].get_ydata()[0] for axes in figure.axes] == pytest.approx([0.88, 0.23])
    assert "ε" not in " ".join([*said, figure.get_suptitle()])


def test_a_logical_error_breaks_even_and_is_called_a_model():
    rows = along("logical_error", [0, 1e-9, 1e-8], **SEARCH)
    said = " ".join(qnnc.findings(rows))
    assert "up to a modelled logical error of 1e-9 (not at 1e-8)" in said and "outvotes" in said
    score, _, edge = answer(rows)
    assert "no modelled faults" in score and "modelled logical error" in edge
    accuracy, nearest = qnnc.plot_sweep(rows).axes
    assert accuracy.get_xlabel() == "logical error (a model)"
    assert nearest.lines[1].get_ydata().tolist() == pytest.approx([0.23] * 3)


def test_a_search_by_circuits_is_no_model_and_names_an_epsilon_that_counts():
    said = " ".join(qnnc.findings(table((SEARCH | {"engine": "circuit", "copies": None}, HOLDS))))
    assert "model" not in said and "The circuit keeps" in said and "ε = 0.1" in said


def test_kmeans_is_set_beside_the_classical_clustering():
    clusters = {"classifier": "kmeans", "adjusted_rand": 0.8, "iterations": 4}
    rows = table((clusters | {"inertia": 120, "classical_inertia": 100}, HOLDS))
    said = " ".join(qnnc.findings(rows))
    assert "Rand index of 0.80, with an inertia of 120 against 100, after 4 iterations" in said
    assert tables.summary_table(rows)[0]["classical inertia"] == "100 ± 0"


@pytest.mark.parametrize("repeats", [1, 3])
def test_the_answer_sums_up_many_settings_wherever_each_stops_holding(repeats):
    ends = {"inversion": (HOLDS, HOLDS), "swap_test": (HOLDS, FAILS), "euclidean": (FAILS, FAILS)}
    cells = [
        ({"method": method, "noise_scale": scale}, lost[:repeats])
        for method, losses in ends.items()
        for scale, lost in zip((1, 2), losses, strict=True)
    ]
    assert "at least up to" in " ".join(answer(table(*cells), 0.02, chips=CHIPS))


@pytest.mark.parametrize(
    ("near", "far", "words"),
    [(HOLDS, HOLDS, "all"), (FAILS, FAILS, "no"), (HOLDS, FAILS, "3 of 4")],
)
def test_a_map_without_a_boundary_counts_the_cells_that_hold(near, far, words):
    cells = {(1, 10): near, (1, 20): near, (2, 10): near, (3, 30): far}
    rows = table(*(({"noise_scale": x, "shots": y}, lost) for (x, y), lost in cells.items()))
    legend = [text.get_text() for text in plot_map(rows).legends[0].get_texts()]
    assert f"{words} cells within 2 points" in legend


def test_settings_that_vary_only_together_are_refused_as_such(grid):
    corners = grid[(grid["readout_error"] / grid["two_qubit_error"]).round(1) == 10]
    with pytest.raises(ValueError, match="two_qubit_error varies only together with another"):
        plot_map(corners, "two_qubit_error", "readout_error")


def test_of_equal_break_evens_the_worst_loses_the_most_accuracy():
    lost = {1: 0.2, 2: 0.6, 3: 0.1, 4: 0, 5: 0.3}
    rows = table(
        *(({"n_neighbors": k, "noise_scale": x}, [lost[k]] * 2) for k in lost for x in (1, 2))
    )
    [said] = [one for one in qnnc.findings(rows, chips=CHIPS) if one.startswith("Mean accuracy")]
    assert re.findall(r"(\d)[^\d]*, the (best|worst)", said) == [("4", "best"), ("2", "worst")]


def test_a_range_of_accuracies_stands_beside_every_classical_score():
    scores = {1: (0.5, 0.9), 2: (0.7, 0.7), 3: (0.8, 0.9)}
    rows = table(
        *(
            ({"n_neighbors": k, "accuracy": own, "classical_accuracy": classical}, HOLDS)
            for k, (own, classical) in scores.items()
        )
    )
    assert answer(rows, chips=CHIPS)[0].endswith("against 70.0% to 90.0% classically.")
