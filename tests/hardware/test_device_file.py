import math
import re

import cirq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qnnc import limits, load_device
from qnnc.hardware.device_file import device_folder, device_names
from qnnc.hardware.noise import NoiseScale

GRID = """\
description = "Puce à 6 qubits"
one_qubit_ns = 25
two_qubit_ns = 40
[grid]
rows = 2
columns = 3
[qubits]
t1_us = 50
t2_us = 40
gate_error = 0.001
readout_error_0 = 0.005
readout_error_1 = 0.015
[qubits.1_2]
t1_us = 30
[couplers]
gate_error = 0.006
[couplers.0_1-0_2]
phi = 0.03
"""


def load(folder, content):
    path = folder / "chip.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_device(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", device_names())
def test_every_shipped_file_loads_by_name_and_by_path(name):
    device = load_device(name)
    assert device.name == name and device.description
    assert load_device(str(device_folder() / f"{name}.toml")) is device


def test_the_projected_chip_is_willow_at_a_tenth():
    projected = load_device("projected_willow")
    assert "Hypothetical" in projected.description
    assert projected.noise_model() == load_device("willow_pink").noise_model(0.1)


def test_typed_in_figures_reach_the_channels(tmp_path):
    device = load(tmp_path, GRID)
    channels = device.channels(NoiseScale())
    assert (len(device.graph), device.graph.number_of_edges()) == (6, 7)
    assert (channels.one_qubit_ns, channels.two_qubit_ns) == (25, 40)
    for qubit, t1_us in ((cirq.q(0, 0), 50), (cirq.q(1, 2), 30)):
        assert channels.decay(qubit, 1000) == pytest.approx(
            (math.exp(-1 / t1_us), math.exp(-1 / 40))
        )
        assert channels.readout(qubit) == (0.005, 0.015)
        assert device.one_qubit_error(qubit) == pytest.approx(0.001)
    assert device.two_qubit_error(cirq.q(0, 2), cirq.q(0, 1)) == pytest.approx(0.006)
    assert channels.coherent_error(cirq.q(0, 2), cirq.q(0, 1))[3, 3] == pytest.approx(
        math.e**-0.03j
    )
    assert channels.coherent_error(cirq.q(0, 0), cirq.q(0, 1))[3, 3] == 1


def test_overrides_and_exclusions_change_only_what_they_name():
    willow, device = load_device("willow_pink"), load_device("example_overrides")
    assert set(willow.graph) - set(device.graph) == {cirq.q(0, 6), cirq.q(6, 0)}
    assert not device.graph.has_edge(cirq.q(5, 5), cirq.q(5, 6))
    assert set(device.graph) == device.cirq_device.metadata.qubit_set
    assert set(map(frozenset, device.graph.edges)) == device.cirq_device.metadata.qubit_pairs
    for qubit, figures in device.calibration.qubits.items():
        expected = willow.calibration.qubits[qubit]
        if qubit == cirq.q(6, 6):
            expected = expected._replace(t1_ns=25_000, tphi_ns=1e5 / 3)
        assert figures == pytest.approx((*expected[:3], 0.002, 0.005))
    assert device.two_qubit_error(cirq.q(6, 6), cirq.q(6, 7)) == pytest.approx(0.02)


def test_a_typed_duration_replaces_the_one_that_decay_uses(tmp_path):
    device = load(tmp_path, 'processor = "rainbow"\ntwo_qubit_gate = "sycamore"\ntwo_qubit_ns = 9')
    assert device.channels(NoiseScale()).two_qubit_ns == 9
    durations = device.cirq_device.metadata.gate_durations
    assert durations[cirq.GateFamily(device.two_qubit_gate)].total_nanos() == 9


def test_an_edited_file_is_read_again(tmp_path):
    first = load(tmp_path, GRID)
    assert load(tmp_path, GRID) is first
    assert load(tmp_path, GRID.replace("0.006", "0.007")) != first
    assert load(tmp_path, GRID + "# A comment.") == first


def test_a_gate_error_that_cannot_be_reached_warns(tmp_path):
    with pytest.warns(UserWarning, match=r"chip\.toml: couplers\.gate_error is 1e-05 on 0_0-0_1"):
        load(tmp_path, GRID.replace("0.006", "1e-5"))


SAVED = {
    "bom": GRID.encode("utf-8-sig"),
    "utf-16": GRID.encode("utf-16"),
    "utf-16 without a mark": GRID.encode("utf-16-be"),
    "code page": GRID.encode("cp1252"),
    "crlf": GRID.replace("\n", "\r\n"),
    "cr": GRID.replace("\n", "\r"),
    "no-break spaces": GRID.replace(" = ", "\xa0=\xa0"),
    "letter case": 'Two-Qubit-Gate = "CZ"\n' + GRID.replace("t1_us", "T1_us"),
    "cirq's names": GRID.replace("1_2", '"q(1, 2)"').replace("0_1-0_2", '"0,2 - 0,1"'),
    "floats": GRID.replace("= 25", "= 25.0").replace("rows = 2", "rows = 2.0"),
}


@pytest.mark.parametrize("form", SAVED)
def test_ways_of_saving_and_typing(tmp_path, form):
    device = load(tmp_path, SAVED[form])
    assert device == load(tmp_path, GRID)
    assert device.description == "Puce à 6 qubits"


@pytest.mark.parametrize("qubits", ['["0_0"]', '"0_0"', "[[0, 0]]"])
@pytest.mark.parametrize("couplers", ['["1_1-0_1"]', '[["0_1", "1_1"]]', "[[[1, 1], [0, 1]]]"])
def test_ways_of_excluding(tmp_path, qubits, couplers):
    device = load(tmp_path, f"exclude_qubits = {qubits}\nexclude_couplers = {couplers}\n{GRID}")
    assert device.diagram().split() == ["0_1--0_2", "|", "1_0--1_1--1_2"]


BAD = [
    (GRID.replace("t2_us", "t2_ns"), "unknown key 't2_ns' in [qubits]; did you mean 't2_us'"),
    (GRID.replace("phi", "pi"), "'pi' in [couplers.0_1-0_2]; did you mean 'phi'"),
    ("exclude_qbits = []\n" + GRID, "did you mean 'exclude_qubits'"),
    (GRID + "exclude_qubits = []", "exclude_qubits is in [couplers.0_1-0_2]; move it above"),
    (GRID.replace("0.015", "1.5"), "qubits.readout_error_1, a probability, must be"),
    (GRID.replace("0.006", "-0.1"), "couplers.gate_error, a probability, must be"),
    (GRID.replace("0.015", "0.999"), "readout_error_1 sum to 1.004"),
    (GRID.replace("0.03", "30"), "couplers.0_1-0_2.phi, in radians"),
    (GRID.replace("= 30", "= 19"), "qubits.t2_us is 40 on 1_2, where t1_us is 19"),
    (GRID.replace("= 30", "= 0"), "qubits.1_2.t1_us must be"),
    (GRID.replace("= 30", "= nan"), "qubits.1_2.t1_us must be"),
    (GRID.replace("= 30", '= "30 us"'), "qubits.1_2.t1_us must be"),
    (GRID.replace("= 25", "= true"), "one_qubit_ns must be"),
    (GRID.replace("t2_us = 40", "t2_us = 4\ntphi_us = 4"), "both t2_us and tphi_us"),
    (GRID.replace("t1_us = 50", ""), 'qubits.t1_us is missing for "0_0"'),
    (GRID.replace("gate_error = 0.006", ""), "couplers.gate_error is missing"),
    (GRID.replace("two_qubit_ns = 40", ""), "two_qubit_ns is missing"),
    (GRID.replace("rows = 2", ""), "grid.rows is missing"),
    (GRID.replace("rows = 2", "rows = 2000"), "grid.rows × grid.columns must be"),
    (GRID.replace("1_2", "7_2"), 'qubits names "7_2", not on this chip'),
    (GRID.replace("0_1-0_2", "0_0-1_1"), 'couplers names "0_0-1_1", not on this chip'),
    (GRID + "[couplers.0_2-0_1]", "couplers.0_1-0_2 is given twice"),
    ("exclude_qubits = [1_1]\n" + GRID, "exclude_qubits has 11; name a qubit as"),
    ('exclude_qubits = ["0_1", "1_1"]\n' + GRID, "disconnected: with this exclude_qubits"),
    ('exclude_couplers = ["0_0-0_1", "0_0-1_0"]\n' + GRID, 'nothing joins "0_0" to the rest'),
    ('two_qubit_gate = "iswap"\n' + GRID, "two_qubit_gate 'iswap'; did you mean 'sqrt_iswap'"),
    ('processor = "weber"\n' + GRID, "it has processor and grid"),
    (GRID.replace("0.001", "0,001"), "'gate_error = 0,001'; write a number as"),
    ('calibration = "C:\\data\\cal.json"', "write a path with /"),
    ("", "exactly one of processor, specification and [grid]"),
    ("grid = 3", "grid must be a table"),
    ("processor = 3", "processor must be text"),
    ('processor = "willow"', "did you mean 'willow_pink'"),
    ('processor = "willow_pink"\ntwo_qubit_gate = "sycamore"', "'sycamore' is not a gate"),
    ('specification = "a"', "calibration is missing"),
    ('calibration = "b"', "calibration needs specification"),
    ('specification = "chip.toml"\ncalibration = "b"', "calibration = "),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_an_error_names_the_file_and_the_key(tmp_path, content, message):
    with pytest.raises(ValueError, match=rf"chip\.toml: .*{re.escape(message)}"):
        load(tmp_path, content)


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ("willow", "unknown device 'willow'; did you mean 'willow_pink'"),
        (None, "unknown device"),
        ("", "unknown device"),
        ("absent.toml", "absent.toml: there is no such file"),
        (device_folder(), "not a file"),
    ],
)
def test_unknown_devices(device, message):
    with pytest.raises(ValueError, match=message):
        load_device(device)


def test_a_huge_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(ValueError, match="over the limit"):
        load(tmp_path, GRID)


KEYS = sorted({*re.findall(r"^(\w+) =", GRID, re.MULTILINE)} | {"tphi_us", "error_scale", "0_1"})
KEYS += ["name", "grid", "qubits", "couplers", "exclude_qubits", "exclude_couplers", "0_0-0_1"]
VALUES = st.recursive(
    st.floats().map(repr)
    | st.integers(-1, 4).map(repr)
    | st.sampled_from(['"0_1"', '"0_0-0_1"', '""', "true", "1979-05-27", "0.5", "inf", "5e-324"]),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.builds("{{{} = {}}}".format, st.sampled_from(KEYS), inner)
    ),
    max_leaves=4,
)


@st.composite
def edited_files(draw):
    lines = GRID.splitlines()
    for _ in range(draw(st.integers(1, 2))):
        index = draw(st.integers(0, len(lines) - 1))
        if " = " in lines[index] and draw(st.booleans()):
            lines[index] = f"{lines[index].split()[0]} = {draw(VALUES)}"
        else:
            lines.insert(index, f"{draw(st.sampled_from(KEYS))} = {draw(VALUES)}")
    return "\n".join(lines)


@pytest.mark.filterwarnings("ignore:.*gate_error is")
@settings(max_examples=100)
@given(edited_files() | st.binary(max_size=30))
def test_any_file_works_or_gets_a_one_line_error(tmp_path_factory, content):
    try:
        device = load(tmp_path_factory.mktemp("chip"), content)
    except ValueError as error:
        assert "chip.toml: " in str(error) and "\n" not in str(error)
    else:
        assert device.summary()["two_qubit_error"] >= 0
        assert isinstance(device.noise_model(), cirq.NoiseModel)
