import champ_accuracy
import numpy as np
import pytest
from flag_checks import assert_unsafe
from scipy import ndimage, signal

from msml import DataWarning

TWO = {"A": 17985, "B": 60803}, {"A": (12, 32), "B": (0, 2)}
PLAIN = {"unlisted": False, "own_charges": False, "fine_structure": None}


def gaussian(n):
    return np.exp(-(((n - 21) / 3.5) ** 2) / 2)


def test_180_species_and_their_conditions_are_found_without_start_values(chaperone):
    fit = chaperone.fitted
    assert chaperone.distance(fit) < 0.04
    assert (fit.stage_, fit.tail_, fit.flags_) == ("free", 0, [])
    assert fit.charge_offset_ == pytest.approx(-1.7, abs=0.05)
    assert fit.adducts_ == pytest.approx(0.13, abs=0.003)
    assert fit.resolution_ == pytest.approx(600, rel=0.02)
    assert fit.charge_width_ == pytest.approx(1.4, rel=0.03)
    assert fit.error_ == pytest.approx(100 * 0.01 / chaperone.y.max(), rel=0.03)


def test_the_intervals_hold_the_truth_and_are_informative(chaperone):
    table = chaperone.fitted.abundances_
    assert table["abundance"].sum() == pytest.approx(1)
    assert ((table["low"] <= table["abundance"]) & (table["abundance"] <= table["high"])).all()
    assert np.mean((table["low"] <= chaperone.truth) & (chaperone.truth <= table["high"])) > 0.93
    top = table.loc[table["abundance"].idxmax()]
    assert top["high"] - top["low"] < 0.2 * top["abundance"]


def test_the_intervals_of_the_conditions_hold_the_truth(chaperone):
    table = chaperone.fitted.conditions_
    adduct_mass = 0.13 * chaperone.truth @ (chaperone.rows @ [17985, 60803]) ** 0.76
    truth = [-1.7, 0.13, 600, 1.4, adduct_mass]
    assert ((table["low"] < truth) & (truth < table["high"])).all()
    assert (table["high"] - table["low"] < [0.5, 0.25, 30, 0.15, 2 * adduct_mass]).all()


def test_the_adducts_are_only_as_well_known_as_the_masses(case):
    made = case({"A": 66427}, {"A": (1, 1)}, window=(3000, 5000), n=1000, Q=0.05)
    too_light = made.fit(subunits={"A": 66300}, tail=0, charge_width=1.4).conditions_
    known = made.fit_near().conditions_
    assert too_light.loc["adducts", "low"] < 0.05 < too_light.loc["adducts", "value"] - 0.02
    assert known.loc["adducts"].tolist() == pytest.approx([0.05] * 3, abs=0.001)
    assert too_light.loc["charge_width"].tolist() == [1.4] * 3


def test_other_subunits_with_more_noise_and_a_baseline(case):
    subunits, counts = {"A": 20160, "B": 33100}, {"A": (10, 45), "B": (0, 4)}
    made = case(subunits, counts, window=(6000, 13000), n=10_000, noise=0.02, F=2, Q=0.27, R=750, width=1.9)
    hump = 0.05 * np.exp(-(((made.X[:, 0] - 9000) / 1500) ** 2))
    fit = made.fit(made.y + hump)
    assert made.distance(fit) < 0.05
    assert np.abs(fit.predict_baseline(made.X) - hump).max() < 0.015


@pytest.mark.parametrize(
    ("F", "Q", "R", "width"),
    [(-13, 0, 370, 1), (3, 0.4, 900, 2.5), (0, -0.02, 3000, 0.6), (-6, 0.22, 500, 1.4)],
)
def test_the_search_spans_the_conditions_of_real_spectra(case, F, Q, R, width):
    made = case(window=(5000, 19000), n=8000, F=F, Q=Q, R=R, width=width)
    fit = made.fit()
    assert made.distance(fit) < 0.02
    assert (fit.charge_offset_, fit.adducts_) == (pytest.approx(F, abs=0.1), pytest.approx(Q, abs=0.01))


def test_subunits_in_a_nearly_whole_ratio_are_flagged_but_keep_their_parity():
    fit, X, y, truth, _ = champ_accuracy.simulate(np.random.default_rng(32006), other=True)
    with pytest.warns(DataWarning):
        fit.fit(X, y)
    assert fit.subunits["B"] / fit.subunits["A"] == pytest.approx(3, abs=0.005)
    assert_unsafe(fit.flags_, "champ.not_told_apart")
    assert np.abs(fit.abundances_["abundance"] - truth).sum() / 2 < 0.1


def test_a_rough_distribution_is_not_smoothed_away(case):
    made = case(*TWO, shape=lambda a, b: np.random.default_rng(1).random(len(a)) ** 4, n=6000, R=1000)
    assert made.distance(made.fit()) < 0.03


def test_a_scaffold_with_lipids_in_negative_mode(case):
    made = case(
        {"MSP": 44290, "POPC": 760.076},
        {"MSP": (1, 1), "POPC": (100, 140)},
        shape=lambda _, n: gaussian(n - 100),
        window=(7000, 12000),
        n=10_000,
        F=-10,
        R=4000,
        width=0.8,
        sign=-1,
    )
    fit = made.fit(counts={"MSP": 1, "POPC": (100, 140)}, polarity="negative")
    assert fit.mean_counts()["mean"].tolist() == pytest.approx([1, 121], abs=0.1)
    assert fit.adducts_ == pytest.approx(0, abs=2e-4)  # the wrong sign would shift it by 0.004


def test_three_subunits_that_may_each_be_absent(case):
    made = case(
        {"A": 30000, "B": 41000, "C": 17500},
        {"A": (0, 3), "B": (0, 2), "C": (0, 1)},
        shape=lambda a, b, c: 1.0 + a * b + 2 * c,
        window=(1200, 9000),
        n=8000,
        R=700,
        width=1,
    )
    fit = made.fit()
    assert (fit.abundances_[["A", "B", "C"]].to_numpy() == made.rows).all()
    assert made.distance(fit) < 0.02


def test_one_species(case):
    fit = case(counts={"A": (24, 24)}, Q=0.3).fit()
    assert fit.abundances_[["abundance", "low", "high"]].to_numpy().tolist() == [[1, 1, 1]]
    assert fit.adducts_ == pytest.approx(0.3, abs=0.003)


def test_auto_stays_at_the_surface_despite_smoothed_noise(case):
    made = case(shape=gaussian, noise=0)
    noise = ndimage.gaussian_filter1d(np.random.default_rng(0).normal(size=len(made.y)), 2.5)
    fit = made.fit(made.signal + 0.01 * noise / noise.std())
    assert fit.stage_ == "surface"
    assert fit.stages_["accepted"].tolist() == [True, False, False]
    assert fit.n_effective_ == pytest.approx(len(made.y) / (2.5 * 2 * np.sqrt(np.pi)), rel=0.4)


def test_auto_climbs_to_the_set_when_each_count_has_its_own_centre(case):
    made = case(*TWO, shape=lambda a, b: gaussian(a + np.array([3, -3, 1])[b]), n=5000, R=1000)
    fit = made.fit()
    assert fit.stage_ == "set"
    assert fit.stages_.loc["set", "p_value"] < 1e-9 < fit.stages_.loc["free", "p_value"]
    assert made.distance(fit) < 0.02


@pytest.mark.parametrize("stage", ["surface", "set"])
def test_a_simple_stage_can_be_asked_for_and_is_then_flagged(case, stage):
    fit = case().fit_near(stage=stage)
    assert fit.stage_ == stage
    assert fit.error_ == pytest.approx(fit.stages_.loc[stage, "error"], rel=1e-3)
    assert fit.even_odd()["ratio"] == pytest.approx(1, abs=0.01)
    assert_unsafe(fit.flags_, "champ.stage_too_simple")


def test_a_tail_is_fitted_unless_ruled_out(case):
    made = case(n=6000, noise=0.005)
    decay = np.exp(-1 / 40)  # 50 m/z, or 3.3 standard deviations of the middle peaks
    y = made.y - 0.6 * made.signal + 0.6 * signal.lfilter([1 - decay], [1, -decay], made.signal)
    fit, plain = made.fit_near(y, tail="auto"), made.fit_near(y, baseline="smooth", **PLAIN)
    assert (fit.tail_, fit.tail_length_) == pytest.approx((0.6, 3.3), rel=0.1)
    assert made.distance(fit) < 0.02
    assert plain.tail_ == 0
    assert plain.error_ > 1.3 * fit.error_


def test_conditions_can_be_fixed_or_bounded(case):
    made = case(Q=0.1)
    settings = {
        "charge_offset": 0.05,
        "resolution": 590,
        "charge_width": 1.45,
        "tail": 0.01,
        "tail_length": 2,
    }
    fit = made.fit(made.y + 0.2, adducts=(0.05, 0.2), baseline=0.2, **settings)
    assert {name: getattr(fit, f"{name}_") for name in settings} == settings
    assert fit.predict_baseline([6000, 9000]).tolist() == [0.2, 0.2]
    assert made.distance(fit) < 0.02


@pytest.mark.parametrize("level", [0.3, -0.05])
def test_a_constant_offset_of_either_sign(case, level):
    made = case()
    fit = made.fit_near(made.y + level, baseline="constant")
    assert fit.predict_baseline([9000])[0] == pytest.approx(level, abs=0.002)


def test_gaps_and_repeated_points(case):
    made = case()
    kept = np.flatnonzero((made.signal > 0.01) & (np.abs(made.X[:, 0] - 9000) > 60))
    rows = np.append(kept, kept[::3])
    assert made.distance(made.fit_near(made.y[rows], made.X[rows])) < 0.02
