"""Sentences on the accuracy, and on the controls that say what it is worth.

`means` are rows of `summarize`, and `kept` are rows of `gap_kept`.
"""

from typing import Any

import pandas as pd

from qnnc.study import labels
from qnnc.study.labels import (
    describe,
    exact_number,
    number,
    percent,
    simulated_value,
    span,
    varying,
)
from qnnc.study.reports.sentences import wording
from qnnc.study.stats.axes import CHIP_AXES, is_reached
from qnnc.study.stats.reference import at_scale
from qnnc.study.sweeps.rows import groups, settings_in

_FLOORS = {"norms": "the norms", "majority": "the majority class"}


def scores(means: pd.DataFrame) -> list[str]:
    """The accuracy beside the classical one, and the distance error."""
    where, columns = _where(means), varying(means)

    def named(row: Any, text: str) -> str:
        name = describe(row, columns)
        return f"{text} ({name})" if name else text

    ranked = means.sort_values("accuracy", kind="stable", ascending=False).to_dict("records")
    best, worst = ranked[0], ranked[-1]
    accuracy, classical = percent(best["accuracy"]), percent(best["classical_accuracy"])
    if accuracy != percent(worst["accuracy"]):
        accuracy = f"from {named(worst, percent(worst['accuracy']))} to {named(best, accuracy)}"
        ends = dict.fromkeys([percent(worst["classical_accuracy"]), classical])
        if all(percent(row["classical_accuracy"]) in ends for row in ranked):
            classical = " and ".join(ends)
        else:
            classical = span(means["classical_accuracy"])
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
        found = f", and the true nearest is found {span(errors['nearest_found'], 0)} of the time"
        found *= bool(errors["nearest_found"].notna().any())
        sentences.append(f"The RMS error of the squared distance is {error}{found}.")
    return sentences


def search_control(means: pd.DataFrame) -> list[str]:
    """Any near row has the right label, so accuracy alone does not show that the search works."""
    if not labels.has_search(means):
        return []
    means = means[means["distance_source"].isin(["coherent"])]
    said = f"The search finds the true nearest {span(means['nearest_found'], 0)} of the time"
    if means["no_grover_accuracy"].isna().any():
        return [f"{said}; its control without Grover steps is not on record for every setting."]
    return [
        f"{said}; the same budget without Grover steps finds it "
        f"{span(means['no_grover_nearest_found'], 0)} of the time, and scores "
        f"{span(means['no_grover_accuracy'])}."
    ]


def clustering(means: pd.DataFrame) -> list[str]:
    """How k-means compares with classical k-means from the same start."""
    if means["adjusted_rand"].isna().all():
        return []
    means = means.dropna(subset="adjusted_rand").sort_values(
        "adjusted_rand", ascending=False, kind="stable"
    )
    about = "The accuracy of k-means is that of the best matching of its clusters to the labels."
    return [f"{about} {wording.sentence_for_each(means, _clustering_text)}"]


def verdict(kept: pd.DataFrame) -> list[str]:
    """One sentence on whether these settings score above the floor."""
    if kept.empty:
        return []
    said = f"Without any circuit one can score {span(kept['floor'])}, "
    subject, adds = _subject(kept.iloc[0]), sum(kept["verdict"] == "adds")
    if (kept["verdict"] == "no gap").all():
        return [f"{said}so these data cannot show what {subject} adds."]
    if (kept["repeats"] < 2).all():
        return [f"{said}and one repeat cannot tell whether {subject} does better."]
    if not adds:
        return [f"{said}and {subject} is not surely better than that."]
    where = f" in {adds} of the {len(kept)} settings" * (adds < len(kept))
    return [f"{said}and {subject} surely does better{where}."]


def unreached(means: pd.DataFrame) -> list[str]:
    """The errors that were asked for and that the chip could not have."""
    if not (axes := [name for name in CHIP_AXES if name in means and means[name].notna().any()]):
        return []
    means, told = at_scale(means, 1), []
    means = means[(means["drift"].fillna(0) == 0)] if "drift" in means else means
    for axis in axes:
        missed = means.dropna(subset=axis)
        missed = missed[~is_reached(missed[axis], missed[f"chip_{axis}"])]
        texts = dict.fromkeys(simulated_value(row, axis) for row in missed.to_dict("records"))
        shown = [*texts][:2] + ["and others"] * (len(texts) > 2)
        told += [f"the {labels.axis_noun(axis)} was {', '.join(shown)}"] * bool(texts)
    lead = "Some errors were not simulated as they were set: "
    return [f"{lead}{'; '.join(told)}. Each break-even is a simulated value."] * bool(told)


def controls(kept: pd.DataFrame, scale: float | None) -> list[str]:
    """The floor, what is kept of the gap above it at `scale`, and where nothing is."""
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
    said += f" {wording.sentence_for_each(here, _kept_text)}"
    if len(here) > wording.MOST_LISTED and 0 < (
        useless := sum(here["verdict"] == "adds nothing")
    ) < len(here):
        said += f" It adds nothing in {useless} of those settings."
    agreement = f"Of the labels, {span(here['label_agreement'])} equal the classical classifier's."
    return [f"{said} {agreement}", *_dead_scales(kept, scale)]


def _where(means: pd.DataFrame) -> str:
    """What holds throughout and is no default must be said, or a model would pass for a chip."""
    first, columns, odd = labels.shared_row(means), varying(means), labels.unusual(means)
    where, scale = f"On {first['dataset']}", first["noise_scale"]
    if pd.notna(scale):
        one_chip = means["device"].nunique() == 1
        where += f" with {first['device']}" * one_chip
        if scale != 1:
            where += f" at noise scale {number(scale)}"
        elif not set(odd) & {*CHIP_AXES, "source_scales"}:
            where += f" at {'its ' * one_chip}calibrated noise"
        if means["noise_source"].nunique() == 1 and first["noise_source"] != "all":
            where += f" from {describe(first, ['noise_source'])} alone"
    said = [name for name in odd if name != "noise_source"]
    if labels.has_search_or_model(means).iloc[0]:
        said = ["distance_source", *said, *labels.PRECISION, "logical_error"]
    said += ["shots"] + ["device"] * bool(pd.isna(scale))
    shared = describe(first, [n for n in dict.fromkeys(said) if n not in columns and n in means])
    return f"{where} ({shared})" if shared else where


def _subject(row: Any) -> str:
    return "the model" if labels.is_model(row) else "the circuit"


def _clustering_text(row: Any) -> str:
    return (
        f"the clusters agree with classical k-means from the same start by an adjusted Rand index "
        f"of {row['adjusted_rand']:z.2f}, with an inertia of {number(row['inertia'])} against "
        f"{number(row['classical_inertia'])}, after {number(row['iterations'])} iterations"
    )


def _kept_text(row: Any) -> str:
    gain, floor = wording.points_with_interval(row, "gain"), _FLOORS[row["floor_from"]]
    subject = _subject(row)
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
        for row in table.head(wording.MOST_LISTED).to_dict("records")
    ]
    more = f"; and likewise in {len(table) - len(told)} more" if len(table) > len(told) else ""
    floor = (
        _FLOORS[table["floor_from"].iloc[0]] if table["floor_from"].nunique() == 1 else "its floor"
    )
    return [f"On average, the circuit adds nothing to {floor} {'; '.join(told)}{more}."]
