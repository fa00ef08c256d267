"""Sentences on how much noise the accuracy bears, in the units of each axis that was swept."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from qnnc.study import labels
from qnnc.study.labels import describe, setting_value, span, varying
from qnnc.study.reports.sentences import wording
from qnnc.study.stats.analysis import means_of, with_columns
from qnnc.study.stats.axes import CHIP_AXES, MORE_IS_BETTER, limiting_axes
from qnnc.study.stats.break_even import Margin, break_even
from qnnc.study.stats.reference import Chips, near_the_chip
from qnnc.study.sweeps.rows import CHIP


def in_full(rows: pd.DataFrame, margin: float | str, chips: Chips) -> list[str]:
    """For each axis, the break-even of the mean, and what is sure of it."""
    allowance, sentences = Margin.read(margin), list[str]()
    for axis, table in _tables(rows, margin, chips):
        if table.empty:
            return ["There is no known gap above the floor, so a share of it gives no break-even."]
        fixed = [n for n in CHIP_AXES if n in table and n not in varying(table)]
        where = describe(table.iloc[0], fixed)
        said = f"With {where}, mean" if where else "Mean"
        said += f" accuracy stays within {allowance.words} of classical "
        said += wording.told_for_each(table, partial(_mean_text, axis))
        said += f"; {own}." if (own := _own_text(table, axis, chips)) else "."
        if not allowance.of_gap and table["margin_share"].notna().any() and not sentences:
            said += f" That margin is {span(table['margin_share'], 0)} of the gap above the floor."
        if axis == "logical_error":
            said += f" {labels.FAULT_MODEL}"
        if (table["repeats"] < 2).all():
            sentences.append(f"{said} One repeat gives no interval, so none of this is sure.")
        else:
            sure = wording.told_for_each(table, partial(_sure_text, axis))
            sentences += [said, f"By paired 95% intervals over the repeats, it {sure}."]
    return sentences


def in_brief(rows: pd.DataFrame, margin: float | str, chips: Chips) -> list[str]:
    """One sentence on the first two axes: how far accuracy surely holds, or else its mean."""
    found = [(axis, table) for axis, table in _tables(rows, margin, chips) if len(table)][:2]
    is_sure = all(table["surely_holds_to"].notna().all() for _, table in found)
    told = [
        _range_text(axis, table, "surely_holds_to" if is_sure else "break_even")
        + (f" ({own})" if (own := _own_text(table, axis, chips)) else "")
        for axis, table in found
    ]
    start = "Accuracy surely" if is_sure else "On average, accuracy"
    within = f"stays within {Margin.read(margin).words} of classical"
    return [f"{start} {within} {', or '.join(told)}."] if told else []


def _tables(
    rows: pd.DataFrame, margin: float | str, chips: Chips
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each axis and its break-evens, best first, with the other errors nearest the chip's own.

    Of two settings with one break-even, the better loses less accuracy along the axis.
    """
    for axis in limiting_axes(rows):
        near = near_the_chip(rows, chips, axis)
        if len(near) == len(rows) or axis in limiting_axes(near):
            losses = means_of(near.drop(columns=axis), ["accuracy_lost"])
            table = with_columns(break_even(near, margin, along=axis), losses)
            # Along the noise scale, every error of the chip changes.
            table = table[table["status"] != "no gap"].drop(columns=CHIP * (axis == "noise_scale"))
            upwards = [axis in MORE_IS_BETTER, True]
            yield axis, table.sort_values(["break_even", "accuracy_lost"], ascending=upwards)


def _words(axis: str) -> tuple[str, str, str]:
    """How the range that holds is bounded, and the two sides of a bound."""
    return ("down to", "above", "below") if axis in MORE_IS_BETTER else ("up to", "below", "above")


def _no_range(axis: str) -> str:
    noun = "noise scales" if axis == "noise_scale" else f"the {labels.axis_noun(axis)}"
    return f"over no swept range of {noun}"


def _range_text(axis: str, table: pd.DataFrame, edge: str) -> str:
    def text(row: Any) -> str:
        if row["status"] == "below":
            return _no_range(axis)
        at_least = "at least " * bool(row["status"] == "above" and row[edge] == row["break_even"])
        return f"{at_least}{_words(axis)[0]} {labels.axis_at(axis, row[edge])}"

    best_first = table.sort_values(edge, ascending=axis in MORE_IS_BETTER, kind="stable")
    return wording.told_for_each(best_first, text, most=2)


def _mean_text(axis: str, row: Any) -> str:
    held, fails, again = (
        setting_value(axis, row[name]) for name in ("break_even", "fails_at", "holds_again_at")
    )
    miss = f"not at {fails}" + f", though again at {again}" * pd.notna(row["holds_again_at"])
    bound, noun = _words(axis)[0], labels.axis_noun(axis)
    return {
        "inside": f"{bound} {labels.axis_at(axis, row['break_even'])} ({miss})",
        "above": f"at every swept {noun} ({bound} {held})",
        "below": f"{_no_range(axis)} ({miss})",
    }[row["status"]]


def _sure_text(axis: str, row: Any) -> str:
    holds, fails = row["surely_holds_to"], row["surely_fails_from"]
    held, failed = (labels.axis_at(axis, value) for value in (holds, fails))
    _, better, worse = _words(axis)
    holds_to = f"surely holds {'down ' * (axis in MORE_IS_BETTER)}to {held}"
    if pd.isna(holds) and pd.isna(fails):
        return "is undecided where it stops holding"
    if pd.isna(holds):
        return f"surely fails from {failed} (undecided {better})"
    if pd.isna(fails):
        return f"{holds_to} (undecided {worse})"
    return f"{holds_to} and surely fails from {setting_value(axis, fails)} (undecided between)"


def _own_text(table: pd.DataFrame, axis: str, chips: Chips) -> str:
    """As in "willow_pink has 0.28%", for the chips of these rows whose medians are known."""
    names = [name for name in table["device"].unique() if axis in chips.get(name, ())]
    rounded = {name: float(f"{chips[name][axis]:.3g}") for name in names}
    return ", ".join(f"{name} has {setting_value(axis, own)}" for name, own in rounded.items())
