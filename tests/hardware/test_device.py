import pickle
import shutil
import warnings

import cirq
import cirq_google
import pytest

from qnnc import load_device
from qnnc.hardware.device_file import device_folder
from qnnc.hardware.noise import NoiseScale

A, B, FAR = cirq.GridQubit(5, 2), cirq.GridQubit(5, 3), cirq.GridQubit(7, 4)
TURN = cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0, axis_phase_exponent=0)


@pytest.fixture(scope="module")
def rainbow_noise():
    return load_device("rainbow").noise_model()


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
def test_layout_is_googles(name):
    device = load_device(name)
    expected = cirq_google.engine.create_device_from_processor_id(name)
    assert device.cirq_device == expected
    assert set(device.graph) == expected.metadata.qubit_set
    assert set(map(frozenset, device.graph.edges)) == expected.metadata.qubit_pairs


def test_a_pickle_needs_no_file(tmp_path):
    folder = shutil.copytree(device_folder(), tmp_path / "devices")
    device = load_device(folder / "example_files.toml")
    stored = pickle.dumps(device)
    shutil.rmtree(folder)
    copy = pickle.loads(stored)
    assert copy == device and hash(copy) == hash(device)
    assert copy.calibration == device.calibration
    assert copy.cirq_device == device.cirq_device


def test_the_gate_is_part_of_the_identity():
    weber = load_device("weber")
    other = load_device(weber, two_qubit_gate="sycamore")
    assert (weber.two_qubit_gate, other.two_qubit_gate) == (cirq.SQRT_ISWAP, cirq_google.SYC)
    assert other != weber
    assert other == load_device("weber", two_qubit_gate="sycamore")
    assert load_device(weber) is weber


def test_an_uncalibrated_gate_cannot_be_chosen():
    for weber in ("weber", load_device("weber")):
        with pytest.raises(ValueError, match=r"no calibration.*sqrt_iswap, sycamore"):
            load_device(weber, two_qubit_gate="cz")


@pytest.mark.parametrize(
    "operation",
    [
        TURN(A),
        cirq.X(A),
        cirq.H(A),
        cirq.Z(A),
        cirq.Z(A).with_tags(cirq_google.PhysicalZTag()),
        cirq.CZ(A, B),
        cirq.SQRT_ISWAP(B, A),
        cirq.SQRT_ISWAP_INV(A, B),
        cirq.SQRT_ISWAP(A, FAR),
        cirq_google.SYC(A, B),
        cirq.FSimGate(cirq_google.SYC.theta, cirq_google.SYC.phi)(A, B),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:rainbow has no calibration")
def test_check_calibrated_agrees_with_googles_model(operation, rainbow_noise):
    device = load_device("rainbow")
    circuit = cirq.Circuit(operation)
    noisy = circuit.with_noise(rainbow_noise)
    if any(isinstance(op.gate, cirq.DepolarizingChannel) for op in noisy.all_operations()):
        device.check_calibrated(circuit + cirq.Circuit(cirq.measure(A, B)))
    else:
        with pytest.raises(ValueError, match="no calibration for"):
            device.check_calibrated(circuit)


def test_places_off_the_chip_are_named():
    device = load_device("rainbow")
    with pytest.raises(ValueError, match=r"no calibration for .*q\(0\)"):
        device.check_calibrated(cirq.Circuit(TURN(cirq.LineQubit(0))))
    with pytest.raises(ValueError, match=r"q\(0, 0\) is not"):
        device.channels(NoiseScale()).readout(cirq.GridQubit(0, 0))
    with pytest.raises(ValueError, match="no calibrated sycamore gate"):
        device.two_qubit_error(A, FAR)


def test_the_effective_error_is_never_below_the_reported_one():
    device = load_device("willow_pink")
    channels = device.channels(NoiseScale())
    raised = 0
    for (a, b), figures in device.calibration.couplers["cz"].items():
        if channels.two_qubit_depolarizing(a, b) > 0:
            assert device.two_qubit_error(b, a) == pytest.approx(figures.gate_error)
        else:
            assert device.two_qubit_error(b, a) > figures.gate_error
            raised += 1
    assert raised == 39


def test_the_noise_model_refuses_other_qubits_and_warns_of_gates_that_it_misses(rainbow_noise):
    with pytest.raises(ValueError, match=r"q\(0\) is not a qubit of rainbow"):
        cirq.Circuit(cirq.X(cirq.LineQubit(0))).with_noise(rainbow_noise)
    with pytest.warns(UserWarning, match=r"rainbow has no calibration for CNOT.* and 1 more"):
        cirq.DensityMatrixSimulator(noise=rainbow_noise).simulate(
            cirq.Circuit(cirq.CNOT(A, B), cirq.X(A))
        )
    fine = [TURN(A), cirq.Z(A), cirq.I(B), cirq.wait(B, nanos=9), cirq.bit_flip(0.1)(A)]
    with warnings.catch_warnings(action="error"):
        cirq.Circuit(fine, cirq.reset(B), cirq.measure(A, B)).with_noise(rainbow_noise)


def test_the_noise_model_can_go_to_a_worker(rainbow_noise):
    assert pickle.loads(pickle.dumps(rainbow_noise)) == rainbow_noise
