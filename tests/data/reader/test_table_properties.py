"""Any input gives a sound data set or a one-line ValueError, and good tables read back exactly."""

import io
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qnnc.data.reader.table import read_new_rows, read_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeded = settings(max_examples=80)

WORDS = ["", " ", "0", "1", "2", "1.5", "1,5", "1,234", "1.234", "?", "a", "b", "id", "label", "#"]
WORDS += ["# a", '"', "'", "=", "1e999", "-", "nan", "True", "é", "sep=;", "9" * 30, "\t", "\x85"]
CELLS = st.sampled_from(WORDS) | st.sampled_from(WORDS[2:6])
TABLES = st.builds(
    lambda rows, delimiter: "\n".join(map(delimiter.join, rows)).encode(),
    st.integers(1, 4).flatmap(
        lambda width: st.lists(st.lists(CELLS, min_size=width, max_size=width + 1), max_size=6)
    ),
    st.sampled_from(",;\t "),
)
COLUMN = st.sampled_from(["a", "1", "1-2", -1, ""])
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        **dict.fromkeys(["label", "drop", "categorical"], COLUMN),
        "missing": st.sampled_from(["drop", "mean"]),
        "header": st.booleans(),
        "decimal": st.sampled_from(".,"),
        "skip_rows": st.integers(0, 2),
    },
)


def piped(data):
    return mock.patch("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))


def assert_sound(data, **options):
    try:
        with piped(data):
            dataset = read_table("-", **options)
        assert dataset.X.shape == (len(dataset.y), len(dataset.feature_names))
        assert dataset.X.size and np.isfinite(dataset.X).all()
        with piped(data):
            assert read_new_rows("-", dataset, **options).shape[1] == dataset.X.shape[1]
    except ValueError as error:
        # Only the reader's own messages name the source.
        assert "standard input" in str(error) and "\n" not in str(error)


@seeded
@given(st.binary(max_size=60) | st.text(max_size=60).map(str.encode))
def test_arbitrary_bytes(data):
    assert_sound(data)


@seeded
@given(TABLES, OPTIONS)
def test_arbitrary_tables(data, options):
    assert_sound(data, **options)


@pytest.fixture(scope="module")
def binary_files():
    streams = [io.BytesIO() for _ in range(3)]
    X = np.array([[0.5, 1.5, 0], [2.5, 3.5, 1]])
    np.save(streams[0], X)
    np.savez(streams[1], X=X, y=[0, 1])
    pd.DataFrame(X).to_excel(streams[2])
    return [stream.getvalue() for stream in streams]


@seeded
@given(st.integers(0, 2), st.integers(0, 5000), st.binary(min_size=1, max_size=3))
def test_damaged_binary_files(binary_files, which, place, patch):
    data = binary_files[which]
    place %= len(data)
    assert_sound(data[:place] + patch + data[place + len(patch) :])


@seeded
@given(
    st.integers(0, 2**32),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", ".")]),
    st.booleans(),
    st.sampled_from(["", "My data\n\n"]),
    st.sampled_from([(0, 1), ("a", "b")]),
)
def test_random_tables_read_back(seed, dialect, header, title, classes):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=rng.integers((3, 2), (9, 6))) * 10.0 ** rng.integers(-8, 8)
    y = [classes[row % 2] for row in range(len(X))]
    table = pd.DataFrame(X).add_prefix("f").assign(kind=y)
    text = table.to_csv(index=False, sep=dialect[0], decimal=dialect[1], header=header)
    with piped((title + text).encode()):
        dataset = read_table("-")
    np.testing.assert_array_equal(dataset.X, X)
    assert dataset.y.tolist() == y
