"""Masses, charges and samples that are not as stated."""

import numpy as np
import pytest
from scipy import special

TWO = {"A": 17985, "B": 60803}, {"A": (12, 30), "B": (0, 2)}
LADDER = {"P": 150_000, "L": 750}, {"P": (1, 1), "L": (0, 8)}


def codes(fit):
    return {flag.code.removeprefix("champ.") for flag in fit.flags_}


def poisson(_, bound):
    return 1.2**bound / special.factorial(bound)


@pytest.mark.parametrize("given", [{"A": 18116, "B": 60803}, {"A": 17900, "B": 61411}])
def test_masses_that_are_off_are_found(case, given):
    made = case(*TWO, Q=0.05, noise=0.005)
    fit = made.fit(subunits=given, counts={"A": (12, 30), "B": (0, 2)}, tail=0)
    assert made.distance(fit) < 0.03
    assert fit.masses_["given"].to_dict() == given
    for name, mass in TWO[0].items():
        assert fit.masses_.loc[name, "low"] < mass < fit.masses_.loc[name, "high"] < 1.004 * mass
    assert "mass_refined" in codes(fit)
    assert fit.score(made.X, made.y) > 0.99


def test_right_masses_are_kept_and_a_fixed_one_is_never_moved(small):
    assert small.fitted.masses_.loc["A", "found"] == 17985
    fixed = small.fit(subunits={"A": 18030}, mass_tolerance={"A": 0})
    assert fixed.masses_.loc["A"].tolist() == [18030] * 4


@pytest.mark.parametrize(("law", "window"), [((0.0685, 0.5), (6000, 13000)), ((0.03, 0.533), (9000, 19000))])
def test_another_charge_law(case, law, window):
    made = case(window=window, n=2000, law=law)
    fit = made.fit(tail=0)
    assert made.distance(fit) < 0.02
    assert "other_charge_law" in codes(fit)


def test_a_second_population_of_charges(case):
    made, other = case(n=2000), case(n=2000, law=(0.0467 * 1.25, 0.533))
    fit = made.fit(made.y + 0.4 * other.signal, tail=0)
    assert made.distance(fit) < 0.02
    assert fit.second_scale_ == pytest.approx(1.25, abs=0.01)


def test_an_unlisted_species_is_named_and_kept_out(case, by_ions):
    made = case(n=2500, Q=0.05)
    other = by_ions(made.X[:, 0], [550_000], [1], Q=0.05)
    other *= 0.3 / other.max()
    fit = made.fit(made.y + other, tail=0)
    assert fit.unlisted_["mass"].tolist() == pytest.approx([550_000], abs=150)
    assert made.distance(fit) < 0.015
    assert np.abs(fit.predict_unlisted(made.X) - other).max() < 0.02
    assert fit.adduct_mass_ == pytest.approx(0.05 * made.truth @ (17985 * made.rows[:, 0]) ** 0.76, rel=0.05)


def test_a_shoulder_goes_into_the_baseline(case):
    made = case(n=2000)
    fit = made.fit(made.y + 0.3 * np.exp(-(((made.X[:, 0] - 9800) / 350) ** 2)), tail=0)
    assert fit.baseline_ == "flexible"
    assert made.distance(fit) < 0.02


@pytest.mark.parametrize("error", [60, 750])
def test_adducts_never_shift_a_ladder(case, error):
    made = case(*LADDER, shape=poisson, window=(4600, 7000), R=2000, width=1)
    fit = made.fit(subunits={"P": 150_000 + error, "L": 750}, tail=0)
    assert made.distance(fit) < 0.02
    assert fit.adduct_mass_ >= 0


def test_the_mass_spectrum_has_each_species_at_its_mass(small):
    table = small.fitted.mass_spectrum(small.X, small.y)
    heights = np.interp(17985 * small.rows[:, 0], table["mass"], table["measured"])
    np.testing.assert_allclose(heights / heights.sum(), small.truth, atol=0.01)
    assert np.corrcoef(table["measured"], table["fitted"])[0, 1] > 0.995
    ions = small.fitted.charge_states({"A": 20})
    assert ions["share"] @ ions["charge"] == pytest.approx(0.0467 * (17985 * 20) ** 0.533, abs=0.1)


def test_a_ratio_holds_the_truth(small):
    ratio = small.fitted.ratio({"A": 20}, {"A": 21})
    assert ratio["low"] < small.truth[10] / small.truth[11] < ratio["high"] < 1.3 * ratio["low"]
