"""Copies of an estimator share its sampler, and a pickle leaves out one that it cannot hold."""

import copy
import pickle
import warnings
from typing import Any, Self

import cirq
from sklearn.base import BaseEstimator

from qnnc.jobs.processor import is_remote
from qnnc.jobs.sampler_placeholder import AbsentSampler
from qnnc.learn.sources.base import DistanceSource


class SharesSampler(BaseEstimator):
    """A sampler is a connection to one machine, not a value: a used Engine client has no copy."""

    simulator: str | cirq.Sampler
    _source: DistanceSource

    def __sklearn_clone__(self) -> Self:
        without = copy.copy(self)
        without.simulator = "auto"
        twin = BaseEstimator.__sklearn_clone__(without)
        twin.simulator = self.simulator
        return twin

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        memo[id(self.simulator)] = self.simulator
        if hasattr(self, "_source"):
            memo[id(self._source.executor.simulator)] = self._source.executor.simulator
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__dict__.update(copy.deepcopy(vars(self), memo))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        state = {**super().__getstate__(), "simulator": _portable(self.simulator)}
        if hasattr(self, "_source"):
            fitted = self._source.executor.simulator
            kept = state["simulator"] if fitted is self.simulator else _portable(fitted)
            if kept is not fitted:
                state["_source"] = self._source.on(kept)
        return state

    def _require_sampler(self) -> None:
        """Refuse to go on without the sampler, and take up one that was given after unpickling."""
        if isinstance(self.simulator, AbsentSampler):
            self.simulator.run_sweep()
        lacks = hasattr(self, "_source") and isinstance(
            self._source.executor.simulator, AbsentSampler
        )
        if lacks and isinstance(self.simulator, cirq.Sampler):
            self._source = self._source.on(self.simulator)


def _portable(simulator: Any) -> Any:
    if not isinstance(simulator, cirq.Sampler) or _pickles(simulator):
        return simulator
    kind = type(simulator).__name__
    warnings.warn(
        f"the pickle leaves out the estimator's {kind}; after loading it, call "
        "set_params(simulator=...)",
        stacklevel=3,
    )
    return AbsentSampler(kind)


def _pickles(sampler: cirq.Sampler) -> bool:
    # An unused client of the Engine may pickle, and would take its credentials along.
    if is_remote(sampler):
        return False
    try:
        pickle.dumps(sampler)
    except Exception:  # A sampler's own hooks may raise anything.
        return False
    return True
