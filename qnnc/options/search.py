"""The options of the paper's search, and of the models that stand in for it."""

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
)
