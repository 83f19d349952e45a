"""Tables that break the plain model. Each is built from its free ligand, so that nothing has to be solved."""

import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from numpy.testing import assert_allclose
from scipy.stats import poisson

from msml import InputError, KdEstimator
from msml._core.flags import collect_flags
from msml.binding import TitrationDisplay
from msml.datasets import make_titration

FREE = np.array([0, 0.3, 0.7, 1.5, 3, 6, 12, 25, 50, 100])


def table(ligand, peaks, protein=5.0, noise=0.005):
    peaks = np.column_stack(peaks)
    peaks = peaks * (1 + noise * np.random.default_rng(0).normal(size=peaks.shape))
    return pd.DataFrame(peaks).add_prefix("I").assign(protein=protein, ligand=ligand)


def fit(X, *args, **settings):
    """The estimator, and the level of each of its flags by the end of its code."""
    with collect_flags():
        estimator = KdEstimator(*args, **settings).fit(X)
    return estimator, {flag.code.removeprefix("binding."): flag.level for flag in estimator.flags_}


def one_site(kd, *, active=1.0, kept=1.0, background=0.0, protein=5.0):
    filled = active * FREE / (FREE + kd)
    shown = background + (1 - background) * kept * filled
    return table(FREE + protein * filled, [1 - shown, shown], protein)


@pytest.mark.parametrize(
    ("departure", "terms"),
    [
        ({}, {}),
        ({"active": 0.75}, {"inactive": 0.25}),
        ({"kept": 0.8}, {"lost": 0.2}),
        ({"background": 0.12}, {"background": 0.12}),
        ({"kept": 0.7, "background": 0.1}, {"lost": 0.3, "background": 0.1}),
    ],
)
def test_significant_terms_are_fitted_and_noted(departure, terms):
    found, flags = fit(one_site(2, **departure))
    assert found.kd_[0] == pytest.approx(2, rel=0.03)
    estimates = found.constants_["estimate"].drop(["Kd1", "site Kd1", "dG1"])
    assert estimates.to_dict() == pytest.approx(terms, abs=0.01)
    assert found.plateau_ == pytest.approx(departure.get("active", departure.get("kept", 1)), abs=0.01)
    assert found.offset_ == pytest.approx(departure.get("background", 0), abs=0.01)
    assert list(flags.values()) == ["note"] * len(terms)


@pytest.mark.parametrize("term", ["inactive", "lost", "stripped", "carried"])
def test_the_form_of_a_term_is_told_apart_on_two_sites(term):
    free = FREE + (0.3 if term == "carried" else 0)
    filled = free / (free + 2)
    shown = 0.75 * filled if term == "lost" else filled
    peaks = np.array([(1 - shown) ** 2, 2 * shown * (1 - shown), shown**2])
    if term in ("inactive", "stripped"):
        peaks = 0.75 * peaks + [[0.25], [0], [0]]
    ligand = free + 10 * filled * (0.75 if term == "inactive" else 1)
    found, _ = fit(table(ligand - ligand[0], peaks), 2)
    assert_allclose(found.site_kd_, 2, rtol=0.04)
    assert found.constants_.loc[term, "estimate"] == pytest.approx(ligand[0] / 5 or 0.25, abs=0.01)


def test_one_term_does_not_hide_another_behind_hills_coefficient():
    found, _ = fit(one_site(2, kept=0.8, background=0.1), 1, "hill")
    assert_allclose([found.kd_[0], found.plateau_, found.offset_], [2, 0.8, 0.1], rtol=0.1)


def test_a_term_can_be_forced_or_forbidden():
    forced, _ = fit(one_site(2), plateau=True, offset="background")
    assert forced.kd_[0] == pytest.approx(2, rel=0.03)
    assert forced.constants_.loc["background", "low"] == 0
    forbidden, _ = fit(one_site(2, kept=0.8), plateau=False)
    assert forbidden.plateau_ == 1
    assert_unsafe(forbidden.flags_, "binding.trend")
    assert_unsafe(fit(one_site(2, kept=0.8), method="pointwise")[0].flags_, "binding.terms_ignored")
    (flag,) = fit(one_site(2, kept=0.3))[0].flags_
    assert_unsafe([flag], "binding.low_plateau")
    with pytest.raises(InputError, match="did you mean 'inactive'"):
        fit(one_site(2), plateau="inactiv")


def test_a_fitted_concentration_is_that_of_the_active_protein():
    found, _ = fit(one_site(1, active=0.9, protein=10), fit_protein=True)
    assert_allclose(found.constants_.loc[["Kd1", "protein"], "estimate"], [1, 9], rtol=0.03)


def test_a_wrong_concentration_is_named_and_the_interval_covers_the_truth():
    found, _ = fit(one_site(1, protein=10).assign(protein=7.0))
    assert_unsafe(found.flags_, "binding.concentration_off")
    assert found.candidates_.loc[0, ["candidate", "role"]].tolist() == ["protein", "in the intervals"]
    assert found.kd_interval_[0, 0] < 1 < found.kd_interval_[0, 1]


def test_the_interval_covers_a_ligand_that_stops_dissolving():
    free = np.minimum(FREE, 45)
    filled = free / (free + 20)
    found, _ = fit(table(FREE + filled, [1 - filled, filled], protein=1, noise=0.02))
    assert found.plateau_ < 1
    assert found.kd_interval_[0, 0] < 20 < found.kd_interval_[0, 1]


def test_a_trend_is_judged_against_the_noise():
    filled = FREE**0.8 / (FREE**0.8 + 6**0.8)
    assert fit(table(FREE + filled, [1 - filled, filled], 1), plateau=False)[1]["trend"] == "unsafe"
    noisy = [make_titration([10], 0, noise=0.05, random_state=seed).X for seed in range(10)]
    assert sum("trend" in fit(X)[1] for X in noisy) <= 1


def test_swapped_points_are_named():
    X = one_site(6)
    X.loc[[4, 6], "ligand"] = X["ligand"][[6, 4]].to_numpy()
    found, _ = fit(X)
    assert_unsafe(found.flags_, "binding.out_of_order")
    assert set(np.flatnonzero(found.points_["outlier"])) <= {4, 6}


def test_constants_outside_the_range_are_limits():
    weak, flags = fit(one_site(800))
    assert flags == {"beyond_range": "unsafe"}
    assert_allclose(weak.kd_interval_, [[100, np.inf]], rtol=1e-3)
    assert fit(one_site(5000))[1] == {"no_binding": "unsafe"}

    ligand = np.array([0, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.5, 2, 4])
    filled = np.minimum(0.85 * ligand, 0.998)  # the stock is weak
    tight, flags = fit(table(ligand, [1 - filled, filled], protein=1))
    assert flags["too_tight"] == "unsafe"
    assert tight.kd_interval_[0, 0] == 0
    assert 0.02 <= tight.kd_interval_[0, 1] < 0.2


def test_adducts_of_another_series_are_no_site():
    peaks = poisson.pmf(np.arange(5)[:, None], FREE / 100)
    assert fit(table(FREE * 1.05, peaks), nonspecific="geometric")[1]["no_binding"] == "unsafe"


def test_noise_beyond_the_last_site_is_no_adduct_and_no_offset():
    tables = [make_titration(kn=0, n_adducts=3, random_state=seed).X for seed in range(30)]
    assert sum(bool({"excess_signal", "offset"} & set(fit(X, 2, nonspecific=None)[1])) for X in tables) <= 1
    assert "excess_signal" in fit(make_titration(kn=0.002, random_state=0).X, 2, nonspecific=None)[1]


def competition(kd, competitor_kd, ligand, competitor, protein=5.0):
    """The closed form: the trigonometric root of the cubic in the free protein."""
    a = kd + competitor_kd + ligand + competitor - protein
    b = competitor_kd * (ligand - protein) + kd * (competitor - protein) + kd * competitor_kd
    c = -kd * competitor_kd * protein
    angle = np.arccos((-2 * a**3 + 9 * a * b - 27 * c) / (2 * np.sqrt((a**2 - 3 * b) ** 3)))
    free = (2 * np.sqrt(a**2 - 3 * b) * np.cos(angle / 3) - a) / 3
    complexes = {"I1": ligand * free / (kd + free), "IC": competitor * free / (competitor_kd + free)}
    return pd.DataFrame(
        {"protein": protein, "ligand": ligand, "competitor": competitor, "I0": free} | complexes
    )


@pytest.mark.parametrize(
    ("ligand", "competitor"), [(FREE, 20.0), (20.0, FREE)], ids=["titrated", "displaced"]
)
def test_competition_follows_the_closed_form(ligand, competitor):
    X = competition(5, 2, ligand, competitor)
    found, flags = fit(X)
    assert not flags
    assert_allclose(found.constants_.loc[["Kd1", "competitor Kd"], "estimate"], [5, 2], rtol=1e-6)
    other = competition(5, 2, FREE, FREE[::-1], protein=40.0)
    assert_allclose(found.predict_species(other)[["C0", "C1", "CC"]], other[["I0", "I1", "IC"]], atol=1e-5)
    assert found.score(other) == pytest.approx(1)
    assert TitrationDisplay.from_estimator(found).curves[0][0].max() == 100


def test_a_known_competitor_measures_a_kd_that_is_too_tight():
    X = competition(0.002, 0.5, np.linspace(0, 12, 9), 500.0)
    X[["I0", "I1", "IC"]] += 0.02 * np.random.default_rng(0).normal(size=(9, 3))
    found, flags = fit(X, competitor_kd=0.5)
    assert found.kd_[0] == pytest.approx(0.002, rel=0.1)
    assert "unsafe" not in flags.values()
    assert_unsafe(fit(X)[0].flags_, "binding.only_ratio")
    with pytest.raises(InputError, match="IC"):
        fit(X.drop(columns="IC"))
