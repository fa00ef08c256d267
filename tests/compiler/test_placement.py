import itertools
from collections import Counter

import cirq
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from qnnc import compile_circuit, load_device
from qnnc.compiler import placement
from qnnc.compiler.placement import at_random, checked_placement

A, B, C, D = cirq.LineQubit.range(4)
TOFFOLI = [cirq.X(A), cirq.X(B), cirq.CCX(A, B, C), cirq.CNOT(C, D), cirq.X(A)]
MEASURED = [TOFFOLI, cirq.measure(A, B, C, D, key="m")]


def chain(n):
    line = cirq.LineQubit.range(n)
    return [cirq.CZ(*pair) for pair in itertools.pairwise(line)]


def assert_runs(template):
    template.device.cirq_device.validate_circuit(template.circuit())
    assert cirq.Simulator().run(template.circuit()).measurements["m"].tolist() == [[0, 1, 1, 1]]
    assert template.measured == tuple(template.final_layout[qubit] for qubit in (A, B, C, D))


@pytest.mark.parametrize("name", ["willow_pink", "rainbow"])
def test_a_random_placement_moves_the_best_circuit_and_follows_its_seed(name):
    best = compile_circuit(MEASURED, name)
    moved = compile_circuit(MEASURED, name, placement="random", random_state=3)
    assert_runs(moved)
    moves = dict(zip(best.qubits, moved.qubits, strict=True))
    assert moved.circuit() == best.circuit().transform_qubits(moves)
    assert moved.qubits == at_random(best, 3).qubits != at_random(best, 4).qubits
    assert moved.costs()["predicted_error"] > best.costs()["predicted_error"]


@pytest.mark.parametrize("width", [8192, 48])
def test_random_placements_are_uniform_over_the_embeddings(width, monkeypatch):
    monkeypatch.setattr(placement, "_RANDOM_WIDTH", width)
    template = compile_circuit(chain(3), "rainbow")
    matcher = nx.isomorphism.GraphMatcher(template.device.graph, nx.path_graph(3))
    every = [tuple(sorted(m, key=m.get)) for m in matcher.subgraph_monomorphisms_iter()]
    counts = Counter(at_random(template, seed).qubits for seed in range(1200))
    assert set(counts) <= set(every)
    assert chisquare([counts[qubits] for qubits in every]).pvalue > 0.01


def test_a_pattern_with_few_embeddings_still_gets_one(monkeypatch):
    monkeypatch.setattr(placement, "_RANDOM_WIDTH", 2)
    template = compile_circuit(chain(16), "rainbow")
    for seed in range(5):
        template.device.cirq_device.validate_circuit(at_random(template, seed).circuit())


@given(st.integers(0, 52), st.integers(4, 7))
def test_the_circuit_stays_on_the_qubits_given(start, size):
    device = load_device("weber")
    allowed = list(nx.dfs_preorder_nodes(device.graph, sorted(device.graph)[start]))[:size]
    template = compile_circuit(MEASURED, device, placement=allowed)
    assert set(template.qubits) <= set(allowed)
    assert_runs(template)


def test_one_qubit_will_do_for_one_wire():
    assert compile_circuit(cirq.X(A), "weber", placement="4_5").qubits == (cirq.GridQubit(4, 5),)


@pytest.mark.parametrize(
    "value", ["10_2+3_9", " 3_9, 10_2,3_9", ["10_2", cirq.GridQubit(3, 9)], {"3_9", "10_2"}]
)
def test_qubits_may_be_written_in_several_ways(value):
    assert checked_placement(value) == ("3_9", "10_2")


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("worst", "placement has 'worst'; give 'best'"),
        (None, "placement has None"),
        ([39], "placement has 39"),
        ([A], "GridQubits"),
        ([], "lists no qubits"),
        ("4_4+4_5+4_6+40_7", "40_7, which weber lacks"),
        ("4_4+4_5", "needs 4 qubits and placement lists 2"),
        ("4_4+4_5+4_6+7_4", "no coupler joins 7_4 to the rest"),
    ],
)
def test_a_bad_placement_is_refused(value, message):
    with pytest.raises(ValueError, match=message):
        compile_circuit(MEASURED, "weber", placement=value)


def test_the_words_take_any_case():
    assert [checked_placement(word) for word in ("RANDOM", "Best")] == ["random", "best"]
    shouted, plain = (
        compile_circuit(chain(2), "weber", placement=word, random_state=1).qubits
        for word in ("RANDOM", "random")
    )
    assert shouted == plain != compile_circuit(chain(2), "weber").qubits
