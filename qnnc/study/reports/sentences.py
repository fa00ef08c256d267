"""The findings on controls, placements, depth and shots, each in a sentence or two."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from qnnc.study.labels import SOURCE_NAMES, describe, exact_number, number, percent, span, varying
from qnnc.study.stats.controls import gap_kept
from qnnc.study.stats.error_sources import placement_budget
from qnnc.study.stats.tradeoffs import best_depth, shot_savings
from qnnc.study.sweeps.rows import groups, settings_in

MOST_LISTED = 4

_FLOORS = {"norms": "the norms", "majority": "the majority class"}


def told_for_each(table: pd.DataFrame, text: Callable[[Any], str]) -> str:
    """What `text` says of each row, with its settings. Of many rows, the first and the last."""
    columns, alike = varying(table), dict[str, list[str]]()
    for row in table.to_dict("records"):
        alike.setdefault(text(row), []).append(describe(row, columns) or "the other setting")
    if len(alike) == 1:
        return next(iter(alike)) + (" in every setting" if len(table) > 1 else "")
    if len(table) > MOST_LISTED:
        best, worst = (f"{text(r)} for {describe(r, columns)}" for r in table.iloc[[0, -1]].iloc)
        return f"{best}, the best of {len(table)} settings; {worst}, the worst"
    return "; ".join(f"{said} for {' and for '.join(names)}" for said, names in alike.items())


def sentence_for_each(table: pd.DataFrame, text: Callable[[Any], str]) -> str:
    """As `told_for_each`, for clauses that are long enough to need a sentence each."""
    columns, rows = varying(table), table.to_dict("records")
    clauses = [text(row) for row in rows]
    if len(set(clauses)) == 1:
        lead = "In every setting, " if len(rows) > 1 else ""
        return f"{lead}{clauses[0]}." if lead else f"{clauses[0][0].upper()}{clauses[0][1:]}."
    names = [describe(row, columns) or "the other setting" for row in rows]
    if len(rows) > MOST_LISTED:
        return (
            f"In the best of {len(rows)} settings ({names[0]}), {clauses[0]}. "
            f"In the worst ({names[-1]}), {clauses[-1]}."
        )
    return " ".join(f"For {name}, {clause}." for name, clause in zip(names, clauses, strict=True))


def at_scale(table: pd.DataFrame, scale: float | None) -> pd.DataFrame:
    """The rows at this noise scale. Where none was swept, all of them."""
    return table if scale is None else table[table["noise_scale"] == scale]


def controls(rows: pd.DataFrame, scale: float | None) -> list[str]:
    """The floor, what is kept of the gap above it at `scale`, and where nothing is."""
    kept = gap_kept(rows)
    here = at_scale(kept, scale).sort_values("gap_kept", ascending=False, kind="stable")
    if here.empty:
        return []
    said = (
        f"Without any circuit, the vectors' norms alone score {span(here['norm_only_accuracy'])} "
        f"and the majority class {span(here['majority_accuracy'])}; the higher is the floor."
    )
    flat, here = here[here["verdict"] == "no gap"], here[here["verdict"] != "no gap"]
    if len(flat):
        where = f" in {len(flat)} of the {len(flat) + len(here)} settings" if len(here) else ""
        said += (
            f" The classical classifier is itself not above the floor{where}, so its accuracy "
            "cannot show what a circuit adds."
        )
    if here.empty:
        return [said]
    if (here["verdict"] != "adds nothing").any():
        said += " The gap runs from the floor to the classical score."
    said += f" {sentence_for_each(here, _kept_text)}"
    if len(here) > MOST_LISTED and 0 < (useless := sum(here["verdict"] == "adds nothing")) < len(
        here
    ):
        said += f" It adds nothing in {useless} of those settings."
    agreement = f"Of the labels, {span(here['label_agreement'])} equal the classical classifier's."
    return [f"{said} {agreement}", *_dead_scales(kept, scale)]


def placements(rows: pd.DataFrame, scale: float | None) -> list[str]:
    """How far the budget depends on the qubits, for each setting that has several placements."""
    table = at_scale(placement_budget(rows), scale)
    parts = list(groups(table, settings_in(table)))
    said = []
    for part in parts[:MOST_LISTED]:
        leaders = part[part["largest_on"] > 0].sort_values("largest_on", ascending=False)
        told = [
            f"from {SOURCE_NAMES[row['source']]} on {row['largest_on']} "
            f"(its share over all of them is {_range_text(row)})"
            for row in leaders.to_dict("records")
        ]
        where = f" for {name}" if (name := describe(part.iloc[0], varying(table))) else ""
        count = part["placements"].iloc[0]
        said.append(f"Of {count} placements{where}, the largest error comes {', '.join(told)}.")
    return [" ".join(said)] if said else []


def depths(rows: pd.DataFrame, scale: float | None) -> list[str]:
    """The best number of layers for each chip."""
    table = at_scale(best_depth(rows), scale)
    if table.empty:
        return []
    table = table.sort_values("accuracy", ascending=False, kind="stable")
    told = [
        f"With {describe(part.iloc[0], ['device'])} the best depth is "
        f"{told_for_each(part, _depth_text)}."
        for part in groups(table, ["device"])
    ]
    return [" ".join(told)]


def savings(rows: pd.DataFrame, scale: float | None) -> list[str]:
    """What adaptive allocation saves, and what it does to the accuracy."""
    table = at_scale(shot_savings(rows), scale)
    if table.empty:
        return []
    table = table.sort_values("times_fewer", ascending=False, kind="stable")
    return [sentence_for_each(table, _savings_text)]


def _kept_text(row: Any) -> str:
    gain, floor = _points(row, "gain"), _FLOORS[row["floor_from"]]
    subject = "the circuit" if pd.isna(row.get("epsilon")) else "the model"
    if row["verdict"] == "adds nothing":
        gap = row["classical_accuracy"] - row["floor"]
        doubt = " on average, though a gain is not ruled out" if row["gain_high"] > gap / 2 else ""
        return f"{subject} adds nothing to {floor}{doubt} ({gain})"
    keeps = f"{subject} keeps {percent(row['gap_kept'], 0)} of the gap"
    if row["verdict"] == "undecided":
        return f"{keeps} on average, but is not surely above {floor} ({gain})"
    if pd.isna(row["gap_kept_low"]):
        return f"{keeps} on average, and is surely above {floor} ({gain})"
    return f"{keeps} (95% interval {span([row['gap_kept_low'], row['gap_kept_high']], 0)})"


def _dead_scales(kept: pd.DataFrame, scale: float | None) -> list[str]:
    """The scale from which nothing is added, where that lies past the reference scale."""
    firsts = []
    for curve in groups(kept.dropna(subset="noise_scale"), settings_in(kept, "noise_scale")):
        alive = curve.loc[curve["verdict"] != "adds nothing", "noise_scale"].max()
        dead = curve[curve["noise_scale"] > alive]
        if len(dead) and dead["noise_scale"].min() > scale:
            firsts.append(dead["noise_scale"].idxmin())
    if not firsts:
        return []
    table, columns = kept.loc[firsts].sort_values("noise_scale"), varying(kept, "noise_scale")
    told = [
        f"from noise scale {exact_number(row['noise_scale'])}"
        + (f" for {describe(row, columns)}" if columns else "")
        for row in table.head(MOST_LISTED).to_dict("records")
    ]
    more = f"; and likewise in {len(table) - len(told)} more" if len(table) > len(told) else ""
    floor = (
        _FLOORS[table["floor_from"].iloc[0]] if table["floor_from"].nunique() == 1 else "its floor"
    )
    return [f"On average, the circuit adds nothing to {floor} {'; '.join(told)}{more}."]


def _range_text(row: Any) -> str:
    return span([row["error_share_min"], row["error_share_max"]], 0)


def _depth_text(row: Any) -> str:
    layers, noiseless = row["best_layers"], percent(row["noiseless_accuracy"])
    notes = [f"{number(row['two_qubit_gates'])} two-qubit gates"]
    notes.append(f"accuracy {percent(row['accuracy'])} against {noiseless} without noise")
    if row["repeats"] < 2:
        notes.append("one repeat gives no interval")
    elif row["as_good_from"] < row["as_good_to"]:
        notes.append(f"{row['as_good_from']} to {row['as_good_to']} layers are not surely worse")
    if layers == row["deepest_swept"]:
        notes.append("none deeper was swept")
    return f"{layers} layer{'' if layers == 1 else 's'} ({'; '.join(notes)})"


def _savings_text(row: Any) -> str:
    change = _points(row, "accuracy_change", "{} ({})")
    # Each round of an adaptive run is a job of its own, so fewer shots need not mean less time.
    uniform, adaptive = row["uniform_chip_seconds"], row["adaptive_chip_seconds"]
    seconds = f" (modelled chip time {number(uniform)} s against {number(adaptive)} s)"
    return (
        f"uniform allocation spends {number(row['times_fewer'])} times as many shots as adaptive"
        f"{seconds if uniform > 0 else ''}, and adapting changes the accuracy by {change}"
    )


def _points(row: Any, name: str, pattern: str = "{}, {}") -> str:
    mean, low, high = (100 * row[name + end] for end in ("", "_low", "_high"))
    ends = (
        "no interval from one repeat"
        if pd.isna(low)
        else f"95% interval {low:+z.1f} to {high:+z.1f}"
    )
    return pattern.format(f"{mean:+z.1f} points", ends)
