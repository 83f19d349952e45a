import re
import sys

import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from scipy import sparse
from scipy.optimize import approx_fprime, least_squares

from msml import InputError
from msml.hdx import ResidueAverager, ResidueRateFitter, fractional_uptake
from msml.hdx._residues.rate_fit import inverse_diagonal, minimise
from msml.hdx._residues.rate_model import Problem
from msml.io import read_hdx

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

SEQUENCE = "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQAPILSRVGDGTQDNLSG"
TIMES = (1, 3, 10, 30, 100, 300, 1000)


def small_problem(times):
    shares = np.repeat([[1, 1, 1, 0, 0], [0, 1, 1, 1, 1], [0, 0, 0, 1, 1]], len(times), axis=0)
    shares, time = shares / shares.sum(axis=1, keepdims=True), np.tile(times, 3)
    uptake = (shares * (1 - np.exp(-np.outer(time, [0.1, 0.05, 0.03, 0.01, 0.005])))).sum(axis=1)
    residues, weights = np.array([3, 4, 5, 8, 9]), np.linspace(20, 50, len(time))

    def residuals(z):
        misfit = weights * ((shares * (1 - np.exp(-np.outer(time, np.exp(z))))).sum(axis=1) - uptake)
        return np.r_[misfit, np.diff(z) / np.sqrt(np.diff(residues)), np.sqrt(0.003) * (z + 4)]

    return Problem(sparse.csr_array(shares), time, uptake, weights, residues), residuals


def test_derivatives_match_finite_differences():
    problem, residuals = small_problem(np.array([5.0, 50, 500]))
    z = np.array([[-2.0, -3.5, -3, -5, -4]])
    jacobian = approx_fprime(z[0], residuals, 1e-7)
    gradient = problem.gradient(z, problem.residuals(z)) + problem.pull(z + 4)
    np.testing.assert_allclose(gradient[0], jacobian.T @ residuals(z[0]), rtol=1e-4)
    bands, dense = problem.curvature(z, 1.0)[0], jacobian.T @ jacobian
    for distance in range(problem.band):
        np.testing.assert_allclose(bands[: 5 - distance, distance], np.diag(dense, distance), atol=1e-3)
    np.testing.assert_allclose(inverse_diagonal(bands.T), np.diag(np.linalg.inv(dense)), rtol=1e-4)


@pytest.mark.parametrize("n_times", [4, 40])
def test_the_minimum_is_scipys(n_times):
    problem, residuals = small_problem(np.geomspace(3, 1000, n_times))
    start = np.full((2, 5), -4.0)
    found, _ = minimise(problem, start, start, 1.0)
    np.testing.assert_allclose(found[1], least_squares(residuals, start[0]).x, atol=0.02)


def test_a_uniform_rate_is_recovered(digest):
    table = ResidueRateFitter().fit(*digest(SEQUENCE, np.full(50, 0.02), TIMES)).residues_
    np.testing.assert_allclose(table["rate"], 0.02, rtol=0.1)
    np.testing.assert_allclose(table["t50"] * table["rate"], np.log(2))
    np.testing.assert_allclose(table["t50_low"] * table["rate_high"], np.log(2))
    assert 35 not in table.index  # proline


def test_the_fit_beats_averaging_and_its_intervals_hold(digest):
    rng, wins, inside = np.random.default_rng(0), 0, []
    for _ in range(10):
        log_rates = (
            -3.5 + 2.5 * np.sin(np.arange(50) / rng.uniform(2, 6) + rng.uniform(0, 6)) + rng.normal(size=50)
        )
        X, y = digest(SEQUENCE, np.exp(log_rates), TIMES, length=10, step=3)
        y += rng.normal(0, 0.02, len(y))
        truth = pd.Series(np.log(2) / np.exp(log_rates), range(1, 51))
        fit, average = (
            model.fit(X, y).residues_ for model in (ResidueRateFitter(n_fits=2), ResidueAverager())
        )
        errors = [(np.log(table["t50"] / truth) ** 2).mean() for table in (fit, average)]
        wins += errors[0] < errors[1]
        inside += truth[fit.index].between(fit["t50_low"], fit["t50_high"]).tolist()
    assert wins >= 9
    assert np.mean(inside) > 0.9


def test_rates_outside_the_times_are_bounds(digest):
    fit = ResidueRateFitter(n_fits=2).fit(*digest(SEQUENCE, np.repeat([1e3, 1e-8], 25), TIMES))
    fast, slow = fit.residues_.loc[10], fit.residues_.loc[42]
    assert (fast["bound"], fast["t50_low"], slow["bound"], slow["t50_high"]) == ("upper", 0, "lower", np.inf)
    assert fast["t50_high"] < 30
    assert slow["t50_low"] > 300
    assert fit.flags_[-1].code == "hdx.rate_bounds"
    first, last = fit.segments_.iloc[0], fit.segments_.iloc[-1]
    assert (first["median_rate_high"], last["median_rate_low"]) == (np.inf, 0)


def test_curves_that_cannot_be_fitted_are_flagged(samples):
    fit = ResidueRateFitter().fit(*samples({(1, "AAAAA"): [0.1, 0.2], (2, "AAAA"): [0.9, 1.0]}, (10, 100)))
    assert_unsafe(fit.flags_, "hdx.many_missed", "hdx.too_few_times")


@pytest.mark.parametrize("method", ["posterior", "smooth"])
def test_a_single_amide(samples, method):
    fit = ResidueRateFitter(method=method).fit(
        *samples({(1, "AAA"): 1 - np.exp(-0.01 * np.array([10, 100, 1000]))})
    )
    assert fit.residues_["rate"].tolist() == pytest.approx([0.01], rel=0.05)


def test_protection_factors(digest):
    intrinsic = pytest.importorskip("hdxrate").k_int_from_sequence(SEQUENCE, 298.15, 7.0)
    X, y = digest(SEQUENCE, intrinsic / 500, TIMES)
    fit = ResidueRateFitter(ph=7.0, temperature=25, c_terminus=50).fit(X, y)
    table = fit.residues_
    np.testing.assert_allclose(table["intrinsic_rate"], intrinsic[table.index - 1])
    np.testing.assert_allclose(table["protection_factor"], 500, rtol=0.5)
    assert table["delta_g"].median() == pytest.approx(15.41, abs=0.2)  # RT ln 500
    assert (table["delta_g_low"] < table["delta_g"]).all()
    assert fit.score(X, y) > 0.995


def test_without_hdxrate_the_error_says_what_to_install(digest, monkeypatch):
    monkeypatch.setitem(sys.modules, "hdxrate", None)
    with pytest.raises(InputError, match="pip install hdxrate"):
        ResidueRateFitter(ph=7, temperature=20).fit(*digest(SEQUENCE, np.full(50, 0.02), TIMES))


@pytest.mark.parametrize(("conditions", "least"), [({}, 0.66), ({"ph": 6.5, "temperature": 21}, 0.78)])
def test_cytochrome_c_against_nmr(reference_data, conditions, least):
    pytest.importorskip("hdxrate")
    X, y = fractional_uptake(read_hdx(reference_data / "hdx/workbench/cytc_workbench.csv"), "CytC_pH_6.5")
    text = (reference_data / "hdx/nmr_cytc/cyt_c_rates.dat").read_text()
    nmr = pd.Series({int(at) + 1: float(k) for at, k in re.findall(r"(?m)^(\d+) [A-Z] <?([\d.e-]+)", text)})
    smooth = ResidueRateFitter(method="smooth", **conditions).fit(X, y).residues_
    assert smooth["rate"].corr(nmr, method="spearman") >= least + 0.04
    sampled = ResidueRateFitter(**conditions).fit(X, y).residues_.join(nmr.rename("nmr") / 3600, how="inner")
    assert sampled["nmr"].between(sampled["rate_low"], sampled["rate_high"]).mean() > 0.75
    assert sampled["rate"].corr(nmr, method="spearman") >= least
