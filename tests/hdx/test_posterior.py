import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from hdx_departures import MAPS, judge
from hdx_proteins import DEPARTURES, simulate
from scipy import stats

from msml.hdx import ResidueRateFitter
from msml.hdx._residues import posterior
from msml.hdx._residues.chains import Chains, Data, Prior, advance, draw_pools

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")
SEQUENCE = "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQAGILSRV"
TIMES = (3, 10, 30, 100, 300, 1000, 3000)


def test_the_chain_gives_the_posterior_found_by_quadrature():
    """Two amides; one peptide holds both, and one the second alone."""
    nodes = np.arange(-10, 10, 0.02)
    curve = -np.expm1(-np.exp(nodes))
    table, measured, precision = (
        np.array([curve / 2, curve]),
        np.array([0.6, 0.3]),
        np.array([200.0, 50]),
    )
    first, last = np.array([[0, 1], [1, 1]], np.int32)
    begin, end = np.array([[0, 0], [1, 2]], np.uint64)
    data = Data(table.astype(np.float32), 0.02, first, last, begin, end, np.arange(3), 5.0)
    variances = np.array([1.5, 0.8])
    prior = Prior(
        np.array([10.3, 10]),
        np.array([0, 0.5]),
        np.array([0, 0.6]),
        1.0,
        variances,
        1.0,
        variances,
        variances,
    )
    residuals = np.repeat(1 - np.exp(-1) - measured[:, None], 24, axis=1).astype(np.float32)
    chains = Chains(
        np.full((2, 24), 10, np.float32), residuals, np.repeat(variances[:, None], 24, axis=1), np.zeros(24)
    )
    random, draws = np.random.default_rng(0), []
    for _ in range(1000):
        advance(data, prior, chains, precision, 10, draw_pools(random), random)
        draws.extend(chains.log_rates.T + nodes[0])

    grid = np.stack(np.meshgrid(nodes[::5], nodes[::5]), axis=-1).reshape(-1, 2)
    covariance = 1 + 1.5 * np.array([[1, 0.6], [0.6, 1]]) + np.diag([0.8, 1.3])
    exchanged = -np.expm1(-np.exp(grid))
    misfit = (np.column_stack([exchanged.mean(axis=1), exchanged[:, 1]]) - measured) * np.sqrt(precision)
    density = stats.multivariate_normal([0.3, 0], covariance).pdf(grid) * stats.t(5).pdf(misfit).prod(axis=1)
    np.testing.assert_allclose(np.mean(draws, axis=0), np.average(grid, 0, density), atol=0.03)
    np.testing.assert_allclose(np.cov(np.transpose(draws)), np.cov(grid.T, aweights=density), atol=0.06)


@pytest.fixture
def rough(digest):
    rng = np.random.default_rng(1)
    rates = pd.Series(np.exp(rng.normal(-4.5, 1.8, 40)), range(1, 41))
    parts = [digest(SEQUENCE, rates.to_numpy(), TIMES, length, step=1) for length in (5, 8)]
    X, y = pd.concat([X for X, _ in parts], ignore_index=True), np.concatenate([y for _, y in parts])
    shifts = np.repeat(rng.normal(0, 0.015, len(y) // len(TIMES)), len(TIMES))
    return X, y + shifts + rng.normal(0, 0.01, len(y)), rates


def error(fit, rates):
    return np.sqrt((np.log(fit.residues_["rate"] / rates) ** 2).mean())


def test_a_dense_map_resolves_rough_rates_despite_a_misassigned_peptide(rough):
    X, y, rates = rough
    y[70:77] = 1
    fit = ResidueRateFitter(n_fits=16).fit(X, y)
    assert error(fit, rates) < 0.8 * error(ResidueRateFitter(method="smooth").fit(X, y), rates)
    table = fit.residues_
    assert rates[table.index].between(table["rate_low"], table["rate_high"]).mean() > 0.85
    assert table["resolved"].mean() > 0.9
    assert table.index[table["stray_peptides"] > 0].tolist() == [13, 14, 15]
    assert fit.peptides_.query("stray == 'missed'")[["start", "end"]].to_numpy().tolist() == [[11, 15]]


def test_a_move_reaches_a_short_peptide_within_a_long_one():
    """The second peptide holds the first amide alone, so a swap with the second amide changes its uptake."""
    nodes = np.arange(-10, 10, 0.02)
    curve = -np.expm1(-np.exp(nodes))
    table = np.array([curve / 2, curve]).astype(np.float32)
    first, last = np.array([[0, 0], [1, 0]], np.int32)
    begin, end = np.array([[0, 0], [2, 1]], np.uint64)
    data = Data(table, 0.02, first, last, begin, end, np.arange(3), 5.0)
    variances = np.ones(2)
    prior = Prior(np.full(2, 10.0), np.zeros(2), np.zeros(2), 1.0, variances, 1.0, variances, variances)
    residuals = np.full((2, 1), 0.5 - np.exp(-1), np.float32)
    chains = Chains(np.full((2, 1), 10, np.float32), residuals, np.ones((2, 1)), np.zeros(1))
    random = np.random.default_rng(0)
    advance(data, prior, chains, np.full(2, 20.0), 200, draw_pools(random), random)
    exchanged = -np.expm1(-np.exp(chains.log_rates[:, 0] + nodes[0]))
    np.testing.assert_allclose(residuals[:, 0] + 0.5, [exchanged.mean(), exchanged[0]], atol=0.01)


def test_a_lone_peptide_is_one_segment_with_its_spread(digest):
    rates = np.array([1, 1, 0.001, 0.1, 0.01, 0.01, 0.01, 0.01, 0.01])
    fit = ResidueRateFitter().fit(*digest(SEQUENCE[:9], rates, TIMES, length=9))
    assert not fit.residues_["resolved"].any()
    (segment,) = fit.segments_.itertuples()
    assert (segment.start, segment.end, segment.n_amides) == (3, 9, 7)
    assert segment.slowest_rate_low < 0.001 < segment.slowest_rate_high < segment.fastest_rate_low
    assert segment.median_rate == pytest.approx(0.01, rel=0.3)


def test_chains_that_cannot_move_are_flagged(rough, monkeypatch):
    monkeypatch.setattr(posterior, "_SWEEPS_PER_ROUND", 0)
    fit = ResidueRateFitter(n_fits=2).fit(*rough[:2])
    assert_unsafe(fit.flags_, "hdx.not_converged")


def test_more_smoothing_gives_a_flatter_profile(rough):
    spreads = [
        np.log(ResidueRateFitter(each, n_fits=2).fit(*rough[:2]).residues_["rate"]).std() for each in (3, 1e5)
    ]
    assert spreads[1] < spreads[0] / 2


@pytest.mark.parametrize("tail", ["", "AAA"], ids=["the C-terminus", "not the C-terminus"])
def test_the_c_terminus_is_found_and_flagged(digest, flagged, tail):
    intrinsic = pytest.importorskip("hdxrate").k_int_from_sequence(SEQUENCE + tail, 298.15, 7.0)
    X, y = digest(SEQUENCE, intrinsic / 300, TIMES)
    with flagged("hdx.c_terminus_unknown", "Residue 40"):
        fit = ResidueRateFitter(ph=7, temperature=25).fit(X, y)
    assert fit.c_terminus_ == (None if tail else 40)
    last = fit.residues_.loc[40]
    assert last["delta_g"] == pytest.approx(14.14, abs=1)  # RT ln 300
    assert last["delta_g_high"] - last["delta_g_low"] > 8


def test_few_rates_are_silently_wrong_when_the_model_is():
    cases = [(departure, density) for departure in DEPARTURES for density in MAPS.values()]
    proteins = [
        simulate(seed, 70, round(70 * density), departure=kind)
        for seed, (kind, density) in enumerate(cases, 60_000)
    ]
    found = pd.DataFrame(judge(protein, intrinsic=False) for protein in proteins).mean()
    assert found["silently wrong"] < 0.01
    assert found["coverage"] > 0.94
    assert found["unsafe"] < 0.2
