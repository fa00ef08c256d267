"""ARFF, LIBSVM, Parquet and compressed tables give the values that were saved."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile

import arff
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

from qnnc import limits
from qnnc.data.reader.table import read_new_rows, read_table

HEAD = (
    "@relation r\n@attribute u numeric\n@attribute v integer\n@attribute kind {p,'q, r'}\n@data\n"
)


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()


def tarred(data):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        item = tarfile.TarInfo("folder/t")
        item.size = len(data)
        archive.addfile(item, io.BytesIO(data))
    return stream.getvalue()


def as_frame(X, y):
    return pd.DataFrame(X).add_prefix("f").assign(label=y)


def as_arff(X, y, form=np.ndarray.tolist):
    attributes = [(f"f {place}", "REAL") for place in range(X.shape[1])] + [("class", "REAL")]
    content = {"relation": "r", "attributes": attributes, "data": form(np.c_[X, y])}
    return arff.dumps(content).encode()


def as_libsvm(X, y, zero_based=False):
    stream = io.BytesIO()
    dump_svmlight_file(X, y, stream, zero_based=zero_based, comment="made, for a test")
    return stream.getvalue()


WRITERS = {
    "csv": lambda X, y: as_frame(X, y).to_csv(index=False).encode(),
    "arff": as_arff,
    "sparse arff": lambda X, y: as_arff(X, y, sparse.coo_matrix),
    "libsvm": as_libsvm,
    "libsvm from 0": lambda X, y: as_libsvm(X, y, True),
    "parquet": lambda X, y: as_frame(X, y).to_parquet(row_group_size=3),
}
PACKERS = {
    "none": bytes,
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped({"t": data, "__MACOSX/._t": b"\0"}),
    "tar": tarred,
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("formats") / "table"

    def read(data, **options):
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_table(path, **options)

    return read


def draw(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=rng.integers((2, 1), (9, 6))).round(6)
    X[1:] *= rng.random(X[1:].shape) < 0.6
    return X, rng.integers(-1, 3, len(X))


@pytest.mark.parametrize("writer", WRITERS)
@given(seed=st.integers(0, 2**32), packer=st.sampled_from(list(PACKERS)))
def test_random_tables_read_back(writer, read, seed, packer):
    X, y = draw(seed)
    dataset = read(PACKERS[packer](WRITERS[writer](X, y)))
    np.testing.assert_array_equal(dataset.X, X)
    assert dataset.y.tolist() == y.tolist()


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=120)
@given(
    writer=st.sampled_from(list(WRITERS)),
    packer=st.just("none") | st.sampled_from(list(PACKERS)),
    share=st.integers(0, 999),
    patch=st.none()
    | st.binary(min_size=1, max_size=3)
    | st.sampled_from([b"{", b"'", b":", b"\n"]),
)
def test_damage_gives_sound_data_or_one_line(read, writer, packer, share, patch):
    data = PACKERS[packer](WRITERS[writer](*draw(1)))
    place = len(data) * share // 1000
    try:
        dataset = read(data[:place] + (patch + data[place + len(patch) :] if patch else b""))
        assert dataset.X.size and np.isfinite(dataset.X).all() and len(dataset.X) == len(dataset.y)
    except ValueError as error:
        assert str(error).startswith(("table", "cannot tell")) and "\n" not in str(error)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "1.5,2.5,p\n0,4,'q, r'\n",
        "% a, b, c\n\n" + HEAD.upper().replace("E ", "E\t") + '1.5, 2.5, p % one\n%\n0,4,"q, r"',
        HEAD.replace("integer", "integer [0, 9]").replace("\n", "\r") + "1.5,2.5,p\r0,4,'q, r'",
        HEAD + "{0 1.5, 1 2.5}\n{1 4, 2 'q, r'}\n",
        HEAD + "1.5,2.5,p\n{1 4, 2 'q, r'}\n",
        HEAD.replace("}", "}%{a, b}") + "1.5,2.5,p%isn't sure\n# a note\n###\n0,4,'q, r' % 'so'\n",
        HEAD + "1.5\t2.5\tp\n0\t4\tq, r\n",
        HEAD + '1.5,2.5,p,\n0,4,"q, r",\n',
        (HEAD + "1.5,2.5,p\n0,4,'q, r'\n").encode("utf-16"),
    ],
    ids=["plain", "comments", "ranges", "sparse", "mixed", "notes", "tabs", "commas", "utf-16"],
)
def test_arff_forms(text, read):
    dataset = read(text)
    assert (dataset.X.tolist(), np.strings.lower(dataset.y).tolist()) == (
        [[1.5, 2.5], [0, 4]],
        ["p", "q, r"],
    )
    assert [name.lower() for name in dataset.feature_names] == ["u", "v"]


@pytest.mark.parametrize(
    ("names", "more", "label"),
    [
        ("Class b c", "", "Class"),
        ("label b class", "", "class"),
        ("a y c", "", "c"),
        ("a b c", "@inputs b, c\n@outputs a\n", "a"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_label_of_an_arff_file(names, more, label, read):
    head = "@attribute {} {{1,2}}\n@attribute {} real\n@attribute {} {{3,4}}\n".format(
        *names.split()
    )
    assert read(f"@relation r\n{head}{more}@data\n" + "1,0.5,3\n2,1.5,4\n" * 3).label_name == label


def test_declared_categories_are_coded_and_dates_can_be_dropped(read):
    text = (
        "@relation r\n@attribute 'the day' date \"yyyy-MM-dd\"\n@attribute sky{sun,rain}\n"
        "@attribute wind {1,2}\n@attribute heat real\n@attribute play {y,n}\n@data\n"
        "2001-01-01,sun,2,1.5,y\n2001-01-02,rain,1,?,n\n"
    )
    with pytest.raises(ValueError, match=r"row 9, column 'heat': the value is missing;"):
        read(text, drop="the day")
    dataset = read(text, drop="the day", missing="mean")
    assert dataset.feature_names == ("sky=rain", "sky=sun", "wind", "heat")
    assert dataset.X.tolist() == [[0, 1, 2, 1.5], [1, 0, 1, 1.5]]


def test_a_declared_category_may_be_the_likelier_label(read):
    head = "@relation r\n@attribute won {y,n}\n@attribute age real\n@data\n"
    with pytest.warns(UserWarning, match="--label won"):
        read(head + "y,31\nn,45\ny,27\nn,50\n")


def test_a_declared_id_is_not_coded(read):
    head = "@relation r\n@attribute pet {a,b,c,d}\n@attribute class {y,n}\n@data\n"
    with pytest.raises(ValueError, match=r"likely an ID, so give --drop pet$"):
        read(head + "a,y\nb,n\nc,y\nd,n\n")


def test_libsvm_rows_to_predict_need_not_reach_the_last_index(read, save):
    dataset = read("+1 qid:1 0:2 3:1.5 # first\n\n-1 qid:1 1:4\n2\n")
    assert dataset.X.tolist() == [[2, 0, 0, 1.5], [0, 4, 0, 0], [0, 0, 0, 0]]
    assert dataset.y.tolist() == [1, -1, 2]
    assert read_new_rows(save("0 2:7\n"), dataset).tolist() == [[0, 0, 7, 0]]


def test_times_of_day_are_not_libsvm(read):
    assert read("1.5,x,2020-01-01 12:30\n2.5,y,2020-01-02 13:45\n", drop=3).X.tolist() == [
        [1.5],
        [2.5],
    ]


def test_parquet_types_and_indices_read_as_in_csv(frame, read):
    frame = frame.assign(
        ok=[True, False] * 6,
        n=pd.array([None, *range(5), *range(6)], "Int64"),
        kind=frame.kind.astype("category").where(frame.index != 3),
    )[["ok", "n", *frame]]
    options = {"missing": "mean", "label": -1}
    expected = read(frame.to_csv(index=False), **options)
    for saved in (frame, frame.set_axis([f"r{row}" for row in range(12)]), frame.set_index("ok")):
        dataset = read(saved.to_parquet(row_group_size=5), keep="ok", **options)
        assert dataset.fingerprint == expected.fingerprint
        assert dataset.feature_names == expected.feature_names


def test_parquet_names_its_extra(frame, read, monkeypatch):
    data = frame.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ValueError, match=r"table is a Parquet file.*pip install .*\[parquet\]"):
        read(data)


def test_the_table_of_an_archive(read):
    files = {"d/a.data": "1.5,x\n", "d/a.names": "about", "Index": "a.data"}
    assert read(zipped(files)).X.tolist() == [[1.5]]
    both = zipped({**files, "d/b.csv.gz": gzip.compress(b"2.5,x\n")})
    with pytest.raises(ValueError, match=r"'d/b\.csv\.gz'; choose one with --sheet"):
        read(both)
    assert read(both, sheet="b.csv.gz").X.tolist() == [[2.5]]


@pytest.mark.parametrize(
    "data",
    [
        *(PACKERS[name](b"1.5,x\n" * 9000) for name in list(PACKERS)[1:]),
        "1 1:1 900:1\n" * 10,
        "@relation r\n" + "@attribute a real\n" * 100 + "@data\n" + "{}\n" * 100,
        as_frame(np.zeros((9000, 1)), 0).to_parquet(),
    ],
    ids=[*list(PACKERS)[1:], "libsvm", "arff", "parquet"],
)
def test_the_limit_holds_for_the_expanded_size(data, read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 20_000)
    with pytest.raises(ValueError, match=r"(unpacks|expands) to be larger than the limit"):
        read(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (HEAD + "1,2,'q, r'\n3,p\n", r"row 7 \(3,p\) does not fit the 3 attributes"),
        (HEAD + "1,2,p,{5}\n", "row 6 .* no weight"),
        (HEAD + "{7 1}\n", "row 6"),
        (HEAD + "1,2,p\n1,two,p\n3,4,p\n", "row 7, column 'v': 'two' is not a number"),
        (HEAD + "1,2,p\n3,4,q", r"row 7, column 'kind': 'q' is not among the declared levels"),
        (HEAD + "1,2,p\n#3,4,p\n", "row 7, column 'u': '#3' is not a number"),
        (HEAD.replace("r'}", "r'"), "row 4 .* declares no single value"),
        (HEAD, "no rows"),
        (HEAD.replace("@data", ""), "lacks the @data line"),
        (HEAD.replace("integer", "relational"), "row 3 .* declares no single value"),
        ("1 1:2\n\n1 1:3\n0 2:1 1:5\n1 1:4\n", r"row 4 \(0 2:1 1:5\).*rising indices"),
        ("1,2 1:2\n2,3 1:3\n", "row 1 .* one numeric label"),
        ("1 1:2 2000000000:1\n", "limit of 4,095 features"),
        (pd.DataFrame({"v": [[1, 2]]}).to_parquet(), "column 'v' holds lists"),
        (as_frame(*draw(0)).to_parquet()[:-9], "damaged Parquet"),
        (gzip.compress(b"1.5,x\n" * 9)[:-5], "cut short"),
        (b"\x28\xb5\x2f\xfd\0", "Zstandard; unpack"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_errors_name_cause_and_hint(data, message, read):
    with pytest.raises(ValueError, match=message):
        read(data)
