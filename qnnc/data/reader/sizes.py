"""Refuses a table that is too large, from what is known before its cells are built."""

from qnnc import limits

# Room for the label and for columns that --drop leaves out.
_SPARE_COLUMNS = 100
# Room for the header and what stands above it.
SPARE_ROWS = 1_000
_BYTES_A_CELL = 40


def check_bytes(name: str, size: int, verb: str = "is") -> None:
    """Raise ValueError past the limit on file size."""
    if size > limits.MAX_FILE_BYTES:
        raise ValueError(
            f"{name} {verb} larger than the limit of {limits.MAX_FILE_BYTES / 2**20:,.0f} MiB; "
            "keep fewer rows or columns"
        )


def check_shape(name: str, rows: int, features: int) -> None:
    """Raise ValueError past the limits on rows and features."""
    if rows > limits.MAX_ROWS:
        raise ValueError(f"{name} has more than the limit of {limits.MAX_ROWS:,} rows; keep fewer")
    if features > limits.MAX_FEATURES:
        raise ValueError(
            f"{name} has more than the limit of {limits.MAX_FEATURES:,} features; keep fewer"
        )


def check_raw_shape(name: str, rows: int, columns: int) -> None:
    """`check_shape` for a table whose header, label and dropped columns are not yet known."""
    check_shape(name, rows - SPARE_ROWS, columns - _SPARE_COLUMNS)


def check_memory(name: str, cells: int, text_bytes: int = 0) -> None:
    """Raise ValueError if this many cells, parsed from this much text, would not fit in memory."""
    needed = cells * _BYTES_A_CELL + 8 * text_bytes
    limits.require_memory(needed, f"reading {name}", "keep fewer rows or columns")


def check_expanded(name: str, rows: int, columns: int) -> None:
    """Every check, for a format in which a small file can stand for many cells."""
    check_shape(name, rows, columns - _SPARE_COLUMNS)
    check_bytes(name, 8 * rows * columns, "expands to be")
    check_memory(name, rows * columns)
