"""KdEstimator against closed forms and against fits by other code."""

import warnings
from math import comb

import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit
from scipy.stats import poisson

from msml import DataWarning, InputError, KdEstimator
from msml.binding import compare_models
from msml.binding._fitting.model import MODELS, Model
from msml.binding._fitting.terms import TERMS
from msml.binding._schemes.model import SchemeModel, competition_model
from msml.datasets import load_creatine_kinase, make_titration

pytestmark = pytest.mark.filterwarnings("error")

FREE = np.array([0, 0.5, 1, 2, 4, 8, 16, 32, 64, 128])


def from_weights(weights, protein=3.0, response=1.0):
    """The table whose free ligand is FREE: the total follows without solving anything."""
    fractions = weights / weights.sum(axis=1, keepdims=True)
    ligand = FREE + protein * fractions @ np.arange(weights.shape[1])
    return pd.DataFrame(fractions * response).add_prefix("I").assign(protein=protein, ligand=ligand)


def binomial(n, x):
    return np.column_stack([comb(n, k) * x**k for k in range(n + 1)])


def one_site(ligand, kd, protein):
    total = protein + ligand + kd
    return (total - np.sqrt(total**2 - 4 * protein * ligand)) / (2 * protein)


def flagged(estimator, X):
    """Fit, and give the flags by their codes. Each must also have been a warning."""
    with pytest.warns(DataWarning) as caught:
        estimator.fit(X)
    assert [warning.message.flag for warning in caught] == estimator.flags_
    return {flag.code: flag for flag in estimator.flags_}


def test_one_site_follows_the_quadratic():
    ligand = np.array([0, 1, 2, 5, 10, 30.0])
    filled = one_site(ligand, 2.0, 6.0)
    X = pd.DataFrame({"protein": 6.0, "ligand": ligand, "I0": 1 - filled, "I1": filled})
    fit = KdEstimator(temperature=36.85).fit(X)
    assert_allclose(fit.kd_, [2.0])
    assert_allclose(fit.delta_g_, [8.314462618e-3 * 310 * np.log(2e-6)])
    assert_allclose(fit.predict(pd.DataFrame({"protein": [50.0], "ligand": [7.0]}))[0, 1], one_site(7, 2, 50))


@pytest.mark.parametrize("method", ["global", "pointwise", "regression"])
@pytest.mark.parametrize("model", ["stepwise", "identical"])
def test_identical_sites_have_the_statistical_factors(model, method):
    fit = KdEstimator(3, model, method=method).fit(from_weights(binomial(3, FREE / 6)))
    assert_allclose(fit.kd_, [2, 6, 18])
    assert_allclose(fit.site_kd_, 6)
    assert fit.cooperativity_ == {"stepwise": "not detected", "identical": "not tested"}[model]


def test_mwc():
    X = from_weights(binomial(4, FREE / 1.5) + 300 * binomial(4, FREE / 40))
    fit = KdEstimator(4, "mwc").fit(X)
    assert_allclose(fit.constants_.loc[["KT", "KR", "L"], "estimate"], [40, 1.5, 300], rtol=1e-5)
    assert_allclose(fit.kd_, KdEstimator(4).fit(X).kd_, rtol=1e-5)
    assert fit.cooperativity_ == "positive"


@pytest.mark.parametrize(("hill", "verdict"), [(2.2, "positive"), (0.6, "negative"), (1, "not detected")])
def test_hill_from_occupancy_or_peaks(hill, verdict):
    filled = FREE**hill / (7**hill + FREE**hill)
    X = pd.DataFrame({"protein": 3.0, "ligand": FREE + 12 * filled})
    peaks = X.assign(I0=1 - filled, I1=0, I2=0, I3=0, I4=filled)
    for table in (X.assign(occupancy=filled), X.assign(mean_bound=4 * filled), peaks):
        fit = KdEstimator(4, "hill").fit(table)
        assert_allclose(fit.constants_.loc[["K half", "Hill"], "estimate"], [7, hill], rtol=1e-6)
        assert fit.cooperativity_ == verdict


@pytest.mark.parametrize("series", ["geometric", "poisson"])
def test_adducts_and_all_species(series):
    data = make_titration(nonspecific=series, noise=0)
    fit = KdEstimator(2, nonspecific=series).fit(data.X)
    assert_allclose([*fit.kd_, fit.kn_], [12.6, 47, 0.007])
    assert_allclose(fit.predict(data.X[["protein", "ligand"]]), data.fractions, atol=1e-9)
    species = fit.predict_species(data.X)
    assert_allclose(species["free_ligand"], data.free_ligand)
    assert_allclose(species[["C0", "C1", "C2"]].sum(axis=1), 4)
    assert_allclose(species["C1+1"], species["C1+0"] * 0.007 * data.free_ligand)
    held = sum(sum(map(int, name[1:].split("+"))) * species[name] for name in species if "+" in name)
    assert_allclose(held + species["free_ligand"], data.X["ligand"])


@pytest.mark.parametrize("response", [0.7, [2, 1.4, 0.98], "fit"])
def test_response_factors(response):
    X = from_weights(binomial(2, FREE / 5), response=0.7 ** np.arange(3))
    fit = KdEstimator(2, response=response).fit(X)
    assert_allclose(fit.site_kd_, 5, rtol=1e-6)
    assert fit.score(X) == pytest.approx(1)
    if response != "fit":
        assert_allclose(KdEstimator(2, response=response, method="pointwise").fit(X).site_kd_, 5)


@pytest.mark.parametrize("stated", [0.5, 20, 300])
def test_fitted_protein_matches_curve_fit(stated):
    ligand = np.linspace(0, 60, 13)
    filled = one_site(ligand, 2, 20) + 0.01 * np.random.default_rng(0).normal(size=13)
    values, covariance = curve_fit(one_site, ligand, filled, [2, 20])
    X = pd.DataFrame({"protein": stated, "ligand": ligand, "occupancy": filled})
    found = KdEstimator(fit_protein=True, interval="covariance").fit(X).constants_.loc[["Kd1", "protein"]]
    assert_allclose(found["estimate"], values, rtol=1e-4)
    assert_allclose(found["stderr"], np.sqrt(np.diag(covariance)), rtol=1e-3)


def test_wendts_mean_of_points_with_a_ceiling():
    ligand, filled = np.array([0, 5, 10, 20, 80.0]), np.array([0, 0.4, 0.65, 0.85, 0.999])
    X = pd.DataFrame({"protein": 3.3, "ligand": ligand, "occupancy": filled})
    single = ((ligand - 9.9 * filled) * (1 - filled))[1:4] / filled[1:4]
    fit = KdEstimator(3, "identical", method="pointwise", max_ligand=50).fit(X)
    assert_allclose([fit.site_kd_[0], fit.kd_sd_[1]], [single.mean(), single.std(ddof=1)])
    assert fit.points_["used"].tolist() == [True] * 4 + [False]

    X.loc[1, "occupancy"] = 0.55
    assert "at 5 µM" in flagged(fit, X)["binding.points_without_kd"]
    assert_allclose(fit.site_kd_, single[1:].mean())


def test_shimons_table():
    X = load_creatine_kinase().X
    assert_allclose(KdEstimator(2).fit(X).kd_, [16.26, 42.98], rtol=1e-3)
    regression = KdEstimator(2, method="regression")
    assert list(flagged(regression, X)) == ["binding.points_without_kd"]
    assert_allclose(regression.kd_, [9.49, 47.09], rtol=5e-3)


@pytest.mark.parametrize(
    "model",
    [
        *(Model(kind, 3, 4, fit_response=True, fit_protein=True) for kind in MODELS),
        *(Model(kind, 3, 6, "poisson", fit_response=True, terms=TERMS) for kind in MODELS),
        Model("stepwise", 2, 5, "geometric", (2, 1, 3), fit_protein=True, terms=TERMS),
        competition_model(None, False, ("inactive", "lost", "background")),
        competition_model(2.0, True, ()),
        SchemeModel(
            ("P + L = PL", "T + L = TL", "PL + T = PLT", "TL + P = PLT", "P + P = P2"),
            ("a", "b", "c", "d", "e"),
            ("P", "T", "PL", "PLT", "P2"),
            known=(None, 3.0, None, None, None),
            response=(1, 2, 1, 1, 0.5),
            alike=("P", "T", "P", "PLT", "PLT"),
            fitted_responses=("T", "PL", "PLT"),
            fit_protein=True,
            terms=("inactive", "lost", "background"),
        ),
    ],
)
def test_the_jacobian_is_the_derivative(model):
    totals = np.column_stack([np.full(len(FREE), 3.0), FREE, FREE[::-1]])[
        :, : 2 if type(model) is Model else 3
    ]
    theta = np.random.default_rng(0).normal(scale=0.5, size=len(model.names))
    theta[len(theta) - len(model.terms) :] -= 2
    steps = 1e-5 * np.eye(len(theta))
    numeric = [(model.peaks(theta + h, totals) - model.peaks(theta - h, totals)) / 2e-5 for h in steps]
    found = model.jacobian(theta, totals, model.equilibrium(theta, totals))
    assert_allclose(found, np.stack(numeric, axis=-1), atol=1e-6)


@given(st.lists(st.floats(-12, 12), min_size=1, max_size=12), st.floats(-7, 7))
def test_the_mass_balance_holds_for_any_constants(theta, log_protein):
    protein, ligand = np.full(9, np.exp(log_protein)), np.geomspace(1e-4, 1e4, 9)
    state = Model("stepwise", len(theta), len(theta) + 1).equilibrium(
        np.array(theta), np.column_stack([protein, ligand])
    )
    bound = state.species.sum(axis=1) @ np.arange(len(theta) + 1)
    assert_allclose(state.free + protein * bound, ligand, rtol=1e-9)


@given(st.permutations(range(9)), st.floats(-8, 8), st.sampled_from([1e-3, 1, 1e3]))
def test_row_order_intensity_scale_and_unit_do_not_matter(order, log_scale, unit):
    X = make_titration(random_state=0).X
    changed = X * ([unit] * 2 + [10**log_scale] * 6)
    first, second = (KdEstimator(2, nonspecific="geometric").fit(each) for each in (X, changed.iloc[order]))
    assert_allclose(second.kd_interval_, first.kd_interval_ * unit, rtol=1e-5)
    assert_allclose(second.kn_, first.kn_ / unit, rtol=1e-5)


@pytest.mark.parametrize(("noise_model", "noise"), [("additive", 0.02), ("proportional", 0.05)])
def test_intervals_cover(noise_model, noise):
    warnings.simplefilter("ignore", DataWarning)
    hits = []
    for seed in range(60):
        data = make_titration(noise=noise, noise_model=noise_model, random_state=seed)
        limits = KdEstimator(2, nonspecific="geometric", plateau=False, offset=False).fit(data.X).kd_interval_
        hits.append((limits[:, 0] < data.kd) & (data.kd < limits[:, 1]))
    assert 0.9 <= np.mean(hits) <= 0.98


def test_the_bootstrap_is_seeded_and_agrees_with_the_jackknife():
    X = make_titration(kn=0, random_state=0).X
    bootstrap = KdEstimator(2, interval="bootstrap", n_bootstrap=200, random_state=1)
    limits = bootstrap.fit(X).kd_interval_
    assert bootstrap.bootstrap_.shape == (200, 2)
    assert_allclose(bootstrap.fit(X[::-1]).kd_interval_, limits)
    assert_allclose(np.diff(limits), np.diff(KdEstimator(2).fit(X).kd_interval_), rtol=0.3)


@pytest.mark.parametrize(
    ("kd", "verdict"),
    [([12.6, 47], "not detected"), ([20, 20], "positive"), ([5, 100], "negative"), ([10, 5, 150], "mixed")],
)
def test_cooperativity_allows_for_statistical_factors(kd, verdict):
    assert KdEstimator(len(kd)).fit(make_titration(kd, 0, random_state=0).X).cooperativity_ == verdict


def test_replicates_that_differ_widen_the_intervals():
    parts = [
        make_titration([kd], 0, noise=0.005, random_state=kd).X.assign(replicate=kd) for kd in (8, 10, 13)
    ]
    X = pd.concat(parts)
    fit = KdEstimator()
    assert list(flagged(fit, X)) == ["binding.replicates_differ"]
    assert_unsafe(
        flagged(KdEstimator(interval="covariance"), X).values(), "binding.intervals_ignore_replicates"
    )
    assert_allclose(fit.replicates_.loc[["8", "10", "13"], "Kd1"], [8, 10, 13], rtol=0.03)
    assert fit.kd_interval_[0, 0] < 8 < 13 < fit.kd_interval_[0, 1]
    assert np.diff(KdEstimator().fit(X.drop(columns="replicate")).kd_interval_) < 3


def test_charge_states_are_summed_not_counted_as_points():
    X = make_titration(kn=0, random_state=0).X
    shares = np.array([1, 1, 0.8, 0.5, 0.2])
    split = pd.concat([(X * shares).assign(charge=9), (X * [1, 1, 0.2, 0.5, 0.8]).assign(charge=8)])
    assert_allclose(KdEstimator(2).fit(split).kd_interval_, KdEstimator(2).fit(X).kd_interval_, rtol=1e-6)


def test_an_outlier_is_flagged_and_kept():
    X = make_titration(kn=0, random_state=0).X
    X.loc[4, "ligand"] = 35
    fit = KdEstimator(2)
    assert "35 µM" in flagged(fit, X)["binding.outlier"]
    assert np.flatnonzero(fit.points_["outlier"]).tolist() == [4]
    assert fit.points_["used"].all()


def test_tight_binding_has_only_an_upper_limit():
    X = make_titration([0.001], 0, ligand=[0, 1, 2, 3, 4, 5, 6, 8, 12], random_state=1).X
    fit = KdEstimator()
    assert "Kd1" in flagged(fit, X)["binding.too_tight"].about
    assert fit.kd_interval_[0, 0] == 0
    assert 0.001 < fit.kd_interval_[0, 1] < 0.3


def test_a_step_that_never_fills_has_only_a_lower_limit():
    fit = KdEstimator(3)
    assert flagged(fit, make_titration(kn=0, n_adducts=1, noise=0).X)["binding.beyond_range"].about == (
        "Kd3",
    )
    assert fit.constants_.loc[["Kd1", "Kd2", "Kd3"], "determined"].tolist() == [True, True, False]
    assert_allclose(fit.site_kd_interval_[2], [make_titration(kn=0).free_ligand.max(), np.inf])


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda X: X[3:4], "binding.no_interval"),
        (lambda X: X.assign(ligand=X["ligand"] / 1000), "binding.more_bound_than_added"),
        (lambda X: X.assign(ligand=X["ligand"].to_numpy()[::-1] + 1), "binding.poor_fit"),
        (lambda X: X.assign(I2=X["I2"] + 0.5), "binding.bound_without_ligand"),
        (lambda X: X.assign(I3=X["I2"] / 4), "binding.excess_signal"),
    ],
)
def test_doubtful_data_are_flagged(change, code):
    X = change(make_titration(kn=0, random_state=0).X)
    assert_unsafe(flagged(KdEstimator(2, nonspecific=None, offset=False), X).values(), code)


def test_a_fit_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr("msml.binding._fitting.least_squares._MOST_EVALUATIONS", 2)
    flags = flagged(KdEstimator(2), make_titration([12, 47], 0, noise=0.05, random_state=0).X)
    assert_unsafe(flags.values(), "binding.not_converged")


@pytest.mark.parametrize(
    ("settings", "change", "text"),
    [
        ({"n_sites": 51}, None, "at most 50"),
        ({"n_sites": 3}, None, "ends at I2"),
        ({"model": "stepwize"}, None, "did you mean 'stepwise'"),
        ({"nonspecific": "poisson"}, None, "peaks beyond I2"),
        ({"method": "pointwise", "model": "hill"}, None, "stepwise or identical"),
        ({"response": [1, 2]}, None, "needs 3 values"),
        ({"max_ligand": 1}, None, "no point has any ligand"),
        ({"temperature": 298.15}, None, "looks like kelvin; give 25"),
        ({"temperature": 150}, None, "°C"),
        ({"fit_protein": True}, lambda X: X[:2], "too few to fit"),
        ({}, lambda X: X.to_numpy(), "DataFrame"),
        ({}, lambda X: X[:0], "no rows"),
        ({}, lambda X: X.drop(columns="protein"), "no column 'protein'"),
        ({}, lambda X: X.drop(columns="I1"), "I1 is missing"),
        ({}, lambda X: X.assign(I1=np.nan), "row 0: I1 is missing"),
        ({}, lambda X: X.assign(I1="high"), "must hold numbers"),
        ({}, lambda X: X.assign(I1=-1), "negative"),
        ({}, lambda X: X.assign(ligand=-1), "negative"),
        ({}, lambda X: X.assign(I0=0, I1=0, I2=0), "no signal"),
    ],
)
def test_bad_input(settings, change, text):
    X = make_titration(kn=0, random_state=0).X
    with pytest.raises(InputError, match=text):
        KdEstimator(**{"n_sites": 2} | settings).fit(change(X) if change else X)


def test_parameters_take_the_words_of_the_options():
    X = make_titration(kn=0, random_state=0).X
    words = KdEstimator(
        2, nonspecific="none", plateau="no", offset="yes", response="1,0.9,0.8", fit_protein="no"
    )
    values = KdEstimator(2, nonspecific=None, plateau=False, offset=True, response=[1, 0.9, 0.8])
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        pd.testing.assert_frame_equal(words.fit(X).constants_, values.fit(X).constants_)


def test_adducts_are_removed_first_by_a_reference_protein_or_for_the_papers_methods():
    data = make_titration(nonspecific="poisson", n_adducts=6, noise=0)
    reference = pd.DataFrame(poisson.pmf(np.arange(9), 0.007 * data.free_ligand[:, None])).add_prefix("ref")
    for fit, X, series in (
        (KdEstimator(2), data.X.join(reference), "reference"),
        (KdEstimator(2, method="regression"), make_titration(noise=0).X, "geometric"),
    ):
        assert_allclose([*fit.fit(X).kd_, fit.kn_], [12.6, 47, 0.007], rtol=1e-3)
        assert fit.corrector_.model_ == fit.nonspecific_ == series
        assert fit.score(X) == pytest.approx(1)


def test_a_reference_protein_with_other_adducts_is_flagged():
    X = make_titration(noise=0).X
    flags = flagged(KdEstimator(2), X.assign(ref0=1, ref1=0.002 * X["ligand"]))
    assert_unsafe(flags.values(), "binding.ratios_disagree")


def test_the_most_sites():
    fit = KdEstimator(50, "identical").fit(from_weights(binomial(50, FREE / 9), protein=0.2))
    assert_allclose(fit.site_kd_, 9)


@pytest.mark.parametrize(
    ("kd", "series", "best"), [([10, 30, 90], "poisson", "identical"), ([3, 60, 40], "geometric", "stepwise")]
)
def test_the_true_model_ranks_first(kd, series, best):
    X = make_titration(kd, nonspecific=series, noise=0.005, random_state=0).X
    table = compare_models(KdEstimator(3), X)
    assert table.loc[0, ["model", "nonspecific"]].tolist() == [best, series]
    assert table.loc[0, "ssr"] == pytest.approx(KdEstimator(3, best, series).fit(X).ssr_)
    assert len(table) == 12
    assert table["weight"].sum() == pytest.approx(1)


@pytest.mark.parametrize("method", ["global", "pointwise", "regression"])
def test_a_weight_counts_like_repeats_and_only_ratios_of_weights_matter(method):
    X = make_titration([10], 0, noise=0.01, random_state=0).X
    weight = np.array([1, 3, 1, 0, 2, 1, 4, 1, 1])
    fit = KdEstimator(method=method, plateau=False).fit(X, sample_weight=weight)
    repeated = X.loc[X.index.repeat(weight)]
    assert_allclose(fit.kd_, KdEstimator(method=method, plateau=False).fit(repeated).kd_, rtol=1e-6)
    assert fit.score(X, sample_weight=weight) == pytest.approx(fit.score(repeated))
    scaled = KdEstimator(method=method, plateau=False).fit(X, sample_weight=1000 * weight)
    assert_allclose(scaled.kd_interval_, fit.kd_interval_, rtol=1e-6)
