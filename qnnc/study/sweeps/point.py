"""A classifier's point in a sweep: all the settings of one repeat, in one canonical form."""

from dataclasses import field, make_dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import cirq

from qnnc import checks, names
from qnnc.data.datasets import Dataset, load_dataset
from qnnc.data.split import split_dataset
from qnnc.execute.executor import Executor
from qnnc.learn.evaluate import check_evaluation, evaluate
from qnnc.learn.evaluate_clustering import check_kmeans, evaluate_kmeans
from qnnc.learn.signs import traced_to
from qnnc.options import readers
from qnnc.options.chip import source_factors, source_scales, with_chip_errors
from qnnc.options.declaration import Option
from qnnc.options.table import ALWAYS_STORED, DISTANCE, OPTIONS, declared, read_all
from qnnc.options.unused import as_run, unused
from qnnc.study.sweeps.base import BasePoint

ERROR_SOURCES = (*names.NOISE_SOURCES, "shots")

# Each option of a point, under the name of its field.
SWEPT = {option.point_name: option for option in OPTIONS.values() if option.in_sweeps}
# For these None is a value of its own. For the others it stands for the default.
NULLABLE = tuple(name for name, option in SWEPT.items() if option.empty)

_ALWAYS = ["dataset", *(OPTIONS[name].point_name for name in ALWAYS_STORED), "seed", "repeat"]
_DEFAULTS = {name: option.default for name, option in SWEPT.items()}
_DEFAULTS |= {"noise_source": "all", "seed": 0, "repeat": 0}
_FIELDS = [*_ALWAYS, *(name for name in SWEPT if name not in _ALWAYS)]
_SPLIT = tuple(declared("split"))
_OVERHEAD_SECONDS = 0.05

if TYPE_CHECKING:

    class _Fields:
        __dataclass_fields__: ClassVar[dict[str, Any]]

        def __init__(self, *values: Any, **settings: Any) -> None: ...

else:
    _Fields = make_dataclass(
        "_Fields",
        [
            ("dataset", Dataset),
            *((name, Any, field(default=_DEFAULTS[name])) for name in _FIELDS[1:]),
        ],
        namespace={"__post_init__": lambda self: None},
        frozen=True,
        eq=False,
    )


class Point(BasePoint, _Fields):
    """Construction checks each setting and sets those without effect to None.

    The fields are `dataset`, `seed`, `repeat` and the options in `SWEPT`. `dataset` and `device`
    may be names or paths, and are loaded. `noise_source` and `mitigation` are words joined by "+",
    or lists of words. Shots count as a noise source: "t1" alone runs with exact probabilities.

    >>> from qnnc.study.sweeps.point import Point
    >>> Point("iris", device=None, noise_scale=4) == Point("iris", device="none")
    True
    """

    def __post_init__(self) -> None:
        given = {
            option.name: _checked(option, getattr(self, name)) for name, option in SWEPT.items()
        }
        given["noise_scale"], per_source = split_scale(given["noise_scale"])
        if per_source and given["source_scales"]:
            raise ValueError("a noise scale is a mapping, and source_scales is too; give only one")
        values = _canonical(given | {"source_scales": per_source or given["source_scales"]})
        vars(self).update(
            {name: _joined(values[option.name]) for name, option in SWEPT.items()},
            dataset=load_dataset(self.dataset),
            seed=checks.whole_number("seed", self.seed or 0, low=0),
            repeat=checks.whole_number("repeat", self.repeat or 0, low=0),
        )

    @property
    def settings(self) -> dict[str, Any]:
        """The fields as JSON values, with the data set and the device by name.

        An option outside `ALWAYS_STORED` is there only if it is set and takes effect.
        """
        values = {
            name: value
            for name in _FIELDS
            if (value := getattr(self, name)) not in (None, _DEFAULTS.get(name)) or name in _ALWAYS
        }
        if self.distance_source == "coherent" and self.epsilon is None:
            # Fixed bits leave it without effect, but earlier releases stored it.
            values["epsilon"] = _DEFAULTS["epsilon"]
        return self.named(values)

    @property
    def split_options(self) -> dict[str, Any]:
        """The keywords of `split_dataset`."""
        options = {name: value for name in _SPLIT if (value := getattr(self, name)) is not None}
        return options | {"seed": self.repeat_seed}

    @property
    def params(self) -> dict[str, Any]:
        """The keywords of the estimator, whose devices have the point's errors."""
        values = {
            option.name: getattr(self, name)
            for name, option in SWEPT.items()
            if option.scope not in ("split", "study")
        }
        values["mitigation"] = self.mitigation and self.mitigation.split("+")
        values["noise_scale"] = joined_scale(self.noise_scale, self.source_scales)
        alone = self.noise_source not in (None, "all", "shots")
        values["noise_sources"] = (
            self.noise_source.removesuffix("+shots").split("+") if alone else None
        )
        params = {name: value for name, value in values.items() if value is not None}
        if self.distance_source == "sampled":
            params["shots"] = self.shots
        return with_chip_errors(params | {"device": self.device})

    def check(self) -> float:
        split = split_dataset(self.dataset, **self.split_options)
        with traced_to(self.dataset, bool(self.standardize or self.pca)):
            if self.classifier == "kmeans":
                return _OVERHEAD_SECONDS + check_kmeans(split, self.params)
            return _OVERHEAD_SECONDS + check_evaluation(split, self.classifier, self.params)

    def compute(self) -> dict[str, Any]:
        split, params = split_dataset(self.dataset, **self.split_options), self.params
        if self.classifier == "kmeans":
            result = evaluate_kmeans(split, params, self.repeat_seed)
        else:
            result = evaluate(split, self.classifier, params, self.repeat_seed)
        result["sample"] = [[float(f"{value:.6g}") for value in pair] for pair in result["sample"]]
        return result | {"chip": _chip_medians(params, self.repeat_seed)}


def split_scale(value: Any) -> tuple[float, str | None]:
    """Any noise scale as the columns `noise_scale` and `source_scales`."""
    factors = source_factors(value)
    if len(distinct := set(factors.values())) == 1:
        return distinct.pop() + 0.0, None
    return 1.0, source_scales("noise_scale", factors)


def joined_scale(scale: float, per_source: str | None) -> float | dict[str, float]:
    """The noise scale that those two columns stand for."""
    if per_source is None:
        return scale
    return {source: scale * factor for source, factor in source_factors(per_source).items()}


def all_settings(stored: dict[str, Any]) -> dict[str, Any]:
    """A record's settings, and the default of each other option where that takes effect."""
    values = {
        option.name: option.default
        if stored.get(name) is None and not option.empty
        else stored.get(name)
        for name, option in SWEPT.items()
    }
    try:
        without_effect = unused(values)
    except ValueError:
        # The point has a method or an encoding that is not registered here.
        return dict.fromkeys(SWEPT) | stored
    implied = {
        name: None if option.name in without_effect else option.default
        for name, option in SWEPT.items()
        if name not in _ALWAYS
    }
    if "epsilon" in without_effect and stored.get("epsilon") == _DEFAULTS["epsilon"]:
        return implied | stored | {"epsilon": None}
    return implied | stored


def _chip_medians(params: dict[str, Any], seed: int) -> dict[str, float] | None:
    """The errors of the chip whose noise an estimator with these keywords and this seed runs."""
    executor = Executor.of(read_all(params, DISTANCE, "estimator"), seed)
    chip = executor.running_chip
    return None if chip is None else chip.medians(executor.noise)


def _checked(option: Option, value: Any) -> Any:
    if option.name == "noise_sources":
        return _noise_source("all" if value is None else value)
    if value is None and not option.empty:
        return option.default
    if option.name == "noise_scale":
        return value
    if isinstance(value, cirq.Sampler):
        raise ValueError(
            f"{option.name} is a cirq.Sampler, but a sweep runs on qsim alone, since it stores a "
            "point under all that decides it; give the sampler to a classifier, with checkpoint="
        )
    return option.read(value)


def _noise_source(value: Any) -> str:
    """With none of the device's sources, the shots are what is left."""
    chosen = readers.combination("noise source", value, ERROR_SOURCES, ERROR_SOURCES)
    return "all" if chosen == ERROR_SOURCES else "+".join(chosen) or "shots"


def _joined(value: Any) -> Any:
    return "+".join(value) if isinstance(value, tuple) else value


def _canonical(given: dict[str, Any]) -> dict[str, Any]:
    values = as_run(given)
    source = values["noise_sources"]
    values |= dict.fromkeys(unused(values))
    if values["source"] == "sampled" and "value_bits" not in unused(given):
        # The search, left to itself, takes as many bits as its promise of epsilon needs.
        values["value_bits"] = values["value_bits"] or OPTIONS["value_bits"].default_in("distance")
    if values["device"] is None:
        # This row is the noiseless control of all the others, whatever they mitigate.
        if values["mitigation"]:
            return _canonical(given | {"mitigation": None})
        return values
    if values["shots"] is None:
        source = source.removesuffix("+shots")
    if source == "shots":
        values["noise_scale"] = 0.0
        source = "all" if values["shots"] is None else source
    elif source != "all" and not source.endswith("shots"):
        values["shots"] = None
        if values["simulator"] == "trajectories":
            values["simulator"] = "auto"
        values |= dict.fromkeys(unused(as_run(given) | {"shots": None}))
    return values | {"noise_sources": source}
