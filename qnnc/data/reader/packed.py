"""Takes a table out of a compressed file or an archive, within the limit on expanded size."""

import io
import logging
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import IO, Any

from qnnc import limits
from qnnc.data.reader import sizes
from qnnc.data.reader.grid import listing
from qnnc.data.reader.options import TableOptions

_log = logging.getLogger(__name__)

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")

# Each is imported on use, since a Python may have been built without it.
_COMPRESSORS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY|\x17rE)", "lzma": rb"\xfd7zXZ"}
_TABLE_FILE = re.compile(
    r".*\.(csv|tsv|tab|data?|arff|libsvm|svm|parquet|xlsx|np[yz])(\.(gz|bz2|xz))?", re.IGNORECASE
)
_HIDDEN_FILE = re.compile(r"(.*/)?(__MACOSX/.*|\.[^/]*)")
_MOST_LAYERS = 4
_ARCHIVE = "or password-protected archive"

_Opener = Callable[[], Any]


def unpack(name: str, data: bytes, options: TableOptions) -> tuple[bytes, TableOptions]:
    """The innermost file, and the options without a `sheet` that served to choose it.

    A workbook and an npz file are zip archives too, and come back as they are.
    """
    for _ in range(_MOST_LAYERS):
        module = next((key for key, mark in _COMPRESSORS.items() if re.match(mark, data)), None)
        if module:
            opener: _Opener = partial(import_module(module).open, io.BytesIO(data))
        elif members := _members(name, data):
            member = _choose(name, members, options.sheet)
            if len(members) > 1 or _is_named(member, options.sheet):
                options = replace(options, sheet=None)
            _log.info("%s: reading the file %s in it", name, member)
            opener = members[member]
        else:
            return data, options
        with refusing_damage(name, _ARCHIVE), opener() as stream:
            data = read_past_limit(stream)
        sizes.check_bytes(name, len(data), "unpacks to be")
    raise ValueError(f"{name} is packed {_MOST_LAYERS} times or more; unpack it first")


def read_past_limit(stream: IO[bytes]) -> bytes:
    """All of a stream of unknown length, or else just enough to show that it is too long."""
    buffer = io.BytesIO()
    while buffer.tell() <= limits.MAX_FILE_BYTES and (chunk := stream.read(2**20)):
        buffer.write(chunk)
    return buffer.getvalue()


@contextmanager
def refusing_damage(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a broken file of this kind into a one-line ValueError."""
    try:
        yield
    except Exception as error:  # Each library raises half a dozen unrelated types on bad input.
        raise ValueError(
            f"{name} is cut short, or a damaged {kind} ({error!r:.80}); save or download it again"
        ) from None


def _members(name: str, data: bytes) -> dict[str, _Opener]:
    """The files of a zip or tar archive. Nothing is written to disk."""
    members: dict[str, _Opener] = {}
    if data.startswith(ZIP_MARKS):
        with refusing_damage(name, _ARCHIVE):
            archive = zipfile.ZipFile(io.BytesIO(data))
        files = [item for item in archive.infolist() if not item.filename.endswith("/")]
        # zipfile bounds what it inflates at a time, but not what it takes from bzip2 or LZMA.
        if any(item.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA) for item in files):
            raise ValueError(f"{name} is a zip file of an unusual kind; unpack it first")
        names = [item.filename for item in files]
        is_document = {"xl/workbook.xml", "[Content_Types].xml", "content.xml"} & set(names)
        if not is_document and not all(member.endswith(".npy") for member in names):
            members = {item.filename: partial(archive.open, item) for item in files}
    elif data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
        with refusing_damage(name, _ARCHIVE):
            tar = tarfile.TarFile(fileobj=io.BytesIO(data))
            members = {item.name: partial(tar.extractfile, item) for item in tar if item.isfile()}
    return {key: opener for key, opener in members.items() if not _HIDDEN_FILE.fullmatch(key)}


def _choose(name: str, members: Mapping[str, _Opener], wanted: str | int | None) -> str:
    found = list(members)
    if len(found) > 1 and wanted is None:
        found = [member for member in found if _TABLE_FILE.fullmatch(member)]
    elif len(found) > 1:
        exact = [member for member in found if member == wanted]
        found = exact or [member for member in found if _is_named(member, wanted)]
    if len(found) != 1:
        shown = listing([repr(member) for member in members])
        raise ValueError(f"{name} holds the files {shown}; choose one with --sheet")
    return found[0]


def _is_named(member: str, wanted: str | int | None) -> bool:
    return wanted in (member, member.rpartition("/")[2])
