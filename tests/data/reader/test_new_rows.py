import numpy as np
import pytest

from qnnc.data.datasets import load_dataset
from qnnc.data.reader.table import read_new_rows, read_table

OPTIONS = {"drop": "id", "categorical": "colour", "label": "kind"}
TRAINING = "id,a,colour,b c,kind\n1,1.5,red,2,x\n2,2.5,blue,3,y\n3,3.5,green,4,x\n"


@pytest.fixture
def read(save):
    dataset = read_table(save(TRAINING), **OPTIONS)
    return lambda text, **more: read_new_rows(save(text, "new.csv"), dataset, **OPTIONS, **more)


@pytest.mark.parametrize(
    "text",
    [
        "a,colour,b c\n0.5,red,7\n",
        "B_C;COLOUR;A\n7;red;0,5\n",
        "kind,note,b c,a,colour,id\n,see me,7,0.5,red,A7\n",
        ",a,colour,b c\n0,0.5,red,7\n",
        "0.5,red,7\n",
        "9,0.5,red,7,x\n",
    ],
)
def test_columns_match_by_name_or_else_by_position(text, read):
    assert read(text).tolist() == [[0.5, 0, 0, 1, 7]]


def test_extra_columns_are_reported(read, caplog):
    read(TRAINING)
    assert "new.csv: ignored column 'id', column 'kind'" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,colour,d\n0.5,red,7\n", "lacks the training data's column 'b c'"),
        ("a,colour,b c\n0.5,pink,7\n", "row 2, column 'colour': 'pink' is not a category"),
        ("a,colour,b c\n0.5,red,?\n", "row 2, column 'b c'.*--missing mean"),
        ("a,colour,b c,a\n0.5,red,7,1\n", "no one column that matches 'a'"),
        ("0.5,red,7,1\n", "give just the 3 features"),
    ],
)
def test_mismatches_are_refused(text, message, read):
    with pytest.raises(ValueError, match=message):
        read(text, missing="drop")


def test_gaps_are_left_for_the_split_to_fill(read):
    assert np.isnan(read("a,colour,b c\n0.5,red,?\n", missing="mean")[0, -1])


def test_the_training_layout_never_costs_a_row(read):
    assert len(read("0.5,red,7\n1.5,red,8\n2.5,red,9\n", skip_rows=1)) == 3
    assert len(read("0.5,red,7\n1.5,red,8\n2.5,red,9\n", header=True)) == 3
    assert len(read("a,colour,b c\n0.5,red,7\n", delimiter=";")) == 1


def test_numeric_names_are_recognised(save):
    dataset = read_table(save("400,410,class\n0.5,1.5,x\n2.5,3.5,y\n"))
    assert read_new_rows(save("410,400\n1,2\n"), dataset).tolist() == [[2, 1]]


def test_rows_for_a_named_data_set(save, tmp_path):
    iris = load_dataset("iris")
    np.save(tmp_path / "row.npy", iris.X[0])
    text = ",".join(iris.feature_names[::-1]) + "\n0.2,1.4,3.5,5.1\n"
    for path in (tmp_path / "row.npy", save(text)):
        np.testing.assert_array_equal(read_new_rows(path, iris), iris.X[:1])
