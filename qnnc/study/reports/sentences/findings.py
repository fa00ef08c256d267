"""A few plain sentences that say what a sweep found, computed from its rows."""

from typing import Any

import pandas as pd

from qnnc.study.reports.sentences import accuracy, break_even, budget
from qnnc.study.stats.analysis import summarize, with_columns
from qnnc.study.stats.break_even import MARGIN
from qnnc.study.stats.controls import gap_kept
from qnnc.study.stats.reference import chip_medians, main_rows, near_the_chip, reference_scale
from qnnc.study.sweeps.rows import REPEATS, finished, groups, scored, settings_in

_MOST_DATASETS = 3


def findings(rows: pd.DataFrame, margin: float | str = MARGIN, *, chips: Any = None) -> list[str]:
    """Return what a sweep found, as a list of short paragraphs.

    For each data set they give the accuracy beside its controls, the distance error, and what the
    sweep has of break-even, error budget, best depth and shots saved. Figures are those of the
    swept noise nearest to the chip's own. `margin` is that of `break_even`. A break-even in a
    chip's errors stands beside the chip's own value; for a device file, give that file as `chips`.

    >>> import qnnc
    >>> rows = qnnc.sweep("iris", noise_sources="t1", noise_scales=1e6, progress=False)
    >>> "The circuit adds nothing to the norms" in qnnc.findings(rows)[1]
    True
    """
    done = scored(rows)
    datasets = list(groups(done, ["dataset"]))
    sentences, medians = [], chip_medians(done, chips)
    for part in datasets[:_MOST_DATASETS]:
        main = main_rows(part)
        scale, means = reference_scale(main), summarize(main)
        near = near_the_chip(means, medians)
        kept = near_the_chip(with_columns(gap_kept(main), means), medians, "noise_scale")
        first, *errors = accuracy.scores(near)
        said = accuracy.search_control(near) + accuracy.clustering(near)
        said += accuracy.controls(kept, scale) + errors
        said += break_even.in_full(main, margin, medians) + accuracy.unreached(means)
        said += budget.error_sources(part) + budget.tradeoffs(main, scale)
        name = f"{part['dataset'].iloc[0]}: " if len(datasets) > 1 else ""
        sentences += [first, *(name + sentence for sentence in said)]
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


def answer(rows: pd.DataFrame, margin: float | str = MARGIN, *, chips: Any = None) -> list[str]:
    """The two or three sentences that open a report. Of many data sets, one for each of three."""
    done = scored(rows)
    mains = [main_rows(part) for part in groups(done, ["dataset"])][:_MOST_DATASETS]
    if not mains:
        return ["No point finished, so there is no answer yet."]
    medians = chip_medians(done, chips)
    nears = [near_the_chip(main, medians) for main in mains]
    means = list(map(summarize, nears))
    searches = list(map(accuracy.search_control, means))
    scores = [accuracy.scores(part)[0] for part in means]
    if len(mains) > 1:
        return [" ".join([score, *search]) for score, search in zip(scores, searches, strict=True)]
    control = searches[0] or accuracy.verdict(gap_kept(nears[0]))
    return [*scores, *control, *break_even.in_brief(mains[0], margin, medians)]
