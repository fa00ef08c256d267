"""Turns the bytes of a text file into text."""

import codecs
import json
import logging
import re

from qnnc.data.reader.code_pages import WESTERN, guess_code_page

_log = logging.getLogger(__name__)

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


def as_utf8(name: str, data: bytes, encoding: str | None) -> bytes:
    """Recode by byte-order mark, else `encoding`, else by a reported guess. UTF-8 is not copied."""
    if encoding is None and b"\0" not in data and _is_utf8(data):
        return data
    # The detection is not tied to JSON: it reads a byte-order mark, or the zeros of UTF-16.
    marked = json.detect_encoding(data).removesuffix("-sig") if data.startswith(_MARKS) else None
    encoding = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding is not None or not isinstance(error, UnicodeDecodeError):
            raise ValueError(
                f"{name} is not valid {encoding} text; save it as UTF-8, or name its encoding "
                "with --file-encoding"
            ) from None
        text = data.decode(_guess(name, data, error.start))
    if "\0" in text:
        raise ValueError(f"{name} is not a text file; save the table as CSV, xlsx, npy or npz")
    return text.encode(errors="replace")


def decode_leniently(name: str, data: bytes) -> str:
    """Decode as `as_utf8` does, but put U+FFFD for a byte that fits nothing, and do not stop.

    This suits a file of settings. Its keys and numbers are ASCII, and no flag names its encoding.
    """
    encoding: str = json.detect_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        is_binary = re.search(rb"[\0-\x08\x0e-\x19]", data.rstrip(b"\0"))
    if encoding == "utf-8" and not is_binary and not _is_mostly_utf8(data):
        # Keys would outweigh the few words that there are to judge by.
        encoding = guess_code_page(data.replace(b'"', b"\n").replace(b"'", b"\n")) or WESTERN
        _log.info("%s is not UTF-8: read as %s (saving it as UTF-8 settles that)", name, encoding)
    return data.decode(encoding, errors="replace")


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    pieces = (data[start : start + 2**20] for start in range(0, len(data), 2**20))
    try:
        for _ in codecs.iterdecode(pieces, "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits in UTF-16 leave every other byte zero."""
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _is_mostly_utf8(data: bytes) -> bool:
    """A code page would garble every accent of a UTF-8 file that has a stray byte or two."""
    valid = data.decode("utf-8", "ignore")
    accents = len(valid) - len(valid.encode("ascii", "ignore"))
    return accents >= 2 * (len(data) - len(valid.encode()))


def _guess(name: str, data: bytes, first_bad: int) -> str:
    if _is_mostly_utf8(data):
        row = data.count(b"\n", 0, first_bad) + 1
        raise ValueError(
            f"{name}, row {row}: a byte is not UTF-8, although the rest is; correct it, or name "
            "the encoding with --file-encoding"
        )
    page = guess_code_page(data)
    if page is None:
        raise ValueError(f"cannot tell the encoding of {name}; name it with --file-encoding")
    _log.info("%s is not UTF-8: read as %s (--file-encoding changes that)", name, page)
    return page
