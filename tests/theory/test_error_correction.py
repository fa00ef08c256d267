"""The machine, against direct calls of Qualtran."""

import math
import sys

import numpy as np
import pytest

import qnnc
from qnnc.search.cost.gate_count import GateCount
from qnnc.theory import error_correction
from qnnc.theory.error_correction import SurfaceCode

models = pytest.importorskip("qualtran.surface_code")
counting = pytest.importorskip("qualtran.resource_counting")

U, *V = np.random.default_rng(0).normal(size=(301, 9))
SEARCH = {"precision_bits": 7, "copies": 3, "max_preparations": 60, "device": None}
ONE_FACTORY = {"physical_error": 1e-3, "factory_distances": (19, 31)}


def directly(qubits, t, toffoli, **options):
    cost, _, data = models.get_ccz2t_costs_from_grid_search(
        n_logical_gates=counting.GateCounts(t=t, toffoli=toffoli), n_algo_qubits=qubits, **options
    )
    return data.data_d, cost.footprint, cost.duration_hr


def size(machine):
    return machine.code_distance, machine.physical_qubits, machine.hours


def test_counts_given_by_hand_equal_qualtrans_own_search_for_a_factory():
    code = SurfaceCode(1e-3, error_budget=0.5, t_per_rotation=25)
    machine = code.machine(68, GateCount(toffoli=1000, rotations=8 * 10**9))
    assert size(machine) == directly(68, 25 * 8 * 10**9, 1000, error_budget=0.5)


def test_a_search_is_priced_by_its_counts_and_each_assumption():
    assumed = {"cycle_time_us": 0.4, "error_budget": 0.2, "n_factories": 4}
    found = qnnc.estimate_resources(U, V, **SEARCH, **ONE_FACTORY, **assumed)
    search = found.circuits["search"]
    each = math.ceil(0.53 * math.log2(search.rotations / 0.1) + 5.3)
    factories = [models.MultiFactory(models.CCZ2TFactory(19, 31), 4)]
    options = {"cycle_time_us": 0.4, "error_budget": 0.1, "factory_iter": factories}
    assert size(found.machine) == directly(
        search.qubits, each * search.rotations, search.toffoli, **options
    )
    assert "4 CCZ factories" in found.notes[-1]


def test_qroam_takes_the_place_of_each_load():
    from qualtran.bloqs.data_loading.qroam_clean import QROAMClean

    found = qnnc.estimate_resources(U, V, **SEARCH, **ONE_FACTORY, t_per_rotation=20)
    rest, machine = found.circuits["search_without_oracles"], found.machine_with_qroam
    lookup = QROAMClean.build_from_bitsize((2 ** (9 + 1 + 4),), (9,))
    there, back = (
        counting.get_cost_value(bloq, counting.QECGatesCost())
        for bloq in (lookup, lookup.adjoint())
    )
    loads = 60 * (1 + 2 * 3 * 127)
    assert machine.t_gates == 20 * rest.rotations + loads * there.t
    assert machine.toffoli == rest.toffoli + loads * (there.and_bloq + back.toffoli + 9 - 2)
    assert machine.hours < found.machine.hours / 10
    assert machine.logical_qubits > found.machine.logical_qubits + 200


@pytest.mark.parametrize(
    "problem",
    [
        {"n_train": 50, "n_features": 8, "sparsity": 4, "method": "swap_test"},
        {"u": [1], "V": [[0], [1]], "method": "inversion", "encoding": "oracle", "value_bits": 2},
        {"u": U, "clusters": [V[:9], V[9:20]]},
    ],
)
def test_every_kind_of_search_has_both_machines(problem):
    found = qnnc.estimate_resources(**problem, **SEARCH, **ONE_FACTORY)
    assert found.machine.hours > 0 < found.machine_with_qroam.hours


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"physical_error": 0.01}, "threshold of 0.01"),
        ({"physical_error": 0}, "physical_error must be"),
        ({"cycle_time_us": 2}, "give physical_error too"),
        (ONE_FACTORY | {"error_budget": 1}, "error_budget must be"),
        (ONE_FACTORY | {"factory_distances": 15}, "two distances"),
        (ONE_FACTORY, "too long for that factory"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        qnnc.estimate_resources(U, V, device=None, **options)


def test_a_search_too_long_for_any_factory_is_refused(monkeypatch):
    monkeypatch.setattr(error_correction, "_LARGEST_DISTANCE", 15)
    with pytest.raises(ValueError, match=r"too long for any two-level factory.*tune_search"):
        qnnc.estimate_resources(U, V, device=None, physical_error=1e-3)


def test_without_qualtran_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "qualtran.surface_code", None)
    with pytest.raises(ValueError, match=r"\[qualtran\]"):
        qnnc.estimate_resources(U, V, device=None, physical_error=1e-3)


def test_the_command_prints_both_machines(qnnc_command):
    flags = ("--precision-bits", 6, "--copies", 3, "--max-preparations", 9, "--device", "none")
    machine = ("--physical-error", 1e-3, "--factory-distances", "15,31", "--centroids", "plain")
    status, out, err = qnnc_command("resources", "iris", *flags, *machine)
    assert status == 0 and "warning" not in err
    for text in ("as built", "by QROAM", "15, 31", "epsilon of the bounds only", "is enough"):
        assert text in " ".join(out.split())
