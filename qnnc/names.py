"""The words that options accept. Imports nothing, so the command line starts at once."""

# The order of tables. What is accepted is whatever has a record in `circuits.records`.
METHODS = ("inversion", "swap_test", "euclidean")
ENCODINGS = ("amplitude", "rotation", "oracle")

SIMULATORS = ("auto", "exact", "trajectories")
# The steps that "all" stands for: those that every chip can run, with no fit and no instances.
MITIGATIONS = ("readout", "rescale", "zne")
MITIGATION_STEPS = ("twirl", "compensate", *MITIGATIONS)
ALLOCATIONS = ("uniform", "adaptive")
ESTIMATIONS = ("sampling", "phase", "likelihood")
NOISE_SOURCES = ("one_qubit", "two_qubit", "coherent", "t1", "dephasing", "readout")
ENGINES = ("model", "circuit")
CLASSIFIERS = ("neighbors", "centroid", "plain_centroid")
CENTROIDS = ("superposition", "fixed_members", "mean")
INITS = ("k-means++", "random")
DISTANCE_SOURCES = ("sampled", "coherent", "gaussian", "amplitude_model")
GAUSSIAN_TARGETS = ("squared", "distance")
EXPERIMENTS: tuple[str, ...] = ("digits", "moons", "breast_cancer", "heart", "thyroid", "diabetes")
EXPERIMENTS += ("haar", "advantage", "baselines", "chebyshev")

# The default share of the signed embedding on its constant part; docs/mitigation.md shows why.
EMBEDDING_WEIGHT = 0.6
