"""The conditions under which options take effect."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from qnnc.options.declaration import Need, Values

if TYPE_CHECKING:
    from qnnc.hardware.noise import NoiseScale


def source(*sources: str) -> Need:
    return Need(f"source {' or '.join(map(repr, sources))}", lambda v: v["source"] in sources)


def read_by(kind: str, name: str) -> Need:
    """That the record of the chosen "method" or "encoding" names this option."""

    def holds(values: Values) -> bool:
        from qnnc.circuits.distance.records import encoding_named, method_named

        return name in (method_named if kind == "method" else encoding_named)(values[kind]).reads

    return Need(f"another {kind}", holds)


def mitigates(values: Values, step: str) -> bool:
    return step in (values["mitigation"] or ())


SAMPLED = source("sampled")
SEARCH = source("coherent")
ANY_CIRCUIT = source("sampled", "coherent")
GATES_RUN = Need(
    "circuits that run gate by gate: source 'sampled', or 'coherent' with engine 'circuit'; "
    "a model has no device noise",
    lambda v: SAMPLED.holds(v) or (SEARCH.holds(v) and v["engine"] == "circuit"),
)
DEVICE = Need("a device", lambda v: v["device"] is not None)
QSIM = Need("qsim, since a sampler brings its own noise", lambda v: isinstance(v["simulator"], str))
SAMPLER = Need("a cirq.Sampler as the simulator", lambda v: not QSIM.holds(v))
# Compensation reads the scaled calibration, wherever the circuits then run.
NOISE_IS_READ = Need(QSIM.text, lambda v: QSIM.holds(v) or mitigates(v, "compensate"))
TWIRL = Need("mitigation 'twirl'", lambda v: mitigates(v, "twirl"))
COMPENSATE = Need("mitigation 'compensate'", lambda v: mitigates(v, "compensate"))
COUNTS = Need(
    "a number of shots, and estimation 'sampling'",
    lambda v: v["shots"] is not None and v["estimation"] == "sampling",
)
AMPLITUDE_ESTIMATION = Need(
    "estimation 'phase' or 'likelihood'", lambda v: SEARCH.holds(v) or v["estimation"] != "sampling"
)
NEIGHBORS = Need("the neighbors classifier", lambda v: v["classifier"] in (None, "neighbors"))
CENTROIDS = Need("a centroid classifier", lambda v: v["classifier"] != "neighbors")
RBF = Need("kind 'rbf'", lambda v: v["kind"] == "rbf")
NO_FIXED_SIZE = Need("n_train to be left out", lambda v: v["n_train"] is None)


def _noise(values: Values, sources: Iterable[str] | None) -> "NoiseScale":
    from qnnc.hardware.noise import NoiseScale

    return NoiseScale.of(values["noise_scale"], sources)


def _has_angles_to_compensate(values: Values) -> bool:
    from qnnc.hardware.device_file import load_device

    if not mitigates(values, "compensate") or (values["device"] and values["recalibrate"]):
        return True
    if values["device"] is None or not _noise(values, values["noise_sources"]).coherent:
        return False
    device = load_device(values["device"])
    return any(any(entry[1:]) for entry in device.calibration.couplers[device.gate_name].values())


def _loads_approximately(values: Values) -> bool:
    from qnnc.circuits.distance.shape import Shape
    from qnnc.circuits.multiplexer import register_size
    from qnnc.circuits.state_prep.shallow import is_exact

    if "n_features" not in values:
        return True
    kind, weight = (values["method"], values["encoding"]), values["embedding_weight"]
    length = Shape(*kind, values["n_features"], embedding_weight=weight).length
    return not is_exact(register_size(length), values["layers"])


SCALED_UP = Need("a noise scale above 0", lambda v: not _noise(v, None).is_zero)
SOME_NOISE = Need(
    "a source of noise at a scale above 0", lambda v: not _noise(v, v["noise_sources"]).is_zero
)
ANGLE_ERRORS = Need(
    "coherent errors for its step 'compensate': a device with angle errors, at a scale above 0",
    _has_angles_to_compensate,
)
APPROXIMATE = Need("more features, since these few are loaded exactly", _loads_approximately)
