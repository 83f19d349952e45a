import itertools
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

from msml import ChampFitter, DataWarning


def spectrum_by_ions(
    mz, masses, shares, F=0.0, Q=0.0, R=600.0, width=1.4, tof=False, sign=1, law=(0.0467, 0.533)
):
    """The published relations, ion by ion, with none of the package's code."""
    y = np.zeros(len(mz))
    for bare, share in zip(masses, shares, strict=True):
        mass = bare + Q * bare**0.76
        z = np.arange(1, 200)
        weights = np.exp(-((z - law[0] * mass ** law[1] - F) ** 2) / (2 * width**2))
        for charge, weight in zip(z, share * weights / weights.sum(), strict=True):
            if weight > 1e-9:
                centre = mass / charge + sign * 1.00727647
                response = 60 * (1 - np.exp(-1620 * (9.1 * charge / mass) ** 1.75)) if tof else 1
                near = np.abs(mz - centre) < 8 * centre / R
                y[near] += weight * response * np.exp(-(((mz[near] - centre) * R / centre) ** 2) / 2)
    return y


def saw_tooth(first, second=1):
    envelope = np.exp(-(((first - 19 - 2 * second) / 4) ** 2) / 2 - ((second - 1.3) / 0.7) ** 2 / 2)
    return envelope * np.where(first % 2, 0.6, 1)


def make_case(
    subunits=None,
    counts=None,
    shape=saw_tooth,
    window=(5500, 13000),
    n=3000,
    noise=0.01,
    seed=0,
    **conditions,
):
    subunits = subunits or {"A": 17985}
    counts = counts or {"A": (10, 36)}
    rows = np.array(list(itertools.product(*(range(low, high + 1) for low, high in counts.values()))))
    rows = rows[rows.any(axis=1)]
    truth = shape(*rows.T) / shape(*rows.T).sum()
    mz = np.linspace(*window, n)
    signal = spectrum_by_ions(mz, rows @ list(subunits.values()), truth, **conditions)
    signal /= signal.max()
    y = signal + np.random.default_rng(seed).normal(0, noise, n)

    def fit(y=y, X=mz[:, None], **settings):
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return ChampFitter(**{"subunits": subunits, "counts": counts} | settings).fit(X, y)

    def fit_near(*data, **settings):
        """The same with the masses fixed and a short search, for tests of what follows the search."""
        F, Q = conditions.get("F", 0), conditions.get("Q", 0)
        near = {
            "mass_tolerance": 0,
            "charge_offset": (F - 2, F + 2),
            "adducts": (Q - 0.03, Q + 0.03),
            "tail": 0,
        }
        return fit(*data, **near | settings)

    def distance(fitted):
        return np.abs(fitted.abundances_["abundance"] - truth).sum() / 2

    return SimpleNamespace(
        X=mz[:, None],
        y=y,
        signal=signal,
        rows=rows,
        truth=truth,
        fit=fit,
        fit_near=fit_near,
        distance=distance,
    )


@pytest.fixture(scope="session")
def case():
    """Make a spectrum; the result can `fit` it and give a fit's `distance` from the truth."""
    return make_case


@pytest.fixture(scope="session")
def by_ions():
    return spectrum_by_ions


@pytest.fixture(scope="session")
def small():
    """27 species on 1,500 points, and their fit as `fitted`."""
    made = make_case(n=1500)
    made.fitted = made.fit()
    return made


@pytest.fixture(scope="session")
def chaperone():
    """180 species on 10,000 points, and their fit as `fitted`."""
    subunits, counts = {"HSP": 17985, "Luc": 60803}, {"HSP": (10, 45), "Luc": (0, 4)}
    made = make_case(subunits, counts, window=(5500, 15500), n=10_000, F=-1.7, Q=0.13, tof=True)
    made.fitted = made.fit(detector="tof")
    return made
