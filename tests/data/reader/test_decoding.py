"""Tables, device files and sweep files get one guess at their code page."""

import pytest

from qnnc.data.reader.table import read_table
from qnnc.hardware.device_settings import read_settings
from qnnc.study.sweeps.sweep_file import read_sweep_file


@pytest.mark.parametrize(
    ("page", "word"),
    [
        *(("cp1252", word) for word in ["Zoë Müßö-Façéö", "hétérogénéité", "pää", "£5", "µm"]),
        ("cp1250", "árvíztűrő"),
        ("cp1251", "красный"),
        ("cp932", "あやめ"),
    ],
)
def test_every_kind_of_file_reads_a_code_page_alike(page, word, save):
    assert read_table(save(f"a,b\n1.5,{word}\n2.5,x\n".encode(page))).y[0] == word
    device = f'name = "{word}"\nprocessor = "weber"\n'
    assert read_settings(device.encode(page)).name == word
    sweep = save(f'data = "iris"\nlabel = "{word}"\n'.encode(page), "s.toml")
    assert read_sweep_file(sweep)["label"] == word


def test_a_stray_byte_in_a_comment_does_not_garble_a_device_name():
    content = 'name = "Größe"\nprocessor = "weber"\n# '.encode() + b"\xb5s"
    assert read_settings(content).name == "Größe"
