"""Spectra with other ions, a dimer, or a scan that ends too early. The protein has 16 kDa and a Kd of 10 µM."""

import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from matplotlib.figure import Figure
from scipy.stats import norm

from msml import InputError, KdEstimator, Spectrum
from msml._core.flags import collect_flags
from msml.binding import BoundStateExtractor, ChargeDisplay

MASS, LIGAND = 16_000, 200
FREE = np.array([0, 3, 10, 30, 90.0])
MZ = np.geomspace(400, 4000, 30_000)


def ions(mass, centre, sigma=8.0):
    charges = np.arange(round(centre) - 3, round(centre) + 4)
    return norm.pdf(MZ[:, None], mass / charges + 1.007, sigma / charges) @ norm.pdf(charges, centre, 0.9)


def titration(complex_ions=None, other=0.0, last=np.inf, free=FREE):
    """``other`` is in units of the free protein's height."""
    apo, filled = ions(MASS, 8), free / (free + 10)
    holo = ions(MASS + LIGAND, 8) if complex_ions is None else complex_ions
    noise = np.random.default_rng(0).normal(scale=5e-4, size=(len(free), len(MZ)))
    signals = (np.outer(1 - filled, apo) + np.outer(filled, holo)) / apo.max() + other + noise
    spectra = [Spectrum(MZ[last > MZ], signal[last > MZ]) for signal in signals]
    return pd.DataFrame({"protein": 5.0, "ligand": free + 5 * filled, "spectrum": spectra})


def analyse(X, **settings):
    extractor = BoundStateExtractor(LIGAND, **settings)
    with collect_flags():
        kd = KdEstimator().fit(extractor.fit_transform(X)).kd_[0]
    return extractor, kd, {flag.code.removeprefix("binding."): flag.level for flag in extractor.flags_}


def spikes(positions, heights):
    return np.exp(-0.5 * ((MZ[:, None] / positions - 1) / 1.5e-4) ** 2) @ heights


RANDOM = np.random.default_rng(1)
SMALL_IONS = spikes(RANDOM.uniform(400, 1300, 80), 40 * RANDOM.uniform(size=80) ** 3)
SALT_CLUSTERS = spikes(23 + 82.03 * np.arange(5, 21), 30 * 0.8 ** np.arange(16))


@pytest.mark.parametrize(
    ("other", "settings"),
    [
        (SMALL_IONS, {}),
        (5 * SMALL_IONS, {"protein_mass": MASS}),
        (SALT_CLUSTERS, {}),
        (5 * ions(5000, 5) / ions(5000, 5).max(), {"mz_range": (1350, 4000)}),
    ],
    ids=["small ions", "with the mass given", "salt clusters", "another protein"],
)
def test_the_protein_is_found_among_taller_ions(other, settings):
    extractor, kd, _ = analyse(titration(other=other, free=FREE[:3]), **settings)
    assert extractor.protein_mass_ == pytest.approx(MASS, abs=3)
    assert kd == pytest.approx(10, rel=0.05)


def test_the_charge_states_under_a_dimer_are_left_out():
    X = titration(other=0.3 * ions(2 * MASS, 11.5, 16) / ions(MASS, 8).max())
    extractor, kd, flags = analyse(X)
    assert kd == pytest.approx(10, rel=0.03)
    assert flags == {"inert_charges": "note"}
    states = extractor.charge_states_.set_index("charge")
    assert not states.loc[[5, 6], "used"].any()
    assert states.loc[8, "site_kd"] == pytest.approx(10, rel=0.05)
    labels = ChargeDisplay.from_estimator(
        extractor, X, ax=Figure().subplots()
    ).ax_.get_legend_handles_labels()[1]
    assert "6, left out" in labels
    assert_unsafe(analyse(X, charges="6-10")[0].flags_, "binding.charges_disagree")


def test_a_dimer_under_all_charges_is_not_taken_for_the_protein():
    X = titration(other=0.5 * ions(2 * MASS, 16, 16) / ions(MASS, 8).max(), free=FREE[:2])
    assert analyse(X)[0].protein_mass_ == pytest.approx(MASS, abs=3)


def test_charge_states_beyond_the_scan_are_extrapolated_if_binding_shifts_them():
    _, kd, flags = analyse(titration(ions(MASS + LIGAND, 7), last=2500))
    assert kd == pytest.approx(10, rel=0.03)
    assert flags == {"charges_left_out": "unsafe"}
    _, kd, flags = analyse(titration(last=2500))
    assert kd == pytest.approx(10, rel=0.03)
    assert not flags


@pytest.mark.parametrize(
    ("added", "code"), [(LIGAND + 30, "binding.peak_missed"), (1.5 * LIGAND, "binding.stray_peak")]
)
def test_integration_says_when_it_loses_a_peak(added, code):
    X = titration(ions(MASS + added, 8), free=FREE[[0, 4]])
    assert_unsafe(analyse(X, method="integrate", drift=1000)[0].flags_, code)


def test_faint_adducts_beside_a_faint_complex_are_seen():
    free = np.array([0, 0.3, 0.6, 1.2, 2])
    X = titration(ions(MASS + LIGAND, 8) + 0.1 * ions(MASS + 2 * LIGAND, 8), free=free)
    assert analyse(X, n_adducts=0)[2] == {"signal_beyond_last_peak": "unsafe"}
    assert analyse(X)[0].n_adducts_ > 0


def test_a_range_without_points_is_refused():
    with pytest.raises(InputError, match="runs from 400 to 4000"):
        analyse(titration(free=FREE[:2]), mz_range=(5000, 6000))
