import numpy as np
import pytest
from flag_checks import assert_unsafe
from scipy import stats

from msml import InputError
from msml.datasets import make_uptake
from msml.hdx import compare_states

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")


def test_welch_and_benjamini_hochberg_by_hand(samples):
    first = samples({(1, "AAAAAA"): [0.2, 0.4, 0.6]}, sd=0.01, n=3, control=4.0)
    second = samples({(1, "AAAAAA"): [0.2, 0.37, 0.4]}, sd=0.02, n=4, control=4.0)
    table = compare_states(first, second, test="welch")
    p = stats.ttest_ind_from_stats(second[1], 0.02, 4, first[1], 0.01, 3, equal_var=False).pvalue
    np.testing.assert_allclose(table["p_value"], p)
    np.testing.assert_allclose(table["q_value"], p * [1, 3 / 2, 3])
    np.testing.assert_allclose(table["difference"], [0, -0.12, -0.8], atol=1e-12)
    assert table["significant"].tolist() == [False, False, True]
    assert not compare_states(first, second, min_difference=0.9)["significant"].any()


def test_false_discoveries_are_rare_and_true_ones_found():
    def state(seed, **settings):
        data = make_uptake(random_state=seed, **settings)
        return data.X, data.y

    alarms = [compare_states(state(seed), state(seed + 100))["significant"].any() for seed in range(20)]
    assert np.mean(alarms) <= 0.05
    table = compare_states(state(0), state(1, protection=(4, 10)))
    assert table.query("29 <= start <= 33")["significant"].mean() > 0.8
    assert table.query("end < 31")["significant"].mean() < 0.05


def test_unshared_points_and_jittered_times(flagged, samples):
    first = samples({(1, "AAAA"): [0.2, 0.4], (5, "AAAA"): [0.2, 0.4]}, (373, 2000))
    second = samples({(1, "AAAA"): [0.3, 0.5], (5, "GGGA"): [0.2, 0.4]}, (375, 2011))
    with flagged("hdx.points_unshared", "4 of 6"):
        table = compare_states(first, second)
    assert table["time"].tolist() == [374, 2005.5]
    assert table["p_value"].isna().all()  # no replicates
    assert not table["significant"].any()
    with pytest.raises(InputError, match="share no peptide"):
        compare_states(first, samples({(1, "AAAA"): [0.3]}, (5,)))


def test_an_unknown_number_of_replicates_is_said(flagged, samples):
    states = [samples({(1, "AAAA"): [y]}, (10,), sd=0.01) for y in (0.2, 0.25)]
    with flagged("hdx.replicates_assumed", "3") as flags:
        assumed = compare_states(*states)["p_value"][0]
    assert_unsafe(flags, "hdx.replicates_assumed")
    assert compare_states(*states, replicates=2)["p_value"][0] > assumed


def test_unequal_controls_are_said(flagged, samples):
    with flagged("hdx.controls_differ", "+25%") as flags:
        compare_states(*(samples({(1, "AAAAAAAA"): [0.2]}, (10,), control=size) for size in (4, 5)))
    assert_unsafe(flags, "hdx.controls_differ")
