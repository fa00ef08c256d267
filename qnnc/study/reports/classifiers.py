"""The sections of the report on a sweep of classifiers."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from qnnc.study import labels
from qnnc.study.figures import errors
from qnnc.study.figures.curves import curve_figure, facets
from qnnc.study.figures.maps import plot_map
from qnnc.study.figures.style import COLORS
from qnnc.study.figures.tradeoffs import plot_depth, plot_shots
from qnnc.study.labels import describe, figure_title, varying
from qnnc.study.reports import tables
from qnnc.study.reports.page import Page
from qnnc.study.reports.sentences.findings import answer, findings
from qnnc.study.stats.axes import CHIP_AXES, limiting_axes, swept_axes, swept_axis
from qnnc.study.stats.break_even import Margin, break_even
from qnnc.study.stats.error_sources import error_budget, placement_budget
from qnnc.study.stats.reference import (
    Chips,
    at_scale,
    main_rows,
    reference_scale,
    stored_chips,
)
from qnnc.study.stats.tradeoffs import best_depth, shot_savings
from qnnc.study.sweeps.rows import CHIP, COSTS, finished, groups, settings_in
from qnnc.study.sweeps.store import Store

# A figure takes about a second to draw, and a page of hundreds helps nobody.
_MOST_FIGURES = 12
_BANDS = "Points are means over repeats, and bands or bars one standard deviation."
# The settings that cannot change a circuit.
_NOT_CIRCUIT: tuple[str, ...] = ("noise_scale", "noise_source", "shots", "mitigation", "simulator")
_NOT_CIRCUIT += ("twirls", "run_on", "drift", "allocation", "n_neighbors", "source_scales")

Facet = tuple[pd.DataFrame, str | None, str]


def classifiers_page(store: Store, rows: pd.DataFrame, margin: float | str) -> Page:
    """The page up to the sections that every report ends with."""
    done = finished(rows)
    constant = [n for n in ("device", "method", "encoding", "classifier") if n not in varying(rows)]
    count = f"{len(done):,} point{'s' * (len(done) != 1)}"
    page = Page(
        f"Quantum nearest-neighbour sweep: {', '.join(rows['dataset'].unique())}",
        " · ".join(filter(None, [count, describe(rows.iloc[0], constant)])),
        earlier=store.folder / "report.html",
    )
    chips, mains = stored_chips(store, rows), list(map(main_rows, groups(done, ["dataset"])))
    page.answer(answer(rows, margin, chips=chips))
    maps = [part for main in mains for part in _maps(main)]
    if mains:
        _opening_figure(page, mains[0], maps, margin, chips)
    page.section("Findings")
    page.findings(findings(rows, margin, chips=chips))
    page.text(_method(done))
    if len(done):
        parts, main = [facet for part in mains for facet in _facets(part)], pd.concat(mains)
        further = [facet for part in mains for facet in _further_facets(part)]
        # A search's first figure has already opened the page, with all of its panels.
        shown = not maps and labels.has_search(parts[0][0])
        _curves(page, done, parts[shown:] + further)
        _controls(page, main)
        _break_even(page, done, margin)
        _further_maps(page, maps[1:], margin, chips)
        _depth(page, main)
        _spending(page, main)
        _distances(page, store, parts)
        _budget(page, done)
        _hardware(page, store, done)
    return page


def _maps(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The rows of each map: those that differ in two errors of the chip, and in nothing else."""
    if len(axes := _chip_axes(rows)) > 1:
        near = at_scale(rows)
        parts = groups(near, settings_in(near, *axes[:2]))
        yield from (part for part in parts if len(_chip_axes(part)) == 2)


def _chip_axes(rows: pd.DataFrame) -> list[str]:
    return [axis for axis in swept_axes(rows) if axis in CHIP_AXES]


def _opening_figure(
    page: Page, rows: pd.DataFrame, maps: list[pd.DataFrame], margin: float | str, chips: Chips
) -> None:
    if maps:
        _map(page, maps[0], margin, chips)
        return
    part, x, title = next(_facets(rows))
    # For a search, the usual panels hold the control that must stand beside its accuracy.
    quantity = None if labels.has_search(part) else "accuracy"
    against = f" against {labels.axis_label(x)}" if x else ""
    caption = f"Accuracy{against}, beside its controls. {_BANDS}"
    page.figure(partial(curve_figure, part, x, title, quantity), "answer", caption)


def _further_maps(page: Page, maps: list[pd.DataFrame], margin: float | str, chips: Chips) -> None:
    for part in _capped(page, maps):
        _map(page, part, margin, chips)


def _map(page: Page, rows: pd.DataFrame, margin: float | str, chips: Chips) -> None:
    caption = (
        "Mean accuracy over the chip's errors, as they were simulated. The line parts the cells "
        f"within {Margin.read(margin).words} of classical from the others, and a cross marks a "
        "cell that the repeats leave undecided. A chip's point shows its own medians. Only the "
        "swept chip can be expected to score what its cell does, since gates and qubits differ."
    )
    shown = ["accuracy", *tables.own_quantities(rows) * labels.has_search(rows)]
    page.figure(partial(plot_map, rows, quantity=shown, margin=margin, chips=chips), "map", caption)


def _method(rows: pd.DataFrame) -> str:
    modelled = rows["distance_source"].isin(["gaussian", "amplitude_model"])
    modelled |= rows["engine"].isin(["model"])
    said = "The circuits are simulated on qsim; none ran on hardware. " * (not modelled.all())
    said += "Settings named as a model run no circuit and no device noise. " * bool(modelled.any())
    return said + (
        "Each repeat is one split of the data, shared by all settings. Classical means the same "
        "classifier on exact distances, on the same split."
    )


def _facets(rows: pd.DataFrame) -> Iterator[Facet]:
    """The rows of each figure, its horizontal axis and its title."""
    for kind in groups(rows.assign(modelled=labels.has_search_or_model(rows)), ["modelled"]):
        x = swept_axis(kind)
        for part in facets(kind, x):
            yield part, x, figure_title(part, rows, x or "")


def _further_facets(rows: pd.DataFrame) -> Iterator[Facet]:
    """Those of each other number swept over three values or more, at the reference noise scale."""
    first, near = swept_axis(rows), at_scale(rows)
    for x in swept_axes(near):
        if x != first and near[x].nunique() > 2:
            yield from ((part, x, figure_title(part, rows, x)) for part in facets(near, x))


def _capped(page: Page, items: list[Any]) -> list[Any]:
    if len(items) > _MOST_FIGURES:
        page.text(
            f"These are the first {_MOST_FIGURES} of {len(items):,} figures. Every setting is in "
            "`results.csv`."
        )
    return items[:_MOST_FIGURES]


def _curves(page: Page, rows: pd.DataFrame, parts: list[Facet]) -> None:
    page.section("Distance error and accuracy")
    for part, x, title in _capped(page, parts):
        against = f" against {labels.axis_label(x)}" if x else ""
        searched = labels.has_search(part)
        what = "Accuracy and the true nearest found" if searched else "Distance error and accuracy"
        caption = f"{what}{against}. {_BANDS}"
        if x == "noise_scale":
            caption += " Scale 1 is the device as calibrated"
            caption += "; shot noise remains at scale 0." if part["shots"].notna().any() else "."
        page.figure(partial(curve_figure, part, x, title), "overview", caption)
    about = "The table gives means over repeats, and after ± their standard deviation."
    if rows["norm_only_accuracy"].notna().any():
        about += (
            " Norms only and majority are the accuracies of the two controls that need no circuit."
            " Same label is the share of the labels that equal the classical classifier's."
        )
    page.text(about)
    for title, cells in tables.summary_tables(rows).items():
        page.table(cells, f"{title}, for every setting")


def _controls(page: Page, rows: pd.DataFrame) -> None:
    if kept := tables.gap_table(rows):
        page.section("What the circuit adds")
        page.text(
            "Two classifiers need no circuit: the same one on the vectors' norms alone, and the "
            "majority class. The better is the floor. A dead chip keeps none of the gap between "
            "the floor and the classical score, and a perfect one keeps all of it. The bounds are "
            "those of a paired 95% interval over repeats, and are empty if the gap is unsure."
        )
        page.table(kept, "Share of the gap that every setting keeps")


def _break_even(page: Page, rows: pd.DataFrame, margin: float | str) -> None:
    if axes := limiting_axes(rows):
        page.section("Break-even")
        page.text(
            f"Accuracy holds while it is within {Margin.read(margin).words} of the classical "
            "classifier's; `--margin` changes that. It surely holds, or surely fails, where the "
            "paired 95% interval over repeats lies wholly on one side of the margin. The "
            "values between those two are undecided, and more repeats narrow them. A dash means "
            "that no swept value qualifies."
        )
    for axis in axes:
        simulated = ", as it was simulated" * (axis in CHIP_AXES)
        page.text(f"Along the {labels.axis_noun(axis)}{simulated}:")
        edges = tables.break_even_table(break_even(rows, margin, along=axis), axis)
        page.table(edges, "Break-even of every setting")


def _depth(page: Page, rows: pd.DataFrame) -> None:
    if len(depths := best_depth(rows)):
        page.section("Depth")
        page.text(
            "More layers load the vectors more faithfully, and add noise. The best depth has the "
            "highest mean accuracy, and those that are as good are not surely worse, by a paired "
            "95% interval. The best of several means is too high on average."
        )
        caption = f"Accuracy against two-qubit gates, marked with the layers. {_BANDS}"
        for part in _capped(page, _along(rows.dropna(subset="two_qubit_gates"), "layers")):
            page.figure(partial(plot_depth, part), "depth", caption)
        page.table(tables.cells(depths, tables.DEPTH, "device"), "Best depth of every setting")


def _spending(page: Page, rows: pd.DataFrame) -> None:
    if (rows["allocation"] == "adaptive").any():
        page.section("Shots spent")
        page.text(
            "Adaptive allocation measures far pairs roughly, so its distance errors are left "
            "empty. Chip time is a model, from circuit durations and the time to load each job "
            "and each row of its sweep."
        )
        counted = rows.dropna(subset="allocation")
        # The two allocations of a setting belong in one figure.
        halves = _along(counted.drop(columns="allocation"), "shots", len(COLORS) // 2)
        parts = [counted.loc[half.index] for half in halves]
        for part in _capped(page, [p for p in parts if (p["allocation"] == "adaptive").any()]):
            page.figure(
                partial(plot_shots, part), "shots", f"Accuracy against shots spent. {_BANDS}"
            )
        page.table(tables.cells(shot_savings(rows), tables.SAVINGS), "Savings of every setting")


def _along(rows: pd.DataFrame, setting: str, most: int = len(COLORS)) -> list[pd.DataFrame]:
    """The rows of each figure whose curves run along `setting`, at the reference noise scale."""
    parts = map(at_scale, groups(rows, ["dataset"]))
    return [f for part in parts for f in facets(part, setting, most) if f[setting].notna().any()]


def _distances(page: Page, store: Store, parts: list[Facet]) -> None:
    parts = [(part.dropna(subset="distance_rmse"), x, title) for part, x, title in parts]
    parts = [facet for facet in parts if len(facet[0])]
    if parts:
        page.section("Estimated against true distance")
    for part, x, title in _capped(page, parts):
        columns, panels = varying(part, x or ""), {}
        if x:
            values = sorted(part[x].dropna().unique())
            middle = reference_scale(part) if x == "noise_scale" else None
            shown = {*values[:1], *values[-1:], *([middle] if middle else [])}
            part = part[part[x].isin(shown) | part[x].isna()].sort_values(x, kind="stable")
        for curve in groups(part.sort_index(), columns):
            clouds = {}
            for row in curve.drop_duplicates(settings_in(curve)).to_dict("records"):
                if sample := _result(store, row).get("sample"):
                    clouds[describe(row, [x] if x else []) or "estimate"] = sample
            panels[describe(labels.shared_row(curve), columns)] = clouds
        caption = "A sample of the pairs of test and training vectors, from the first repeat."
        page.figure(partial(errors.distance_figure, panels, title), "distances", caption)


def _budget(page: Page, rows: pd.DataFrame) -> None:
    page.section("Error budget")
    budget = error_budget(rows)
    if budget.empty:
        page.text(
            "A budget sets each source of error alone beside all of them together, on a device at "
            "a noise scale above 0. Run the sweep again with `--budget` to add those points."
        )
        return
    page.text(
        "Each source runs alone: the device's six with exact probabilities, and shots without "
        "noise. The two gate sources are only the depolarising part of the gate error, which is "
        "what decay, dephasing and coherent angles leave unexplained."
    )
    page.text(
        "A source's share is its effect over that of all sources together. Shares need not add up "
        "to 100%: biases may cancel or compound, random errors add in quadrature, and a label "
        "flips only past a threshold. A share of accuracy means little where the whole loss is "
        "within its standard error, shown after ±."
    )
    if (budget["source"] == "loading").any():
        page.text(
            "Loading is the error of the circuits without any noise, whose gates only approximate "
            "the vectors. The other sources' errors and losses are measured from those circuits."
        )
    shown = at_scale(budget)
    for part in _capped(page, list(groups(shown, settings_in(shown)))):
        title = figure_title(part.assign(noise_source="all"), shown)
        caption = "Each source of error alone, and all together."
        page.figure(partial(errors.budget_figure, part, title), "budget", caption)
    page.table(tables.budget_table(budget), "Budget of every setting and noise scale")
    if len(shares := placement_budget(rows)):
        page.text("The shares depend on the qubits. This is their range over the placements.")
        page.table(tables.cells(shares, tables.PLACEMENTS), "Shares over placements")
    rows = rows.dropna(subset="noise_source")
    families = groups(rows, settings_in(rows, *_NOT_CIRCUIT[:3], "simulator"))
    alone = [family[family["noise_source"] != "all"] for family in families]
    parts = [p for a in alone if a["noise_scale"].nunique() > 2 for p in facets(a, "noise_scale")]
    for part in _capped(page, parts):
        figure = partial(
            curve_figure, part, "noise_scale", figure_title(part, rows, *_NOT_CIRCUIT[:3])
        )
        page.figure(figure, "sources", f"Each source alone, against noise scale. {_BANDS}")


def _hardware(page: Page, store: Store, rows: pd.DataFrame) -> None:
    circuits = rows.dropna(subset="qubits")
    circuits = circuits.drop_duplicates([*settings_in(rows, *_NOT_CIRCUIT), *COSTS])
    used = {
        row["key"]: [tuple(qubit) for qubit in _result(store, row).get("qubits") or []]
        for row in circuits.to_dict("records")
    }
    chips = [
        (chip, part)
        for part in groups(circuits, ["device"])
        if (chip := store.chip(part["device_hash"].iloc[0]))
    ]
    if chips:
        page.section("The chip" if len(chips) == 1 else "The chips")
    for chip, part in _capped(page, chips):
        qubits = {qubit for key in part["key"] for qubit in used[key]}
        caption = (
            "The chip as calibrated, before the sweep scales or sets any error: each coupler's "
            f"Pauli error, and the mean of each qubit's two readout errors. {chip['description']}"
        ).rstrip(". ") + "."
        page.figure(
            partial(errors.chip_figure, chip, qubits, part["device"].iloc[0]), "chip", caption
        )
    if len(circuits):
        page.section("Circuit costs")
        page.text("One distance circuit, before mitigation. Its predicted error is at scale 1.")
        placed = [" ".join(f"{r}_{c}" for r, c in used[key]) or "-" for key in circuits["key"]]
        table = circuits.drop(columns=[*_NOT_CIRCUIT, *CHIP], errors="ignore").assign(placed=placed)
        page.table(tables.cells(table, tables.COSTS, "method"), "Costs of every circuit")


def _result(store: Store, row: dict[str, Any]) -> dict[str, Any]:
    return (store.record(row["key"]) or {}).get("result") or {}
