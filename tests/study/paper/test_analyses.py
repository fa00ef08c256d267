import numpy as np
import pytest
from scipy.stats import ks_2samp, unitary_group

from qnnc.study.paper.advantage import advantage_section
from qnnc.study.paper.baselines import baselines_section
from qnnc.study.paper.chebyshev import chebyshev_section
from qnnc.study.paper.haar import first_components, haar_section
from qnnc.study.paper.protocol import FULL, QUICK


def test_first_components_are_those_of_haar_unitaries():
    rng = np.random.default_rng(0)
    ours, theirs = first_components(3, (3000,), rng), unitary_group.rvs(3, 3000, rng)[:, 0, 0]
    for part in (np.real, np.abs):
        assert ks_2samp(part(ours), part(theirs)).pvalue > 0.01


def test_haar_gaps_agree_with_whole_vectors_in_numpy():
    section = haar_section(FULL)
    row = section.tables["haar"].set_index("dimension").loc[1024]
    assert row["gap_distance"] * 32 == pytest.approx(0.18, rel=0.1)
    assert row["gap_squared"] * 32 == pytest.approx(0.51, rel=0.1)
    assert row["gap_overlap"] * 1024 == pytest.approx(1.0, rel=0.1)
    assert row["found_squared"] == pytest.approx(34, abs=3)
    assert row["found_distance"] == pytest.approx(8.5, abs=2)
    verdicts = [claim.verdict for claim in section.claims]
    assert verdicts == ["reproduced"] * 4 + ["not reproduced"] * 2


def test_the_crossover_and_its_fits():
    section = advantage_section(QUICK)
    table = section.tables["advantage"]
    (row,) = table[np.isclose(table["n_features"], 1e4)].itertuples()
    ours = (row.inner_product, row.euclidean, row.euclidean_corrected)
    assert ours == pytest.approx((8.293e9, 4.487e11, 6.606e11), rel=0.02)
    assert row.euclidean_printed_fit == pytest.approx(1e16 * 1e4**-1.07)
    fits = [claim.mean for claim in section.claims]
    assert fits == pytest.approx([1.70e14, -1.081, 8.36e15, -1.069], rel=0.02)


def test_the_baselines_count_their_queries_and_keep_their_promise():
    section = baselines_section(QUICK)
    table = section.tables["baselines"]
    direct = table[table["method"] == "direct"]
    assert (direct["queries"] == 64 * direct["count"]).all()
    assert table.groupby("method")["within_epsilon"].mean().min() >= 0.9
    powers = {claim.quantity: claim.mean for claim in section.claims}
    assert powers["quantum search, power of M"] == pytest.approx(0.5, abs=0.1)
    assert powers["quantum search, power of 1/ε"] == pytest.approx(1, abs=0.05)
    assert powers["Monte-Carlo inner product, power of 1/ε"] == pytest.approx(2, abs=0.05)


def test_chebyshevs_bound_holds_for_every_row():
    table = chebyshev_section(QUICK).tables["chebyshev"]
    assert len(table) == 2000 + 683 + 270 + 215
    assert (table["tail"] <= table["bound"]).all()
    expected = np.minimum(1, table["normalised_distance"] ** -2)
    assert table["bound"].to_numpy() == pytest.approx(expected)
