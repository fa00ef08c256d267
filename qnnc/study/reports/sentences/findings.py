"""A few plain sentences that say what a sweep found, computed from its rows."""

import pandas as pd

from qnnc.study.reports.sentences import accuracy, budget
from qnnc.study.stats.break_even import MARGIN
from qnnc.study.stats.reference import main_rows, reference_scale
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
        main = main_rows(part)
        scale = reference_scale(main)
        first, *errors = accuracy.scores(main, scale)
        said = [*accuracy.controls(main, scale), *errors, *accuracy.tolerance(main, margin)]
        said += (
            budget.error_sources(part) + budget.depths(main, scale) + budget.savings(main, scale)
        )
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
