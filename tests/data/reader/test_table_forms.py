"""Every ordinary way of saving a table gives the same data set."""

import io
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from qnnc.data.reader.table import read_table


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def binary(write, *args, **options):
    stream = io.BytesIO()
    write(stream, *args, **options)
    return stream.getvalue()


def aligned(frame, **options):
    return csv(frame, sep=" ", **options).replace("\n", "\n  ").replace("5 ", "5 \t  ")


def semicolons(frame, **options):
    return csv(frame, sep=";", decimal=",", **options)


FORMS = {
    "csv": csv,
    "tsv": lambda f: csv(f, sep="\t"),
    "pipes": lambda f: csv(f, sep="|"),
    "spaces": lambda f: csv(f, sep=" "),
    "aligned": aligned,
    "bom": lambda f: csv(f).encode("utf-8-sig"),
    "utf-16": lambda f: csv(f, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda f: csv(f).encode("utf-16-be"),
    "utf-32": lambda f: csv(f).encode("utf-32"),
    "cp1252": lambda f: csv(f).encode("cp1252"),
    "decomposed accents": lambda f: csv(f).replace("é", "e\u0301"),
    "semicolons": lambda f: csv(f, sep=";"),
    "decimal commas": semicolons,
    "tabs and decimal commas": lambda f: csv(f, sep="\t", decimal=","),
    "spaces and decimal commas": lambda f: csv(f, sep=" ", decimal=","),
    "quoted decimal commas": lambda f: csv(f, decimal=","),
    "thousands": lambda f: csv(f).replace("1234.5", '"1,234.5"'),
    "thousands points": lambda f: semicolons(f).replace("1234,5", "1.234,5"),
    "thousands spaces": lambda f: semicolons(f).replace("1234,5", "1\u202f234,5"),
    "sep line": lambda f: "sep=;\r\n" + semicolons(f),
    "crlf": lambda f: csv(f, lineterminator="\r\n"),
    "cr": lambda f: csv(f, lineterminator="\r"),
    "no final newline": lambda f: csv(f).rstrip(),
    "blank rows": lambda f: "\n \n" + csv(f).replace("\n", "\n\n") + ",,,\n,,,\n",
    "title": lambda f: "Flowers, spring 2024\n\n" + csv(f),
    "padded title": lambda f: "Flowers;;;\nRows;12;;\n;;;\n" + semicolons(f),
    "title of four words": lambda f: "Flowers of the north\n" + csv(f, sep=" "),
    "title with a number": lambda f: "Table 1 of flowers\n" + csv(f, sep=" "),
    "dashes under the header": lambda f: csv(f).replace("kind\n", "kind\n-,-,-,\n"),
    "comments": lambda f: "# made by, a, script, today\n" + csv(f).replace("\n6.3", "\n# b\n6.3"),
    "footnote": lambda f: csv(f) + "\nSource: a field trip,,,\n",
    "units": lambda f: csv(f).replace("kind\n", "kind\ncm,cm,mm,\n"),
    "repeated header": lambda f: csv(f[:6]) + csv(f[6:]),
    "pandas index": lambda f: csv(f, index=True),
    "shuffled index": lambda f: csv(f.set_axis(range(90, 30, -5)), index=True),
    "index saved twice": lambda f: csv(pd.read_csv(io.StringIO(csv(f, index=True))), index=True),
    "R row names": lambda f: csv(f, index=True, index_label=False, sep=" "),
    "trailing delimiters": lambda f: csv(f).replace("\n", ",,\n"),
    "trailing delimiters on data": lambda f: csv(f).replace("\n", ",\n").replace("kind,", "kind"),
    "stray spaces": lambda f: csv(f).replace(",", " ,  ").replace("\n", " \n "),
    "non-breaking spaces": lambda f: csv(f).replace(",", "\xa0,\u200b"),
    "unicode minus": lambda f: csv(f).replace("-", "−"),
    "full-width": lambda f: csv(f).replace("5.1", "５．１"),
    "all quoted": lambda f: csv(f, quoting=1),
    "single quotes": lambda f: csv(f, quoting=1, quotechar="'"),
    "xlsx": lambda f: binary(f.to_excel, index=False),
    "xlsx with index": lambda f: binary(f.to_excel),
    "xlsx offset": lambda f: binary(f.to_excel, index=False, startrow=3, startcol=2),
    "xlsx of text": lambda f: binary(f.astype(str).to_excel, index=False),
    "structured npy": lambda f: binary(np.save, f.to_records(False, {"kind": "U9"})),
    "npz of columns": lambda f: binary(np.savez, **{k: np.array(list(f[k])) for k in f}),
    "npz with names": lambda f: binary(
        np.savez_compressed,
        X=f.iloc[:, :3].to_numpy(),
        kind=np.array(list(f.kind)),
        feature_names=list(f)[:3],
    ),
}
HEADERLESS = {
    "csv": lambda f: csv(f, header=False),
    "decimal commas": lambda f: semicolons(f, header=False),
    "aligned": lambda f: aligned(f, header=False),
    "uneven tabs": lambda f: csv(f, header=False, sep="\t", quoting=2).replace("5\t", "5\t\t"),
    "title": lambda f: "Flowers\n" + csv(f, header=False),
    "title of three words": lambda f: "Some fine flowers\n" + csv(f, header=False, sep=" "),
    "numbered columns": lambda f: csv(f.set_axis(range(4), axis=1)),
    "xlsx": lambda f: binary(f.to_excel, index=False, header=False),
    "npy of strings": lambda f: binary(np.save, f.to_numpy().astype(str)),
    "npz": lambda f: binary(np.savez, f.iloc[:, :3].to_numpy(), np.array(list(f.kind))[:, None]),
}


def assert_same(dataset, frame):
    np.testing.assert_array_equal(dataset.X, frame.iloc[:, :3].to_numpy())
    assert dataset.y.tolist() == frame.kind.tolist()


@pytest.mark.parametrize("form", FORMS)
def test_a_form_equals_the_clean_table(form, frame, save):
    dataset = read_table(save(FORMS[form](frame)))
    assert_same(dataset, frame)
    assert (*dataset.feature_names, dataset.label_name) == tuple(frame)


@pytest.mark.parametrize("form", HEADERLESS)
def test_a_form_without_names_equals_the_clean_table(form, frame, save):
    assert_same(read_table(save(HEADERLESS[form](frame))), frame)


def test_standard_input(frame, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(semicolons(frame).encode("utf-16")))
    monkeypatch.setattr("sys.stdin", stream)
    assert_same(read_table("-"), frame)


def test_numeric_labels_are_the_same_in_every_format(frame, save):
    frame["kind"] = [1, 0, -1] * 4
    floats = frame.astype(float)
    files = [
        csv(frame).replace("\n", " \n"),
        csv(floats),
        semicolons(floats),
        binary(frame.to_excel, index=False),
        binary(np.save, floats.to_numpy()),
        binary(np.savez, X=floats.iloc[:, :3].to_numpy(), y=frame.kind.to_numpy(np.float32)),
        binary(np.savetxt, floats.to_numpy()),
        binary(np.savetxt, floats.to_numpy()).replace(b"e+0", b"e+00"),
        binary(np.savetxt, floats.to_numpy(), header="a b c d"),
        binary(np.savetxt, floats.to_numpy(), header="a,b,c,d", delimiter=","),
    ]
    datasets = [read_table(save(content)) for content in files]
    assert_same(datasets[0], frame)
    assert len({dataset.fingerprint for dataset in datasets}) == 1
    assert datasets[-1].feature_names == datasets[-2].feature_names == ("a", "b", "c")


@pytest.mark.parametrize(
    ("page", "word"),
    [("cp1251", "красный"), ("cp1253", "κλάση"), ("cp932", "あやめ"), ("gb18030", "山鸢尾")],
)
def test_code_pages_are_detected_and_reported(page, word, save, caplog):
    assert read_table(save(f"a,b\n1.5,{word}\n2.5,x\n".encode(page))).y[0] == word
    assert "--file-encoding" in caplog.text


def test_the_encoding_can_be_named(save):
    path = save("a,b\n1.5,żółty\n2.5,x\n".encode("cp1250"))
    assert read_table(path, file_encoding="cp1250").y[0] == "żółty"
    with pytest.raises(ValueError, match="not valid utf-8"):
        read_table(path, file_encoding="utf-8")


def test_a_stray_byte_does_not_garble_utf8(frame, save):
    with pytest.raises(ValueError, match="row 6: a byte is not UTF-8"):
        read_table(save(csv(frame).encode().replace(b"6.3", b"6.3\xa0")))


def test_quoted_cells_hold_delimiters_quotes_and_line_breaks(save):
    text = 'a,"b, c",kind\n1,2,"x, ""y"""\n3,4,"two\nlines"\n5,{},z\n'
    dataset = read_table(save(text.format(6)))
    assert dataset.feature_names == ("a", "b, c")
    assert dataset.y.tolist() == ['x, "y"', "two lines", "z"]
    with pytest.raises(ValueError, match="row 5, column 'b, c'"):
        read_table(save(text.format("?")))


def test_a_number_in_the_label_does_not_make_spaces_the_delimiter(save):
    dataset = read_table(save("1\tType 10\n2\tType 20\n1\tType 10\n"), label=2)
    assert dataset.y.tolist() == ["Type 10", "Type 20", "Type 10"]


def test_sheets(frame, save):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title in ("Data", "More"):
        sheet = book.create_sheet(title)
        for row in [["Flowers"], list(frame), *frame.to_numpy().tolist()]:
            sheet.append(row)
        if title == "Data":
            assert_same(read_table(save(binary(book.save))), frame)
    path = save(binary(book.save))
    assert_same(read_table(path, sheet="more"), frame)
    assert_same(read_table(path, sheet=2), frame)
    for sheet in (None, "Other"):
        with pytest.raises(ValueError, match=r"--sheet.*'More'|'More'.*--sheet"):
            read_table(path, sheet=sheet)


def test_an_npz_with_several_tables(save):
    X = np.array([[0.5, 1.5], [2.5, 3.5]])
    path = save(binary(np.savez, X_train=X, y_train=[0, 1], X_test=-X, y_test=[2, 3]))
    with pytest.raises(ValueError, match="X_train, X_test; choose one with --sheet"):
        read_table(path)
    dataset = read_table(path, sheet="X_test")
    assert (dataset.X.tolist(), dataset.y.tolist()) == ((-X).tolist(), [2, 3])


def zipped(stream):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("content.xml", "")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (binary(np.save, np.array([[1, None]])), "pickled"),
        (binary(np.savez, X=np.eye(2), y=np.array([1, None])), "pickled"),
        (pickle.dumps([1]), "a pickle"),
        (binary(np.save, np.ones((2, 2, 2))), "reshape"),
        (binary(np.save, np.eye(2) * 1j), "real numbers"),
        (binary(np.save, np.eye(9))[:-8], "cut short"),
        (binary(np.savez, X=np.eye(3), y=[1, 2]), "one entry for each row"),
        (binary(np.savez, X=np.eye(3))[:-30], "damaged"),
        (binary(zipped), "neither xlsx nor npz"),
        (b"\xd0\xcf\x11\xe0", "xls"),
        (b'[{"a": 1, "b": 2}]', "JSON"),
        (b"a,b\n1,\0\0\0\n", "not a text file"),
        (b"", "no rows"),
        (b"a,b,c\n", "no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused(content, message, save):
    with pytest.raises(ValueError, match=message):
        read_table(save(content))
