"""The model of faults, the budget, and the control without Grover iterations."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import qnnc
from qnnc.search.circuit_engine import round_task
from qnnc.search.cost.gate_count import count_gates
from qnnc.search.model_engine import ModelEngine
from qnnc.search.problem import build_problem
from qnnc.search.schedule import Round, RoundLedger, Schedule, leaders

U, *V = np.random.default_rng(0).normal(size=(7, 2))
SMALL = {"precision_bits": 5, "copies": 3}


def engine_of(normalize, logical_error):
    options = {"normalize": normalize, "precision_bits": 2, "copies": 1}
    return ModelEngine(build_problem(U, V, [2, 1, 3], **options), logical_error)


@pytest.mark.parametrize("normalize", [False, True])
def test_a_round_is_spoilt_by_a_fault_in_any_gate_that_it_builds(normalize):
    engine = engine_of(normalize, 1e-4)
    gates = count_gates(round_task(engine.problem, Round(0)).operations).total
    assert engine.fault_probability(0) == pytest.approx(1 - (1 - 1e-4) ** gates)
    assert 1 - engine.fault_probability(2) < (1 - engine.fault_probability(0)) ** 5


@pytest.mark.parametrize("normalize", [False, True])
def test_a_faulty_round_reads_uniformly_random_bits(normalize):
    engine, rng = engine_of(normalize, 1), np.random.default_rng(0)
    shape = (4, 4, 4) if normalize else (4, 4)
    uniform = Counter(engine.problem.read(*bits) for bits in np.ndindex(shape))
    seen = Counter(engine.measure(Round(1, 1), rng) for _ in range(10 * uniform.total()))
    assert (
        stats.chisquare([seen[key] for key in uniform], [10 * n for n in uniform.values()])[1]
        > 0.01
    )
    listed = Counter()
    for (index, *ys), probability in np.ndenumerate(engine.distribution(Round(1, 1))):
        listed[engine.problem.read(index, *ys)] += probability * uniform.total()
    assert listed == pytest.approx({key: n for key, n in uniform.items() if key})


@pytest.mark.parametrize(("normalize", "logical_error"), [(False, 0), (False, 2e-4), (True, 1e-4)])
def test_rounds_drawn_at_once_have_the_winners_of_rounds_drawn_in_turn(normalize, logical_error):
    engine, rng = engine_of(normalize, logical_error), np.random.default_rng(0)
    schedule, excluded = Schedule.of(3, 0.1, 0, None, 3), frozenset({1} if normalize else ())
    ways = (
        lambda: engine.leaders_without_grover(3, excluded, rng),
        lambda: leaders(engine, schedule, excluded, RoundLedger(), rng),
    )
    at_once, in_turn = (Counter(list(way())[-1] for _ in range(300)) for way in ways)
    table = [[at_once[key], in_turn[key]] for key in at_once | in_turn]
    assert stats.chi2_contingency(table).pvalue > 0.01
    assert not excluded & {index for _, index in at_once}


def test_faults_spoil_the_search_and_the_result_says_so():
    def winners(logical_error):
        options = {**SMALL, "max_preparations": 30, "logical_error": logical_error}
        found = [
            qnnc.find_nearest([0], [[3], [0], [-3]], **options, random_state=s) for s in range(15)
        ]
        assert {(each.engine, each.logical_error) for each in found} == {("model", logical_error)}
        return {each.index for each in found}

    assert (winners(1e-12), winners(1e-2)) == ({1}, {0, 1, 2})
    model = qnnc.QuantumNearestCentroid(source="coherent", logical_error=1e-9, max_preparations=9)
    assert "modelled fault in 1e-09" in model.fit(V, [0, 1] * 3).settings_["runs"]
    assert len(model.predict([U])) == 1


@pytest.mark.parametrize("budget", [1, 2, 7, 40])
def test_a_search_keeps_to_its_budget_and_a_larger_one_only_goes_on(budget):
    problem = build_problem(U, V, [1] * 6, **SMALL)
    engine, long = ModelEngine(problem), Schedule.of(6, 0.1, max_preparations=99)
    found = qnnc.find_nearest(U, V, **SMALL, max_preparations=budget, random_state=budget)
    assert budget - 5 < found.queries / engine.queries_per_preparation <= budget
    short, whole = (
        list(leaders(engine, each, frozenset(), RoundLedger(), np.random.default_rng(budget)))
        for each in (replace(long, preparations=budget), long)
    )
    assert short == [leader for leader in whole if leader[0] <= budget]
    assert found.index == short[-1][1]


@pytest.mark.parametrize(
    ("options", "unused"),
    [
        ({"engine": "circuit", "precision_bits": 1, "logical_error": 0.1}, "logical_error"),
        ({"failure_probability": 0.5}, "failure_probability"),
        ({"precision_bits": 1, "epsilon": 0.5}, "epsilon"),
    ],
)
def test_an_option_without_effect_warns(options, unused):
    with pytest.warns(match=f"^{unused} has no effect"):
        qnnc.find_nearest([1], [[1], [-1]], copies=1, max_preparations=1, **options)
