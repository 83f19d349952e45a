"""Simulated spectra of intact species."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sklearn.utils import Bunch, check_random_state

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.files import write_atomic
from .._core.masses import PROTON

_CHARGE = 0.064  # times the root of the mass: 82% of the Rayleigh limit
_POINTS_IN_SD = 2.5


def make_native_spectrum(
    masses: Sequence[float] = (36840.0, 147360.0, 148024.0, 148688.0),
    abundances: Sequence[float] | None = None,
    *,
    resolution: float = 2500.0,
    noise: float = 0.003,
    polarity: str = "positive",
    random_state: int | np.random.RandomState | None = None,
) -> Bunch:
    """Simulate the native mass spectrum of a few species.

    The default is a monomer and its tetramer, with up to two ligands of 664 Da.

    Parameters
    ----------
    masses : sequence of float, optional
        In Da.
    abundances : sequence of float, optional
        One for each mass; by default each is 0.8 times the one before.
    resolution : float, default=2500
        m/z over the standard deviation of a peak.
    noise : float, default=0.003
        Its standard deviation, as a share of the tallest peak.
    polarity : {"positive", "negative"}, default="positive"
        Whether the ions have gained or lost protons.
    random_state : int, RandomState or None, default=None
        For the noise.

    Returns
    -------
    Bunch
        ``X`` (m/z, one column) and ``y`` for `msml.MassDeconvolver`, and the true ``masses`` and ``abundances``.
    """
    check_choice("polarity", polarity, ("positive", "negative"))
    check_number("resolution", resolution, 10, 100_000)
    check_number("noise", noise, 0)
    amounts = 0.8 ** np.arange(len(masses)) if abundances is None else np.asarray(abundances, dtype=float)
    if not len(masses) or amounts.shape != (len(masses),) or not (amounts > 0).all():
        raise InputError("give at least one mass, and one abundance above 0 for each")
    for each in masses:
        check_number("a mass", each, 2000, 1e8)
    mass, amounts = np.asarray(masses, dtype=float), amounts / amounts.sum()
    mean = _CHARGE * np.sqrt(mass)
    spread = 0.8 + 0.015 * mean
    low, high = np.min(mass / (mean + 5 * spread)), np.max(mass / np.maximum(mean - 5 * spread, 1))
    mz = np.geomspace(low, high, int(np.log(high / low) * resolution * _POINTS_IN_SD))
    signal = np.zeros(len(mz))
    for k in range(len(mass)):
        charges = np.arange(max(round(mean[k] - 4 * spread[k]), 1), round(mean[k] + 4 * spread[k]) + 1)
        weights = np.exp(-0.5 * ((charges - mean[k]) / spread[k]) ** 2)
        centres = mass[k] / charges + (PROTON if polarity == "positive" else -PROTON)
        for centre, height in zip(centres, amounts[k] * weights / weights.sum(), strict=True):
            signal += height * np.exp(-0.5 * ((mz / centre - 1) * resolution) ** 2)
    y = signal / signal.max() + check_random_state(random_state).normal(0.01, noise, len(mz))
    return Bunch(X=mz[:, None], y=y, masses=mass, abundances=amounts)


def write_example(folder: Path) -> None:
    """Write the simulated spectrum of a tetramer with its ligand, as complex.txt."""
    data = make_native_spectrum(abundances=(0.1, 0.4, 0.35, 0.15), random_state=0)
    rows = (f"{mz:.3f}\t{1000 * height:.1f}\n" for mz, height in zip(data.X[:, 0], data.y, strict=True))
    write_atomic(folder / "complex.txt", ["Simulated spectrum of a tetramer\n", "m/z\tIntensity\n", *rows])
