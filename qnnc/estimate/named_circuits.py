"""Compiles a distance circuit or a subroutine of the paper, given its name."""

from typing import Any, NamedTuple

import cirq
import numpy as np
from numpy.typing import ArrayLike

from qnnc import checks, limits
from qnnc.circuits.distance.records import METHODS, check_superposes, encoding_named
from qnnc.circuits.slots import fill_pair
from qnnc.circuits.subroutines.catalog import SUBROUTINES
from qnnc.circuits.subroutines.catalog.example import Example
from qnnc.circuits.subroutines.catalog.subroutine import SIZES, Subroutine
from qnnc.compiler.template import Template
from qnnc.estimate.options import DistanceOptions, start
from qnnc.estimate.tasks import oracle_circuit, shared_circuit, task_for
from qnnc.execute.executor import Executor
from qnnc.execute.task import Task
from qnnc.options.table import declared


def summaries() -> dict[str, str]:
    """What each method and each subroutine is, by name."""
    return {name: thing.summary for name, thing in (METHODS | SUBROUTINES).items()}


_DEFAULT_FEATURES = 4
_ANYWHERE = ("device", "placement")
_DISTANCE_OPTIONS = tuple(name for name in declared("circuit") if name not in _ANYWHERE)


class Compiled(NamedTuple):
    """A template, and the device-ready circuit that the vectors make of it."""

    template: Template
    circuit: cirq.Circuit


def compile_named(
    name: str,
    u: ArrayLike | None = None,
    vectors: ArrayLike | None = None,
    n_features: int | None = None,
    *,
    random_state: Any = None,
    **options: Any,
) -> Compiled:
    """Compile one of `summaries()`. Vectors left out are examples, with `n_features` if given.

    The options are `device` and `placement`; for a distance, the others that decide its circuit,
    such as `encoding`; and for a subroutine those of `size`, `bits` and `copies` that it has.
    Nothing is simulated, so any size will do.
    """
    is_distance = checks.one_of("circuit", name, summaries()) in METHODS
    allowed = (*_ANYWHERE, *(_DISTANCE_OPTIONS if is_distance else SIZES))
    for option in options.keys() - set(allowed):
        raise ValueError(f"{option} does not apply to {name}, which takes {', '.join(allowed)}")
    sizes = {name: options.pop(name) for name in SIZES if name in options}
    checked, executor = start(options | ({"method": name} if is_distance else {}), random_state)
    if is_distance:
        return _distance(
            *_vectors(u, vectors, n_features, 1, checked.shape(1).signed), checked, executor
        )
    built = _subroutine(SUBROUTINES[name], u, vectors, n_features, sizes)
    template = executor.compile(Task(tuple(built.all_operations()), ()), executor.seed)
    return Compiled(template, template.circuit())


def _subroutine(
    subroutine: Subroutine,
    u: ArrayLike | None,
    vectors: ArrayLike | None,
    n_features: int | None,
    sizes: dict[str, int],
) -> cirq.Circuit:
    count = subroutine.checked(sizes, vectors is not None).get("size", Example.size)
    if u is None and vectors is None and n_features is None:
        return subroutine.build(**sizes)
    if subroutine.data is None:
        raise ValueError(f"{subroutine.name} reads no vectors; leave out u, v and n_features")
    u, vectors = _vectors(u, vectors, n_features, count)
    return subroutine.build(u=u, vectors=vectors, **(sizes | {"size": None}))


def _vectors(
    u: ArrayLike | None,
    vectors: ArrayLike | None,
    n_features: int | None,
    n_examples: int,
    signed: bool = True,
) -> tuple[np.ndarray, np.ndarray]:
    first = None if u is None else checks.vectors("u", u)
    others = None if vectors is None else checks.vectors("v", vectors)
    lengths = {rows.shape[1] for rows in (first, others) if rows is not None}
    lengths |= set() if n_features is None else {n_features}
    if len(lengths) > 1:
        raise ValueError(f"the vectors have {sorted(lengths)} features; give them one length")
    length = checks.whole_number(
        "n_features", min(lengths, default=_DEFAULT_FEATURES), high=limits.MAX_FEATURES
    )
    examples = np.random.default_rng(0).normal(size=(1 + n_examples, length))
    examples = examples if signed else np.abs(examples)
    return (examples if first is None else first)[0], examples[1:] if others is None else others


def _distance(
    u: np.ndarray, members: np.ndarray, options: DistanceOptions, executor: Executor
) -> Compiled:
    if len(members) > 1:
        check_superposes(options.method)
    shape, v = options.shape(len(u), len(members)), members.ravel()
    shape.check_signs("u", u[None])
    shape.check_signs("v", members)
    by_pair = encoding_named(shape.encoding).by_pair
    logical = oracle_circuit(shape, u, v) if by_pair else shared_circuit(shape)
    template = executor.compile(task_for(logical, 0, 0))
    return Compiled(template, template.circuit(fill_pair(logical.fillers, u, v)))
