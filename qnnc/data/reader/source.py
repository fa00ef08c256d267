"""Opens a file or standard input, and tells its format from its contents, not its name."""

import io
import os
import sys
import zipfile
from collections.abc import Collection
from pathlib import Path

from qnnc import guard
from qnnc.data.reader import sizes
from qnnc.data.reader.arff import is_arff, read_arff
from qnnc.data.reader.arrays import read_npy, read_npz
from qnnc.data.reader.bulk import read_in_bulk
from qnnc.data.reader.comments import prose_lines
from qnnc.data.reader.decoding import as_utf8
from qnnc.data.reader.delimited import split_text
from qnnc.data.reader.grid import Grid
from qnnc.data.reader.layout import find_layout
from qnnc.data.reader.libsvm import is_libsvm, read_libsvm
from qnnc.data.reader.options import TableOptions
from qnnc.data.reader.packed import ZIP_MARKS, read_past_limit, refusing_damage, unpack
from qnnc.data.reader.parquet import is_parquet, read_parquet
from qnnc.data.reader.workbook import read_workbook

TablePath = str | os.PathLike[str]

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an xls or password-protected workbook; save it as plain xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"\x1f\x9d": "compressed as a .Z file; unpack it first, with gunzip",
    b"ARROW1\0": "a Feather file; save it as Parquet or CSV",
    b"\x89HDF": "an HDF5 file; save it as CSV or npz",
    b"MATLAB 5.0 MAT": "a MATLAB file; save it as CSV",
    b"%PDF": "a PDF; save the table as CSV",
    **{
        bytes([0x80, protocol]): "a pickle, which is unsafe to load; save it as CSV or npz"
        for protocol in range(2, 6)
    },
}


def read_source(source: TablePath) -> tuple[str, bytes]:
    """A name for messages, and the bytes. "-" is standard input."""
    name, data = _read_bytes(source)
    # A pipe has no size to check beforehand.
    sizes.check_bytes(name, len(data))
    guard.note_input(name, data)
    return name, data


def _read_bytes(source: TablePath) -> tuple[str, bytes]:
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f'the table must be a path or "-", not a {type(source).__name__}')
    if source == "-":
        name = "standard input"
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError('"-" reads a table from standard input; pipe one in, or name a file')
        if not hasattr(sys.stdin, "buffer"):
            return name, sys.stdin.read().encode()
        return name, read_past_limit(sys.stdin.buffer)
    path = Path(os.path.expanduser(source))
    try:
        sizes.check_bytes(path.name, path.stat().st_size)
        with path.open("rb") as stream:
            return path.name, read_past_limit(stream)
    except OSError as error:
        raise ValueError(f"cannot read {source}: {error.strerror}; give a table's path") from None


def read_grid(
    name: str, data: bytes, options: TableOptions, known_names: Collection[str] = ()
) -> Grid:
    """The columns of the table that `data` holds."""
    data, options = unpack(name, data, options)
    for magic, what in _UNREADABLE.items():
        if data.startswith(magic):
            raise ValueError(f"{name} is {what}")
    if data.startswith(b"\x93NUMPY"):
        return read_npy(name, data, options)
    if is_parquet(data):
        return read_parquet(name, data, options)
    if data.startswith(ZIP_MARKS):
        return _read_zip(name, data, options, known_names)
    return _read_text(name, as_utf8(name, data, options.file_encoding), options, known_names)


def _read_text(name: str, data: bytes, options: TableOptions, known_names: Collection[str]) -> Grid:
    if is_arff(data):
        return read_arff(name, _text(data), options)
    if options.delimiter is None and is_libsvm(data):
        return read_libsvm(name, _text(data), options, known_names)
    if grid := read_in_bulk(name, data, options, known_names):
        return grid
    text = _text(data)
    rows, delimiter = split_text(name, text, options.delimiter)
    layout = find_layout(name, rows, options, known_names, prose_lines(text, delimiter))
    return layout.grid(name, delimiter)


def _text(data: bytes) -> str:
    return data.decode().lstrip("\ufeff")


def _read_zip(name: str, data: bytes, options: TableOptions, known_names: Collection[str]) -> Grid:
    """A workbook or an npz file, which `unpack` has already shown to open."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    # zipfile never yields more than a member's declared size, so this bounds the real one.
    sizes.check_bytes(name, sum(item.file_size for item in archive.infolist()), "unpacks to be")
    members = archive.namelist()
    if "xl/workbook.xml" in members:
        return read_workbook(name, data, options, known_names)
    if not all(member.endswith(".npy") for member in members):
        raise ValueError(f"{name} is neither xlsx nor npz; unpack it, or save it as xlsx or CSV")
    with refusing_damage(name, "NumPy file"):
        arrays = {member.removesuffix(".npy"): archive.read(member) for member in members}
    return read_npz(name, arrays, options)
