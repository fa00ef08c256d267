from functools import cache

import cirq
import numpy as np
import pytest

from qnnc.circuits.subroutines.catalog import SUBROUTINES
from qnnc.compiler import pipeline
from qnnc.hardware.device_file import load_device
from qnnc.simulate.kernel import apply_gates

# Shorter vectors keep the deepest circuits quick.
TINY = {"u": [1], "vectors": [[0], [-1]]}
ARGUMENTS = dict.fromkeys(["search", "swap_test_search"], TINY | {"bits": 1})
ARGUMENTS |= dict.fromkeys(["amplitude_estimation", "value_oracle", "loading"], TINY)
ARGUMENTS |= {"median": {"bits": 1}, "ratio": {"bits": 1}}
ARGUMENTS |= {
    name: TINY | {"vectors": [[-1]]} for name in ("variance", "centroid_distance", "w_oracle")
}
ARGUMENTS |= dict.fromkeys(["oracle_swap_test", "oracle_inversion", "grover"], TINY)

unitary = cache(cirq.unitary)


def evolve(circuit, state, starts, ends):
    """Run on qsim with `state` on the qubits `starts` and 0 on the rest; read off `ends`."""
    qubits = [*starts, *sorted(circuit.all_qubits() - set(starts))]
    bit = {qubit: len(qubits) - 1 - place for place, qubit in enumerate(qubits)}
    gates = [([bit[q] for q in op.qubits], unitary(op.gate)) for op in circuit.all_operations()]
    padded = np.kron(state, np.eye(1, 2 ** (len(qubits) - len(starts))))
    final = apply_gates(gates, padded).reshape([2] * len(qubits))
    final = np.moveaxis(final, [qubits.index(qubit) for qubit in ends], range(len(ends)))
    return final.reshape(len(state), -1)[:, 0]


@pytest.mark.parametrize("name", SUBROUTINES)
def test_every_subroutine_compiles_to_every_device_and_keeps_its_action(name, monkeypatch):
    monkeypatch.setattr(pipeline, "_ROUTES_TRIED", 1)
    circuit = SUBROUTINES[name].build(**ARGUMENTS.get(name, {}))
    logical = sorted(circuit.all_qubits())
    state = cirq.testing.random_superposition(2 ** len(logical), random_state=0)
    expected = evolve(circuit, state, logical, logical)
    for device in map(load_device, ["willow_pink", "weber", "rainbow"]):
        template = pipeline.compile_circuit(circuit, device)
        compiled = template.circuit()
        device.cirq_device.validate_circuit(compiled)
        layouts = (template.initial_layout, template.final_layout)
        actual = evolve(compiled, state, *([layout[q] for q in logical] for layout in layouts))
        assert abs(np.vdot(expected, actual)) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("name", SUBROUTINES)
def test_only_elementary_gates(name):
    three = (cirq.CCXPowGate, cirq.CCZPowGate, cirq.CSwapGate)
    two = (cirq.CXPowGate, cirq.CZPowGate, cirq.SwapPowGate)
    for gate in {op.gate for op in SUBROUTINES[name].build().all_operations()}:
        assert cirq.num_qubits(gate) == 1 or isinstance(gate, two + three)
        assert not isinstance(gate, cirq.MatrixGate)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("loading", {"u": [1, 2]}, "4 features"),
        ("median", {"copies": 4}, "odd"),
        ("uniform", {"size": 0}, "size"),
        ("loading", {"bits": 1}, "^bits must be"),
        ("search", {"bits": 10, "copies": 101}, "gates"),
    ],
)
def test_refusals(name, arguments, message):
    with pytest.raises(ValueError, match=message):
        SUBROUTINES[name].build(**arguments)


@pytest.mark.parametrize("name", SUBROUTINES)
def test_each_size_changes_the_circuit_or_is_refused(name):
    subroutine = SUBROUTINES[name]
    data = TINY if "search" in name else {}
    for size, value in {"size": 8, "bits": 3, "copies": 5}.items():
        if size in subroutine.sizes:
            given = {} if size == "size" else data
            assert subroutine.build(**given, **{size: value}) != subroutine.build(**given)
            continue
        with pytest.raises(ValueError, match=f"{size} does not apply: {name}"):
            subroutine.trials(**{size: value})
        # Earlier releases let `build` take every size.
        with pytest.warns(UserWarning, match=f"{size} has no effect"):
            assert subroutine.build(**{size: value}) == subroutine.build()


@pytest.mark.parametrize("name", SUBROUTINES)
def test_no_constant_answer_scores_well(name):
    cases = [case for trial in SUBROUTINES[name].trials() for case in trial.cases]
    best_constant = np.mean([case.right_outcomes for case in cases], axis=0).max()
    assert best_constant <= 0.75 * np.mean([case.ideal @ case.right for case in cases])


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        *((name, {"size": size}) for name in ("uniform", "weighting") for size in (2, 3, 7, 8, 9)),
        *((name, {"bits": bits}) for name in ("fold", "fourier", "ratio") for bits in (1, 3)),
        *((name, {"size": 4, "bits": 3}) for name in ("value_oracle", "loading")),
        ("centroid_distance", {"size": 4}),
        ("variance", {"size": 2}),
        ("position_oracle", {"size": 9}),
        ("constant_comparator", {"size": 8}),
        ("postselected_uniform", {"size": 3}),
        ("median", {"bits": 1, "copies": 5}),
        ("amplitude_estimation", {"bits": 3}),
        ("amplitude_estimation", {"copies": 2}),
        ("search", {"size": 5, "bits": 1}),
        ("search", {"bits": 1, "copies": 3}),
        ("swap_test_search", {"size": 4, "bits": 1}),
    ],
)
def test_the_definitions_hold_at_other_sizes(name, sizes):
    trial = SUBROUTINES[name].trials(**sizes)[-1]
    qubits = [*trial.read, *sorted({q for op in trial.ops for q in op.qubits} - set(trial.read))]
    bit = {qubit: place for place, qubit in enumerate(reversed(qubits))}
    body = [([bit[q] for q in op.qubits], unitary(op.gate)) for op in trial.ops]
    for case in trial.cases:
        before, after = (
            [([bit[qubit]], gate) for qubit, gate in zip(*end, strict=True)]
            for end in ((trial.inputs, case.before), (trial.read, case.after))
        )
        state = apply_gates([*before, *body, *after], np.eye(1, 2 ** len(qubits)))
        found = (np.abs(state) ** 2).reshape(2 ** len(trial.read), -1).sum(axis=1)
        np.testing.assert_allclose(case.by_answer(found), case.ideal, atol=1e-4)
