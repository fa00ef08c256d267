import io

import numpy as np
import pytest

from qnnc import limits
from qnnc.data.reader.table import read_table


def test_file_size(save, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    text = "1.5,x\n" * 20
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    for source in (save(text), "-"):
        with pytest.raises(ValueError, match="is larger than the limit"):
            read_table(source)


def test_unpacked_size(frame, tmp_path, monkeypatch):
    np.savez_compressed(tmp_path / "t.npz", X=np.zeros((1000, 10)))
    frame.to_excel(tmp_path / "t.xlsx")
    for path in (tmp_path / "t.npz", tmp_path / "t.xlsx"):
        monkeypatch.setattr(limits, "MAX_FILE_BYTES", path.stat().st_size)
        with pytest.raises(ValueError, match="unpacks to be larger"):
            read_table(path)


@pytest.mark.parametrize(
    ("shape", "message"),
    [((10**9, 10**3), "claims to be larger"), ((2 * 10**6, 2), "rows"), ((2, 10**4), "features")],
)
def test_what_an_array_header_claims(shape, message, save):
    stream = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    with pytest.raises(ValueError, match=message):
        read_table(save(stream.getvalue()))


def test_rows_and_features_up_to_the_limit(save, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    monkeypatch.setattr(limits, "MAX_FEATURES", 2)
    path = save("a,b,kind\n1,5,x\n2,6,y\n4,8,x\n")
    assert read_table(path).X.shape == (3, 2)
    with pytest.raises(ValueError, match="limit of 2 features"):
        read_table(path, categorical="a")
    for text, message in [("1,5,x\n" * 4, "3 rows"), ("1,5,7,x\n", "2 features")]:
        with pytest.raises(ValueError, match=f"limit of {message}"):
            read_table(save(text))


def test_memory(save, monkeypatch):
    monkeypatch.setattr(limits, "memory_budget_bytes", lambda: 1000)
    with pytest.raises(ValueError, match=r"reading t\.csv needs"):
        read_table(save("1.5,x\n" * 100))
