import math

import numpy as np
import pytest

from qnnc.theory import bounds
from qnnc.theory.crossover import BOUNDS, PRINTED_FITS, crossover, fit_crossover

# Worked out apart from this code: (M, d·r², ε, δ, points), then R, qubits, copies and queries.
REFERENCE = [
    (
        (4, 1.28, 0.1, 0.1, 16),
        (853, 1333, 10, 11, 46, 178, 60),
        (84_754_080, 427_093_200, 512_511_840, 706_383_360, 1_382_054_400),
        1.571889e-4,
    ),
    (
        (100, 1, 0.1, 0.5, 1000),
        (521, 1041, 10, 11, 59, 230, 95),
        (331_981_200, 2_154_870_000, 2_585_844_000, 221_108_400_000, 534_033_000_000),
        1.191119e-5,
    ),
    (
        (10_000, 4, 0.01, 0.01, 10**6),
        (83_272, 41_636, 17, 16, 107, 416, 178),
        (962_291_232_000, 1_558_851_840_000, 1_870_622_208_000, 1.60381872e17, 4.00205232e17),
        1.261365e-9,
    ),
    (
        (1, 1, 0.1, 0.5, 10),
        (521, 1041, 10, 11, 24, 93, 36),
        (13_504_320, 87_131_700, 104_558_040, 89_942_400, 202_370_400),
        1.069416e-2,
    ),
]
CROSSOVERS = {
    1e2: (1.119e12, 5.859e13, 8.603e13),
    1e4: (8.293e9, 4.487e11, 6.606e11),
    1e6: (5.758e7, 3.276e9, 4.842e9),
    1e8: (3.617e5, 2.238e7, 3.326e7),
    1e10: (1.873e3, 1.362e5, 2.052e5),
    1e12: (4.81, 663.7, 1026),
}


@pytest.mark.parametrize(("given", "sizes", "queries", "delta"), REFERENCE)
def test_bounds_equal_the_reference_values(given, sizes, queries, delta):
    *problem, points = given
    one, two = bounds.inner_product_bound(*problem), bounds.euclidean_bound(*problem)
    step = bounds.kmeans_bound(points, *problem, corrected=True)
    found = [one, two, bounds.euclidean_bound(*problem, corrected=True)]
    found += [bounds.kmeans_bound(points, *problem), step]
    assert [bound.queries for bound in found] == pytest.approx(queries, rel=1e-12)
    assert (one.grid_size, two.grid_size, one.register_qubits, two.register_qubits) == sizes[:4]
    assert (one.copies, two.copies, step.copies) == sizes[4:]
    assert bounds.median_failure(problem[0], problem[3]) == pytest.approx(delta, rel=1e-6)


def test_the_corollary_loses_to_direct_calculation_by_the_same_factor_at_any_size():
    for points in (10, 10**9):
        quantum = bounds.kmeans_bound(points, 10, 1, 0.1, 0.5).queries
        assert round(quantum / bounds.classical_cost(10, 10**4, points)) == 521


@pytest.mark.parametrize("n_features", CROSSOVERS)
def test_crossover_is_within_two_percent_of_the_reference(n_features):
    found = [crossover(n_features, name) for name in BOUNDS]
    assert found == pytest.approx(CROSSOVERS[n_features], rel=0.02)


def test_crossover_is_the_last_place_where_the_bound_meets_direct_calculation():
    rng = np.random.default_rng(0)
    for name in [*BOUNDS] * 10:
        n, scale, epsilon = 10 ** rng.uniform([0, 0, -3], [6, 2, 0])
        count = crossover(n, name, scale=scale, epsilon=epsilon, failure_probability=0.1)
        assert BOUNDS[name](count, scale, epsilon, 0.1).queries == pytest.approx(n * count)
        for more in count * np.linspace(1.001, 1.2, 20):
            assert BOUNDS[name](more, scale, epsilon, 0.1).queries < n * more


def test_crossover_at_the_extremes():
    assert crossover(1e20) == 1
    assert crossover(1, epsilon=1e-150) == math.inf


def test_the_refit_rounds_to_the_papers_power_laws():
    for name, prefactor in (("inner_product", 1.70e14), ("euclidean", 8.36e15)):
        fit = fit_crossover(name)
        assert fit.prefactor == pytest.approx(prefactor, rel=0.02)
        assert round(fit.exponent, 2) == PRINTED_FITS[name].exponent
        assert fit(1e4) == pytest.approx(crossover(1e4, name), rel=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bounds.inner_product_bound(0, 1, 0.1, 0.1), "count"),
        (lambda: bounds.inner_product_bound(4, 1e200, 0.1, 0.1), "epsilon is too small"),
        (lambda: bounds.euclidean_bound(4, -1, 0.1, 0.1), "scale"),
        (lambda: bounds.euclidean_bound(4, 1, 0, 0.1), "epsilon"),
        (lambda: bounds.kmeans_bound(4, 2, 1, 0.1, 1, corrected=True), "failure_probability"),
        (lambda: crossover(100, "euclid"), "did you mean"),
        (lambda: fit_crossover(n_features=[10, 10]), "two different"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
