"""Sentences on the accuracy, beside its controls, and on the noise that it can bear."""

from typing import Any

import pandas as pd

from qnnc.study import labels
from qnnc.study.labels import MOST_LISTED, describe, exact_number, number, percent, span, varying
from qnnc.study.stats.analysis import summarize
from qnnc.study.stats.break_even import Margin, break_even
from qnnc.study.stats.controls import gap_kept
from qnnc.study.stats.reference import at_scale
from qnnc.study.sweeps.rows import groups, settings_in

_FLOORS = {"norms": "the norms", "majority": "the majority class"}


def scores(rows: pd.DataFrame, scale: float | None) -> list[str]:
    """The accuracy at `scale` beside the classical one, and then the distance error."""
    means = at_scale(summarize(rows), scale)
    where = f"On {means['dataset'].iloc[0]}"
    if scale is not None:
        if means["device"].nunique() == 1:
            where += f" with {means['device'].iloc[0]}"
        where += " at its calibrated noise" if scale == 1 else f" at noise scale {number(scale)}"
        where = where.replace(" at its ", " at ") if means["device"].nunique() > 1 else where
        if means["noise_source"].nunique() == 1 and means["noise_source"].iloc[0] != "all":
            where += f" from {describe(means.iloc[0], ['noise_source'])} alone"
    columns = varying(means)
    # What holds throughout and is no default must be said, or a model would pass for a chip.
    first = means.iloc[0]
    said = ["distance_source"] if first["distance_source"] != "sampled" else []
    said += [name for name in labels.unusual(means) if name != "noise_source"]
    said += ["epsilon", "shots"] + (["device"] if scale is None else [])
    if shared := describe(first, [name for name in said if name not in columns]):
        where += f" ({shared})"

    def named(row: Any, text: str) -> str:
        name = describe(row, columns)
        return f"{text} ({name})" if name else text

    ranked = means.sort_values("accuracy", kind="stable", ascending=False).to_dict("records")
    best, worst = ranked[0], ranked[-1]
    accuracy, classical = percent(best["accuracy"]), percent(best["classical_accuracy"])
    if accuracy != percent(worst["accuracy"]):
        accuracy = f"from {named(worst, percent(worst['accuracy']))} to {named(best, accuracy)}"
        if classical != percent(worst["classical_accuracy"]):
            classical = f"{percent(worst['classical_accuracy'])} and {classical}"
    else:
        accuracy += " in every setting" if len(ranked) > 1 else ""
        classical = span(means["classical_accuracy"])
    sentences = [f"{where}, accuracy is {accuracy}, against {classical} classically."]

    errors = means.dropna(subset="distance_rmse").sort_values("distance_rmse", kind="stable")
    if len(errors):
        least, most = errors.iloc[0], errors.iloc[-1]
        error, worst_error = number(least["distance_rmse"]), number(most["distance_rmse"])
        if error != worst_error:
            error = f"from {named(least, error)} to {named(most, worst_error)}"
        elif len(errors) == 1:
            error = named(least, error)
        sentences.append(
            f"The RMS error of the squared distance is {error}, and the true nearest is found "
            f"{span(errors['nearest_found'], 0)} of the time."
        )
    return sentences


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
    said += f" {labels.sentence_for_each(here, _kept_text)}"
    if len(here) > MOST_LISTED and 0 < (useless := sum(here["verdict"] == "adds nothing")) < len(
        here
    ):
        said += f" It adds nothing in {useless} of those settings."
    agreement = f"Of the labels, {span(here['label_agreement'])} equal the classical classifier's."
    return [f"{said} {agreement}", *_dead_scales(kept, scale)]


def _kept_text(row: Any) -> str:
    gain, floor = labels.points_with_interval(row, "gain"), _FLOORS[row["floor_from"]]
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


def tolerance(rows: pd.DataFrame, margin: float | str) -> list[str]:
    """The break-even of the mean, and what is sure of it."""
    if rows["noise_scale"].nunique() < 2:
        return []
    table, allowance = break_even(rows, margin), Margin.read(margin)
    table = table[table["status"] != "no gap"]
    if table.empty:
        return ["There is no known gap above the floor, so a share of it gives no break-even."]
    table = table.sort_values("break_even", kind="stable", ascending=False)
    said = f"Mean accuracy stays within {allowance.words} of classical "
    said += f"{labels.told_for_each(table, _break_even_text)}."
    if not allowance.of_gap and table["margin_share"].notna().any():
        said += f" That margin is {span(table['margin_share'], 0)} of the gap above the floor."
    if (table["repeats"] < 2).all():
        return [f"{said} One repeat gives no interval, so none of this is sure."]
    return [
        said,
        f"By paired 95% intervals over the repeats, it {labels.told_for_each(table, _sure_text)}.",
    ]


def _break_even_text(row: Any) -> str:
    if row["status"] == "no gap":
        return "with no gap above the floor to take a share of"
    held, fails = exact_number(row["break_even"]), exact_number(row["fails_at"])
    again = row["holds_again_at"]
    miss = f"not at {fails}" + (
        f", though again at {exact_number(again)}" if pd.notna(again) else ""
    )
    return {
        "inside": f"up to noise scale {held} ({miss})",
        "above": f"at every swept noise scale (up to {held})",
        "below": f"over no swept range of noise scales ({miss})",
    }[row["status"]]


def _sure_text(row: Any) -> str:
    holds, fails = row["surely_holds_to"], row["surely_fails_from"]
    held, failed = (f"noise scale {exact_number(scale)}" for scale in (holds, fails))
    if pd.isna(holds) and pd.isna(fails):
        return "is undecided where it stops holding"
    if pd.isna(holds):
        return f"surely fails from {failed} (undecided below)"
    if pd.isna(fails):
        return f"surely holds to {held} (undecided above)"
    return f"surely holds to {held} and surely fails from {exact_number(fails)} (undecided between)"
