import numpy as np
import pytest

import qnnc
from qnnc.study.experiments import search
from qnnc.study.experiments.search import search_break_even
from qnnc.study.figures.comparisons import plot_search

FOUR = [[1], [-1], [-1], [-1]]
RELEASED = ["noise_scale", "success", "low", "high", "guessing", "queries"]


@pytest.fixture(scope="module")
def noiseless():
    return qnnc.compare_search(
        [1], FOUR, device=None, noise_scales=0, max_rounds=4, trials=400, random_state=0
    )


def test_a_search_beats_guessing_until_noise_drowns_it():
    rows = qnnc.compare_search(
        [1], [[1], [-1]], noise_scales=[0, 200], trials=60, max_rounds=12, random_state=0
    )
    assert list(rows["guessing"]) == [0.5, 0.5]
    assert rows["success"][0] == 1
    # Decay pulls every outcome to index 0, which is where the nearest row starts.
    assert rows["low"][1] < 0.5 < rows["high"][1]
    assert tuple(search_break_even(rows).iloc[0][:3]) == (0, 200, "inside")
    assert list(plot_search(rows).axes[0].lines[0].get_ydata()) == list(rows["success"])


def test_the_controls_spend_what_the_search_spent(noiseless):
    (row,) = noiseless.itertuples()
    assert row.rounds == row.equal_rounds_rounds == 4
    # One bit of precision loads three times, at three queries each.
    assert row.equal_rounds_queries == 4 * 9
    assert row.queries == row.equal_queries_queries > 4 * 9


def test_the_control_is_four_random_picks_and_amplification_beats_it(noiseless):
    (row,) = noiseless.itertuples()
    assert row.equal_rounds_success == pytest.approx(1 - 0.75**4, abs=0.07)
    # Both margins are three standard errors.
    # Rounds 3 and 4 take one iteration half of the time, which is certain to find one row in four.
    assert row.success == pytest.approx(1 - 0.75**2 * 0.375**2, abs=0.04)
    assert search_break_even(noiseless, "equal_rounds")["surely_holds_to"][0] == 0
    assert len(plot_search(noiseless).axes[0].lines) == 4


def test_the_leads_interval_covers_the_true_lead():
    wins = np.random.default_rng(0).binomial(100, (0.9, 0.7, 0.9), (200, 3))
    rows = [search._columns(np.outer(each, (1, 0, 0)), 100, 0.25) for each in wins]
    for name, lead in (("equal_rounds", 0.2), ("equal_queries", 0)):
        covered = [row[f"{name}_lead_low"] < lead < row[f"{name}_lead_high"] for row in rows]
        assert 0.91 < np.mean(covered) < 0.99


def test_the_controls_leave_the_searchs_own_draws_alone(noiseless):
    rng = np.random.default_rng(0)
    options = {"engine": "circuit", "precision_bits": 1, "copies": 1, "max_rounds": 4}
    wins = sum(
        qnnc.find_nearest([1], np.roll(FOUR, n, axis=0), random_state=rng, **options).index == n % 4
        for n in range(400)
    )
    assert list(noiseless)[:6] == RELEASED
    assert noiseless["success"][0] == wins / 400


def test_rows_without_controls_still_plot_and_are_judged_against_guessing(noiseless):
    old = noiseless[RELEASED]
    assert len(plot_search(old).axes[0].lines) == 2
    assert search_break_even(old)["status"][0] == "above"
    with pytest.raises(ValueError, match="run compare_search again"):
        search_break_even(old, "equal_rounds")


def test_one_candidate_costs_nothing():
    rows = qnnc.compare_search([1], [[2]], noise_scales=0, trials=2)
    assert rows.loc[0, ["success", "equal_queries_success", "queries"]].tolist() == [1, 1, 0]
