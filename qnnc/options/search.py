"""The options of the paper's search, and of the models that stand in for it."""

from functools import partial

from qnnc import checks, names
from qnnc.options import needs, readers
from qnnc.options.declaration import Option

OPTIONS = (
    Option(
        "epsilon",
        "source",
        0.1,
        readers.real,
        "the error in the squared distance of a search or a model",
        (needs.source("coherent", "gaussian", "amplitude_model"),),
        float,
        axis="epsilons",
    ),
    Option(
        "engine",
        "source",
        "model",
        readers.word(names.ENGINES),
        "how the search runs: as a noiseless model, or as a circuit, gate by gate",
        (needs.SEARCH,),
    ),
    Option(
        "failure_probability",
        "source",
        0.1,
        readers.share,
        "how often a search may miss by more than epsilon",
        (needs.SEARCH,),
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
        empty="unset",
        in_sweeps=False,
    ),
    Option(
        "max_rounds",
        "search",
        None,
        checks.whole_number,
        "a cap on the rounds spent on each neighbour",
        empty="unset",
        in_sweeps=False,
    ),
)
