"""Checks an estimator's keywords, and starts the source of distances that they ask for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qnnc import checks
from qnnc.execute.executor import Executor
from qnnc.learn.sources.base import DistanceSource
from qnnc.learn.sources.models import AmplitudeModelSource, GaussianSource
from qnnc.learn.sources.sampled import SampledSource
from qnnc.learn.sources.search import SearchSource
from qnnc.options import needs
from qnnc.options.table import DISTANCE, OPTIONS, declared
from qnnc.options.unused import as_run, changed, unused, warn_of_unused
from qnnc.search.amplitude_model import MAX_PRECISION_BITS, check_copies

_KINDS: list[Any] = [SampledSource, SearchSource, GaussianSource, AmplitudeModelSource]
SOURCES: dict[str, type[DistanceSource]] = {kind.name: kind for kind in _KINDS}


def without_unused_device(params: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords, with device=None if none is given and the source is a model."""
    circuits = needs.GATES_RUN.holds({"source": "sampled", "engine": None, **params})
    return dict(params) if circuits else {"device": None, **params}


def checked(params: Mapping[str, Any]) -> dict[str, Any]:
    """The declared options among an estimator's keywords, each in its canonical form."""
    # Weights may be None or a function, as in scikit-learn, but no flag or sweep can name those.
    return {
        name: OPTIONS[name].read(value)
        for name, value in params.items()
        if name in OPTIONS and (name != "weights" or not (value is None or callable(value)))
    }


def start_source(params: Mapping[str, Any], X: np.ndarray) -> DistanceSource:
    """The source of one fit on the rows X. Its placement, twirls and drift are drawn once."""
    values, used = validate_params(params, X.shape[1])
    executor = Executor.start(values, params["random_state"], X)
    source = SOURCES[values["source"]](used, params.get("centroid"), executor)
    source.check(X)
    return source


def validate_params(
    params: Mapping[str, Any], n_features: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Every option, checked, and those that take effect. Warns of each that is set in vain."""
    given = checked(params)
    values = as_run(given)
    if values["precision_bits"] is not None:
        checks.whole_number("precision_bits", values["precision_bits"], high=MAX_PRECISION_BITS)
    if values["copies"] is not None:
        check_copies(values["copies"])
    if needs.SAMPLED.holds(values):
        values["value_bits"] = values["value_bits"] or OPTIONS["value_bits"].default_in("distance")
    owner = "centroid" if "centroid" in params else "estimator"
    warn_of_unused(changed(given, owner), given | {"n_features": n_features}, stacklevel=6)
    unread = {*unused(values), "source", "n_jobs"}
    unread |= {name for name in ("checkpoint", "recalibrate") if not values[name]}
    read = [*declared(*DISTANCE, "source"), *given.keys() & {"allocation"}]
    return values, {name: values[name] for name in read if name not in unread}
