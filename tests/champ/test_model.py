import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal, stats

from msml import InputError
from msml.champ import simulate_spectrum
from msml.champ._forward.conditions import Conditions
from msml.champ._forward.model import Model
from msml.champ._forward.peaks import Design
from msml.champ._forward.shapes import Shape, skewed_gaussian
from msml.champ._solver.linear import System
from msml.champ._solver.nnls import nnls
from msml.champ._solver.noise import correlation_length
from msml.champ._solver.signal import estimate_resolution

ONE = pd.DataFrame({"mass": [400_000.0], "abundance": [1.0]})


@given(
    F=st.floats(-13, 5),
    Q=st.floats(0, 0.4),
    R=st.floats(100, 8000),
    width=st.floats(0.5, 3),
    tof=st.booleans(),
    sign=st.sampled_from([1, -1]),
)
def test_the_simulator_follows_the_published_relations(by_ions, F, Q, R, width, tof, sign):
    mz = np.random.default_rng(0).uniform(4000, 16000, 5000)
    species = pd.DataFrame({"A": [10, 18, 30], "B": [0, 1, 2], "abundance": [0.2, 0.5, 0.3]})
    expected = by_ions(mz, [179850, 384533, 661156], species["abundance"], F, Q, R, width, tof, sign)
    found = simulate_spectrum(
        mz,
        species,
        {"A": 17985, "B": 60803},
        charge_offset=F,
        adducts=Q,
        resolution=R,
        charge_width=width,
        detector="tof" if tof else None,
        polarity="positive" if sign == 1 else "negative",
    )
    np.testing.assert_allclose(found, expected, atol=3e-5 * expected.max())


@pytest.mark.parametrize("length", [0.5, 4, 30])
def test_the_tail_is_an_exponentially_modified_gaussian(length):
    centre = 400_000 / 45 + 1.007276
    t = np.linspace(-8, 80, 2000)
    settings = {"resolution": 5000, "charge_width": 0.1, "tail": 0.7, "tail_length": length}
    found = simulate_spectrum(centre * (1 + t / 5000), ONE, **settings)
    expected = np.sqrt(2 * np.pi) * (0.3 * stats.norm.pdf(t) + 0.7 * stats.exponnorm.pdf(t, length))
    np.testing.assert_allclose(found, expected, atol=2e-4)


def test_the_skewed_gaussian_is_a_skew_normal_density():
    i = np.arange(40.0)
    expected = stats.skewnorm.pdf(i, 1.5, loc=17, scale=5) * 5 * np.sqrt(2 * np.pi) / 2
    np.testing.assert_allclose(skewed_gaussian(i, 17, 5, 3), expected)


@pytest.mark.parametrize(("n_species", "resolution"), [(20, 300), (60, 20_000), (900, 1500)])
def test_the_products_of_sampled_peaks_agree_with_the_plain_ones(n_species, resolution):
    rng = np.random.default_rng(0)
    model, conditions = Model(rng.uniform(2e5, 9e5, n_species)), Conditions(resolution=resolution)
    mz = np.geomspace(7000, 12000, 6000)
    design = Design.of(model.ions(conditions), n_species, mz, conditions, cutoff=1e-8)
    rows = design.spectra(np.eye(n_species))
    np.testing.assert_allclose(design.project(mz), rows @ mz)
    amounts = rng.random(n_species)
    np.testing.assert_allclose(amounts @ rows, model.spectrum(mz, amounts, conditions), atol=2e-5)
    basis = np.array([mz > 9000, np.ones(len(mz))])
    gram = System(conditions, Design.stacked([design, Design.of_rows(basis)]), n_species, mz).gram
    rows = np.vstack([rows, basis])
    apart = ~np.eye(len(rows), dtype=bool)
    np.testing.assert_allclose(gram[apart], (rows @ rows.T)[apart], atol=1e-10)


@pytest.mark.parametrize("stage", ["surface", "set"])
@pytest.mark.parametrize("lattice", [(9,), (9, 4), (9, 4, 3)])
def test_the_derivatives_of_a_shape_agree_with_differences(stage, lattice):
    shape = Shape(stage, lattice, even_odd=stage == "surface")
    parameters = np.random.default_rng(0).uniform(0.6, 1.5, shape.bounds()[0].shape)
    here = shape.profile(parameters)
    groups = shape.columns(here)
    for found, step in zip(shape.derivatives(parameters, here).T, np.eye(parameters.size), strict=True):
        error = found - (shape.profile(parameters + 1e-7 * step.reshape(parameters.shape)) - here) / 1e-7
        np.testing.assert_allclose(error, groups @ np.linalg.lstsq(groups, error)[0], atol=1e-5)


@given(seed=st.integers(0, 999), n=st.integers(1, 40), warm=st.booleans())
def test_nnls_reaches_the_minimum_that_scipy_finds(seed, n, warm):
    rng = np.random.default_rng(seed)
    matrix = np.cumsum(rng.normal(size=(60, n)), axis=1)
    target = rng.normal(size=60) + matrix @ rng.normal(0.1, 0.3, n)
    x = nnls(matrix.T @ matrix, target @ matrix, rng.normal(size=n) if warm else None)
    best = optimize.lsq_linear(matrix, target, bounds=(0, np.inf), method="bvls")
    assert (x >= 0).all()
    assert np.sum((matrix @ x - target) ** 2) == pytest.approx(2 * best.cost, rel=1e-7)


def test_the_correlation_length_of_an_autoregressive_series():
    white = np.random.default_rng(0).normal(size=200_000)
    assert correlation_length(white) == pytest.approx(1, abs=0.05)
    assert correlation_length(signal.lfilter([1], [1, -0.8], white)) == pytest.approx(1.8 / 0.2, rel=0.1)


@pytest.mark.parametrize("resolution", [200, 1500, 8000])
def test_the_resolution_is_guessed_from_the_peaks(by_ions, resolution):
    mz = np.linspace(7000, 11000, 20_000)
    y = by_ions(mz, [4e5], [1], R=resolution) + np.random.default_rng(0).normal(0, 0.005, len(mz))
    assert estimate_resolution(mz, y) == pytest.approx(resolution, rel=0.3)


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (ONE.drop(columns="mass"), {}, "lacks the column 'mass'"),
        (ONE.assign(abundance=-1), {}, "not negative"),
        (ONE, {"resolution": 0}, "resolution"),
        (ONE, {"detector": "TOF2"}, "detector"),
    ],
)
def test_the_simulator_refuses_bad_input(table, settings, message):
    with pytest.raises(InputError, match=message):
        simulate_spectrum([9000.0], table, **settings)
