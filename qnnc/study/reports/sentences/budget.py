"""Sentences on what causes the error, and on what depth and shots buy."""

from typing import Any

import pandas as pd

from qnnc.study.labels import SOURCE_NAMES, describe, number, percent, span, varying
from qnnc.study.reports.sentences import wording
from qnnc.study.stats.error_sources import error_budget, placement_budget
from qnnc.study.stats.reference import at_scale, reference_scale
from qnnc.study.stats.tradeoffs import best_depth, shot_savings
from qnnc.study.sweeps.rows import groups, settings_in

_SHARE_RANGE = ["error_share_min", "error_share_max"]


def error_sources(rows: pd.DataFrame) -> list[str]:
    """The source of the largest error, how that depends on the qubits, and the accuracy lost."""
    if rows["noise_source"].nunique() < 2:
        return []
    budget = at_scale(error_budget(rows))
    shares = at_scale(placement_budget(rows), reference_scale(budget))
    return [*_largest_error(budget), *_placements(shares), *_lost_accuracy(budget)]


def tradeoffs(rows: pd.DataFrame, scale: float | None) -> list[str]:
    """What more layers buy, and what adaptive allocation saves, where those were swept."""
    subjects = {"layers": _depths, "allocation": _savings}
    swept = [tell for name, tell in subjects.items() if name in rows and rows[name].nunique() > 1]
    return [sentence for tell in swept for sentence in tell(rows, scale)]


def _depths(rows: pd.DataFrame, scale: float | None) -> list[str]:
    """The best number of layers for each chip."""
    table = at_scale(best_depth(rows), scale).sort_values(
        "accuracy", ascending=False, kind="stable"
    )
    told = [
        f"With {describe(part.iloc[0], ['device'])} the best depth is "
        f"{wording.told_for_each(part, _depth_text)}."
        for part in groups(table, ["device"])
    ]
    return [" ".join(told)] if told else []


def _savings(rows: pd.DataFrame, scale: float | None) -> list[str]:
    """What adaptive allocation saves, and what it does to the accuracy."""
    table = at_scale(shot_savings(rows), scale)
    if table.empty:
        return []
    table = table.sort_values("times_fewer", ascending=False, kind="stable")
    return [wording.sentence_for_each(table, _savings_text)]


def _largest_error(budget: pd.DataFrame) -> list[str]:
    columns = varying(budget)
    leaders = []
    for part in groups(budget, columns):
        alone = part[part["source"] != "all"].dropna(subset="error_share")
        if len(alone) > 1:
            leaders.append(alone.loc[alone["error_share"].idxmax()])
    if not leaders:
        return []
    lead = f"Of the sources run alone at noise scale {number(leaders[0]['noise_scale'])}, "
    lead += "the largest distance error comes from "
    if len(leaders) > wording.MOST_LISTED:
        counts = pd.Series([row["source"] for row in leaders]).value_counts()
        told = [f"{SOURCE_NAMES[source]} in {count}" for source, count in counts.items()]
        return [f"{lead}{', '.join(told)} of the {len(leaders)} settings."]
    told = [
        f"{SOURCE_NAMES[row['source']]} ({percent(row['error_share'], 0)} of the whole)"
        + (f" for {describe(row, columns)}" if columns else "")
        for row in leaders
    ]
    return [f"{lead}{'; '.join(told)}."]


def _placements(table: pd.DataFrame) -> list[str]:
    """How far the budget depends on the qubits, for each setting that has several placements."""
    parts = list(groups(table, settings_in(table)))
    said = []
    for part in parts[: wording.MOST_LISTED]:
        leaders = part[part["largest_on"] > 0].sort_values("largest_on", ascending=False)
        told = [
            f"from {SOURCE_NAMES[row['source']]} on {row['largest_on']} "
            f"(its share over all of them is {span(row[_SHARE_RANGE], 0)})"
            for _, row in leaders.iterrows()
        ]
        where = f" for {name}" if (name := describe(part.iloc[0], varying(table))) else ""
        count = part["placements"].iloc[0]
        said.append(f"Of {count} placements{where}, the largest error comes {', '.join(told)}.")
    return [" ".join(said)] if said else []


def _lost_accuracy(budget: pd.DataFrame) -> list[str]:
    """The source that costs most accuracy, in the setting that loses most, if the loss is real."""
    wholes = budget[budget["source"] == "all"]
    clear = wholes[wholes["accuracy_lost"] > 2 * wholes["accuracy_lost_se"] + 1e-12]
    if clear.empty:
        unclear = "All sources together lose no accuracy beyond two standard errors there."
        return [unclear] if len(wholes) and wholes["accuracy_lost_se"].notna().all() else []
    index, columns = clear["accuracy_lost"].idxmax(), varying(budget)
    part = next(part for part in groups(budget, columns) if index in part.index)
    leader = part.loc[part["accuracy_lost"].drop(index).idxmax()]
    where = f" for {describe(leader, columns)}" if columns else ""
    return [
        f"Together they lose {100 * part['accuracy_lost'][index]:.1f} points of accuracy{where}; "
        f"the most that one loses alone is {100 * leader['accuracy_lost']:.1f} "
        f"({SOURCE_NAMES[leader['source']]})."
    ]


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
    change = wording.points_with_interval(row, "accuracy_change", "{} ({})")
    # Each round of an adaptive run is a job of its own, so fewer shots need not mean less time.
    uniform, adaptive = row["uniform_chip_seconds"], row["adaptive_chip_seconds"]
    seconds = f" (modelled chip time {number(uniform)} s against {number(adaptive)} s)"
    return (
        f"uniform allocation spends {number(row['times_fewer'])} times as many shots as adaptive"
        f"{seconds if uniform > 0 else ''}, and adapting changes the accuracy by {change}"
    )
