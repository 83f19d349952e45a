"""A smooth shape must reach the minimum at the truth, also where wide peaks hardly determine free amounts."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from msml.champ._forward.conditions import Conditions, Limits
from msml.champ._forward.model import Model
from msml.champ._forward.shapes import Shape
from msml.champ._solver.linear import Problem, solve_free, solve_shape
from msml.champ._solver.refine import Effort, fit_shape, refine
from msml.champ._solver.signal import Bins

FIRST, SECOND = np.transpose(list(itertools.product(range(10, 46), range(5))))
MASSES = 17985.0 * FIRST + 60803 * SECOND
SURFACE = Shape("surface", (36, 5), even_odd=True)
CONDITIONS = Conditions(resolution=180)
FIXED = Limits(CONDITIONS, CONDITIONS)


def blurred(by_ions, slant, width, seed=0):
    """Return the problem of a spectrum with wide peaks, and its true abundances."""
    truth = stats.skewnorm.pdf(FIRST - 1.5 * SECOND, slant, 19, width) * stats.norm.pdf(SECOND, 1.2, 0.55)
    truth *= np.where(FIRST % 2, 0.6, 1)
    mz = np.linspace(7000, 13000, 600)
    y = by_ions(mz, MASSES, truth, R=CONDITIONS.resolution)
    y = y / y.max() + np.random.default_rng(seed).normal(0, 0.002, len(mz))
    return Problem(
        Model(MASSES), Bins(mz, y, np.ones(len(mz))), "smooth", (mz[0], mz[-1])
    ), truth / truth.sum()


def distance(fit, truth):
    return np.abs(fit.amounts / fit.amounts.sum() - truth).sum() / 2


@pytest.mark.parametrize("slant", [-4, -0.5, 0, 1, 6])
def test_a_shape_has_the_mean_and_the_spread_of_its_parameters(slant):
    height = Shape("surface", (200,)).profile(np.array([[90, np.log(9), np.arcsinh(slant**3)]]))
    mean, variance = stats.skewnorm.stats(slant)
    scale = 9 / np.sqrt(variance)
    expected = stats.skewnorm.pdf(np.arange(200), slant, 90 - mean * scale, scale)
    np.testing.assert_allclose(height, expected / expected.max(), atol=1e-6)


@pytest.mark.parametrize("slant", [-2, 2])
def test_a_descent_crosses_from_one_skew_to_the_other(by_ions, slant):
    problem, truth = blurred(by_ions, slant, width=4)
    system = problem.system(CONDITIONS)
    parameters = SURFACE.starts(truth)[0]
    parameters[0, 2] = -slant
    fit = refine(problem, solve_shape(system, SURFACE, parameters), FIXED, Effort(steps=10), system)
    assert distance(fit, truth) < 0.015


@pytest.mark.parametrize("slant, width", [(0.5, 3), (2, 4), (1, 6)])
def test_a_surface_is_found_from_noisy_free_amounts(by_ions, slant, width):
    problem, truth = blurred(by_ions, slant, width, seed=2)
    free = solve_free(problem.system(CONDITIONS))
    assert distance(free, truth) > 0.1
    assert distance(fit_shape(problem, SURFACE, free, FIXED), truth) < 0.015


def test_a_surface_is_found_from_starts_that_the_baseline_would_replace(by_ions):
    problem, truth = blurred(by_ions, slant=2, width=4)
    system = problem.system(CONDITIONS)
    far_off = stats.norm.pdf(FIRST, 20, 6) * stats.norm.pdf(SECOND, 3, 1.5)
    assert not any(solve_shape(system, SURFACE, each).amounts.any() for each in SURFACE.starts(far_off))
    assert (
        distance(fit_shape(problem, SURFACE, replace(solve_free(system), amounts=far_off), FIXED), truth)
        < 0.015
    )
