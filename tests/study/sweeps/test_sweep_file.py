import pytest

from qnnc.study.sweeps.sweep_file import read_sweep_file

TEXT = """# Über den Lärm
data = ["iris", "tables/mine.csv"]
devices = ["weber", "none", "chip.toml"]
shots = [100, "exact"]
noise_scales = [0, 0.5]
out = "results"
"""


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode("cp1252"),
        TEXT.replace("noise_scales", "Noise-Scales").encode(),
        TEXT.replace('"tables/mine.csv"', r"'tables\mine.csv'").encode(),
    ],
)
def test_a_file_as_editors_save_it(content, tmp_path):
    (tmp_path / "sweep.toml").write_bytes(content)
    assert read_sweep_file(tmp_path / "sweep.toml") == {
        "data": ["iris", str(tmp_path / "tables" / "mine.csv")],
        "devices": ["weber", "none", str(tmp_path / "chip.toml")],
        "shots": [100, "exact"],
        "noise_scales": [0, 0.5],
        "out": str(tmp_path / "results"),
    }


@pytest.mark.parametrize(
    "text, message",
    [
        ("noise_scale = 1", "did you mean 'noise_scales'"),
        ("data = iris", "not valid TOML.*line 1"),
        ("[sweep]\ndata = 'iris'", "is a section"),
        ("n_jobs = 1\nn-jobs = 2", "given twice"),
        ("data = 3", "not a name or a path"),
        ("data = []", "data is empty"),
    ],
)
def test_mistakes_name_the_file(text, message, tmp_path):
    (tmp_path / "sweep.toml").write_text(text)
    with pytest.raises(ValueError, match=rf"sweep\.toml: .*{message}"):
        read_sweep_file(tmp_path / "sweep.toml")
