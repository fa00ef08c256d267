"""The options of the paper's search, and of the models that stand in for it."""

from functools import partial

from qnnc import checks, names
from qnnc.options import needs, readers
from qnnc.options.declaration import Need, Option

_MODEL_ENGINE = Need(
    "engine 'model'; a circuit has a device's noise", lambda v: v["engine"] == "model"
)
_FREE_BITS = Need(
    "precision_bits to be left out, since a search uses it only to choose bits",
    lambda v: (
        not needs.SEARCH.holds(v)
        or v["precision_bits"] is None
        or (v["encoding"] == "oracle" and v["value_bits"] is None)
    ),
)
# The time-outs and the copies are all that follow from the failure probability.
_PROMISE = Need(
    "copies or max_preparations to be left out",
    lambda v: v["copies"] is None or v["max_preparations"] is None,
)

OPTIONS = (
    Option(
        "epsilon",
        "source",
        0.1,
        readers.real,
        "the error in the squared distance of a search or a model",
        (needs.source("coherent", "gaussian", "amplitude_model"), _FREE_BITS),
        float,
        axis="epsilons",
    ),
    Option(
        "engine",
        "source",
        "model",
        readers.word(names.ENGINES),
        "how the search runs: as a model, or as a circuit, gate by gate",
        (needs.SEARCH,),
    ),
    Option(
        "failure_probability",
        "source",
        0.1,
        readers.share,
        "how often a search may miss by more than epsilon",
        (needs.SEARCH, _PROMISE),
        float,
        "P",
    ),
    Option(
        "copies",
        "source",
        None,
        checks.whole_number,
        "the odd number of amplitude estimates whose median is taken",
        (needs.source("coherent", "amplitude_model"),),
        int,
        "K",
        empty="unset",
        shown_default="chosen by a search, and 1 for amplitude_model",
    ),
    Option(
        "logical_error",
        "source",
        0.0,
        lambda name, value: checks.real_number(name, value, high=1) + 0.0,
        "the probability of a fault in each logical gate, in a model where any fault makes a round "
        "of the search return random bits",
        (needs.SEARCH, _MODEL_ENGINE),
        float,
        "P",
    ),
    Option(
        "max_preparations",
        "source",
        None,
        checks.whole_number,
        "the budget of one search, where a round of j Grover iterations takes 2j + 1 preparations",
        (needs.SEARCH,),
        int,
        empty="unset",
        shown_default="the time-outs that keep to the failure probability",
    ),
    Option(
        "gaussian_on",
        "source",
        "squared",
        readers.word(names.GAUSSIAN_TARGETS),
        "what the Gaussian model adds its error to: squared for d^2, or distance for d",
        (needs.source("gaussian"),),
    ),
    Option(
        "max_iterations",
        "search",
        None,
        partial(checks.whole_number, low=0),
        "a cap on the Grover iterations of a round",
        kind=int,
        empty="unset",
        in_sweeps=False,
    ),
    Option(
        "max_rounds",
        "search",
        None,
        checks.whole_number,
        "a cap on the rounds spent on each neighbour",
        kind=int,
        empty="unset",
        in_sweeps=False,
    ),
)
