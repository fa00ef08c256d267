"""Nothing in doubt is guessed at, and the flag that the message names settles it."""

import numpy as np
import pandas as pd
import pytest
from sklearn import datasets

from qnnc.data.datasets import load_dataset
from qnnc.data.reader.table import read_table

TABLE = "a,b,kind\n1.5,2,x\n2.5,{},y\n3.5,6,x\n4.5,7,y\n"


def test_what_was_read_is_logged(save, caplog):
    read_table(save(TABLE.format(3)))
    assert "the label is the last one, column 'kind'" in caplog.text
    assert "t.csv: 4 rows, 2 features, label 'kind', 2 classes: x (2), y (2)" in caplog.text


@pytest.mark.parametrize("label", ["my kind", "MY_KIND", " My.Kind ", 2, "2", -2])
def test_the_label_by_name_or_number(label, save):
    dataset = read_table(save("a,My Kind,b\n1.5,x,2\n2.5,y,4\n"), label=label)
    assert (dataset.y.tolist(), dataset.feature_names) == (["x", "y"], ("a", "b"))


@pytest.mark.parametrize(
    ("header", "label"),
    [("Class,a,b", "Class"), ("a,y,b", "y"), ("x,y,c", "c"), ("species,target,b", "target")],
)
def test_the_default_label(header, label, save):
    assert read_table(save(f"{header}\n1,2,3\n4,5,6\n")).label_name == label


def test_an_unlabelled_table_keeps_its_last_column(save):
    dataset = read_table(save("a,b\n1,2\n4,5\n"), labelled=False)
    assert (dataset.X.shape, dataset.y) == ((2, 2), None)
    assert read_table(save("a,label\n1,2\n4,5\n"), labelled=False).X.shape == (2, 1)


@pytest.mark.parametrize("gap", ["", "?", "NA", "n/a", "nan", "NULL", "-", "#DIV/0!"])
def test_missing_values(gap, save):
    path = save(TABLE.format(gap))
    with pytest.raises(ValueError, match=r"row 3, column 'b'.*--missing drop.*--missing mean"):
        read_table(path)
    assert read_table(path, missing="drop").X[:, 1].tolist() == [2, 6, 7]
    filled = read_table(path, missing="mean")
    assert filled.X[:, 1].tolist() == [2, 5, 6, 7]
    assert np.argwhere(filled.imputed).tolist() == [[1, 1]]


@pytest.mark.parametrize(
    "row", ["#DIV/0!,2,3,x", "#1,2,3,x", "about 5,2,3,x", "5,,,", "?,?,?,x", "p,,,x"]
)
@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize("header", [[], ["a,b,c,kind"]])
def test_a_bad_row_is_never_taken_for_a_note_or_a_header(row, place, header, save):
    rows = ["1.5,2,3,x", "2.5,4,3,y", "3.5,2,1,x"]
    rows.insert(place, row)
    with pytest.raises(ValueError, match=f"row {place + len(header) + 1}, column"):
        read_table(save("\n".join(header + rows)))


def test_classes_may_start_like_comments(save):
    assert read_table(save("class,a\n#1,0.5\n#2,1.5\n")).y.tolist() == ["#1", "#2"]


def test_a_missing_label_is_never_filled(save):
    path = save("a,kind\n1.5,-\n2.5,\n3.5,None\n")
    with pytest.raises(ValueError, match=r"row 3, column 'kind'.*--missing drop$"):
        read_table(path)
    assert read_table(path, missing="mean").y.tolist() == ["-", "None"]


def test_categories_match_pandas(save):
    path = save("a,colour,ok,kind\n1.5,red,TRUE,x\n2.5,blue,false,y\n3.5,red,True,x\n")
    with pytest.raises(ValueError, match=r"row 2, column 'colour'.*--categorical colour.*--drop"):
        read_table(path)
    expected = pd.get_dummies(pd.read_csv(path).drop(columns="kind"), prefix_sep="=")
    dataset = read_table(path, categorical="Colour")
    assert dataset.feature_names == ("a", "colour=blue", "colour=red", "ok")
    np.testing.assert_array_equal(dataset.X, expected[list(dataset.feature_names)].astype(float))


def test_a_table_of_categories_alone(save):
    rows = "red,big,x\nblue,big,y\nred,small,x\n"
    for text in (rows, "colour,size,kind\n" + rows):
        assert read_table(save(text), categorical="1-2").X.shape == (3, 4)


def test_classes_that_differ_only_in_case_get_a_warning(save):
    with pytest.warns(UserWarning, match="row 3, column 'kind': 'cat' and 'Cat'"):
        read_table(save("a,kind\n1.5,Cat\n2.5,cat\n"))


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ('a,b,kind\n"1,234",2,x\n7,3,y\n', 1234, 1.234),
        ('a,b,kind\n"1,234",2.5,x\n7,3,y\n', 1234, None),
        ("a;b;kind\n1.234;2;x\n7;3;y\n", 1.234, 1234),
        ("a\tb\tkind\n1.234\t2,5\tx\n7\t3\ty\n", None, 1234),
    ],
)
def test_ambiguous_numbers(text, point, comma, save):
    with pytest.raises(ValueError, match=r"row 2, column 'a'.*--decimal point.*--decimal comma"):
        read_table(save(text))
    for mark, value in (("point", point), (",", comma)):
        if value is None:
            with pytest.raises(ValueError, match="row 2, column 'b'"):
                read_table(save(text), decimal=mark)
        else:
            assert read_table(save(text), decimal=mark).X[0, 0] == value


def test_other_cells_settle_the_decimal_mark(save):
    assert read_table(save("a;b;kind\n1,234;0,5;x\n7;3;y\n")).X[0, 0] == 1.234
    assert read_table(save("a;b;kind\n1.234;0.5;x\n7;3;y\n")).X[0, 0] == 1.234


RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Id", range(30)),
        ("patientID", [4, 9, 2] * 10),
        ("n", range(1, 31)),
        ("n", RANDOM.permutation(30)),
        ("index", range(0, 90, 3)),
        ("Sample code number", RANDOM.integers(10**5, 10**7, 30)),
        (None, range(101, 131)),
        (None, RANDOM.integers(10**5, 10**7, 30)),
        ("", [0, 1, 2] * 10),
        ("", np.arange(30) / 2),
    ],
)
def test_likely_ids(name, values, save):
    header = "" if name is None else f"{name},b,kind\n"
    path = save(header + "".join(f"{value},0.5,x\n" for value in values))
    with pytest.raises(ValueError, match=r"like an (ID|index).*--drop.*--keep"):
        read_table(path)
    assert read_table(path, drop=1).X.shape == (30, 1)
    assert read_table(path, keep=[name or 1]).X[:, 0].tolist() == list(values)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("refractive index", RANDOM.random(30)),
        ("acid", RANDOM.permutation(90)[:30]),
        ("income", RANDOM.integers(10**5, 10**7, 30)),
        ("age", range(20, 80, 2)),
        ("NO", RANDOM.integers(0, 500, 30)),
        ("has id", [0, 1] * 15),
    ],
)
@pytest.mark.filterwarnings("error")
def test_ordinary_features_are_not_ids(name, values, save):
    path = save(f"{name},kind\n" + "".join(f"{value},x\n" for value in values))
    assert read_table(path).X[:, 0].tolist() == list(values)


def test_years_in_a_row_get_only_a_warning(save):
    with pytest.warns(UserWarning, match="--drop year"):
        read_table(save("year,kind\n" + "".join(f"{year},x\n" for year in range(1990, 2020))))


@pytest.mark.parametrize("name", ["iris", "wine", "breast_cancer", "heart", "thyroid", "wdbc"])
@pytest.mark.filterwarnings("error")
def test_real_data_reads_back_without_a_flag(name, save):
    if name == "wdbc":
        X, y = datasets.load_breast_cancer(return_X_y=True)
    else:
        X, y = (dataset := load_dataset(name)).X, dataset.y
    table = pd.DataFrame(np.c_[X, y][:150])
    for options in ({}, {"index": False}, {"index": False, "header": False, "sep": ";"}):
        np.testing.assert_array_equal(read_table(save(table.to_csv(**options))).X, X[:150])


def test_a_header_of_numbers_is_asked_about(save):
    path = save("400,410,variety name\n" + "0.5,0.25,x\n1.5,2.5,y\n" * 6)
    with pytest.raises(ValueError, match=r"row 1 .*--header or --no-header"):
        read_table(path)
    assert read_table(path, header=True).feature_names == ("400", "410")
    assert len(read_table(path, header=False).X) == 13


def test_layout_can_be_given(save):
    path = save("7:8:9\na:b:kind\n1:2:x\n3:4:y\n")
    assert read_table(path, delimiter=":", skip_rows=1).X.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TABLE.format("1_2"), {}, "row 3, column 'b': '1_2' is not a number"),
        (TABLE.format("12%"), {}, "plain numbers"),
        (TABLE.format("inf"), {}, "row 3, column 'b': 'inf' is too large"),
        (TABLE.format("1,234"), {}, "row 3 .* has 4 cells where the others have 3"),
        (TABLE.format(3) + "5.5,1", {}, "row 6 .* has 2 cells"),
        (TABLE.format('3,"y'), {}, "row 3: a quote"),
        ("a;kind\n1,5;x\n2.5;y\n", {}, "write them all one way"),
        ("a,b,kind\n1,,x\n2,,y\n", {}, "column 'b' has no values"),
        ("a,b,kind\n1,,x\n,2,y\n", {"missing": "drop"}, "no complete row"),
        ("class,a,label\n1,2,3\n", {}, "choose one with --label"),
        ("label,a,label\n1,2,3\n", {"label": 1}, "columns 1, 3 are all named"),
        ("a\n1\n2\n", {}, "no feature columns"),
        (TABLE.format(3), {"label": "knd"}, "did you mean 'kind'"),
        (TABLE.format(3), {"label": 0}, "a number from 1 to 3"),
        (TABLE.format(3), {"label": "a", "drop": "a"}, "both used and in --drop"),
        (TABLE.format(3), {"missing": "zero"}, "drop, mean"),
        (TABLE.format(3), {"delimiter": ";;"}, "one character"),
        (TABLE.format(3), {"file_encoding": "hex"}, "unknown file encoding"),
        (TABLE.format(3), {"header": 0}, "True, False or None"),
        (TABLE.format(3), {"delimeter": ","}, "did you mean 'delimiter'"),
    ],
)
def test_errors_name_cause_and_hint(text, options, message, save):
    with pytest.raises(ValueError, match=message):
        read_table(save(text), **options)
