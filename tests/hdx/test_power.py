"""The default test of states against the truth of simulations, and on real null and spiked samples."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hdx_power import Design, called, count_calls, simulate
from scipy import stats

from msml.hdx import absolute_uptake, compare_states
from msml.hdx._compare.regions import changed_regions
from msml.hdx._compare.variances import moderate
from msml.io import read_hdx

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")


def states_of(design, seed=0):
    table, truth = simulate(design, seed)
    return [absolute_uptake(table, name) for name in "ab"], truth


@pytest.mark.parametrize(
    "design",
    [Design(), Design(n_changed=40), Design(recovery=0.03, timing=0.1, change=1)],
    ids=["few", "many", "large run errors"],
)
def test_it_finds_more_than_the_hybrid_test_and_calls_few_falsely(design):
    counts = count_calls(design, range(8), ("moderated", "hybrid"))
    true, false = counts.loc["moderated"]
    assert true > max(counts.loc["hybrid", "true"], 0.75 * 8 * design.n_changed)
    assert false <= 0.05 * (true + false)


def test_the_detectable_change_is_found_about_four_times_in_five():
    found = []
    for seed in range(20):
        (first, second), _ = states_of(Design(n_changed=0, n_peptides=20, recovery=0, timing=0), seed)
        size = compare_states(first, second).groupby("start")["detectable"].first()[41]
        changed = second.assign(uptake=second["uptake"] - size * (second["start"] == 41))
        found.append(41 in {start for start, _ in called(first, changed, "moderated")})
    assert 0.65 <= np.mean(found) < 1


def test_moderation_recovers_the_spread_of_the_true_variances():
    random = np.random.default_rng(0)
    true = 0.01 * 6 / random.chisquare(6, (2000, 1))  # the prior has 6 degrees of freedom
    variances = moderate(true * random.chisquare(4, (2000, 5)) / 4, np.full((2000, 5), 4.0), correlation=0)
    assert variances.peptide_freedom == pytest.approx(20 + 6, abs=0.7)
    assert np.median(variances.peptide / true[:, 0]) == pytest.approx(1, abs=0.03)


def test_the_correlations_of_errors_are_measured():
    plain = Design(n_changed=0, unevenness=0, recovery=0, timing=0, n_replicates=6)
    for design, expected in [(plain, (0, 0)), (replace(plain, preparation=plain.noise), (0, 0.5))]:
        assert states_of(design)[0][0].attrs["correlations"] == pytest.approx(expected, abs=0.08)
    assert states_of(replace(plain, recovery=0.1))[0][0].attrs["correlations"].within_run > 0.7


def test_the_hybrid_test_by_hand(samples):
    first = samples({(1, "AAAAAA"): [1, 2, 3, 4]}, (1, 2, 3, 4), sd=[0.01, 0.05, 0.2, 0.05], n=3, control=1.0)
    table = first[0].assign(uptake=first[1])
    found = compare_states(table, table.assign(uptake=first[1] - [0.1, 0.5, 0.5, 0.1]), test="hybrid")
    pooled = np.sqrt(np.mean(table["sd"] ** 2))
    np.testing.assert_allclose(found["limit"], stats.t.ppf(0.995, 4) * pooled * np.sqrt(2 / 3))
    p = stats.ttest_ind_from_stats(
        found["difference"], table["sd"], 3, 0, table["sd"], 3, equal_var=False
    ).pvalue
    np.testing.assert_allclose(found["p_value"], p)
    assert found["significant"].tolist() == [False, True, False, False]  # too small, both, too noisy, neither


def test_short_unchanged_peptides_narrow_a_region():
    rows = [(1, 20, -1.0, True), (1, 10, 0.0, False), (17, 24, -0.6, True), (40, 46, 0.4, True)]
    table = pd.DataFrame(rows, columns=["start", "end", "difference", "significant"])
    table = table.assign(
        sequence=["A" * (end - start + 1) for start, end, *_ in rows], time=10.0, basis="test"
    )
    assert changed_regions(table, 2, 2).to_numpy().tolist() == [
        [11, 24, "protected", 2, -1.0, 10],
        [42, 46, "deprotected", 1, 0.4, 10],
    ]


def test_mbps_null_replicates_and_spiked_samples(reference_data):
    table = read_hdx(reference_data / "hdx/published/MBP.csv")
    null = table[table["state"] == "WT Null"]
    halves = [null["replicate"].isin(three) for three in combinations(null["replicate"].unique(), 3)]
    alarms = [
        bool(called(absolute_uptake(null[half]), absolute_uptake(null[~half]), "moderated"))
        for half in halves
    ]
    assert len(alarms) == 35
    assert sum(alarms) <= 2
    for name in ("5%", "W169G"):
        states = absolute_uptake(null), absolute_uptake(table[table["state"] == name])
        assert len(called(*states, "moderated")) >= len(called(*states, "welch")) > 40
