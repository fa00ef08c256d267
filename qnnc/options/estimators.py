"""The options of the estimators themselves."""

from qnnc import checks, names
from qnnc.options import needs, readers
from qnnc.options.declaration import Need, Option

_KMEANS = Need("the kmeans classifier", lambda v: v["classifier"] in (None, "kmeans"))
_CLASS_CENTROIDS = Need(
    "a centroid classifier", lambda v: v["classifier"] not in ("neighbors", "kmeans")
)

OPTIONS = (
    Option(
        "source",
        "source",
        "sampled",
        readers.word(names.DISTANCE_SOURCES),
        "where distances come from: sampled runs a circuit for each pair, coherent runs the "
        "paper's search, and gaussian and amplitude_model are models of the error",
        order=names.DISTANCE_SOURCES,
        axis="distance_sources",
        column="distance_source",
    ),
    Option(
        "n_neighbors",
        "neighbors",
        1,
        checks.whole_number,
        "how many neighbours vote",
        (needs.NEIGHBORS,),
        int,
        "K",
    ),
    Option(
        "allocation",
        "neighbors",
        "uniform",
        readers.word(names.ALLOCATIONS),
        "how shots are spent: uniform gives every pair all of them, and adaptive stops measuring "
        "a pair once it is surely too far",
        (needs.NEIGHBORS, needs.SAMPLED, needs.COUNTS),
        order=names.ALLOCATIONS,
    ),
    Option(
        "weights",
        "neighbors",
        "uniform",
        readers.word(("uniform", "distance")),
        "how votes count: uniform counts them equally, and distance weights each by the inverse of "
        "its measured distance",
        (needs.NEIGHBORS,),
        order=("uniform", "distance"),
    ),
    Option(
        "centroid",
        "centroids",
        "superposition",
        readers.word(names.CENTROIDS),
        "how a cluster is loaded: as a superposition of its members; as fixed_members, a "
        "superposition that one simulation serves for all rows; or as their classical mean",
        (needs.CENTROIDS,),
    ),
    Option(
        "n_subclusters",
        "centroid_classifier",
        1,
        checks.whole_number,
        "how many centroids each class gets",
        (_CLASS_CENTROIDS,),
        int,
    ),
    Option(
        "normalize",
        "centroid_classifier",
        True,
        readers.switch,
        "divide each squared distance by the cluster's variance",
        kind=bool,
        in_commands=False,
        in_sweeps=False,
    ),
    Option(
        "kind",
        "kernel",
        "rbf",
        readers.word(("rbf", "linear")),
        "the kernel: rbf or linear",
        in_commands=False,
        in_sweeps=False,
    ),
    Option(
        "gamma",
        "kernel",
        "scale",
        readers.gamma,
        "the factor on the squared distance in the rbf kernel: a number, scale or auto",
        (needs.RBF,),
        in_commands=False,
        in_sweeps=False,
    ),
    Option(
        "n_clusters",
        "kmeans",
        None,
        checks.whole_number,
        "how many clusters to form",
        (_KMEANS,),
        shown_default="one for each class, or 8 without labels",
        kind=int,
        metavar="K",
        empty="none",
        other_defaults={"centroid": 8},
    ),
    Option(
        "init",
        "kmeans",
        "k-means++",
        readers.first_centres,
        "how the first centres are drawn: k-means++ or random",
        in_sweeps=False,
    ),
    Option(
        "n_init",
        "kmeans",
        1,
        checks.whole_number,
        "how many starts to try",
        (_KMEANS,),
        int,
    ),
    Option(
        "max_iter",
        "kmeans",
        300,
        checks.whole_number,
        "the most steps from one start",
        (_KMEANS,),
        int,
    ),
)
