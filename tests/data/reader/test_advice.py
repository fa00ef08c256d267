"""A doubtful label gets a warning, advice comes likeliest first, and a comment is no header."""

import re

import pytest

from qnnc.data.reader.table import read_table

pytestmark = pytest.mark.filterwarnings("error")

VALUES = {
    "bit": lambda row: row % 2,
    "grade": lambda row: row % 4,
    "size": lambda row: row * 7 % 11 + 0.5,
    "count": lambda row: row * 37 % 101,
    "word": lambda row: "pqr"[row % 3],
    "code": lambda row: f"K{row}x",
}


def table(**columns):
    """Twelve rows, with columns given as name=kind of values."""
    rows = [[VALUES[kind](row) for kind in columns.values()] for row in range(12)]
    return "".join(",".join(map(str, row)) + "\n" for row in [list(columns), *rows])


@pytest.mark.parametrize(
    ("columns", "likelier"),
    [
        ({"sank": "bit", "age": "size", "port": "word"}, "sank"),
        ({"age": "size", "hasSurvived": "bit", "port": "word"}, "hasSurvived"),
        ({"sex": "bit", "churn": "bit", "plan_type": "word"}, "churn"),
        ({"age": "size", "cultivar": "grade", "proline": "count"}, "cultivar"),
    ],
)
def test_a_fallback_label_names_likelier_columns(columns, likelier, save):
    path, last = save(table(**columns)), list(columns)[-1]
    with pytest.warns(UserWarning, match=f"'{last}' only as a fallback.*give --label {likelier},"):
        assert read_table(path).label_name == last
    assert read_table(path, label=last).label_name == last
    assert read_table(path, keep=likelier).label_name == last


@pytest.mark.parametrize(
    "columns",
    [
        {"age": "size", "sex": "bit", "port": "word"},
        {"rooms": "grade", "age": "size", "sold": "bit"},
        {"sex": "bit", "age": "size", "kind": "word"},
        {"survived": "bit", "age": "size", "label": "word"},
    ],
)
def test_a_likely_label_gets_no_warning(columns, save):
    assert read_table(save(table(**columns))).label_name == list(columns)[-1]


@pytest.mark.parametrize(
    ("columns", "first", "hint"),
    [
        ({"sign": "word", "a": "size", "b": "grade"}, "--label sign", {"label": "sign"}),
        ({"hue": "word", "a": "size", "sort": "word"}, "--categorical hue", {"categorical": "hue"}),
        ({"hue": "word", "a": "size", "class": "bit"}, "--categorical hue", {"categorical": "hue"}),
        ({"tag": "code", "a": "size", "b": "bit"}, "--drop tag", {"drop": "tag"}),
        (
            {"hue": "word", "tag": "code", "a": "size"},
            "--drop tag --label hue",
            {"drop": "tag", "label": "hue"},
        ),
        (
            {"hue": "word", "status": "word", "a": "size"},
            "--label status --categorical hue",
            {"label": "status", "categorical": "hue"},
        ),
    ],
)
def test_the_first_advice_is_the_likeliest_and_works(columns, first, hint, save):
    path = save(table(**columns))
    with pytest.raises(ValueError) as caught:
        read_table(path)
    assert " ".join(re.findall(r"--\w+ \w+", str(caught.value))).startswith(first)
    assert len(read_table(path, **hint).X) == 12


def test_coding_an_id_warns(save):
    with pytest.warns(UserWarning, match=r"'tag' hardly repeats.*--drop tag"):
        dataset = read_table(save(table(tag="code", a="size", label="bit")), categorical="tag")
    assert dataset.X.shape == (12, 13)


def commented(comment, delimiter):
    rows = table(a="size", b="size", c="word").splitlines()[1:]
    return "\n".join([comment, *(row.replace(",", delimiter) for row in rows)])


@pytest.mark.parametrize(
    ("comment", "delimiter"),
    [
        ("# weighed at dawn, east field, second visit", ","),
        ("% gewogen am Morgen, Ostfeld, zweiter Besuch", ","),
        ("// run 2, 1998, east field", ","),
        ("# weighed at dawn;east field;by the owner", ";"),
        ("# weighed at dawn, east field, by the owner", ", "),
        ("# weighed at dawn", " "),
        ("# source: east field", " "),
    ],
)
def test_a_comment_is_no_header(comment, delimiter, save, caplog):
    path = save(commented(comment, delimiter))
    dataset = read_table(path)
    assert (dataset.feature_names, len(dataset.X)) == (("column 1", "column 2"), 12)
    assert "left out as titles or notes: row 1" in caplog.text


@pytest.mark.parametrize(
    ("comment", "delimiter", "options", "name"),
    [
        ("# wing span,body mass,bird name", ",", {}, "body mass"),
        ("# span (cm), mass (g), bird", ",", {}, "mass (g)"),
        ("# span mass bird", " ", {}, "mass"),
        ("# of nests seen,% of eggs,bird", ",", {}, "% of eggs"),
        ("# wing span, body mass, class", ",", {}, "body mass"),
        ("# wing span, body mass, bird name", ",", {"label": "bird name"}, "body mass"),
        ("# wing span, body mass, bird name", ",", {"header": True}, "body mass"),
    ],
)
def test_names_behind_a_comment_mark_are_a_header(comment, delimiter, options, name, save):
    assert read_table(save(commented(comment, delimiter)), **options).feature_names[1] == name
