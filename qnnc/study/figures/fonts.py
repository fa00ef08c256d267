"""Finds a font for names in other scripts, since Matplotlib's own has only some."""

import logging
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_MOST_NAMED = 12
_GLYPH_WARNINGS = r"Glyph \d+ .*missing from|Matplotlib currently does not"


def cover(figure: Figure) -> set[str]:
    """Give each text the further fonts that it needs. Return the characters that no font has."""
    missing: set[str] = set()
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        with without_glyph_warnings():
            families, lacking = _families_for(text.get_text(), tuple(text.get_fontfamily()))
        text.set_fontfamily(list(families))
        missing |= lacking
    return missing


def warn_of_missing(characters: Collection[str]) -> None:
    """Warn once for all of these characters, if there are any."""
    if characters:
        named = ", ".join(
            f"U+{ord(character):04X}" for character in sorted(characters)[:_MOST_NAMED]
        )
        warnings.warn(
            f"no installed font has some characters of a name ({named}), so figures show boxes for "
            "them; install a font for that script, such as one of the Noto family, or rename it",
            stacklevel=3,
        )


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """Matplotlib warns of each missing character, each time that it measures or draws it.

    It also logs each font that is a little lighter or bolder than the text asked for.
    """

    def worth_logging(record: logging.LogRecord) -> bool:
        return "Failed to find font weight" not in record.getMessage()

    log = logging.getLogger(font_manager.__name__)
    log.addFilter(worth_logging)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", _GLYPH_WARNINGS)
            yield
    finally:
        log.removeFilter(worth_logging)


def _families_for(text: str, families: tuple[str, ...]) -> tuple[tuple[str, ...], set[str]]:
    lacking = {character for character in text if character.isprintable()}
    for family in families:
        lacking -= _among(lacking, family)
    for family in _installed() if lacking else ():
        if found := _among(lacking, family):
            families, lacking = (*families, family), lacking - found
        if not lacking:
            break
    return families, lacking


def _among(characters: set[str], family: str) -> set[str]:
    """The characters that the family's regular face has."""
    try:
        properties = font_manager.FontProperties(family=[family])
        font = FT2Font(font_manager.findfont(properties, fallback_to_default=False))
    except (OSError, RuntimeError, ValueError):
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}


def _installed() -> list[str]:
    """The families with a regular face, sans-serif first."""
    _register_new_fonts()
    names = {
        entry.name
        for entry in font_manager.fontManager.ttflist
        # A "last resort" font has a box for every character.
        if entry.style == "normal" and "lastresort" not in entry.name.lower().replace(" ", "")
    }
    return sorted(names, key=lambda name: ("Sans" not in name, name))


@cache
def _register_new_fonts() -> None:
    """Matplotlib lists the system's fonts once, and misses those that are installed later."""
    known = {entry.fname for entry in font_manager.fontManager.ttflist}
    for path in set(font_manager.findSystemFonts()) - known:
        with suppress(OSError, RuntimeError, ValueError):
            font_manager.fontManager.addfont(path)
