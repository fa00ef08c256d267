"""The price of a whole round, and of a whole search, against the circuits of `find_nearest`."""

import math
from dataclasses import replace

import numpy as np
import pytest

from qnnc.circuits.controlled import phase_if
from qnnc.circuits.gates import register
from qnnc.circuits.subroutines.durr_hoyer import search_round
from qnnc.circuits.subroutines.loading import load_vector
from qnnc.search import circuit_engine
from qnnc.search.cost.gate_count import NO_GATES, count_gates, most_of_each
from qnnc.search.cost.rounds import SearchCost
from qnnc.search.model_engine import ModelEngine
from qnnc.search.problem import build_problem
from qnnc.search.schedule import Round, RoundLedger, Schedule, leaders


def problem_of(count, length, sparsity, **options):
    rng = np.random.default_rng([count, length])
    rows = rng.normal(size=(count + 1, length))
    rows *= rng.permuted(np.tile(np.arange(length) < sparsity, (count + 1, 1)), axis=1)
    return build_problem(rows[0], rows[1:], [1] * count, **options)


def clusters_of(sizes, length, **options):
    rows = np.random.default_rng(sizes).normal(size=(sum(sizes) + 1, length))
    if length > 2:
        rows[np.arange(len(rows)), np.arange(len(rows)) % length] = 0
    return build_problem(rows[0], rows[1:], sizes, **options)


def built_round(problem, step):
    """The operations of `round_task`, without the slow packing into moments."""
    state = circuit_engine._state(problem)
    return search_round(state, circuit_engine._marked(problem, state, step), step.iterations)


@pytest.mark.parametrize("method", ["euclidean", "swap_test", "inversion"])
@pytest.mark.parametrize(
    ("size", "bits", "copies", "value_bits", "step"),
    [
        ((2, 1, 1), 1, 1, None, Round(2, 1)),
        ((3, 2, 2), 2, 3, None, Round(1, 2)),
        ((5, 5, 3), 1, 1, None, Round(1, math.inf)),
        ((7, 1, 1), 4, 1, None, Round(1, 7)),
        ((2, 2, 1), 1, 3, 2, Round(1, 1)),
        ((3, 3, 2), 1, 1, 4, Round(1, 0)),
        ((4, 1, 1), 3, 1, 3, Round(1, 3)),
    ],
)
def test_a_round_has_the_qubits_and_gates_of_the_formula(
    method, size, bits, copies, value_bits, step
):
    encoding = "rotation" if value_bits is None else "oracle"
    options = {"precision_bits": bits, "copies": copies, "value_bits": value_bits}
    problem = problem_of(*size, method=method, encoding=encoding, **options)
    cost, ops = SearchCost.of(problem), built_round(problem, step)
    assert count_gates(ops) == cost.round(step.iterations, step.threshold)
    assert len({qubit for op in ops for qubit in op.qubits}) == cost.qubits
    assert count_gates(built_round(problem, Round(0))) == cost.state


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize(
    ("sizes", "length", "bits", "copies", "value_bits", "threshold"),
    [
        ([2, 2], 1, 2, 3, None, 1.5),
        ([3, 3, 3], 2, 1, 1, 2, 0.5),
        ([2, 1, 5], 3, 2, 1, None, 1.0),
        ([16, 16], 1, 1, 1, None, math.inf),
    ],
)
def test_a_round_of_the_centroid_search(
    sizes, length, bits, copies, value_bits, threshold, normalize
):
    encoding = "rotation" if value_bits is None else "oracle"
    options = {"precision_bits": bits, "copies": copies, "value_bits": value_bits}
    problem = clusters_of(sizes, length, normalize=normalize, encoding=encoding, **options)
    cost, ops = SearchCost.of(problem), built_round(problem, Round(1, threshold))
    assert count_gates(ops) == cost.round(1, threshold)
    assert len({qubit for op in ops for qubit in op.qubits}) == cost.qubits
    markings = [cost.marking(each) for each in (0, 0.1, 0.6, 1, 1.5, 9, math.inf)]
    assert most_of_each([*markings, cost.marking()]) == cost.marking()


@pytest.mark.parametrize(
    ("size", "value_bits"), [((2, 1, 1), 2), ((3, 6, 3), None), ((6, 4, 2), 3)]
)
def test_loading(size, value_bits):
    problem = problem_of(*size, method="swap_test", encoding="oracle", value_bits=3)
    data = replace(problem.data, value_bits=value_bits)
    cost = SearchCost.of(replace(problem, data=data))
    address, index = register("m", cost.select_qubits), register("i", data.index_bits)
    flag, *value = register("v", 1 + cost.value_qubits)
    built = load_vector(data.part(slice(1, None)), address, index, flag, value)
    assert count_gates(built) == cost.loading(cost.tables[-1])
    free = replace(cost, free_oracles=True).loading(cost.tables[-1])
    assert free + cost.tables[-1].oracles == replace(count_gates(built), queries=6)


@pytest.mark.parametrize(("count", "bits", "copies"), [(2, 1, 1), (3, 3, 1), (7, 4, 3), (4, 5, 1)])
def test_marking_at_every_threshold(count, bits, copies):
    problem = problem_of(count, 1, 1, precision_bits=bits, copies=copies)
    cost, state = SearchCost.of(problem), circuit_engine._state(problem)
    thresholds = [*range(2**bits // 2 + 2), math.inf]
    marks = [circuit_engine._marked(problem, state, Round(1, each)) for each in thresholds]
    built = [count_gates(phase_if(m, spare=state.reflected, clean=state.clean)) for m in marks]
    assert built == [cost.marking(each) for each in thresholds]
    assert most_of_each(built) == cost.marking()


@pytest.mark.parametrize("count", [3, 5, 8])
def test_a_real_search_spends_nearly_all_of_the_bound_and_never_more(count):
    problem = problem_of(count, 2, 2, precision_bits=3, copies=1)
    schedule, engine, steps = Schedule.of(count, 0.1), ModelEngine(problem), []
    measure = engine.measure
    engine.measure = lambda step, rng: steps.append(step) or measure(step, rng)
    list(leaders(engine, schedule, frozenset(), RoundLedger(), np.random.default_rng(0)))
    built = {step: count_gates(built_round(problem, step)) for step in set(steps)}
    spent, bound = sum(map(built.get, steps), NO_GATES), SearchCost.of(problem).search(schedule)
    assert most_of_each([spent, bound]) == bound
    # At three bits the marking, which the bound takes at its dearest, is a large share.
    assert spent.total > 0.8 * bound.total
    assert spent.queries > 0.97 * bound.queries


@pytest.mark.parametrize("method", ["euclidean", "swap_test"])
@pytest.mark.parametrize("size", [(3, 4, 4), (40, 7, 3), (64, 16, 5)])
def test_the_worst_case_bounds_real_data(method, size):
    problem = problem_of(*size, method=method, encoding="oracle")
    exact, worst = SearchCost.of(problem), SearchCost.worst(problem, *size)
    assert exact.qubits == worst.qubits
    assert most_of_each([exact.round(3), worst.round(3)]) == worst.round(3)
    assert exact.round(3).total > 0.7 * worst.round(3).total
