"""The table of all options. Signatures, flags, sweep files and points follow from it."""

from collections.abc import Iterable, Mapping
from typing import Any

from qnnc import checks
from qnnc.options import chip, distances, estimators, execution, search, studies
from qnnc.options.declaration import Option

SCOPES = {
    "circuit": "decides which distance circuit is built",
    "estimate": "the other keywords of `estimate_distances`",
    "chip": "the chip's own errors, which commands and sweeps apply to the device",
    "source": "every estimator",
    "search": "the two searches alone",
    "neighbors": "the neighbours classifier",
    "centroids": "the centroid classifier and k-means",
    "centroid_classifier": "the centroid classifier",
    "kmeans": "k-means",
    "kernel": "the kernel",
    "split": "how a study divides and scales the data",
    "study": "which estimator a study scores",
}

_STORED = (
    "device method encoding classifier noise_scale noise_sources shots mitigation pca source "
    "epsilon train_share n_train n_test standardize unit_length stratify n_neighbors centroid "
    "n_subclusters estimation precision_bits simulator embedding_weight value_bits "
    "gaussian_on engine failure_probability copies "
)
ALWAYS_STORED = tuple(_STORED.split())
"""What every stored point lists, in the order of `Point`'s fields. Its key depends on this, so it
never changes: a point lists any other option only away from its default."""

_SUBJECTS = (distances, execution, chip, search, estimators, studies)
_BY_NAME = {option.name: option for subject in _SUBJECTS for option in subject.OPTIONS}
OPTIONS = {name: _BY_NAME[name] for name in (*ALWAYS_STORED, *_BY_NAME)}
DISTANCE = ("circuit", "estimate")


def declared(*scopes: str) -> dict[str, Option]:
    """The options of these scopes, by name."""
    wanted = checks.some_of("scope", scopes, SCOPES)
    return {name: option for name, option in OPTIONS.items() if option.scope in wanted}


def read(name: str, value: Any) -> Any:
    """The checked value of one option, however it was spelt."""
    return OPTIONS[name].read(value)


def read_all(given: Mapping[str, Any], scopes: Iterable[str], owner: str) -> dict[str, Any]:
    """Every option of these scopes, checked. One that is not given has its default in `owner`."""
    options = declared(*scopes).items()
    return {name: one.read(given.get(name, one.default_in(owner))) for name, one in options}
