"""Judges from its name and values what a column likely is, to warn and advise in that order."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace

from qnnc.data.reader.cells import is_number
from qnnc.data.reader.grid import Column, Grid, listing
from qnnc.data.reader.values import is_wordy, read_classes

_SAMPLE_ROWS = 2_000
_MOST_CLASSES = 50
# Words in a name that suggest a label: of an outcome first, and then of any grouping.
_LABEL_WORDS = (
    re.compile(
        r"\b(class(es)?|label|target|outcome|output|response|result|diagnos[ie]s|disease|species|"
        r"surviv(ed|al)|die[ds]|dead|death|churn(ed)?|exited|attrition|default(ed)?|fraud|spam|"
        r"approved|admit(ted)?|purchased|passed|won|success|failure|malignant)\b"
    ),
    re.compile(r"\b(kind|type|category|group|status|grade|quality|variety|letter|digit)\b"),
)


def doubt_label(grid: Grid, last: Column, features: Sequence[Column]) -> None:
    """Warn if `last`, the label only because of its place, has likelier rivals among `features`."""
    classes = _count_classes(last)
    rivals = []
    for column in features:
        # After the last place, the first is where tables put their label. A file that declares
        # categories last follows ARFF's custom, though.
        is_first = column is features[0] and not (last.nominal and grid.puts_classes_last)
        if classes is not None and not is_first and _label_score(column) <= _label_score(last):
            continue
        count = _count_classes(column)
        if count is None or not 1 < count <= _MOST_CLASSES:
            continue
        is_as_likely = _label_score(column) == _label_score(last) and count <= (classes or 0)
        if classes is None or _label_score(column) > _label_score(last) or is_as_likely:
            rivals.append((-_label_score(column), not is_first, count, column.place, column))
    if rivals:
        likelier = [column for *_, column in sorted(rivals)]
        warnings.warn(
            f"{grid.name}: the label is {last} only as a fallback, because it is last, and "
            f"{listing(likelier, 4)} may be meant; give --label {likelier[0].argument}, or "
            f"--label {last.argument} to confirm it",
            stacklevel=3,
        )


def doubt_categories(grid: Grid, column: Column) -> None:
    """Warn if a column that is about to be coded as categories looks like an ID."""
    if hardly_repeats(column):
        warnings.warn(
            f"{grid.name}, {column} hardly repeats, like an ID, so coding it adds about one "
            f"feature a row; leave it out with --drop {column.argument}",
            stacklevel=3,
        )


def text_hint(fallback: Column | None, texts: Sequence[Column]) -> str:
    """What to do about the features that hold text, the likeliest hint first.

    `fallback` is the label if it was taken only because it is last.
    """
    identifiers = [column for column in texts if hardly_repeats(column)]
    others = [column for column in texts if column not in identifiers]
    if not identifiers:
        return _category_hint(fallback, others)
    drop = f"text that hardly repeats is likely an ID, so give --drop {_flag(identifiers)}"
    return f"{drop}; for the other text, {_category_hint(fallback, others)}" if others else drop


def _category_hint(fallback: Column | None, texts: Sequence[Column]) -> str:
    likeliest = max(texts, key=_label_score)
    label = f"if it holds the classes, give --label {likeliest.argument}"
    code = f"code it with --categorical {_flag(texts)}"
    drop = f"leave it out with --drop {_flag(texts)}"
    if fallback is None:
        return f"{code}, or {drop}"
    has_classes = _count_classes(fallback) is not None
    is_lone = len(texts) == 1 and not is_wordy(fallback)
    lead = _label_score(likeliest) - _label_score(fallback)
    if not has_classes or lead > 0 or (is_lone and lead == 0):
        rest = [column for column in texts if column is not likeliest]
        also = f" --categorical {_flag(rest)}" if rest else ""
        return f"{label}{also}; if not, {code}, or {drop}"
    return f"{code}, {drop}, or, {label}"


def _flag(columns: Sequence[Column]) -> str:
    return ",".join(column.argument for column in columns[:20])


def _label_score(column: Column) -> int:
    """How strongly the name suggests a label, from 0 to 2."""
    outcome, grouping = (words.search(column.words) for words in _LABEL_WORDS)
    return 2 if outcome else 1 if grouping else 0


def _sample(column: Column) -> list[str]:
    # Evenly spaced, since a table is often sorted by its class. An odd step misses fewer cycles.
    step = len(column.cells) // _SAMPLE_ROWS | 1
    names = read_classes(replace(column, cells=column.cells[::step]))
    return [name for name in names if name is not None]


def _count_classes(column: Column) -> int | None:
    """How many classes the column would give, or None if it holds measurements or IDs."""
    names = _sample(column)
    distinct = set(names)
    is_measured = any("." in name and is_number(name) for name in distinct)
    return None if is_measured or 2 * len(distinct) > len(names) + 1 else len(distinct)


def hardly_repeats(column: Column) -> bool:
    """Whether the column has too many values for categories, as IDs, names and dates do."""
    names = _sample(column)
    distinct = len(set(names))
    return distinct >= 4 and distinct > (0.5 if distinct > _MOST_CLASSES else 0.9) * len(names)
