"""Masses, charges and samples that are not as stated."""

import champ_departures
import numpy as np
import pytest
from flag_checks import assert_unsafe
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


def test_a_mass_beyond_its_tolerance(small):
    fit = small.fit(
        subunits={"A": 18030}, mass_tolerance=0.001, adducts=0, tail=0, charge_offset=0, fine_structure=None
    )
    assert_unsafe(fit.flags_, "champ.mass_at_limit")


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
    fit = made.fit_near(made.y + 0.4 * other.signal, charge_offset="auto")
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


def with_contaminant(case, by_ions, sds, height, **conditions):
    """Add a species that lies ``sds`` standard deviations of a peak above the listed 30-mer."""
    made = case(n=1500)
    other = by_ions(made.X[:, 0], [30 * 17985 * (1 + sds / 600)], [1], **conditions)
    return made, made.fit_near(made.y + height * other / other.max())


def test_a_contaminant_that_overlaps_a_listed_species_is_kept_out(case, by_ions):
    made, fit = with_contaminant(case, by_ions, sds=1, height=0.4, F=0.5)
    assert fit.unlisted_["mass"].tolist() == pytest.approx([30 * 17985 * (1 + 1 / 600)], abs=150)
    assert made.distance(fit) < 0.02


def test_a_preferred_stoichiometry_is_no_contaminant(case, by_ions):
    _, fit = with_contaminant(case, by_ions, sds=0, height=0.4)
    assert fit.flags_ == []
    assert fit.marginal().loc[30, "low"] > 0.05


def test_a_shoulder_goes_into_the_baseline(case):
    made = case(n=2000)
    fit = made.fit_near(made.y + 0.3 * np.exp(-(((made.X[:, 0] - 9800) / 350) ** 2)))
    assert fit.baseline_ == "flexible"
    assert "unresolved_signal" in codes(fit)
    assert made.distance(fit) < 0.02


@pytest.fixture(scope="module")
def ladder(case):
    return case(*LADDER, shape=poisson, window=(4900, 6500), n=1000, R=1000, width=1)


@pytest.mark.parametrize("error", [750, 1200, -1000])
def test_neither_adducts_nor_a_wrong_mass_shift_a_ladder(ladder, error):
    fit = ladder.fit(subunits={"P": 150_000 + error, "L": 750}, tail=0)
    assert ladder.distance(fit) < 0.02
    assert fit.adduct_mass_ >= 0
    assert ("rival_minima" in codes(fit)) == (error < 0)  # the given mass with one site filled fits as well


def test_a_wrong_ligand_mass_is_not_kept_at_the_cost_of_the_protein(ladder):
    fit = ladder.fit(subunits={"P": 150_600, "L": 743}, tail=0)
    assert fit.masses_["found"].tolist() == pytest.approx([150_000, 750], rel=0.002)
    assert fit.conditions_.loc["adducts", "low"] == 0


def test_a_ladder_that_starts_at_one_ligand_is_in_doubt_unless_the_mass_is_fixed(ladder):
    one_less = {"subunits": {"P": 149_250, "L": 750}, "tail": 0}
    doubted, sure = ladder.fit(**one_less), ladder.fit(**one_less, mass_tolerance=0, adducts=0)
    for fit in (doubted, sure):
        assert fit.mean_counts().loc["L", "mean"] == pytest.approx(2.2, abs=0.05)
    assert_unsafe(doubted.flags_, "champ.rival_minima")
    assert doubted.masses_.loc["P", "high"] > 150_000
    assert doubted.mean_counts().loc["L", "low"] < 1.2
    assert sure.flags_ == []


def test_peaks_between_the_steps_put_the_weak_steps_in_doubt(case, by_ions):
    made = case(*LADDER, shape=lambda _, n: 1.0 * (n == 0), window=(4900, 6500), n=1500, R=3000, width=1)
    adducts = by_ions(made.X[:, 0], 150_000 + 250 * np.arange(1, 16), [1] * 15, R=3000, width=1)
    fit = made.fit_near(made.y + 0.08 * adducts / adducts.max())
    assert_unsafe(fit.flags_, "champ.peaks_between_steps")
    assert fit.mean_counts().loc["L", "low"] == 0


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


@pytest.mark.filterwarnings("ignore::msml.DataWarning")
def test_a_sample_of_the_departures_experiment_has_no_silent_error():
    kinds = [
        "first mass off",
        "supercharged",
        "a contaminant",
        "two contaminants",
        "shot noise",
        "counts too narrow",
    ]
    trials = [
        champ_departures.trial(kind, seed)
        for kind, seed in zip(kinds, [3, 1, 30013, 30012, 0, 7], strict=True)
    ]
    assert [each["kind"] for each in trials if each["silent"]] == []
    assert [each["kind"] for each in trials if each["distance"] > 0.03] == ["counts too narrow"]
