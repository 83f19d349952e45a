from types import SimpleNamespace

import numpy as np
import pytest
from flag_checks import assert_unsafe
from scipy import ndimage

from msml import ChampFitter, DataWarning
from msml.champ._flags.other_fits import other_fit_flags
from msml.champ._solver.stages import OtherFit


def flagged(fit, code):
    return [flag for flag in fit.flags_ if flag.code == f"champ.{code}"]


def test_species_outside_the_window_are_flagged_and_take_no_abundance(case):
    made = case()
    with pytest.warns(DataWarning):
        fit = ChampFitter({"A": 17985}, {"A": (10, 36)}, mz_range=(7300, 12000)).fit(made.X, made.y)
    assert [(flag.code, flag.level) for flag in fit.flags_] == [("champ.barely_seen", "note")]
    lightest = fit.abundances_.iloc[0]
    assert lightest[["abundance", "low", "high", "flag"]].tolist() == [0, 0, 1, "not seen"]
    assert fit.abundances_["visibility"].iloc[12] == pytest.approx(1, abs=1e-3)
    assert made.distance(fit) < 0.03


def test_a_window_that_barely_sees_an_abundant_species_is_unsafe(case):
    made = case(counts={"A": (10, 24)}, shape=lambda n: np.where(n == 12, 10.0, 1.0), noise=0.001)
    fit = made.fit_near(mz_range=(7080, 12000))
    assert fit.abundances_.set_index("A").loc[12, "flag"] == "barely seen"
    assert_unsafe(fit.flags_, "champ.much_barely_seen")


def test_species_of_equal_mass_are_flagged_and_their_intervals_span_the_doubt(case):
    truth = {(10, 1): 0.7, (9, 1): 0.3}  # 12:0 and 11:0 weigh the same
    made = case(
        {"A": 20000, "B": 40000},
        {"A": (7, 14), "B": (0, 1)},
        shape=lambda a, b: np.array([truth.get(pair, 0.0) for pair in zip(a, b, strict=True)]),
    )
    fit = made.fit_near()
    table = fit.abundances_.set_index(["A", "B"])
    assert_unsafe(fit.flags_, "champ.not_told_apart")
    assert table.loc[(10, 1), "flag"] == "not told apart from 12:0"
    assert table.loc[[(10, 1), (12, 0)], "abundance"].sum() == pytest.approx(0.7, abs=0.02)
    assert table.loc[[(10, 1), (12, 0)], "high"].min() > 0.65
    assert table.loc[[(10, 1), (12, 0)], "low"].max() < 0.05


def test_adducts_that_weigh_as_much_as_a_lipid_are_rival_minima(case):
    made = case(
        {"MSP": 44290, "POPC": 760},
        {"MSP": (1, 1), "POPC": (108, 126)},
        shape=lambda _, n: np.exp(-(((n - 118) / 1.5) ** 2) / 2),
        window=(4000, 7000),
        R=600,
    )
    fit = made.fit()
    assert flagged(fit, "rival_minima")
    assert fit.adducts_ == pytest.approx(0, abs=0.01)
    assert np.abs(fit.rivals_["adducts"] - 760 / 134_000**0.76).min() < 0.01
    assert fit.mean_counts().loc["POPC", "low"] < 117.1
    assert not flagged(made.fit(adducts=0), "rival_minima")


def test_a_range_that_cuts_the_distribution(case):
    fit = case(n=1500).fit_near(counts={"A": (10, 24)}, unlisted=False)
    (flag,) = flagged(fit, "range_edge")
    assert "count 24" in flag
    assert_unsafe([flag], "champ.range_edge")


def test_a_physical_limit_is_no_edge_if_nothing_lies_beyond(case):
    def occupied(shares):
        return case(
            {"P": 60000, "L": 900},
            {"P": (1, 1), "L": (0, 2)},
            lambda _, n: np.array(shares)[n],
            (3000, 5000),
            R=1500,
        )

    assert occupied([0.4, 0.6, 0]).fit_near(counts={"P": 1, "L": (0, 1)}).flags_ == []
    assert flagged(occupied([0.4, 0.5, 0.1]).fit_near(counts={"P": 1, "L": (0, 1)}), "range_edge")


def test_a_dimer_beyond_the_spectrum_is_a_note_unless_the_user_has_cropped_it(case):
    made = case({"A": 66427}, {"A": (1, 2)}, shape=lambda n: 1.0 * n, window=(3000, 4600), n=1000, width=0.8)
    assert [(flag.code, flag.level) for flag in made.fit_near().flags_] == [("champ.barely_seen", "note")]
    assert_unsafe(made.fit_near(mz_range=(3000, 4500)).flags_, "champ.much_barely_seen")


def test_a_comb_on_a_tall_hump_is_no_noise(case):
    made = case({"A": 66427}, {"A": (1, 1)}, window=(3000, 5000), noise=0.2, width=2)
    hump = 3 * np.exp(-(((made.X[:, 0] - 3900) / 120) ** 2))
    assert not flagged(made.fit_near(made.y + hump, baseline="smooth", tail="auto"), "no_signal")


def test_a_subtracted_background(case):
    made = case(n=2000)
    assert_unsafe(made.fit_near(np.maximum(made.y - 0.12, 0)).flags_, "champ.clipped")
    assert not flagged(made.fit_near(np.maximum(made.y, 0)), "clipped")


def test_another_fit_is_unsafe_only_if_it_changes_the_finding():
    def flags(kind, other):
        others = np.array([[0.5, 0.3, 0.2], other])
        moved = np.abs(others[1:] - others[0]).sum(axis=1) / 2
        found = SimpleNamespace(others=others, distances=moved, other_fits=[OtherFit(kind, None)])
        return list(other_fit_flags(found, ["A"]))

    assert flags("baseline", [0.52, 0.29, 0.19]) == []
    assert [flag.code for flag in flags("baseline", [0.7, 0.2, 0.1])] == ["champ.other_fit"]
    assert_unsafe(flags("baseline", [0.3, 0.5, 0.2]), "champ.doubtful_baseline")
    assert_unsafe(flags("unlisted", [1, 0, 0]), "champ.possible_contaminant")
    assert_unsafe(flags("second_share", [0.1, 0.3, 0.6]), "champ.doubtful_model")


def test_a_monomer_is_no_edge(case):
    made = case({"A": 66427}, {"A": (1, 3)}, shape=lambda n: 0.05**n, window=(3000, 8000))
    assert made.fit().flags_ == []


@pytest.mark.parametrize("smoothing", [0.1, 4])
def test_noise_alone(case, smoothing):
    made = case(n=800)
    fit = made.fit(5 + ndimage.gaussian_filter1d(np.random.default_rng(3).normal(size=800), smoothing))
    assert len(fit.flags_) == 1
    assert_unsafe(fit.flags_, "champ.no_signal")
    assert fit.abundances_["abundance"].sum() == pytest.approx(1)
    assert (fit.abundances_["high"] - fit.abundances_["low"] == 1).all()
    assert fit.mean_counts().loc["A", ["low", "high"]].tolist() == [10, 36]


def test_smoothed_noise_that_free_abundances_can_follow(case):
    made = case({"A": 17985, "B": 60803}, {"A": (10, 45), "B": (0, 4)}, window=(7500, 13000), n=800)
    noise = ndimage.gaussian_filter1d(np.random.default_rng(18).normal(size=800), 5)
    fit = made.fit_near(noise, adducts=0, unlisted=False)
    assert fit.score(made.X, noise) > 0.85
    assert flagged(fit, "no_signal")


def test_a_wrong_mass(case):
    fixed = {
        "mass_tolerance": 0,
        "unlisted": False,
        "own_charges": False,
        "charge_offset": (-3, 3),
        "tail": 0,
    }
    assert_unsafe(case(R=1000, n=1500).fit(subunits={"A": 16700}, **fixed).flags_, "champ.poor_fit")


def test_a_spectrum_that_is_mostly_something_else(case, by_ions):
    made = case({"A": 66427}, {"A": (1, 1)}, window=(3000, 6000), n=1500, width=1)
    other = by_ions(made.X[:, 0], [91_000], [1])
    assert_unsafe(made.fit_near(0.4 * made.y + other / other.max(), adducts=0).flags_, "champ.much_unlisted")


def test_a_condition_that_stops_at_its_bound(case):
    (flag,) = flagged(
        case(F=-3, n=1500).fit_near(charge_offset=(-2.8, 2), unlisted=False), "condition_at_limit"
    )
    assert flag.about == ("charge_offset", "abundances")
    assert "stopped at -2.8" in flag
    assert_unsafe([flag], "champ.condition_at_limit")
