"""Checks an estimator's keywords, and keeps those that take effect."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qnnc import checks
from qnnc.estimate.options import Options
from qnnc.options import needs
from qnnc.options.table import DISTANCE, OPTIONS, declared
from qnnc.options.unused import as_run, changed, unused, warn_of_unused
from qnnc.search.amplitude_model import MAX_PRECISION_BITS, check_copies
from qnnc.search.nearest import SEARCH_ENCODINGS

# The search takes more bits than a sampled circuit can, and sets its own shots.
_SET_BY_SEARCH = ("precision_bits", "value_bits", "shots")


@dataclass(frozen=True)
class Settings:
    """The source, the circuits' options, and the keywords that the source reads, checked."""

    source: str
    options: Options
    used: dict[str, Any]
    centroid: str | None

    @property
    def rounding_only(self) -> bool:
        """Whether circuits measure the distances, and qsim's rounding is their only error."""
        options = self.options
        quiet = options.device is None or options.noise.is_zero
        approximate = self.used.keys() & {"layers", "value_bits", "precision_bits"}
        return self.source == "sampled" and options.shots is None and quiet and not approximate

    def describe(self) -> dict[str, Any]:
        """What really runs, as plain values. The device is always there, if only as None."""
        # A loaded device is described by its name.
        plain = {name: getattr(value, "name", value) for name, value in self.used.items()}
        plain = {"source": self.source, "runs": _summary(self.source, self.used), **plain}
        plain.setdefault("device", None)
        if self.centroid:
            plain["centroid"] = self.centroid
        if not isinstance(self.used.get("simulator", ""), str):
            plain["simulator"] = type(self.used["simulator"]).__name__
        return plain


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


def validate_params(params: Mapping[str, Any], defaults: Mapping[str, Any]) -> Settings:
    """Check `params`, and warn of each that is set but has no effect."""
    given = checked(params)
    values = as_run(given)
    source = values["source"]
    _check_for_source(values)
    unset = () if source == "sampled" else _SET_BY_SEARCH
    options = Options(**{name: values[name] for name in declared(*DISTANCE) if name not in unset})
    if source == "sampled":
        values |= options.values
    owner = "centroid" if "centroid" in defaults else "estimator"
    warn_of_unused(changed(given, owner), given, stacklevel=5)
    unread = {*unused(values), "source", "n_jobs"}
    unread |= {"checkpoint"} if options.checkpoint is None else set()
    read = [*declared(*DISTANCE, "source"), *given.keys() & {"allocation"}]
    used = {name: values[name] for name in read if name not in unread}
    return Settings(source, options, used, given.get("centroid"))


def _check_for_source(values: Mapping[str, Any]) -> None:
    if values["precision_bits"] is not None:
        checks.whole_number("precision_bits", values["precision_bits"], high=MAX_PRECISION_BITS)
    if values["copies"] is not None:
        check_copies(values["copies"])
    if needs.SEARCH.holds(values):
        checks.real_number("epsilon", values["epsilon"], strict=True)
        checks.one_of("search encoding", values["encoding"], SEARCH_ENCODINGS)


def _summary(source: str, used: Mapping[str, Any]) -> str:
    if source == "sampled":
        return "distance circuits"
    if used.get("engine") == "circuit":
        return "the search, gate by gate"
    subject = {"coherent": "the search", "gaussian": "Gaussian error"}
    return f"a model of {subject.get(source, 'amplitude estimation')}, with no device noise"
