"""Reaction schemes. Each table is built from its free concentrations, so that nothing has to be solved."""

import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV

from msml import InputError, KdEstimator
from msml.binding import EquilibriumEstimator, TitrationSplit, fit_screen
from msml.binding._schemes.reactions import read_scheme
from msml.binding._schemes.solver import equilibrate
from msml.datasets import load_creatine_kinase

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

FREE = np.geomspace(0.2, 60, 10)
TERNARY = ["P + L = PL", "T + L = TL", "PL + T = PLT"]


def noisy(X, noise=0.01, seed=0):
    species = [name for name in X if not name.startswith("total")]
    factors = np.random.default_rng(seed).normal(1, noise, (len(X), len(species)))
    return X.assign(**(X[species] * factors))


def dimer(kd=10.0, response=1.0, monomer=FREE):
    return pd.DataFrame(
        {"total P": monomer + 2 * monomer**2 / kd, "P": monomer, "P2": response * monomer**2 / kd}
    )


def pair(kd=2.0, protein=4.0, free=FREE):
    bound = protein * free / (free + kd)
    return pd.DataFrame(
        {"total P": protein, "total L": free + bound, "P": protein - bound, "L": free, "PL": bound}
    )


def ternary(first=2.0, second=1.0, cooperativity=5.0):
    """With 5 µM of each protein, the complex follows from a quadratic (Douglass et al. 2013)."""
    free = np.geomspace(0.02, 60, 10)
    half = 5 + (free + first) * (free + second) / (2 * cooperativity * free)
    bridged = half - np.sqrt(half**2 - 25)
    p, t = ((5 - bridged) * kd / (kd + free) for kd in (first, second))
    species = {"P": p, "PL": p * free / first, "T": t, "TL": t * free / second, "PLT": bridged}
    totals = {"total P": 5.0, "total T": 5.0, "total L": free + species["PL"] + species["TL"] + bridged}
    return pd.DataFrame(totals | species)


def codes(fit):
    return {flag.code.removeprefix("binding.") for flag in fit.flags_}


def test_a_dimer_follows_the_quadratic():
    fit = EquilibriumEstimator(["P + P = P2"]).fit(dimer())
    assert_allclose(fit.kd_, [10])
    monomer = (np.sqrt(100 + 80 * 7) - 10) / 4
    assert_allclose(fit.predict_species(pd.DataFrame({"total P": [7.0]})), [[monomer, (7 - monomer) / 2]])
    assert not fit.flags_


@pytest.mark.parametrize("reaction", ["2 P = P2", "2P <-> P2", "P2 ⇌ P + P", "P+P=P2"])
def test_a_reaction_can_be_written_in_several_ways(reaction):
    assert read_scheme([reaction]).reactions == ("P + P = P2",)


def test_a_constant_has_the_unit_of_its_reaction():
    X = pd.DataFrame({"total P": FREE + 4 * FREE**4 / 500, "P": FREE, "P4": FREE**4 / 500})[:7]
    fit = EquilibriumEstimator(["4 P = P4"]).fit(X)
    assert fit.constants_.loc["Kd1", ["estimate", "unit"]].tolist() == [pytest.approx(500), "µM³"]
    assert_allclose(fit.delta_g_, 8.314462618e-3 * 298.15 * np.log(500e-18))


def test_a_ligand_that_induces_a_dimer():
    p, bound = 3 / (1 + FREE / 4), 3 * FREE / (4 + FREE)
    X = pd.DataFrame({"P": p, "PL": bound, "P2L2": bound**2 / 1.5})
    X = X.assign(**{"total P": 3 + 2 * X["P2L2"], "total L": FREE + bound + 2 * X["P2L2"]})
    assert_allclose(EquilibriumEstimator(["P + L = PL", "PL + PL = P2L2"]).fit(X).kd_, [4, 1.5], rtol=1e-6)


@pytest.mark.parametrize("unmeasured", [[], ["T", "TL"]])
def test_a_ternary_complex_has_its_cooperativity_and_a_closed_cycle(unmeasured):
    X = ternary().drop(columns=unmeasured)
    fit = EquilibriumEstimator([*TERNARY, "TL + P = PLT"])
    assert_allclose(
        [*fit.fit(X).kd_, fit.constants_.loc["cooperativity", "estimate"]], [2, 1, 0.2, 0.4, 5], rtol=1e-5
    )
    kd = fit.fit(noisy(X)).kd_
    assert kd[0] * kd[2] == pytest.approx(kd[1] * kd[3])
    assert fit.constants_.loc["cooperativity", "low"] < 5 < fit.constants_.loc["cooperativity", "high"]
    assert not fit.flags_


def test_the_cooperativity_of_a_molecular_glue_is_a_limit():
    fit = EquilibriumEstimator(TERNARY).fit(noisy(ternary(2, 1e4, cooperativity=1e4)))
    assert_allclose(
        fit.constants_.loc[["Kd2", "cooperativity"], ["low", "high"]], [[60, np.inf]] * 2, rtol=0.02
    )
    assert [flag.about for flag in fit.flags_] == [("Kd2", "cooperativity")]


def test_a_ternary_complex_need_not_saturate():
    fit = EquilibriumEstimator(TERNARY).fit(noisy(ternary(4, 5, cooperativity=0.5)))
    assert_allclose(fit.kd_, [4, 5, 10], rtol=0.06)
    assert not fit.flags_


def test_a_known_constant_is_held():
    fit = EquilibriumEstimator(TERNARY, known_kd={"Kd2": 1.0}).fit(noisy(ternary()))
    assert_allclose(fit.kd_, [2, 1, 0.2], rtol=0.05)
    assert fit.kd_interval_[1].tolist() == [1, 1]


def test_steps_of_one_ligand_give_the_constants_and_intervals_of_the_other_estimator():
    X = load_creatine_kinase().X
    fit, same = EquilibriumEstimator(["L + P = PL", "PL + L = PL2"]).fit(X), KdEstimator(2).fit(X)
    assert_allclose(fit.kd_, [16.26, 42.98], rtol=1e-3)
    assert_allclose(fit.kd_interval_, same.kd_interval_, rtol=1e-4)


def test_response_factors_are_fitted_where_the_mass_balance_determines_them():
    X = noisy(pair())
    fit = EquilibriumEstimator().fit(X.assign(L=2.5 * X["L"], PL=0.6 * X["PL"]))
    assert_allclose([*fit.kd_, *fit.responses_["factor"]], [2, 1, 2.5, 0.6], rtol=0.08)
    assert fit.responses_["source"].tolist() == ["reference", "fitted", "fitted"]
    given = EquilibriumEstimator(["P + P = P2"], response="P2=0.5").fit(dimer(response=0.5))
    assert_allclose(given.kd_, [10])


def test_an_assumed_response_factor_is_named_with_its_effect():
    X = noisy(dimer(monomer=np.array([5, 5.5, 6, 6.5, 7, 8.0])), noise=0.03)
    fit = EquilibriumEstimator(["P + P = P2"]).fit(X)
    assert codes(fit) == {"response_assumed"}
    doubled = EquilibriumEstimator(["P + P = P2"], response={"P2": 2}).fit(X)
    assert fit.responses_.loc["P2", "kd_change"] == pytest.approx(doubled.kd_[0] / fit.kd_[0], rel=0.1)


def test_a_constant_that_the_data_cannot_determine_is_said_to_be_so():
    X = noisy(pair()).drop(columns="L").assign(**{"total A": 3.0, "total B": 3.0})
    fit = EquilibriumEstimator(["P + L = PL", "A + B = AB"]).fit(X)
    assert fit.constants_.loc[["Kd1", "Kd2"], "determined"].tolist() == [True, False]
    assert fit.kd_interval_[1].tolist() == [0, np.inf]
    assert_unsafe(fit.flags_, "binding.not_determined")
    assert [flag.about for flag in fit.flags_] == [("Kd2",)]


@pytest.mark.parametrize(
    ("kd", "free", "code", "limits"),
    [
        (300, FREE, "binding.beyond_range", (60, np.inf)),
        (1e5, FREE, "binding.no_binding", (60, np.inf)),
        (0.002, FREE / 100, "binding.too_tight", (0, 0.08)),
    ],
)
def test_constants_outside_the_range_are_limits(kd, free, code, limits):
    fit = EquilibriumEstimator().fit(noisy(pair(kd, free=free), 0.002).drop(columns="L"))
    assert_unsafe(fit.flags_, code)
    assert_allclose(fit.kd_interval_, [limits], rtol=0.02)


def test_inactive_protein_is_a_candidate_in_a_scheme_too():
    X = noisy(pair(protein=3.0), 0.003).drop(columns="L")
    fit = EquilibriumEstimator().fit(X.assign(P=X["P"] + 1, **{"total P": 4.0}))
    assert_allclose([*fit.kd_, fit.plateau_], [2, 0.75], rtol=0.03)
    assert fit.candidates_.loc[0, ["candidate", "role"]].tolist() == ["inactive", "reported"]


def test_tall_peaks_get_less_weight_only_if_they_are_noisier():
    X = ternary()
    assert EquilibriumEstimator(TERNARY).fit(noisy(X, 0.03)).noise_floor_ < 0.2
    X.iloc[:, 3:] += np.random.default_rng(0).normal(0, 0.01, (10, 5))
    assert EquilibriumEstimator(TERNARY).fit(X).noise_floor_ is None


def test_a_search_compares_schemes_and_a_missing_species_is_flagged():
    X = dimer()
    X = noisy(X.assign(P4=X["P2"] ** 2 / 200, **{"total P": X["total P"] + X["P2"] ** 2 / 50}))
    schemes = [["P + P = P2"], ["4 P = P4"], ["P + P = P2", "P2 + P2 = P4"]]
    search = GridSearchCV(
        EquilibriumEstimator(response=None), {"reactions": schemes}, cv=TitrationSplit(2)
    ).fit(X)
    assert_allclose(search.best_estimator_.kd_, [10, 200], rtol=0.05)
    assert_unsafe(EquilibriumEstimator(schemes[0]).fit(X).flags_, "binding.excess_signal")


def test_a_dimer_at_two_temperatures_has_an_enthalpy():
    X = pd.concat([dimer(5).assign(temperature=15), dimer(20).assign(temperature=35)])
    enthalpy = fit_screen(EquilibriumEstimator(["P + P = P2"]), X).thermodynamics["estimate"][0]
    assert enthalpy == pytest.approx(8.314462618e-3 * np.log(4) / (1 / 308.15 - 1 / 288.15))


@given(
    st.lists(st.floats(-30, 30), min_size=5, max_size=5), st.lists(st.floats(-9, 9), min_size=3, max_size=3)
)
def test_the_mass_balance_holds_for_any_constants(log_formation, log_totals):
    composition = read_scheme([*TERNARY, "6 P = P6", "PLT + PLT = X"]).composition
    totals = np.exp(log_totals) * np.array([[1, 1, 1], [1, 0, 1], [0, 1, 0]])
    totals = np.vstack([totals, np.full(3, totals[0, 0])])
    found = equilibrate(composition, np.array([0, 0, 0, *log_formation]), totals)
    assert_allclose(found.amounts @ composition, totals, rtol=1e-9)


@pytest.mark.parametrize(
    ("settings", "change", "text"),
    [
        ({"reactions": []}, None, "give 1 to 500 reactions"),
        ({"reactions": ["P + L"]}, None, "cannot read the reaction"),
        ({"reactions": ["P + L = PL", "L + P = PL"]}, None, "given twice"),
        ({"reactions": ["P + L = PL", "P + P = PL"]}, None, "contradict"),
        ({"reactions": ["P + T = PT"]}, None, "no column 'total T'"),
        ({"reactions": ["P + P = P2"]}, None, "two or more of P, P2"),
        ({"response": {"LP": 2}}, None, "response names 'LP'"),
        ({"known_kd": {"Kd1": 2}}, None, "no constant to fit"),
        ({"masses": {"P": 1e4}}, None, "mass of L"),
        ({}, lambda X: X.assign(PL=np.nan), "row 0: PL is missing"),
        ({}, lambda X: X.assign(**{"total L": -1}), "negative"),
        ({}, lambda X: X.assign(**{"total L": 0}), "no point has any"),
    ],
)
def test_bad_input(settings, change, text):
    with pytest.raises(InputError, match=text):
        EquilibriumEstimator(**settings).fit(change(pair()) if change else pair())
