"""Turns the bytes of a text file into text."""

import codecs
import logging
import re

from charset_normalizer import from_bytes

_log = logging.getLogger(__name__)

# UTF-32 comes first, because its little-endian mark starts like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A table has few words to judge by, so several pages often fit. The earlier one then wins.
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932)]
_CODE_PAGES += ["gb18030", "cp949", "cp950", "mac_roman", "cp850"]
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850")


def decode(name: str, data: bytes, encoding: str | None) -> str:
    """Decode by byte-order mark, else `encoding`, else as UTF-8, else by a reported guess."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding is not None or not isinstance(error, UnicodeDecodeError):
            raise ValueError(
                f"{name} is not valid {encoding} text; save it as UTF-8, or name its encoding "
                "with --file-encoding"
            ) from None
        _refuse_broken_utf8(name, data, error.start)
        encoding = _code_page(name, data)
        text = data.decode(encoding)
        _log.info("%s is not UTF-8: read as %s (--file-encoding changes that)", name, encoding)
    if "\0" in text:
        raise ValueError(f"{name} is not a text file; save the table as CSV, xlsx, npy or npz")
    return text.lstrip("\ufeff")


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits in UTF-16 leave every other byte zero."""
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _refuse_broken_utf8(name: str, data: bytes, first_bad: int) -> None:
    """A code page would garble every accent of a UTF-8 file that has a stray byte or two."""
    valid = data.decode("utf-8", "ignore")
    accents = len(valid) - len(valid.encode("ascii", "ignore"))
    if accents >= 2 * (len(data) - len(valid.encode())):
        row = data.count(b"\n", 0, first_bad) + 1
        raise ValueError(
            f"{name}, row {row}: a byte is not UTF-8, although the rest is; correct it, or name "
            "the encoding with --file-encoding"
        )


def _code_page(name: str, data: bytes) -> str:
    # The detector samples its input, and would see nothing but digits in most of a table.
    start = re.search(rb"[\x80-\xff]", data)
    lines = data[data.rfind(b"\n", 0, start.start() if start else 0) + 1 :][: 2**20].splitlines()
    sample = b"\n".join([line for line in lines if not line.isascii()][:50])
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=0.5)
    chaos = {page: match.chaos for match in matches for page in match.could_be_from_charset}
    if re.search(rb"[\xc0-\xff]{5}", sample):
        # No word in a Latin script is all accents.
        chaos = {page: value for page, value in chaos.items() if page not in _LATIN_PAGES}
    best = min(chaos.values(), default=1.0)
    for page in sorted(_CODE_PAGES, key=lambda page: max(chaos.get(page, 1.0), best + 0.05)):
        try:
            data.decode(page)
        except UnicodeError:
            continue
        return page
    raise ValueError(f"cannot tell the encoding of {name}; name it with --file-encoding")
