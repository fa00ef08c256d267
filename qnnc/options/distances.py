"""The options that decide which circuits measure a distance."""

from functools import partial

from qnnc import checks, names
from qnnc.options import needs, readers
from qnnc.options.declaration import Option

OPTIONS = (
    Option(
        "method",
        "estimate",
        "inversion",
        readers.method,
        "the circuit that measures a distance: inversion, swap_test or euclidean",
        (needs.ANY_CIRCUIT,),
        order=names.METHODS,
        axis="methods",
        other_defaults={"centroid": "euclidean", "search": "euclidean"},
    ),
    Option(
        "encoding",
        "circuit",
        "amplitude",
        readers.encoding,
        "how a vector is loaded: amplitude, rotation, oracle, or shallow, which approximates it",
        (needs.ANY_CIRCUIT,),
        order=(*names.ENCODINGS, "shallow"),
        axis="encodings",
        other_defaults={"search": "rotation"},
    ),
    Option(
        "embedding_weight",
        "circuit",
        names.EMBEDDING_WEIGHT,
        readers.weight,
        "the weight, from 0.5 to 0.99, of the constant entry that lets an overlap tell v from -v; "
        "0 drops it, for data without negative entries",
        (needs.SAMPLED, needs.read_by("method", "embedding_weight")),
        float,
        "W",
    ),
    Option(
        "value_bits",
        "circuit",
        None,
        partial(checks.whole_number, low=2),
        "the bits of each entry in the oracle encoding",
        (needs.ANY_CIRCUIT, needs.read_by("encoding", "value_bits")),
        int,
        empty="unset",
        other_defaults={"distance": 8},
        shown_default="8 for a distance, and what epsilon needs for a search",
    ),
    Option(
        "layers",
        "circuit",
        3,
        partial(checks.whole_number, high=64),
        "how many layers of two-qubit gates the shallow encoding uses; more load a vector better, "
        "and are noisier",
        (needs.SAMPLED, needs.read_by("encoding", "layers")),
        int,
        matters_if=(needs.APPROXIMATE,),
    ),
    Option(
        "estimation",
        "estimate",
        "sampling",
        readers.word(names.ESTIMATIONS),
        "how a probability is estimated: by sampling, or by amplitude estimation in its phase or "
        "likelihood form",
        (needs.SAMPLED,),
    ),
    Option(
        "precision_bits",
        "estimate",
        None,
        checks.whole_number,
        "the bits of amplitude estimation",
        (needs.ANY_CIRCUIT, needs.AMPLITUDE_ESTIMATION),
        int,
        "M",
        shown_default="3 for a distance, and what epsilon needs for a search",
        empty="unset",
    ),
)
