"""The truth here comes from experiments/_intact_spectra.py, which shares no code with msml, or from closed forms."""

import numpy as np
import pandas as pd
import pytest
from _intact_spectra import KINDS, isotopes, make_mixture, make_noise
from flag_checks import assert_unsafe
from native_accuracy import judge, summarise
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from msml import ChampFitter, InputError, MassDeconvolver
from msml.io import read_profile
from msml.native import InterleavedBlocks
from msml.native._deconvolve import deconvolve
from msml.native._quantify import quantify

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

MZ = np.geomspace(2000, 9000, 15_000)


def series(mass, mean, spread=1.2, *, resolution=2000, carrier=1.00728, mz=MZ):
    """Gaussian peaks whose heights sum to 1."""
    charges = np.arange(max(round(mean - 4 * spread), 1), round(mean + 4 * spread) + 1)
    weights = np.exp(-0.5 * ((charges - mean) / spread) ** 2)
    peaks = np.exp(-0.5 * ((mz[:, None] / (mass / charges + carrier) - 1) * resolution) ** 2)
    return peaks @ weights / weights.sum()


def noisy(signal, sd=0.002):
    return signal + np.random.default_rng(0).normal(0, sd * signal.max(), len(signal))


def fit(signal, mz=MZ, **settings):
    return MassDeconvolver(**settings).fit(mz, signal)


def codes(fitted, level=None):
    return [flag.code for flag in fitted.flags_ if level in (None, flag.level)]


@pytest.mark.parametrize(
    "kind",
    [
        "native mixture",
        "denatured mixture",
        "oligomers",
        "ligand ladder",
        "glycoforms",
        "isotopes",
        "megadalton",
    ],
)
def test_simulated_mixtures(kind):
    is_covered = []
    for seed in (1, 2, 3):
        data = make_mixture(kind, seed)
        fitted = fit(data.intensity, data.mz, polarity=data.polarity)
        found = fitted.species_.iloc[
            np.abs(data.masses[:, None] - fitted.species_["mass"].to_numpy()).argmin(axis=1)
        ]
        assert (np.abs(found["mass"] - data.masses) < 0.3 * data.widths).all()
        np.testing.assert_allclose(found["abundance"], data.abundances, rtol=0.1)
        assert found["abundance"].sum() > 0.98
        assert codes(fitted, "unsafe") == []
        is_covered += list((found["low"] < data.masses) & (data.masses < found["high"]))
    assert np.mean(is_covered) > 0.8


def test_no_spectrum_of_the_accuracy_experiment_is_silently_wrong():
    figures = summarise([judge(kind, seed) for kind in KINDS for seed in (10, 11)])
    assert figures["silently wrong"] == figures["flagged"] == 0
    assert figures["abundance within 10% (%)"] > 90
    assert figures["interval holds (%)"] > 93


def test_a_tail_of_adducts_counts_for_its_species_and_leaves_its_mass():
    tailed = sum(0.6**k * series(100_000 + 80 * k, 20) for k in range(9)) * 0.4
    species = fit(noisy(tailed + 0.5 * series(30_000, 10))).species_
    assert species["abundance"].tolist() == pytest.approx([2 / 3, 1 / 3], abs=0.02)
    assert species["mass"][0] == pytest.approx(100_040, abs=30)  # the apex; the mean is 100,113


def test_a_species_on_the_flanks_of_a_taller_one_is_found():
    signal = series(50_193, 13, 1.6, resolution=450) + 0.2 * series(46_476, 12.4, 1.6, resolution=450)
    species = fit(noisy(signal)).species_
    assert species["mass"].tolist() == pytest.approx([50_193, 46_476], abs=10)
    assert species["abundance"][1] == pytest.approx(1 / 6, rel=0.15)


@pytest.mark.parametrize("seed", range(8))
def test_noise_has_no_species(seed):
    mz, noise = make_noise(seed)
    fitted = fit(noise, mz)
    assert fitted.species_.empty
    assert_unsafe(fitted.flags_, "native.no_species")
    assert np.isfinite(fitted.predict(mz)).all()


def test_a_dimer_is_told_from_a_monomer_at_the_same_peaks_and_neither_is_invented():
    monomer, dimer = series(50_000, 12), series(100_000, 23, 1.6)
    assert fit(noisy(monomer)).species_["mass"].tolist() == pytest.approx([50_000], abs=1)
    assert fit(noisy(dimer)).species_["mass"].tolist() == pytest.approx([100_000], abs=2)
    both = fit(noisy(0.6 * monomer + 0.4 * dimer)).species_
    assert both["mass"].tolist() == pytest.approx([50_000, 100_000], abs=2)
    assert both["abundance"].tolist() == pytest.approx([0.6, 0.4], abs=0.04)


def test_the_tables_agree_with_the_spectrum():
    fitted = fit(noisy(500 * series(80_000, 18)) + 20)
    (species,) = fitted.species_.itertuples()
    assert (species.height, species.charge) == pytest.approx((500, 18), rel=0.01)
    assert species.width == pytest.approx(2.355 * 80_000 / 2000, rel=0.02)
    assert (species.lowest_charge, species.highest_charge) == (15, 21)
    ions = fitted.charge_states_
    np.testing.assert_allclose(ions["mz"], 80_000 / ions["charge"] + 1.00728, atol=0.05)
    top = fitted.mass_spectrum_.loc[fitted.mass_spectrum_["intensity"].idxmax()]
    assert (top["mass"], top["intensity"]) == (pytest.approx(80_000, abs=8), pytest.approx(500, rel=0.02))
    np.testing.assert_allclose(fitted.predict(MZ), 500 * series(80_000, 18) + 20, atol=3)
    assert fitted.choices_["setting"].tolist() == [
        "axis",
        "mass_range",
        "charge_range",
        "resolution",
        "baseline",
        "noise",
    ]


def test_omitted_zeros_change_nothing():
    signal = np.round(1000 * (series(40_000, 12) + 0.5 * series(150_000, 25)))
    kept = np.convolve(signal, np.ones(3), "same") > 0
    pd.testing.assert_frame_equal(fit(signal[kept], MZ[kept]).species_, fit(signal).species_, rtol=0.02)


def test_one_charge_state_gives_a_mass_only_with_resolved_isotopes():
    offsets, shares = isotopes(7000)
    mz, lines = np.arange(1700, 1800, 0.01), (7000 + offsets) / 4 - 1.00728
    resolved, blurred = (
        noisy(np.exp(-0.5 * ((mz[:, None] - lines) / sd) ** 2) @ shares) for sd in (0.03, 0.3)
    )
    fitted = fit(resolved, mz, polarity="negative")
    assert fitted.species_["mass"].tolist() == pytest.approx([7000], abs=0.2)
    assert fitted.score(mz, resolved) > 0.95
    fitted = fit(blurred, mz, polarity="negative")
    assert fitted.species_.empty
    assert fitted.unassigned_["mz"].tolist() == pytest.approx([1749], abs=0.2)


def test_centroids_of_isotopes():
    random, (offsets, shares) = np.random.default_rng(0), isotopes(12_000)
    mz = np.concatenate(
        [(12_000 + offsets) / z + 1.00728 for z in range(8, 16)] + [random.uniform(700, 1600, 300)]
    )
    heights = np.concatenate(
        [shares * np.exp(-((z - 11) ** 2) / 8) for z in range(8, 16)] + [random.uniform(0, 1e-3, 300)]
    )
    fitted = fit(heights, mz)
    assert fitted.species_["mass"].tolist() == pytest.approx([12_000], abs=0.3)
    assert fitted.score(mz, heights) > 0.9


@pytest.mark.parametrize(("first", "axis"), [(460e3, "auto"), (30e3, "auto"), (8e3, "mass")])
def test_an_axis_of_mass(first, axis):
    mass, centres = np.linspace(0.9 * first, 1.2 * first, 3000), first * (1 + 0.01 * np.arange(5))
    signal = np.exp(-0.5 * ((mass[:, None] / centres - 1) * 1000) ** 2) @ [2, 5, 4, 3, 1]
    fitted = fit(noisy(signal), mass, axis=axis)
    species = fitted.species_.sort_values("mass")
    assert fitted.axis_ == "mass"
    np.testing.assert_allclose(species["mass"], centres, rtol=2e-5)
    np.testing.assert_allclose(15 * species["abundance"], [2, 5, 4, 3, 1], rtol=0.03)


@pytest.mark.parametrize("resolution", [2500, 6000], ids=["wrong masses", "no series"])
def test_the_wrong_polarity_is_flagged(resolution):
    mz = np.geomspace(700, 2500, 30_000)
    signal = noisy(series(9000, 7, resolution=resolution, carrier=-1.00728, mz=mz))
    assert_unsafe(fit(signal, mz).flags_, "native.polarity")
    assert codes(fit(signal, mz, polarity="negative")) == []


@pytest.mark.parametrize(
    "estimator", [MassDeconvolver(), ChampFitter({"A": 66000}, {"A": 1}, mass_tolerance=0, tail=0)]
)
def test_a_polarity_that_the_file_contradicts_is_flagged(tmp_path, estimator):
    points = np.column_stack([MZ, noisy(series(66000, 17, resolution=500, carrier=-1.00728))])[::5]
    np.savetxt(tmp_path / "negative.txt", points, header="FTMS - p NSI Full ms")
    X, y = read_profile(tmp_path / "negative.txt")
    assert_unsafe(clone(estimator).fit(X[10:], y[10:]).flags_, "native.polarity")
    assert codes(clone(estimator).set_params(polarity="negative").fit(X, y)) == []


def test_a_charge_that_the_spacing_leaves_open_names_its_rival():
    """Five broad peaks, spaced for a charge between 60 and 61."""
    mz = np.geomspace(10_000, 14_000, 3000)
    centres = 12_000 * 60.5 / np.array([58.5, 59.5, 60.5, 61.5, 62.5])
    signal = noisy(np.exp(-0.5 * ((mz[:, None] - centres) / 20) ** 2) @ [0.1, 0.55, 1, 0.55, 0.1])
    fitted = fit(signal, mz)
    assert sorted(fitted.species_.loc[0, ["mass", "rival"]]) == pytest.approx([719_940, 731_940], abs=300)
    assert_unsafe(fitted.flags_, "native.ambiguous_charge")
    assert codes(fit(signal, mz, mass_range=(715e3, 725e3)), "unsafe") == []


def test_a_main_series_that_could_be_chance_is_flagged():
    """Two broad peaks, and no third."""
    signal = np.exp(-0.5 * ((MZ[:, None] / [4000, 4444.3] - 1) * 300) ** 2) @ [1, 0.9]
    fitted = fit(noisy(signal))
    assert fitted.species_["mass"].tolist() == pytest.approx([39_990], abs=5)
    assert_unsafe(fitted.flags_, "native.weak_series")


def test_a_protein_is_found_beside_hundreds_of_taller_small_ions():
    mz, random = np.geomspace(300, 6000, 60_000), np.random.default_rng(0)
    signal = series(50_000, 13, mz=mz)
    for centre in random.uniform(300, 1400, 300):
        near = slice(*np.searchsorted(mz, [0.999 * centre, 1.001 * centre]))
        signal[near] += random.uniform(0.5, 5) * np.exp(-0.5 * ((mz[near] / centre - 1) * 10_000) ** 2)
    fitted = fit(noisy(signal, 0.0005), mz)
    assert fitted.species_["mass"].tolist() == pytest.approx([50_000], abs=1)
    assert codes(fitted, "unsafe") == []


def test_a_saturated_peak_is_flagged_and_a_rounded_one_is_not():
    signal = series(50_000, 13, resolution=500)
    assert_unsafe(fit(np.minimum(noisy(signal), 0.15)).flags_, "native.saturated")
    assert codes(fit(np.round(200 * signal))) == []


def test_peaks_without_a_series_are_reported():
    lone = np.exp(-0.5 * ((MZ - 7777) / 4) ** 2)
    assert codes(fit(noisy(series(50_000, 13) + 0.3 * lone))) == ["native.unassigned"]
    fitted = fit(noisy(series(50_000, 13) + 3 * lone))
    assert_unsafe(fitted.flags_, "native.mostly_unassigned")
    assert fitted.unassigned_["share"].sum() == pytest.approx(0.75, abs=0.03)


@pytest.mark.parametrize(
    ("settings", "masses"),
    [
        ({"mz_range": (2000, 4500)}, [40_000]),
        ({"mass_range": (1e5, 2e5)}, [150_000]),
        ({"charge_range": (20, 30)}, [150_000]),
        ({"resolution": 500}, [150_000]),
        ({"min_height": 0.3}, [40_000]),
        ({"noise": 0.02}, [40_000]),
        ({"baseline": 0}, [40_000, 150_000]),
    ],
)
def test_each_setting_can_be_fixed(settings, masses):
    fitted = fit(noisy(series(40_000, 12) + 0.1 * series(150_000, 25, resolution=500)), **settings)
    assert fitted.species_["mass"].tolist() == pytest.approx(masses, rel=1e-4)
    assert not settings.keys() & set(fitted.choices_["setting"])


@pytest.mark.parametrize(
    "settings",
    [
        {"polarity": "+"},
        {"axis": "time"},
        {"mass_range": (5e4, 1e4)},
        {"charge_range": (0, 5)},
        {"charge_range": 5},
        {"resolution": 0},
        {"baseline": "smooth"},
        {"noise": -1},
        {"min_height": 2},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        fit(series(40_000, 12), **settings)


def test_held_out_blocks_choose_the_right_resolution():
    search = GridSearchCV(MassDeconvolver(), {"resolution": [1200, 2000, 3200]}, cv=InterleavedBlocks(4, 400))
    search.fit(MZ[:, None], noisy(series(40_000, 12, 2) + series(150_000, 25, 2)))
    assert search.best_params_ == {"resolution": 2000}
    assert search.best_score_ > 0.9


def test_known_masses_are_quantified_below_the_threshold_of_detection():
    signal = series(50_000, 13) + 0.003 * series(51_500, 13) + series(20_000, 8)
    amounts = quantify(deconvolve(MZ, noisy(signal)), [50_000, 51_500, 53_000])
    assert amounts.areas / amounts.areas[0] == pytest.approx([1, 0.003, 0], abs=0.0015)
    np.testing.assert_allclose(amounts.signal(-1, MZ), series(20_000, 8), atol=0.01)


def test_real_spectra(reference_data):
    fits = {}
    for name, expected in pd.read_csv(reference_data / "native" / "expected.csv").groupby("file"):
        X, y = read_profile(reference_data / "native" / name, accept_short=True)
        fits[name] = fitted = MassDeconvolver(expected["polarity"].iloc[0]).fit(X, y)
        errors = np.abs(expected["mass"].to_numpy()[:, None] - fitted.species_["mass"].to_numpy()).min(axis=1)
        assert (errors <= expected["tolerance"]).all(), name
        assert codes(fitted, "unsafe") == [], name
    first, second = (fits[f"EPO_beta_{run}.txt.gz"].species_.head(5) for run in (1, 2))
    np.testing.assert_allclose(first["mass"], second["mass"], atol=0.5)
    np.testing.assert_allclose(first["abundance"], second["abundance"], rtol=0.1)
