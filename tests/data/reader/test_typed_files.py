"""In ARFF, Parquet and xlsx what the file declares wins, as it does in their usual libraries."""

import io

import arff
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qnnc.data.reader.table import read_new_rows, read_table

# Look-alikes stand together, so that a table often holds several of one family.
FAMILIES = [
    ["NA", "N/A", "nan", "NULL", "None", "-", "?"],
    ["1.1", "1.10", "1,1", "1", "01", "1.0", "1e0", "+1"],
    ["#1", "# 2", "%", "5% off", "//", "@data"],
    ["true", "True", "TRUE", "a b", "it's", 'a "b"', "a,b", "a\\b", "é"],
]
LEVELS = st.lists(
    st.sampled_from(FAMILIES).flatmap(
        lambda f: st.lists(st.sampled_from(f), min_size=2, max_size=3)
    ),
    min_size=1,
    max_size=2,
).map(lambda groups: sorted({"other"}.union(*groups)))


def by_liac_arff(frame, rng):
    kinds = [list(c.cat.categories) if c.dtype == "category" else "REAL" for _, c in frame.items()]
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    attributes = list(zip(frame, kinds, strict=True))
    text = arff.dumps({"relation": "r", "attributes": attributes, "data": rows})
    return text.encode(), pd.DataFrame(arff.loads(text)["data"], columns=frame.columns)


def by_pyarrow(frame, rng):
    names = [[None], ["row"], ["__null_dask_index__"], ["site", None]][rng.integers(4)]
    index = pd.MultiIndex.from_arrays([rng.permutation(len(frame)) for _ in names], names=names)
    frame = frame.astype({"class": rng.choice(["category", "object"])}).set_axis(index)
    data = frame.to_parquet(row_group_size=7)
    return data, pd.read_parquet(io.BytesIO(data))


def by_openpyxl(frame, rng):
    frame.to_excel(stream := io.BytesIO(), index=False)
    header, *rows = openpyxl.load_workbook(stream).active.values
    return stream.getvalue(), pd.DataFrame(rows, columns=header)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("typed") / "table"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("write_and_read", [by_liac_arff, by_pyarrow, by_openpyxl])
@settings(max_examples=15)
@given(groups=LEVELS, classes=LEVELS, seed=st.integers(0, 2**32))
def test_awkward_levels_read_as_in_the_usual_library(write_and_read, path, groups, classes, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "group": pd.Categorical(rng.permutation(np.resize(groups, 20)), groups),
            "size": rng.normal(size=20).round(3),
            "class": pd.Categorical(rng.permutation(np.resize(classes, 20)), classes),
        }
    )
    for column in frame:
        frame.loc[rng.integers(20), column] = None
    data, theirs = write_and_read(frame, rng)
    theirs = theirs.dropna().astype({"group": str, "class": str})
    path.write_bytes(data)
    # A workbook cannot declare categories.
    coded = "group" if write_and_read is by_openpyxl else None
    dataset = read_table(path, missing="drop", categorical=coded)
    features = pd.get_dummies(theirs[["group"]], prefix_sep="=").assign(size=theirs["size"])
    assert dataset.feature_names == tuple(features)
    np.testing.assert_array_equal(dataset.X, features.to_numpy(float))
    assert dataset.y.tolist() == theirs["class"].tolist()


def as_arff(levels, values):
    rows = "".join(f"{row + 0.5},{value}\n" for row, value in enumerate(values))
    return f"@relation r\n@attribute size real\n@attribute class {levels}\n@data\n{rows}"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("levels", "values", "classes"),
    [
        ("{'?',y}", ["'?'", "y", "?"], ["?", "y"]),
        ("{NA,EU}", ["NA", "EU", "?"], ["NA", "EU"]),
        ("{n,y}", ["n", "y", "NA"], ["n", "y"]),
        ("{n y}", ["n", "y"], ["n", "y"]),
        ("{-1.0,+1.0}", ["+1.0", "-1"], [1, -1]),
        ("{false,true}", ["true", "false"], ["True", "False"]),
        ("{1,01}", ["01", "1"], ["01", "1"]),
        ("{1.10,1.2}", ["1.10", "1.2"], ["1.10", "1.2"]),
        ("{a,'a '}", ["a", "'a '"], ["a", "a "]),
        ("{<5%,>5%}", ["<5% % low", ">5%"], ["<5%", ">5%"]),
        ("{very low, high}", ["very low", "high"], ["very low", "high"]),
        ("string", ["1.10", "'a % b'", "?"], ["1.10", "a % b"]),
        ("numeric", ["1.10", "1.1"], ["1.1", "1.1"]),
    ],
)
def test_the_classes_of_an_arff_file(levels, values, classes, save):
    assert read_table(save(as_arff(levels, values)), missing="drop").y.tolist() == classes


@pytest.mark.parametrize(
    ("levels", "features"),
    [(["1", "2.5"], 1), (["1.1", "1.10"], 2), (["1", "2", "none"], 3), (["-", "1"], 2)],
)
def test_declared_levels_stay_numbers_only_if_they_are_different_numbers(levels, features, save):
    frame = pd.DataFrame({"dose": pd.Categorical(levels * 2), "label": 0})
    assert read_table(save(frame.to_parquet())).X.shape[1] == features


@pytest.mark.parametrize(
    ("classes", "message"),
    [(["NA", "EU"], "row 1.*'NA' counts as a class"), (["1", "1.0"], "count as different")],
)
def test_text_that_no_file_declared_as_a_level_is_kept_with_a_warning(classes, message, save):
    path = save(pd.DataFrame({"size": [0.5, 1.5], "label": classes}).to_parquet())
    with pytest.warns(UserWarning, match=message):
        assert read_table(path, missing="drop").y.tolist() == classes


def test_new_rows_find_their_level_in_any_format(save):
    levels = ["01", "1", "NA"]
    frame = pd.DataFrame({"zone": pd.Categorical(levels), "size": 0.5, "label": list("xyx")})
    dataset = read_table(save(frame.to_parquet()))
    for row in range(3):
        new = frame.iloc[[row], :2]
        for content in (new.to_parquet(), new.to_csv(index=False)):
            assert read_new_rows(save(content), dataset).tolist() == [dataset.X[row].tolist()]


def test_a_named_index_is_a_feature_only_on_request(frame, save, caplog):
    path = save(frame.set_index(["petal width", "kind"]).to_parquet())
    assert read_table(path, label="kind").feature_names == ("Größe", "depth")
    assert "left out the index in column 'petal width' (--keep" in caplog.text
    assert read_table(path, label="kind", keep="petal width").X.shape == (12, 3)
    assert read_table(path, label="kind", drop="petal width").X.shape == (12, 2)


def test_an_index_does_not_shift_columns_that_match_by_position(save):
    dataset = read_table(save("0.5,1.5,x\n2.5,3.5,y\n"))
    new = pd.DataFrame({"row": [9], "a": [1.0], "b": [2.0]}).set_index("row")
    assert read_new_rows(save(new.to_parquet()), dataset).tolist() == [[1, 2]]


def test_categories_that_stand_last_in_parquet_do_not_displace_the_label(save):
    frame = pd.DataFrame({"outcome": [0, 1], "ward": pd.Categorical(["a", "b"])})
    assert read_table(save(frame.to_parquet())).label_name == "outcome"


def workbook(rows, merged=()):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for span in merged:
        book.active.merge_cells(span)
    book.save(stream)
    return stream.getvalue()


def test_a_merged_range_shows_its_value_in_every_cell_of_the_data(save, caplog):
    rows = [["Spring survey"], ["mass", "left", "right", "label"]]
    rows += [[1.5, 7, 8, "x"], [2.5, None, 9], [3.5, 4, None, "y"], [4.5], [5.5, None, 3, "x"]]
    rows += [[6.5, None, 2, "y"], ["Source: us"]]
    merged = ["B3:B4", "D3:D4", "B5:C6", "D5:D6", "B7:B8", "A9:D10", "A1:D1"]
    dataset = read_table(save(workbook(rows, merged)), missing="drop")
    assert dataset.X.tolist() == [[1.5, 7, 8], [2.5, 7, 9], [3.5, 4, 4], [4.5, 4, 4]]
    assert dataset.y.tolist() == list("xxyy")
    assert "left out 2 rows with a missing value: 7, 8" in caplog.text


def test_a_workbook_has_no_comment_marks_and_its_errors_are_gaps(save):
    rows = [["# of seat", "class"], ["#1", "x"], ["# a note"], ["#2", "y"], ["#1", "#DIV/0!"]]
    rows += [["#2", "x"], ["#1", "y"]]
    dataset = read_table(save(workbook(rows)), categorical=1, missing="drop")
    assert dataset.feature_names == ("# of seat=#1", "# of seat=#2")
    assert dataset.y.tolist() == list("xyxy")
