"""A few plain sentences that say what a sweep found, computed from its rows."""

from typing import Any

import pandas as pd

from qnnc.study.labels import (
    SOURCE_NAMES,
    describe,
    exact_number,
    number,
    percent,
    span,
    unusual,
    varying,
)
from qnnc.study.reports import sentences as told_of
from qnnc.study.reports.sentences import MOST_LISTED, told_for_each
from qnnc.study.stats.analysis import MARGIN, break_even, error_budget, summarize
from qnnc.study.stats.margin import Margin
from qnnc.study.sweeps.rows import REPEATS, finished, groups, scored, settings_in

_MOST_DATASETS = 3


def findings(rows: pd.DataFrame, margin: float | str = MARGIN) -> list[str]:
    """Return what a sweep found, as a list of short paragraphs.

    For each data set they give the accuracy beside its controls, the distance error, and what the
    sweep has of break-even, error budget, best depth and shots saved. Figures are those of the
    swept noise scale nearest to 1. `margin` is that of `break_even`.

    >>> import qnnc
    >>> rows = qnnc.sweep("iris", noise_sources="t1", noise_scales=1e6, progress=False)
    >>> "The circuit adds nothing to the norms" in qnnc.findings(rows)[1]
    True
    """
    done = scored(rows)
    datasets = list(groups(done, ["dataset"]))
    sentences = []
    for part in datasets[:_MOST_DATASETS]:
        main, budget = main_rows(part), reference_budget(part)
        scale = reference_scale(main)
        accuracy, *errors = _scores(main)
        said = [
            *told_of.controls(main, scale),
            *errors,
            *_tolerance(main, margin),
            *_budget(budget),
            *told_of.placements(part, reference_scale(budget)),
            *_lost_accuracy(budget),
            *told_of.depths(main, scale),
            *told_of.savings(main, scale),
        ]
        name = f"{part['dataset'].iloc[0]}: " if len(datasets) > 1 else ""
        sentences += [accuracy, *(name + sentence for sentence in said)]
    if bare := done["norm_only_accuracy"].isna().sum():
        sentences.append(
            f"{bare:,} of the points were stored without controls, so they cannot say how much the "
            "circuit adds to the norms; run their sweep again."
        )
    if len(datasets) > _MOST_DATASETS:
        sentences.append(f"The tables hold all {len(datasets)} data sets.")
    splits = {
        frozenset(map(tuple, part[REPEATS].to_numpy())) for part in groups(done, settings_in(done))
    }
    if len(splits) > 1:
        sentences.append(
            "The settings do not all have the same seeds and repeats, so their means rest on "
            "different splits; run one sweep over all of them before comparing."
        )
    if failed := len(rows) - len(finished(rows)):
        sentences.append(f"{failed:,} of the {len(rows):,} points failed and count in no mean.")
    return sentences


def main_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with all of the noise on, if there are any; the others belong to the budget."""
    whole = rows["noise_source"].fillna("all") == "all"
    return rows[whole] if whole.any() else rows


def reference_scale(rows: pd.DataFrame) -> float | None:
    """The swept noise scale that stands for the real chip: the non-zero one nearest to 1."""
    scales = rows["noise_scale"].dropna().unique()
    return min(scales, key=lambda s: (max(s, 1 / s) if s else float("inf"), s), default=None)


def reference_budget(rows: pd.DataFrame) -> pd.DataFrame:
    """The part of `error_budget` at the reference scale."""
    budget = error_budget(rows)
    return budget[budget["noise_scale"] == reference_scale(budget)]


def break_even_text(row: Any) -> str:
    """One row of `break_even` in words."""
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


def _scores(rows: pd.DataFrame) -> list[str]:
    means = summarize(rows)
    scale = reference_scale(means)
    where = f"On {means['dataset'].iloc[0]}"
    if scale is not None:
        means = means[means["noise_scale"] == scale]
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
    said += [name for name in unusual(means) if name != "noise_source"]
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


def _tolerance(rows: pd.DataFrame, margin: float | str) -> list[str]:
    if rows["noise_scale"].nunique() < 2:
        return []
    table, allowance = break_even(rows, margin), Margin.read(margin)
    table = table[table["status"] != "no gap"]
    if table.empty:
        return ["There is no known gap above the floor, so a share of it gives no break-even."]
    table = table.sort_values("break_even", kind="stable", ascending=False)
    said = f"Mean accuracy stays within {allowance.words} of classical "
    said += f"{told_for_each(table, break_even_text)}."
    if not allowance.of_gap and table["margin_share"].notna().any():
        said += f" That margin is {span(table['margin_share'], 0)} of the gap above the floor."
    if (table["repeats"] < 2).all():
        return [f"{said} One repeat gives no interval, so none of this is sure."]
    return [
        said,
        f"By paired 95% intervals over the repeats, it {told_for_each(table, _sure_text)}.",
    ]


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


def _budget(budget: pd.DataFrame) -> list[str]:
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
    if len(leaders) > MOST_LISTED:
        counts = pd.Series([row["source"] for row in leaders]).value_counts()
        told = [f"{SOURCE_NAMES[source]} in {count}" for source, count in counts.items()]
        return [f"{lead}{', '.join(told)} of the {len(leaders)} settings."]
    told = [
        f"{SOURCE_NAMES[row['source']]} ({percent(row['error_share'], 0)} of the whole)"
        + (f" for {describe(row, columns)}" if columns else "")
        for row in leaders
    ]
    return [f"{lead}{'; '.join(told)}."]
