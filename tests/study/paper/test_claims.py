import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qnnc.study.paper.claims import (
    MISSING,
    VERDICTS,
    Estimate,
    equal,
    lead,
    slopes,
    stated,
    tallies,
    within,
)
from qnnc.study.paper.curves import Results
from qnnc.study.paper.statements import onset, task_claims
from qnnc.study.paper.tasks import TASKS


@pytest.mark.parametrize(
    ("printed", "mean", "sd", "verdict"),
    [
        ("73", 73.4, 0, "reproduced"),
        ("73.0", 73.4, 0, "close"),
        ("73", 75.4, 2, "reproduced"),
        ("73", 77.4, 2, "close"),
        ("73", 77.6, 2, "not reproduced"),
        ("73", 69.4, 0, "close"),
        ("73", 69.3, 0, "not reproduced"),
        ("2e14", 1.7e14, 0, "reproduced"),
        ("2e14", 1.4e14, 0, "not reproduced"),
        ("-1.07", -1.069, 0, "reproduced"),
        ("-1.07", 1.07, 0, "not reproduced"),
        ("2.8", 223, 0, "not reproduced"),
    ],
)
def test_a_value_is_judged_by_its_digits_and_our_spread(printed, mean, sd, verdict):
    assert stated("x", printed, Estimate(mean, sd)).verdict == verdict


def test_the_papers_own_spread_counts():
    claim = stated("x", "37", Estimate(41.2, 0.04), "%", plus_minus=4)
    assert (claim.paper, claim.ours, claim.verdict) == ("37 ± 4%", "41.2 ± 0.0%", "reproduced")


@pytest.mark.parametrize(
    ("mean", "verdict"), [(94.1, "reproduced"), (93.9, "close"), (90.9, "not reproduced")]
)
def test_an_inequality_needs_the_mean_on_its_side(mean, verdict):
    assert within("x", "above 94", Estimate(mean, 1.5), low=94).verdict == verdict


@pytest.mark.parametrize(
    ("gap", "holds"),
    [(5, {"significant"}), (1, {"slight", "within error"}), (-1, {"within error"}), (-5, set())],
)
def test_a_lead_is_significant_past_both_error_bars(gap, holds):
    second = np.array([79.0, 80, 81])
    words = ("significant", "slight", "within error")
    assert {w for w in words if lead("x", w, second + gap, second).verdict == "reproduced"} == holds


@given(st.floats(-200, 200), st.floats(0, 20), st.floats(0, 20))
def test_more_spread_never_makes_a_verdict_worse(mean, sd, more):
    for judge in (lambda e: stated("x", "50", e), lambda e: within("x", "", e, low=0, high=9)):
        narrow, wide = (judge(Estimate(mean, spread)).verdict for spread in (sd, sd + more))
        assert VERDICTS.index(wide) <= VERDICTS.index(narrow)


def test_a_missing_figure_has_no_verdict():
    failed = np.array([80, np.nan])
    claims = [stated("x", "1", MISSING), within("x", "any", Estimate.of(failed))]
    claims.append(lead("x", "slight", failed, np.array([70.0, 71])))
    assert {(claim.ours, claim.verdict) for claim in claims} == {("-", "not run")}


def test_tally():
    verdicts = [equal("x", "7", ours).verdict for ours in "778"]
    assert tallies(["claim"] * 3, verdicts) == [
        "3 claims of the paper: 2 reproduced, 1 not reproduced."
    ]


def test_a_claim_counts_once_with_its_worst_part_and_checks_count_apart():
    kinds = ["claim", "repeat", "part", "check", "claim", "repeat"]
    verdicts = ["reproduced", "not reproduced", "close", "reproduced", "not run", "reproduced"]
    assert tallies(kinds, verdicts) == [
        "2 claims of the paper: 1 close, 1 not run.",
        "1 sanity check: 1 reproduced.",
    ]


@pytest.mark.parametrize("name", TASKS)
def test_kinds_are_set_without_any_result(name):
    kinds = {claim.quantity: claim.kind for claim in task_claims(name, None, Results())}
    twice = [quantity for quantity in kinds if quantity.endswith("on d²")]
    assert {(kinds[quantity], kinds[quantity[:-1]]) for quantity in twice} == {("repeat", "claim")}
    sure = [kind for text, kind in kinds.items() if "1e5" in text or "rows" in text]
    assert set(sure) == {"check"}


def test_slopes_agree_with_numpy():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(1, 9, 6), rng.uniform(1, 9, (6, 3))
    assert slopes(x, y) == pytest.approx(np.polyfit(np.log(x), np.log(y), 1)[0])


def test_the_onset_is_interpolated_and_ignores_an_early_dip():
    epsilons = (1e-3, 0.01, 0.1, 10, 100)
    assert onset(epsilons, np.array([90, 85, 90, 82, 50])) == pytest.approx(1)
    assert math.isnan(onset(epsilons, np.full(5, 90.0)))
