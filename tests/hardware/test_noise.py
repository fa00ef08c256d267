import math
from functools import cache

import cirq
import cirq_google
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qnnc import load_device
from qnnc.hardware.noise import NoiseScale
from qnnc.names import NOISE_SOURCES

CHIPS = [
    ("willow_pink", "cz"),
    ("weber", "sqrt_iswap"),
    ("rainbow", "sycamore"),
]
MIXES = [
    *(NoiseScale.of(2.0, [source]) for source in NOISE_SOURCES),
    *(NoiseScale.of(scale) for scale in (0, 1e-300, 0.1, 30, 1e4, 1e300)),
    NoiseScale.of({"readout": 0}),
    NoiseScale.of({"one_qubit": 0, "two_qubit": 0}),
    NoiseScale(1e6, 0.5, 0, 1e3, 0, 1e9),
    NoiseScale.of(1e6, ["two_qubit"]),
    NoiseScale(3, 0.5, 7, 0.2, 11, 2),
]


@cache
def googles_model(name):
    properties = cirq_google.engine.load_device_noise_properties(name)
    return cirq_google.NoiseModelFromGoogleNoiseProperties(properties)


def probe(device):
    """Three qubits in a row; the gate in both orders, with an idle qubit beside it."""
    middle = next(qubit for qubit, degree in device.graph.degree if degree > 2)
    left, right = list(device.graph[middle])[:2]
    gate = device.two_qubit_gate
    last = cirq.SQRT_ISWAP_INV if device.gate_name == "sqrt_iswap" else gate
    rng = np.random.default_rng(0)
    moments = []
    for operation in (gate(left, middle), gate(middle, left), last(right, middle)):
        turns = [
            cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=a).on(qubit)
            for qubit, (x, z, a) in zip((left, middle, right), rng.random((3, 3)), strict=True)
        ]
        moments += [cirq.Moment(turns), cirq.Moment(operation)]
    return cirq.Circuit(*moments, cirq.Moment(turns[:2]))


def simulate(circuit, qubits):
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, split_untangled_states=False)
    return simulator.simulate(circuit, qubit_order=qubits).final_density_matrix


def under_model(circuit, model):
    """The final state, and the chance of each reading."""
    qubits = sorted(circuit.all_qubits())
    noisy = cirq.Circuit(model.noisy_moments([*circuit, cirq.Moment(cirq.M(*qubits))], qubits))
    readout_moments = any(
        isinstance(op.gate, cirq.GeneralizedAmplitudeDampingChannel) for op in noisy[-2]
    )
    state = simulate(noisy[: -1 - readout_moments], qubits)
    return state, simulate(noisy[:-1], qubits).diagonal().real


def under_channels(circuit, channels):
    qubits = sorted(circuit.all_qubits())
    operations = []
    for moment in circuit:
        for operation in moment:
            targets = operation.qubits
            operations.append(operation)
            if len(targets) == 1:
                duration_ns = channels.one_qubit_ns
                p = channels.one_qubit_depolarizing(*targets)
                operations.append(cirq.depolarize(p).on(*targets))
            else:
                duration_ns = channels.two_qubit_ns
                p = channels.two_qubit_depolarizing(*targets)
                operations.append(cirq.depolarize(p, 2).on(*targets))
                operations.append(cirq.MatrixGate(channels.coherent_error(*targets)).on(*targets))
        for qubit in qubits:
            population, coherence = channels.decay(qubit, duration_ns)
            kraus = [
                np.diag([1, coherence]),
                np.diag([0, math.sqrt(max(population - coherence**2, 0))]),
                np.array([[0, math.sqrt(1 - population)], [0, 0]]),
            ]
            operations.append(cirq.KrausChannel(kraus, validate=True).on(qubit))
    state = simulate(cirq.Circuit(operations), qubits)
    confusion = cirq.kron(*([[1 - a, b], [a, 1 - b]] for a, b in map(channels.readout, qubits)))
    return state, (confusion @ state.diagonal()).real


def assert_channels_match(device, noise, model):
    circuit = probe(device)
    ours = under_channels(circuit, device.channels(noise))
    for found, expected in zip(ours, under_model(circuit, model), strict=True):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9, equal_nan=False)


@pytest.mark.parametrize(("name", "gate"), CHIPS)
def test_scale_one_is_googles_model(name, gate):
    device = load_device(name, two_qubit_gate=gate)
    assert device.noise_model() == googles_model(name)
    assert_channels_match(device, NoiseScale(), googles_model(name))


@pytest.mark.parametrize("name", ["willow_pink", "weber"])
def test_every_depolarizing_term_is_googles(name):
    device = load_device(name)
    channels = device.channels(NoiseScale())
    inserted = googles_model(name).noise_models[2].ops_added
    for gate, places, ours in (
        (cirq.PhasedXZGate, [(q,) for q in device.graph], channels.one_qubit_depolarizing),
        (type(device.two_qubit_gate), device.graph.edges, channels.two_qubit_depolarizing),
    ):
        for place in places:
            operation = inserted.get(cirq.OpIdentifier(gate, *place))
            assert ours(*place) == pytest.approx(operation.gate.p if operation else 0, abs=1e-14)


@pytest.mark.parametrize(
    ("name", "noise"), [*(("example_files", mix) for mix in MIXES), ("rainbow", MIXES[-1])]
)
def test_channels_equal_the_noise_model_for_any_mix(name, noise):
    device = load_device(name)
    assert_channels_match(device, noise, device.noise_model(noise))


@pytest.mark.parametrize(
    ("gate", "readout"), [("cz", (0, 0)), ("sqrt_iswap", (0.1, 0)), ("sycamore", (0, 1))]
)
def test_a_typed_in_grid_with_extreme_figures(tmp_path, gate, readout):
    path = tmp_path / "grid.toml"
    path.write_text(
        f'two_qubit_gate = "{gate}"\none_qubit_ns = 20\ntwo_qubit_ns = 15\n'
        "grid = {rows = 2, columns = 3}\n"
        "couplers = {gate_error = 0.1, theta = 0.1, phi = -0.2, zeta = 0.15, gamma = 0.05}\n"
        "[qubits]\nt1_us = 10\nt2_us = 20\ngate_error = 0.01\n"
        f"readout_error_0 = {readout[0]}\nreadout_error_1 = {readout[1]}\n"
        "0_0 = {t1_us = inf, tphi_us = 3}"
    )
    device = load_device(path)
    assert device.channels(NoiseScale()).two_qubit_ns == 15
    device.cirq_device.validate_circuit(probe(device) + cirq.Circuit(cirq.M(*device.graph)))
    for noise in (NoiseScale(), MIXES[-1]):
        assert_channels_match(device, noise, device.noise_model(noise))


def test_a_uniform_scale_is_googles_model_of_scaled_figures():
    scale = 1.5
    base = cirq_google.engine.load_device_noise_properties("rainbow")
    angles = ("theta", "phi", "zeta", "gamma")
    scaled = cirq_google.GoogleNoiseProperties(
        gate_times_ns=base.gate_times_ns,
        t1_ns={q: t1 / scale for q, t1 in base.t1_ns.items()},
        tphi_ns={q: tphi / scale for q, tphi in base.tphi_ns.items()},
        readout_errors={q: [scale * a, scale * b] for q, (a, b) in base.readout_errors.items()},
        gate_pauli_errors={key: scale * p for key, p in base.gate_pauli_errors.items()},
        fsim_errors={
            key: cirq.PhasedFSimGate(**{a: getattr(gate, a) * math.sqrt(scale) for a in angles})
            for key, gate in base.fsim_errors.items()
        },
    )
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(scaled)
    assert_channels_match(load_device("rainbow"), NoiseScale.of(scale), model)


def source_sizes(device, noise):
    """How much of each source there is on one coupler, in the order of NOISE_SOURCES."""
    channels = device.channels(noise)
    a, b = next(iter(device.graph.edges))
    population, coherence = channels.decay(a, 0.01)
    return np.array(
        [
            channels.one_qubit_depolarizing(a),
            channels.two_qubit_depolarizing(a, b),
            np.linalg.norm(channels.coherent_error(a, b) - np.eye(4)),
            -math.log(population),
            math.log(math.sqrt(population) / coherence),
            sum(channels.readout(a)),
        ]
    )


@pytest.mark.parametrize("source", NOISE_SOURCES)
def test_a_source_alone_is_its_part_of_the_whole(source):
    device = load_device("example_files")
    whole = source_sizes(device, NoiseScale.of(2))
    alone = source_sizes(device, NoiseScale.of(2, [source]))
    assert whole.min() > 1e-8
    np.testing.assert_allclose(alone, whole * (np.array(NOISE_SOURCES) == source), atol=1e-14)


@given(st.floats(0, 1e12), st.floats(1, 100))
def test_noise_grows_with_the_scale_up_to_its_caps(scale, factor):
    device = load_device("example_files")
    less, more = (source_sizes(device, NoiseScale.of(s)) for s in (scale, scale * factor))
    assert np.all(less <= more + 1e-12)
    assert np.all(more[[0, 1, 5]] <= np.array([3 / 4, 15 / 16, 1]) + 1e-15)


def test_noise_scale_forms():
    assert NoiseScale.of({"t1": 2}) == NoiseScale(1, 1, 1, 2, 1, 1)
    assert NoiseScale.of({"t1": 2}, ["t1", "readout"]) == NoiseScale(0, 0, 0, 2, 0, 1)
    assert NoiseScale.of(NoiseScale.of(3), "coherent") == NoiseScale(0, 0, 3, 0, 0, 0)
    assert hash(NoiseScale.of(np.float32(2))) == hash(NoiseScale.of(2))
    assert NoiseScale.of(0).is_zero and NoiseScale.of(1, []).is_zero
    assert not NoiseScale.of(1e-9, ["t1"]).is_zero


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1,), "noise_scale must be"),
        ((math.nan,), "noise_scale must be"),
        (("1",), "noise_scale must be"),
        (({"t1": -1},), "scale of t1"),
        (({"redout": 1},), "did you mean 'readout'"),
        ((1, ["shots"]), "unknown noise source"),
        ((1, 5), "unknown noise source"),
    ],
)
def test_bad_scales(arguments, message):
    with pytest.raises(ValueError, match=message):
        NoiseScale.of(*arguments)
