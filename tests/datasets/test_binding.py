import numpy as np
import pytest
from numpy.testing import assert_allclose

from msml import InputError
from msml.datasets import load_creatine_kinase, make_titration, make_titration_spectra


def test_a_titration_obeys_shimons_ratios_and_the_mass_balance():
    data = make_titration(noise=0)
    X, free = data.X[1:], data.free_ligand[1:]
    assert_allclose(X["I1"] / X["I0"], free * (1 / 12.6 + 0.007))
    assert_allclose(X["I4"] / X["I3"], free * 0.007)
    assert_allclose(data.free_ligand + 4 * data.fractions @ np.arange(6), data.X["ligand"])


@pytest.mark.parametrize("noise_model", ["additive", "proportional"])
def test_the_noise_is_as_stated_and_seeded(noise_model):
    data, again = (
        make_titration(ligand=[40], noise_model=noise_model, n_replicates=500, random_state=0) for _ in "ab"
    )
    assert data.X.equals(again.X)
    scale = data.fractions[0].max() if noise_model == "additive" else data.fractions[0, 0]
    assert data.X["I0"].std() == pytest.approx(0.02 * scale, rel=0.1)


def test_the_mean_mass_of_a_spectrum_follows_the_occupancy():
    data = make_titration_spectra(noise=0, drift=0, random_state=0)
    filled = data.free_ligand / (1.7 + data.free_ligand)
    means = [np.average(each.mz, weights=each.intensity - each.intensity[0]) for each in data.X["spectrum"]]
    assert_allclose(means, 43_467 + 160 - 131.2 * 0.15 / 1.15 + 3 * 226 * filled, atol=0.5)


def test_bad_settings():
    with pytest.raises(InputError, match="each kd"):
        make_titration([-1])
    with pytest.raises(InputError, match="site_kd needs"):
        make_titration_spectra([1, 2])


def test_creatine_kinase():
    data = load_creatine_kinase()
    assert_allclose(data.X[["I0", "I1", "I2"]].sum(axis=1), data.X["protein"], atol=0.011)
    assert "Shimon" in data.DESCR
