"""What one cell of a table holds: a number, a gap, a class name or text."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

# A cell is a str, cleaned unless its column is typed, or a number that the file stored as one.
Cell = Any
Row = tuple[int, list[Cell]]

_GAPS = frozenset(
    ["", "?", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "NULL", "null", "\\N"]
) | {"#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"}
# These can name a class, as in "+" against "-", so they are gaps only among numbers.
_NUMBER_GAPS = frozenset(["-", "--", "—", ".", "none", "missing", "n.a.", *map(str.lower, _GAPS)])
_TRUTHS = {"true": 1.0, "false": 0.0}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\x1a"))
_PUNCTUATION = str.maketrans("−–‐‑－＋．，’", "-----+.,'")
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<by>[{other} '])(?:\d{{2,3}}(?P=by))*\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+|d[+-]\d+)?",
        re.IGNORECASE,
    )
    for mark, other in (".,", ",.")
}


@lru_cache(maxsize=2**16)  # The cache also makes equal cells share one string.
def clean(text: str) -> str:
    """Strip stray spaces, invisible characters and the quotes that a CSV parser leaves."""
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    text = " ".join(text.split())
    if len(text) > 1 and text[-1] in "'\"":
        bare = text.removeprefix("=")
        if bare[0] == bare[-1]:
            return bare[1:-1].strip()
    return text


def number(cell: Cell, mark: str = ".") -> float | None:
    """The cell's value if it is a number under this decimal mark. True is 1 and false is 0."""
    if not isinstance(cell, str):
        return float(cell)
    if not cell.isascii():
        cell = cell.translate(_PUNCTUATION)
    match = _NUMBERS[mark].fullmatch(cell)
    if match is None:
        return _TRUTHS.get(cell.lower())
    if match["by"]:
        cell = cell.replace(match["by"], "")
    return float(cell.replace(mark, ".").lower().replace("d", "e"))


@lru_cache(maxsize=2**13)  # The layout asks about each cell of its sample several times.
def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return number(cell) is not None or number(cell, ",") is not None


def is_gap(cell: Cell, *, among_numbers: bool = False) -> bool:
    """Whether the cell stands for a missing value."""
    if not isinstance(cell, str):
        return bool(cell != cell)
    return cell.lower() in _NUMBER_GAPS if among_numbers else cell in _GAPS


def is_text(cell: Cell) -> bool:
    """Whether the cell is neither a number nor a gap."""
    return not (is_gap(cell, among_numbers=True) or is_number(cell))


@lru_cache(maxsize=2**13, typed=True)
def spelling(cell: Cell) -> str:
    """One spelling for a class, in every format: 1, 1.0, "1,0" and "1e0" all give "1"."""
    text = str(cell)
    if text.lower() in _TRUTHS:
        return text.capitalize()
    plain = text.translate(_PUNCTUATION).replace(",", ".")
    if re.fullmatch(r"[+-]?\d{1,40}", plain):
        return str(int(plain))
    if not re.fullmatch(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE]([+-]0?)?\d{1,2})?", plain):
        return text
    value = float(plain)
    return str(int(value)) if value.is_integer() else repr(value)


def class_key(text: str) -> str:
    """What two ways of writing one class would share: no stray spaces, no case, one spelling."""
    return spelling(clean(text)).casefold()


def name_key(name: str) -> str:
    """A column name without its letter case and its choice of space, underscore or dot."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"(?<=\w)[\s_.-]+(?=\w)", " ", folded.strip())
