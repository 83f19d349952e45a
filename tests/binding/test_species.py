"""Spectra in which each species has a charge series of its own."""

import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.stats import norm, poisson
from sklearn.pipeline import make_pipeline

from msml import InputError, KdEstimator, Spectrum, get_flags
from msml.binding import (
    BoundStateExtractor,
    EquilibriumEstimator,
    SpeciesDisplay,
    SpeciesExtractor,
    fit_screen,
)
from msml.io import read_profile
from msml.report import make_report

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

MZ = np.geomspace(1400, 5200, 9000)
FREE = np.array([0, 0.5, 1.2, 3, 7, 16.0])
MASSES = {"P": 31_000, "L": 12_400}


def spectrum(amounts, sign=1):
    """``amounts`` are by mass. Each species has a sodium adduct, and the charge of a folded protein."""
    signal = np.zeros(len(MZ))
    for mass, amount in amounts.items():
        centre = 0.062 * mass**0.5
        for charge in range(round(centre) - 3, round(centre) + 4):
            for added, share in ((0, 0.75), (22, 0.25)):
                peak = norm.pdf(np.log(MZ), np.log((mass + added) / charge + sign * 1.007276), 3e-4)
                signal += amount * share * norm.pdf(charge, centre, 0.8) * peak
    noise = np.random.default_rng(int(signal.sum())).normal(0, 0.002, len(MZ))
    return Spectrum(MZ, signal / signal.max() + 0.01 + noise, polarity=sign)


def protein_pair(response=1.0, sign=1):
    bound = 4 * FREE / (FREE + 2)
    spectra = [
        spectrum({31_000: 4 - each, 12_400: free, 43_400: response * each}, sign)
        for free, each in zip(FREE, bound, strict=True)
    ]
    return pd.DataFrame({"protein": 4.0, "ligand": FREE + bound, "spectrum": spectra})


def test_a_protein_pair_whose_complex_ionises_worse():
    X = protein_pair(response=0.6, sign=-1)
    scheme = make_pipeline(SpeciesExtractor(masses=MASSES), EquilibriumEstimator()).fit(X)
    assert_allclose([*scheme[1].kd_, *scheme[1].responses_["factor"]], [2, 1, 1, 0.6], rtol=0.06)
    assert_allclose(scheme[0].species_["found_mass"], scheme[0].species_["mass"], rtol=3e-4)
    heavy = make_pipeline(BoundStateExtractor(12_400), KdEstimator()).fit(X)
    assert_allclose(heavy[1].constants_["estimate"][["Kd1", "response"]], [2, 0.6], rtol=0.12)
    assert get_flags(scheme) == get_flags(heavy) == []
    assert heavy[0].score(X) > 0.3  # the free ligand is none of its species

    assert "was fitted, relative to P" in make_report(scheme, X).methods
    display = SpeciesDisplay.from_estimator(scheme[0], X, point=3, ax=Figure().subplots())
    assert np.abs(display.measured - display.baseline - sum(display.components.values())).max() < 0.05


def test_a_dimer_whose_even_charges_lie_on_the_monomers():
    monomer = np.geomspace(0.5, 20, 6)
    spectra = [spectrum({14_000: each, 28_000: each**2 / 10}) for each in monomer]
    X = pd.DataFrame({"total P": monomer + monomer**2 / 5, "spectrum": spectra})
    steps = (
        SpeciesExtractor(["P + P = P2"], {"P": 14_000}),
        EquilibriumEstimator(["P + P = P2"], response=None),
    )
    assert_allclose(make_pipeline(*steps).fit(X)[1].kd_, [10], rtol=0.06)


def test_a_complex_that_the_scheme_lacks_is_flagged_and_another_protein_noted():
    amounts = {31_000: 1, 43_400: 1, 55_800: 0.5, 19_000: 0.5}
    X = pd.DataFrame({"protein": [4.0], "ligand": [5.0], "spectrum": [spectrum(amounts)]})
    flags = SpeciesExtractor(masses=MASSES).fit(X).flags_
    assert_unsafe(flags, "binding.excess_signal")
    assert {flag.code for flag in flags if flag.level == "note"} == {
        "binding.species_not_seen",
        "binding.unlisted_species",
    }
    with pytest.raises(InputError, match="no spectrum shows any species"):
        SpeciesExtractor(masses={"P": 24_000, "L": 300}).fit(X)
    with pytest.raises(InputError, match="not resolved"):
        SpeciesExtractor(masses={"P": 31_000, "L": 5}).fit(X)


@pytest.mark.parametrize("settings", [{}, {"protein_mass": 31_000}, {"reference_mass": 12_400}])
def test_a_taller_reference_protein_measures_the_adducts(settings):
    free, spectra = 12 * FREE, []
    filled, count = free / (free + 40), np.arange(6)
    for load, share in zip(0.003 * free, filled, strict=True):
        adducts = poisson.pmf(count, load)
        own = zip(31_000 + 450 * count, np.convolve([1 - share, share], adducts), strict=False)
        spectra.append(spectrum(dict(own) | dict(zip(12_400 + 450 * count, 2 * adducts, strict=True))))
    X = pd.DataFrame({"protein": 2.0, "ligand": free + 2 * (filled + 0.003 * free), "spectrum": spectra})
    fit = make_pipeline(BoundStateExtractor(450, **settings), KdEstimator()).fit(X)
    assert_allclose([fit[0].reference_mass_, *fit[1].kd_, fit[1].kn_], [12_400, 40, 0.003], rtol=0.06)
    assert all(flag.level == "note" for flag in get_flags(fit))


def test_the_compounds_of_a_pool_list_the_same_spectrum():
    kd, masses, rows = np.array([4.0, 15.0]), [300, 520], []
    for free in FREE[1:] * 2:
        shares = np.append(1, free / kd) / (1 + (free / kd).sum())
        shared = spectrum(dict(zip(np.add(31_000, [0, *masses]), shares, strict=True)))
        columns = {"compound": ["A", "B"], "ligand_mass": masses, "ligand": free + 3 * shares[1:]}
        rows.append(pd.DataFrame(columns | {"protein": 3.0, "spectrum": [shared] * 2}))
    pipeline = make_pipeline(BoundStateExtractor(protein_mass=31_000), KdEstimator())
    assert_allclose(fit_screen(pipeline, pd.concat(rows)).constants["kd"], kd, rtol=0.06)


@pytest.mark.parametrize(("name", "mass"), [("BSA.txt", 66_430), ("ADH.txt", 147_900)])
def test_a_heavy_ligand_on_real_peak_shapes(reference_data, name, mass):
    """The complex is the whole real spectrum, with its humps and other species, moved to a higher mass."""
    mz, intensity = read_profile(reference_data / "native" / name)
    grid, signal = np.geomspace(mz[0, 0], 1.2 * mz[-1, 0], 20_000), intensity - np.quantile(intensity, 0.2)
    free, bound = (
        np.interp((grid - 1) / factor + 1, mz[:, 0], signal, left=0, right=0) for factor in (1, 1.17)
    )
    filled = [0, 0.1, 0.5, 0.9]
    spectra = [Spectrum(grid, (1 - share) * free + share * bound) for share in filled]
    extractor = BoundStateExtractor(0.17 * mass)
    table = extractor.fit_transform(pd.DataFrame({"protein": 1.0, "ligand": range(4), "spectrum": spectra}))
    assert_allclose(table["I1"], filled, atol={"BSA.txt": 0.01, "ADH.txt": 0.06}[name])
    assert extractor.reference_mass_ is None
