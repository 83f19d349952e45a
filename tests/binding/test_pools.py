"""Compounds that share their spectra."""

import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from msml import KdEstimator
from msml.binding import SaturationDisplay, fit_screen
from msml.report import make_report

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

KD = {"A": 5.0, "B": 12.0, "C": 30.0, "D": 70.0}


def pool(kd=KD, levels=(4, 10, 25, 60), factors=1.0):
    constants, rows = np.array(list(kd.values())), []
    for level in levels:
        ligand = level * factors * np.ones(len(kd))
        free = brentq(lambda p, total=ligand: p + (total * p / (constants + p)).sum() - 8, 0, 8)
        peaks = {"I0": round(1000 * free, 2), "I1": 1000 * ligand * free / (constants + free)}
        rows.append(pd.DataFrame({"compound": list(kd), "protein": 8.0, "ligand": ligand} | peaks))
    return pd.concat(rows, ignore_index=True)


def constants(screen):
    return screen.constants.set_index("compound")["kd"].to_dict()


def on_a_scale_of_100(X):
    return X.assign(I0=100.0, I1=100 * X["I1"] / X["I0"])


@pytest.mark.parametrize(
    "X",
    [
        pool(),
        pool().sample(frac=1, random_state=0),
        pool(levels=[10]),
        pool(factors=np.array([1, 2, 3, 5])),
        on_a_scale_of_100(pool()).assign(pool="mix"),
        on_a_scale_of_100(pool(factors=np.array([1, 2, 3, 5]))).assign(pool="mix"),
        on_a_scale_of_100(pool()).assign(pool=np.repeat([1, 2, 3, 4], 4)),
        pd.concat([pool().assign(replicate=1), pool().assign(replicate=2)]),
    ],
    ids=[
        "evident",
        "shuffled",
        "one spectrum",
        "unequal",
        "named",
        "named, unequal",
        "numbered",
        "replicates",
    ],
)
def test_a_pool_is_fitted_as_competitors(X):
    screen = fit_screen(KdEstimator(), X)
    assert constants(screen) == pytest.approx(KD, rel=1e-3)
    assert [sorted(members) for members in screen.pools.values()] == [list(KD)]
    assert set(screen.constants["unsafe"]) == {""}


def test_pools_and_single_compounds_stand_in_one_table():
    other, alone = {"E": 3.0, "inert": 1e9}, {"F": 20.0}
    screen = fit_screen(KdEstimator(), pd.concat([pool(), pool(other), pool(alone)]))
    found = screen.constants.set_index("compound")
    assert found["kd"].drop("inert").to_dict() == pytest.approx(KD | alone | {"E": 3.0}, rel=1e-3)
    assert found.loc["inert", ["limit", "unsafe"]].tolist() == ["above", "binding.no_binding"]
    assert [flag.about for flag in screen.flags if flag.level == "unsafe"] == [("inert",)]

    tables = make_report(screen).tables
    assert tables["constants"].set_index(["titration", "constant"])["estimate"]["C", "Kd1"] == pytest.approx(
        30, rel=1e-3
    )
    assert_allclose(tables["points"]["fitted I1"], tables["points"]["I1"], atol=1e-4)
    assert list(SaturationDisplay.from_screen(screen).points)[:2] == ["E (Kd 3 µM)", "A (Kd 5 µM)"]


def test_a_compound_in_two_pools_has_a_constant_from_each():
    X = pd.concat([pool().assign(pool="first"), pool({"A": 5.0, "E": 3.0}).assign(pool="second")])
    found = fit_screen(KdEstimator(), X).constants.query("compound == 'A'")
    assert sorted(found["pool"]) == ["first", "second"]
    assert_allclose(found["kd"], 5, rtol=1e-3)


def test_a_common_scale_or_a_coincidence_makes_no_pool():
    singles = pd.concat(pool({name: kd}) for name, kd in KD.items())
    assert constants(fit_screen(KdEstimator(), on_a_scale_of_100(singles))) == pytest.approx(KD, rel=1e-3)
    random = np.random.default_rng(0)
    crowd = {
        "compound": range(150),
        "I0": random.integers(900, 1000, 150),
        "I1": random.integers(100, 900, 150),
    }
    assert not fit_screen(KdEstimator(), pd.DataFrame(crowd).assign(protein=2, ligand=50)).pools
    assert not fit_screen(KdEstimator(), pool(), pools="no").pools


def test_a_pool_that_the_model_cannot_take_is_flagged():
    screen = fit_screen(KdEstimator(model="hill"), pool())
    assert_unsafe(screen.flags, "binding.pool_not_fitted")
    assert screen.constants["unsafe"].str.contains("pool_not_fitted").all()
