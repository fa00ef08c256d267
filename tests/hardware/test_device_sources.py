import re
import shutil
from dataclasses import replace

import cirq
import numpy as np
import pytest
from cirq_google.api import v2
from cirq_google.engine import virtual_engine_factory as factory
from google.protobuf import json_format, text_format
from hypothesis import given
from hypothesis import strategies as st

import qnnc
from qnnc import load_device
from qnnc.hardware.device_file import device_folder

FILES = 'specification = "spec"\ncalibration = "cal"\n'
SPECIFICATION = (device_folder() / "example_files.specification.textproto").read_bytes()
CALIBRATION = (device_folder() / "example_files.calibration.json").read_bytes()
FORMS = {
    "text": lambda proto: str(proto).encode(),
    "windows text": lambda proto: str(proto).replace("\n", "\r\n").encode("utf-16"),
    "binary": lambda proto: proto.SerializeToString(),
    "json": lambda proto: json_format.MessageToJson(proto).encode("utf-8-sig"),
}


def load(folder, specification=SPECIFICATION, calibration=CALIBRATION, more=""):
    (folder / "spec").write_bytes(specification)
    (folder / "cal").write_bytes(calibration)
    (folder / "chip.toml").write_text(FILES + more)
    return load_device(folder / "chip.toml")


def without(*words):
    lines = CALIBRATION.decode().splitlines()
    return "\n".join(line for line in lines if not all(word in line for word in words)).encode()


def test_willow_from_its_files_is_willow(tmp_path):
    device = load(
        tmp_path,
        str(factory.create_device_spec_from_processor_id("willow_pink")).encode(),
        cirq.to_json(factory.load_median_device_calibration("willow_pink")).encode(),
        'name = "willow_pink"',
    )
    willow = load_device("willow_pink")
    assert device.fingerprint == willow.fingerprint
    assert replace(device, processor="willow_pink") == willow
    assert device.calibration == willow.calibration
    assert device.cirq_device == willow.cirq_device
    assert device.noise_model(0.7) == willow.noise_model(0.7)
    # Under another name, it shares no cached circuit with the original.
    X = np.random.default_rng(0).normal(size=(3, 5))
    ours, theirs = (
        qnnc.estimate_distances(X, X, device=chip, shots=None).probabilities
        for chip in (replace(device, name="copy"), willow)
    )
    np.testing.assert_array_equal(ours, theirs)


def test_files_with_two_calibrated_gates(tmp_path):
    files = (
        factory.create_device_spec_from_processor_id("rainbow").SerializeToString(),
        factory.load_median_device_calibration("rainbow").to_proto().SerializeToString(),
    )
    with pytest.raises(ValueError, match="two_qubit_gate is missing; choose from sqrt_iswap, syc"):
        load(tmp_path, *files)
    device = load(tmp_path, *files, 'two_qubit_gate = "sycamore"')
    assert device.calibration.qubits == load_device("rainbow").calibration.qubits
    assert device.summary()["two_qubit_ns"] == 12
    assert isinstance(device.noise_model(), cirq.NoiseModel)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_protocol_buffer(tmp_path, form):
    specification = text_format.Parse(SPECIFICATION, v2.device_pb2.DeviceSpecification())
    snapshot = cirq.read_json(json_text=CALIBRATION.decode()).to_proto()
    assert load(tmp_path, FORMS[form](specification), FORMS[form](snapshot)) == load(tmp_path)


def test_the_engines_names_of_today_give_the_same_chip(tmp_path):
    today = CALIBRATION
    for old, new in {
        b"single_qubit_p00_error": b"zero_error",
        b"single_qubit_p11_error": b"one_error",
        b"single_qubit_rb_pauli_error_per_gate": b"sq_rb_pauli_error",
        b"two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle": b"cz_inferred_gate_error_pauli",
    }.items():
        assert old in today
        today = today.replace(old, new)
    assert load(tmp_path, calibration=today) == load(tmp_path)


def test_a_metric_under_both_names_is_read_as_googles_noise_model_reads_it(tmp_path):
    snapshot = cirq.read_json(json_text=CALIBRATION.decode()).to_proto()
    snapshot.metrics.add(name="zero_error", targets=["0_0"]).values.add(double_val=0.4)
    assert load(tmp_path, calibration=snapshot.SerializeToString()) == load(tmp_path)


def test_typed_durations_serve_a_specification_that_has_none(tmp_path):
    bare = re.sub(rb"gate_duration_picos: \d+", b"", SPECIFICATION)
    with pytest.raises(ValueError, match="one_qubit_ns is missing"):
        load(tmp_path, bare)
    whole = load(tmp_path)
    times = "one_qubit_ns = {one_qubit_ns}\ntwo_qubit_ns = {two_qubit_ns}".format(**whole.summary())
    typed = load(tmp_path, bare, more=times)
    assert typed.summary() == whole.summary()
    assert typed.calibration.qubits == whole.calibration.qubits
    assert load(tmp_path, more="one_qubit_ns = 99").calibration.qubits == whole.calibration.qubits


def test_a_grid_device_saved_by_cirq(tmp_path):
    expected = load(tmp_path)
    device = load(tmp_path, cirq.to_json(expected.cirq_device).encode())
    assert device.summary() == expected.summary()


def test_paths_start_at_the_device_file(tmp_path, monkeypatch):
    shutil.copytree(device_folder(), tmp_path / "chips" / "data")
    (tmp_path / "chips" / "example_files.toml").write_text(
        'specification = "data/example_files.specification.textproto"\n'
        "calibration = 'data\\example_files.calibration.json'\n"
    )
    monkeypatch.chdir(tmp_path)
    assert load_device("chips/example_files.toml") == load_device("example_files")


def test_an_edited_calibration_is_read_again(tmp_path):
    before = load(tmp_path)
    after = load(tmp_path, calibration=CALIBRATION.replace(b"55.0", b"56.0"))
    assert after != before
    assert after.calibration.qubits[cirq.q(0, 0)].t1_ns == 56_000


@pytest.mark.parametrize(
    ("calibration", "message", "hint"),
    [
        (without("t1_micros", "0_2"), 'qubits.t1_us is missing for "0_2"', "exclude_qubits='0_2'"),
        (without("t1_micros"), "holds no lifetimes", "qubits = {t1_us = 70, t2_us = 90}"),
        (
            without("p11"),
            "readout_error_1 is missing.*p11_error or one_error",
            "qubits.readout_error_1=0.1",
        ),
        (without("incoherent"), r"qubits.t2_us \(or tphi_us\) is missing", "qubits.t2_us=90"),
        (
            without("cz_gate_xeb_pauli", "0_0", "0_1"),
            'couplers.gate_error is missing for "0_0-0_1"',
            "exclude_couplers=['0_1-0_0']",
        ),
        (CALIBRATION.replace(b"55.0", b"0"), "calibration of 0_0: t1", "exclude_qubits=['0_0']"),
        (CALIBRATION.replace(b"0.019", b'"NaN"'), "0_2: readout_error_1", "exclude_qubits='0_2'"),
        (CALIBRATION.replace(b"0.019", b"1.9"), "probability", "qubits.0_2.readout_error_1=0.1"),
    ],
    ids=["t1", "lifetimes", "readout", "dephasing", "coupler", "zero", "nan", "percent"],
)
def test_a_gap_is_an_error_until_the_file_settles_it(tmp_path, calibration, message, hint):
    with pytest.raises(ValueError, match=rf"chip\.toml: .*{message}"):
        load(tmp_path, calibration=calibration)
    assert load(tmp_path, calibration=calibration, more=hint).summary()["qubits"] >= 5


@pytest.mark.parametrize(
    ("specification", "calibration", "message"),
    [
        (CALIBRATION, SPECIFICATION, "specification is not a DeviceSpecification.*a Calibration"),
        (SPECIFICATION, SPECIFICATION, "calibration is not a MetricsSnapshot"),
        (SPECIFICATION, b"", "calibration is not .*no metrics"),
        (SPECIFICATION, CALIBRATION[:500], "calibration is not"),
        (SPECIFICATION, CALIBRATION.replace(b'"0_0"', b'"left"'), "calibration: "),
        (SPECIFICATION.replace(b"valid_targets", b"targets"), CALIBRATION, "no field named"),
        (SPECIFICATION.replace(b'"0_0"', b'"a"'), CALIBRATION, "specification: .*GridQubit"),
        (SPECIFICATION.replace(b"cz {}", b"wait {}"), CALIBRATION, "valid_gates"),
        (SPECIFICATION.replace(b"36000", b"0"), CALIBRATION, "two_qubit_ns is missing"),
        (SPECIFICATION.replace(b"s: [", b's: ["9_9", ', 1), CALIBRATION, "disconnected.*9_9"),
    ],
    ids=range(10),
)
def test_bad_files(tmp_path, specification, calibration, message):
    with pytest.raises(ValueError, match=rf"chip\.toml: .*{message}"):
        load(tmp_path, specification, calibration)


@pytest.mark.filterwarnings("ignore:The DeviceSpecification contains")
@given(st.integers(0, 3), st.floats(0, 1), st.integers(0, 6), st.binary(max_size=3))
def test_damaged_files_give_no_traceback(tmp_path_factory, which, where, cut, patch):
    files = [SPECIFICATION, CALIBRATION]
    if which > 1:
        snapshot = cirq.read_json(json_text=CALIBRATION.decode()).to_proto()
        files = [load_device("example_files").specification, snapshot.SerializeToString()]
    content = files[which % 2]
    start = int(where * len(content))
    files[which % 2] = content[:start] + patch + content[start + cut :]
    try:
        assert load(tmp_path_factory.mktemp("chip"), *files).summary()["qubits"] >= 2
    except ValueError as error:
        assert "chip.toml: " in str(error) and "\n" not in str(error)
