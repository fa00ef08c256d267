import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qnnc.estimate.adaptive import rounds
from qnnc.estimate.blocks import run_blocks
from qnnc.estimate.options import start
from qnnc.estimate.plan import DistancePlan
from qnnc.execute.runner import draw

X, Y = np.random.default_rng(5).normal(size=(2, 40, 3))
CAP = 4000


def measure(n_nearest=None, rows=X, **options):
    plan = DistancePlan(len(rows), *Y.shape, *start({"shots": CAP, **options}))
    ((_, result),) = run_blocks(plan, rows, Y, 0, n_nearest=n_nearest)
    return result


def nearest(result, k):
    return [set(row) for row in np.argsort(result.squared_distances, axis=1)[:, :k].tolist()]


@given(st.integers(1, 10**9))
def test_the_rounds_grow_to_the_cap(cap):
    totals = [shots.stop for shots in rounds(cap)]
    assert sum(map(len, rounds(cap))) == cap
    assert totals[-1] == cap
    assert totals == sorted(set(totals))


@pytest.mark.parametrize(
    ("k", "mitigation"), [(1, None), (5, None), (1, "readout+rescale"), (3, "twirl+compensate")]
)
def test_it_finds_the_chips_own_neighbours_with_far_fewer_shots(k, mitigation):
    options = {"mitigation": mitigation, "twirls": 4}
    own = nearest(measure(shots=None, **options), k)
    uniform, adaptive = measure(**options), measure(k, **options)

    def found(result):
        return np.mean([len(a & b) / k for a, b in zip(own, nearest(result, k), strict=True)])

    assert found(adaptive) > found(uniform) - 0.1
    assert adaptive.spent.shots < uniform.spent.shots / 4


def test_the_ledger_holds_every_shot_drawn(monkeypatch):
    drawn = []

    def counted(table, rngs, shots, wanted):
        drawn.append(shots * table[..., 0].size)
        return draw(table, rngs, shots, wanted)

    monkeypatch.setattr("qnnc.execute.compiled.draw", counted)
    assert measure(2, mitigation="twirl+zne", twirls=3).spent.shots == sum(drawn)


def test_a_rows_race_depends_on_no_other_row():
    whole, part = measure(1), measure(1, rows=X[:3])
    np.testing.assert_array_equal(part.squared_distances, whole.squared_distances[:3])
