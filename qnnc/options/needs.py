"""The conditions under which options take effect."""

from qnnc.options.declaration import Need, Values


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
