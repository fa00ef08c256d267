"""A long table gives the same data, errors and remarks whether or not NumPy parses it."""

import io
import logging
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qnnc.data.reader import bulk
from qnnc.data.reader.options import TableOptions
from qnnc.data.reader.table import read_table

ROWS = bulk.HEAD_LINES + 40
DIALECTS = [(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", "."), ("|", ".")]


def table(seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "a": rng.normal(size=ROWS) * 10.0 ** rng.integers(-9, 9, ROWS),
            "n": rng.integers(-3, 9, ROWS),
            "b": rng.random(ROWS).round(3) + 1,
            "kind": rng.choice(["rosé", "St. Ives, old", "x"], ROWS),
        }
    )


def outcome(data, options):
    """Everything that a user gets from reading these bytes."""
    log = logging.getLogger("qnnc")
    level, said = log.level, io.StringIO()
    log.setLevel(logging.INFO)
    with (
        mock.patch.object(log, "handlers", [logging.StreamHandler(said)]),
        mock.patch("sys.stdin", io.TextIOWrapper(io.BytesIO(data))),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        try:
            dataset = read_table("-", **options)
            result = dataset.fingerprint, dataset.feature_names, dataset.y.dtype
        except ValueError as error:
            result = str(error)
    log.setLevel(level)
    return result, said.getvalue(), [str(warning.message) for warning in caught]


def assert_as_general(data, options):
    with mock.patch.object(bulk, "_CHUNK_BYTES", 500):
        fast = outcome(data, options)
    with mock.patch("qnnc.data.reader.source.read_in_bulk", return_value=None):
        assert fast == outcome(data, options)


@pytest.mark.parametrize(
    "form",
    [
        *({"sep": sep, "decimal": mark} for sep, mark in DIALECTS),
        {"header": False},
        {"index": True},
        {"quoting": 1},
        {"lineterminator": "\r\n"},
    ],
    ids=str,
)
def test_clean_forms_are_parsed_in_bulk_and_exactly(form, save):
    frame = table()
    data = f"\ufeffA title\n\n{frame.to_csv(**{'index': False, **form})}\n\n".encode()
    assert bulk.read_in_bulk("t", data, TableOptions(), ()) is not None
    dataset = read_table(save(data))
    np.testing.assert_array_equal(dataset.X, frame[["a", "n", "b"]])
    assert dataset.y.tolist() == frame.kind.tolist()


ODD_CELLS = ["", "?", "nan", "inf", "1e200", "1_0", "1,5", "1.5", "1,234", "1.234", "−2", " 7 "]
ODD_CELLS += ["9007199254740993", "kind", "x", '"', ' "x"', '"a\nb"', "True", "1\f2", "\r", "# c"]
ODD_LINES = ["", " ", "# a note", "Source: us", "a,n,b,kind", "0,1,2,3", "0,1,2,kind", ",,,"]
ODD_LINES += ["cm,,mm,x", "1,2,3,new", "# seen in May, by us, at dawn, twice"]
PLACES = st.sampled_from([0, 1, 2, 150, bulk.HEAD_LINES, bulk.HEAD_LINES + 1, ROWS - 9, ROWS - 1])


@settings(max_examples=30)
@given(
    st.sampled_from(DIALECTS),
    st.sampled_from([True, False, ["0", "1", "2", "kind"]]),
    st.lists(st.tuples(PLACES, st.integers(0, 3), st.sampled_from(ODD_CELLS)), max_size=2),
    st.lists(st.tuples(PLACES, st.sampled_from(ODD_LINES)), max_size=2),
    st.fixed_dictionaries(
        {},
        optional={
            "label": st.just(2),
            "categorical": st.sampled_from([2, 4]),
            "missing": st.just("mean"),
            "skip_rows": st.just(1),
        },
    ),
)
def test_a_blemish_anywhere_has_the_general_outcome(dialect, header, cells, lines, options):
    sep, mark = dialect
    frame = table().replace("St. Ives, old", "St.Ives")
    text = frame.to_csv(index=False, sep=sep, decimal=mark, header=header)
    rows = [line.split(sep) for line in text.splitlines()]
    for row, column, cell in cells:
        rows[row][column] = cell
    for row, line in lines:
        rows.insert(row, [line] if line.startswith("#") else line.split(","))
    assert_as_general("\n".join(map(sep.join, rows)).encode(), options)


def test_a_first_row_whose_class_never_returns_is_asked_about():
    rows = [f"{row / 7},0.5,c{row % 150}" for row in range(1000)]
    data = "\n".join(["400,410,variety name", *rows]).encode()
    assert "--header or --no-header" in outcome(data, {})[0]


def test_whole_numbers_may_go_on_as_fractions(save):
    text = "n;kind\n" + "7;x\n8;y\n" * ROWS + "1.234;x\n"
    assert read_table(save(text.replace(";", ","))).X[-1, 0] == 1.234
    with pytest.raises(ValueError, match=f"row {2 * ROWS + 2}, column 'n'.*--decimal"):
        read_table(save(text))


def test_a_gap_below_many_exponents(save):
    # e-07 matches the pattern of a plain number in two ways: 2²⁰⁰ for a match of the whole column.
    text = "a,kind\n" + "1e-07,x\n3e-07,y\n" * 100 + "?,x\n" + "2e-07,y\n" * ROWS
    assert read_table(save(text), missing="mean").X[200, 0] == pytest.approx(2e-7)
