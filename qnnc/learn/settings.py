"""Checks an estimator's keywords, and works out which of them take effect."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from qnnc import checks, names
from qnnc.estimate.amplitude_model import MAX_PRECISION_BITS, check_copies
from qnnc.estimate.options import NEEDS, Options, unread_options

_NOISE = ("device", "noise_scale", "noise_sources", "simulator")
_READS = {
    "sampled": ("method", "encoding", *_NOISE, "shots", "mitigation", "estimation"),
    "coherent": (
        "method",
        "encoding",
        "engine",
        "epsilon",
        "failure_probability",
        "precision_bits",
        "copies",
    ),
    "gaussian": ("epsilon", "gaussian_on"),
    "amplitude_model": ("epsilon", "copies"),
}
_SET_BY_SEARCH = ("precision_bits", "value_bits", "shots")
_OPTIONS = tuple(field.name for field in fields(Options))
_KEYWORDS = {*_OPTIONS, *_READS["coherent"], *_READS["gaussian"]} - {"n_jobs"}


@dataclass(frozen=True)
class Settings:
    """The source, the circuits' options, and the keywords that the source reads, checked."""

    source: str
    options: Options
    used: dict[str, Any]
    centroid: str | None

    def describe(self) -> dict[str, Any]:
        """What really runs, as plain values. The device is always there, if only as None."""
        chip = self.options.chip if "device" in self.used else None
        plain = {"source": self.source, "runs": _summary(self.source, self.used), **self.used}
        plain["device"] = chip and chip.name
        if self.centroid:
            plain["centroid"] = self.centroid
        if not isinstance(plain.get("simulator", ""), str):
            plain["simulator"] = type(plain["simulator"]).__name__
        elif chip is not None:
            return plain
        return {key: value for key, value in plain.items() if not key.startswith("noise_")}


def without_idle_device(params: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords, with device=None if none is given and the source is a model."""
    source = params.get("source", "sampled")
    circuits = source == "sampled" or (source == "coherent" and params.get("engine") == "circuit")
    return dict(params) if circuits else {"device": None, **params}


def settle(params: Mapping[str, Any], defaults: Mapping[str, Any]) -> Settings:
    """Check `params`, and warn of each that is set but has no effect."""
    source = checks.one_of("source", params["source"], names.DISTANCE_SOURCES)
    given = {name: params[name] for name in _OPTIONS}
    if source != "sampled":
        # The search takes more bits than a sampled circuit can, and sets its own shots.
        given |= {name: getattr(Options, name) for name in _SET_BY_SEARCH}
    elif given["value_bits"] is None:
        given["value_bits"] = Options.value_bits
    superposed = params.get("centroid") == "superposition"
    if superposed:
        checks.one_of("method", given["method"], names.METHODS)
        given["method"] = "euclidean"
    options = Options(**given)
    values = {**vars(options), **_checked(params)}
    if source == "coherent":
        # None lets the search round finely enough to keep its promise of epsilon.
        values["value_bits"] = params["value_bits"]
        if options.encoding == "amplitude":
            values["encoding"] = "rotation"
    used = {name: values[name] for name in _read_by(source, values)}
    if superposed and "method" in used and params["method"] != "euclidean":
        warnings.warn(
            f"method={params['method']!r} has no effect: only the euclidean method can superpose "
            "a cluster; pass centroid='mean' to use it",
            stacklevel=5,
        )
    idle = [
        name
        for name, value in params.items()
        if name in _KEYWORDS - set(used)
        and value is not None
        # A default device is named too: it cannot be told from one that was asked for.
        and (name == "device" or value != defaults[name])
    ]
    if idle:
        cure = "; pass device=None" if "device" in idle else ""
        warnings.warn(
            f"{', '.join(idle)} {'has' if len(idle) == 1 else 'have'} no effect with "
            f"source={source!r} and these options, which runs {_summary(source, used)}{cure}",
            stacklevel=5,
        )
    return Settings(source, options, used, params.get("centroid"))


def _checked(params: Mapping[str, Any]) -> dict[str, Any]:
    bits, copies = params["precision_bits"], params["copies"]
    if bits is not None:
        bits = checks.whole_number("precision_bits", bits, high=MAX_PRECISION_BITS)
    searches = params["source"] == "coherent"
    return {
        "epsilon": checks.real_number("epsilon", params["epsilon"], strict=searches),
        "failure_probability": checks.real_number(
            "failure_probability", params["failure_probability"], high=1, strict=True
        ),
        "engine": checks.one_of("engine", params["engine"], names.ENGINES),
        "gaussian_on": checks.one_of("gaussian_on", params["gaussian_on"], names.GAUSSIAN_TARGETS),
        "copies": None if copies is None else check_copies(copies),
        "precision_bits": bits,
    }


def _read_by(source: str, values: Mapping[str, Any]) -> list[str]:
    read = list(_READS[source])
    if source == "coherent" and values["engine"] == "circuit":
        read += _NOISE
    sometimes = {"sampled": tuple(NEEDS), "coherent": ("value_bits",)}.get(source, ())
    return read + [name for name in sometimes if name not in unread_options(values)]


def _summary(source: str, used: Mapping[str, Any]) -> str:
    if source == "sampled":
        return "distance circuits"
    if used.get("engine") == "circuit":
        return "the search, gate by gate"
    subject = {"coherent": "the search", "gaussian": "Gaussian error"}
    return f"a model of {subject.get(source, 'amplitude estimation')}, with no device noise"
