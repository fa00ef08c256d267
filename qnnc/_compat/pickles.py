"""The classes that pickles of 0.1.0 and 0.2.0 name. Each turns into what has replaced it."""

from dataclasses import replace
from typing import Any, NamedTuple

from qnnc.estimate.options import DistanceOptions, distance_values
from qnnc.estimate.plan import DistancePlan
from qnnc.execute.executor import Executor
from qnnc.jobs.dispatcher import Dispatcher
from qnnc.learn.settings import SOURCES
from qnnc.learn.sources.sampled import SampledSource


class Run(NamedTuple):
    seed: int = 0
    dispatcher: Dispatcher | None = None


class Fields:
    """Holds the fields of an `Options` or a `Settings`."""


class Source(SampledSource):
    def __setstate__(self, state: dict[str, Any]) -> None:
        old, kind = state["settings"], SOURCES[state["settings"].source]
        executor = _executor(old.options, state["seed"])
        if not isinstance(executor.simulator, str) and executor.dispatcher is None:
            executor = replace(executor, dispatcher=Dispatcher(executor.simulator, executor.device))
        self.__class__ = kind  # type: ignore[assignment]
        vars(self).update(vars(kind(old.used, old.centroid, executor, state["spent"])))


def plan(n_x: int, n_y: int, n_features: int, old: Fields, n_members: int) -> DistancePlan:
    options = DistanceOptions.of(distance_values(vars(old)))
    executor = _executor(old, getattr(old, "run", Run()).seed)
    return DistancePlan(n_x, n_y, n_features, options, executor, n_members)


def _executor(options: Fields, seed: int) -> Executor:
    executor = Executor.of(distance_values(vars(options)), seed)
    return replace(executor, dispatcher=getattr(options, "run", Run()).dispatcher)
