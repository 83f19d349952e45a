"""Titrations to try things on: two simulators and a published table."""

from collections.abc import Sequence
from math import factorial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import log_ndtr
from sklearn.utils import Bunch, check_random_state

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.files import write_atomic
from .._core.masses import PROTON
from .._core.resources import shipped
from .._core.spectrum import Spectrum
from ..binding._fitting.terms import SERIES
from ..binding._titration.fractions import statistical_factors
from ..binding._titration.table import MAX_BOUND, check_sites, peak_names
from ..io import read_titration

_METHIONINE = 131.2  # the residue's average mass in Da
_USUAL_ADDUCTS = 3  # peaks beyond the last site
_BASELINE = 0.02  # of a spectrum, as a share of its tallest point


def _populations(
    kd: np.ndarray, kn: float, series: str, n_peaks: int, protein: float, ligand: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """Peak fractions and free ligand, by plain polynomials and a root finder: no code shared with the fit."""
    check_number("protein", protein, 0, strict=True)
    check_number("kn", kn, 0)
    check_choice("nonspecific", series, SERIES)
    check_number("the number of peaks", n_peaks, check_sites(len(kd)) + 1, MAX_BOUND + 1, integer=True)
    for value in kd:
        check_number("each kd", value, 0, strict=True)
    for value in ligand:
        check_number("each ligand concentration", value, 0)
    divisors = np.array([float(factorial(count)) for count in range(n_peaks)]) if series == "poisson" else 1.0

    def fractions(free: float) -> np.ndarray:
        specific = np.cumprod(np.concatenate([[1.0], free / kd]))
        peaks = np.convolve(specific, (kn * free) ** np.arange(n_peaks) / divisors)[:n_peaks]
        return peaks / peaks.sum()

    def excess(free: float, total: float) -> float:
        return free + protein * fractions(free) @ np.arange(n_peaks) - total

    def free_ligand(total: float) -> float:
        return brentq(excess, 0, total, args=(total,), xtol=1e-300, maxiter=500) if total else 0.0

    free = np.array([free_ligand(total) for total in ligand])
    return np.array([fractions(value) for value in free]), free


def make_titration(
    kd: Sequence[float] = (12.6, 47.0),
    kn: float = 0.007,
    *,
    nonspecific: str = "geometric",
    n_adducts: int | None = None,
    protein: float = 4.0,
    ligand: Sequence[float] = (0, 5, 10, 15, 20, 30, 40, 50, 100),
    noise: float = 0.02,
    noise_model: str = "additive",
    n_replicates: int = 1,
    random_state: Any = None,
) -> Bunch:
    """Simulate a titration's peak table; the defaults are creatine kinase with ADP (Shimon et al. 2010).

    Parameters
    ----------
    kd : sequence of float, default=(12.6, 47.0)
        Macroscopic constant of each step, in µM.
    kn : float, default=0.007
        Association constant of adducts, in 1/µM.
    nonspecific : {"geometric", "poisson"}, default="geometric"
        The adduct series.
    n_adducts : int, optional
        Peaks beyond the last site, where the series ends. By default 3, or none if ``kn`` is 0.
    protein : float, default=4.0
        The total protein, in µM.
    ligand : sequence of float, default=(0, 5, 10, 15, 20, 30, 40, 50, 100)
        The total ligand of each point, in µM.
    noise : float, default=0.02
        Standard deviation of a peak, as a share of the tallest peak ("additive") or of itself
        ("proportional"). Peaks are cut off at zero.
    noise_model : {"additive", "proportional"}, default="additive"
        Whether all peaks are equally noisy, or each in proportion to its height.
    n_replicates : int, default=1
        With more than one, ``X`` has a ``replicate`` column.
    random_state : int, RandomState or None, default=None
        Draws the noise.

    Returns
    -------
    Bunch
        ``X``, the table; and the truth: ``kd``, ``site_kd``, ``kn``, ``n_sites``, and for each row its exact
        ``fractions`` and ``free_ligand``.

    Examples
    --------
    >>> make_titration(random_state=0).X.shape
    (9, 8)
    """
    check_choice("noise_model", noise_model, ("additive", "proportional"))
    check_number("noise", noise, 0)
    check_number("n_replicates", n_replicates, 1, integer=True)
    constants = np.atleast_1d(np.asarray(kd, dtype=float))
    if n_adducts is None:
        n_adducts = _USUAL_ADDUCTS if kn else 0
    n_peaks = len(constants) + 1 + n_adducts
    exact, free = _populations(constants, kn, nonspecific, n_peaks, protein, ligand)
    exact, free = np.tile(exact, (n_replicates, 1)), np.tile(free, n_replicates)
    spread = noise * (exact if noise_model == "proportional" else exact.max(axis=1, keepdims=True))
    peaks = np.maximum(exact + spread * check_random_state(random_state).standard_normal(exact.shape), 0)

    X = pd.DataFrame({"protein": float(protein), "ligand": np.tile(np.asarray(ligand, float), n_replicates)})
    if n_replicates > 1:
        X["replicate"] = np.repeat(np.arange(1, n_replicates + 1), len(ligand))
    X = X.join(pd.DataFrame(peaks, columns=peak_names(n_peaks)))
    site_kd = constants / statistical_factors(len(constants))
    return Bunch(
        X=X, kd=constants, site_kd=site_kd, kn=kn, n_sites=len(constants), fractions=exact, free_ligand=free
    )


def make_titration_spectra(
    site_kd: float | Sequence[float] = 1.7,
    n_sites: int = 3,
    *,
    kn: float = 0.0,
    protein: float = 3.3,
    ligand: Sequence[float] = (0, 1, 2.5, 5, 10, 20, 30, 45),
    protein_mass: float = 43_467.0,
    ligand_mass: float = 226.0,
    width: float = 90.0,
    tail: float = 160.0,
    shoulder: float = 0.15,
    charges: Sequence[int] | None = None,
    polarity: str = "positive",
    noise: float = 0.01,
    drift: float = 5.0,
    random_state: Any = None,
) -> Bunch:
    """Simulate a titration's spectra; the defaults are inhibited chorismate mutase (Wendt et al. 2003).

    Parameters
    ----------
    site_kd : float or sequence of float, default=1.7
        Per-site constant in µM: one for all steps, or one for each.
    n_sites : int, default=3
        The number of specific sites.
    kn : float, default=0.0
        Association constant of up to three geometric adducts, in 1/µM.
    protein : float, default=3.3
        The total protein, in µM.
    ligand : sequence of float, default=(0, 1, 2.5, 5, 10, 20, 30, 45)
        The total ligand of each point, in µM.
    protein_mass : float, default=43_467.0
        In Da.
    ligand_mass : float, default=226.0
        In Da.
    width : float, default=90.0
        The peak is a Gaussian of this σ, in Da.
    tail : float, default=160.0
        The length of its exponential tail towards high mass, in Da.
    shoulder : float, default=0.15
        The amount of protein that has lost a methionine, relative to the intact one.
    charges : sequence of int, optional
        Make m/z spectra with these charge states; binding lowers the mean charge by up to one. By default the
        spectra are mass spectra.
    polarity : {"positive", "negative"}, default="positive"
        That of the ions, if ``charges`` are given.
    noise : float, default=0.01
        Standard deviation of a point, as a share of the tallest.
    drift : float, default=5.0
        Standard deviation of a random shift of each spectrum, in Da.
    random_state : int, RandomState or None, default=None
        Draws the noise, the shifts and the scale of each spectrum.

    Returns
    -------
    Bunch
        ``X`` with ``protein``, ``ligand`` and ``spectrum``; and the truth: ``kd``, ``site_kd``, ``kn``,
        ``n_sites``, ``protein_mass``, ``ligand_mass``, and for each row its exact ``fractions`` and
        ``free_ligand``.

    Examples
    --------
    >>> make_titration_spectra(random_state=0).kd.round(2)
    array([0.57, 1.7 , 5.1 ])
    """
    check_choice("polarity", polarity, ("positive", "negative"))
    check_number("protein_mass", protein_mass, 0, strict=True)
    check_number("ligand_mass", ligand_mass, 0, strict=True)
    check_number("width", width, 0, strict=True)
    check_number("tail", tail, 0, strict=True)
    if np.size(site_kd) not in (1, check_sites(n_sites)):
        raise InputError(f"site_kd needs one value, or one for each of the {n_sites} sites")
    random = check_random_state(random_state)
    sign = 1 if polarity == "positive" else -1
    per_site = np.asarray(site_kd, dtype=float) * np.ones(n_sites)
    kd = per_site * statistical_factors(n_sites)
    n_adducts = _USUAL_ADDUCTS if kn else 0
    exact, free = _populations(kd, kn, "geometric", n_sites + 1 + n_adducts, protein, ligand)
    bound = np.arange(exact.shape[1])

    def shapes(mass: np.ndarray) -> np.ndarray:
        """The density of each bound state, of shape (n_masses, n_peaks)."""
        offset = mass[:, None] - protein_mass - ligand_mass * bound
        return _tailed(offset, width, tail) + shoulder * _tailed(offset + _METHIONINE, width, tail)

    low = protein_mass - _METHIONINE - 10 * width
    high = protein_mass + (bound[-1] + 1) * ligand_mass + 10 * (width + tail)
    step = min(2.0, width / 4)
    if charges is None:
        axis = np.arange(low, high, step)
    else:
        axis = np.arange(low / (max(charges) + 0.5), high / (min(charges) - 0.5), 2 * step / max(charges))
        # Each bound state has a Gaussian distribution over the charges.
        centre = np.mean(charges) + 0.5 - np.minimum(bound / n_sites, 1)
        spread = max(len(charges) / 5, 0.7)
        shares = np.exp(-0.5 * ((np.array(charges)[:, None] - centre) / spread) ** 2)
        shares /= shares.sum(axis=0)

    spectra = []
    for fractions in exact:
        shift = drift * random.standard_normal()
        if charges is None:
            signal = shapes(axis - shift) @ fractions
        else:
            signal = np.zeros(len(axis))
            for charge, share in zip(charges, shares, strict=True):
                signal += charge * shapes(charge * (axis - sign * PROTON) - shift) @ (share * fractions)
        signal = signal / signal.max() + _BASELINE + noise * random.standard_normal(len(axis))
        scale = 1000 * random.uniform(0.5, 2)
        spectra.append(Spectrum(axis, scale * signal, ms_level=1, polarity=None if charges is None else sign))
    return Bunch(
        X=pd.DataFrame({"protein": float(protein), "ligand": np.asarray(ligand, float), "spectrum": spectra}),
        protein_mass=protein_mass,
        ligand_mass=ligand_mass,
        kd=kd,
        site_kd=per_site,
        kn=kn,
        n_sites=n_sites,
        fractions=exact,
        free_ligand=free,
    )


def _tailed(offset: np.ndarray, width: float, tail: float) -> np.ndarray:
    """The density of an exponentially modified Gaussian."""
    return np.exp(0.5 * (width / tail) ** 2 - offset / tail + log_ndtr(offset / width - width / tail)) / tail


def _ternary() -> pd.DataFrame:
    """L bridges P (Kd 3 µM) and T (1.5 µM), at 4 µM each, with a cooperativity of 8. Only P's species are measured."""

    def point(free_ligand: float) -> list[float]:
        with_p, with_t = free_ligand / 3, free_ligand / 1.5
        bridged = 8 / (3 * 1.5) * free_ligand

        def free_t(free_p: float) -> float:
            return 4 / (1 + with_t + bridged * free_p)

        p = brentq(lambda free_p: free_p * (1 + with_p + bridged * free_t(free_p)) - 4, 0, 4)
        t = free_t(p)
        return [4, 4, free_ligand + with_p * p + with_t * t + bridged * p * t, p, with_p * p, bridged * p * t]

    names = ["total P (uM)", "total T (uM)", "total L (uM)", "P", "PL", "PLT"]
    table = pd.DataFrame(map(point, [0, *np.geomspace(0.02, 60, 9)]), columns=names)
    table[names[3:]] *= 250 * np.random.RandomState(0).normal(1, 0.02, (len(table), 3))
    return table


def write_example(folder: Path) -> None:
    """A peak table, a ternary complex, and a sheet of spectra."""
    table = make_titration(random_state=0).X.rename(columns={"protein": "protein (uM)", "ligand": "ADP (uM)"})
    write_atomic(folder / "titration.csv", table.round(4).to_csv(index=False, lineterminator="\n"))

    write_atomic(folder / "ternary.csv", _ternary().round(2).to_csv(index=False, lineterminator="\n"))

    sheet = ["spectrum,protein (uM),ligand (uM)"]
    for row in make_titration_spectra(charges=range(7, 11), random_state=0).X.itertuples():
        name = f"titration_spectra/{row.ligand:g}uM.txt"
        points = zip(row.spectrum.mz, row.spectrum.intensity, strict=True)
        write_atomic(folder / name, "".join(f"{mz:.3f}\t{height:.1f}\n" for mz, height in points))
        sheet.append(f"{name},{row.protein:g},{row.ligand:g}")
    write_atomic(folder / "titration_spectra.csv", "\n".join(sheet) + "\n")


def load_creatine_kinase() -> Bunch:
    """A real titration of creatine kinase with ADP: Table 1 of Shimon et al. 2010, already free of adducts.

    Returns
    -------
    Bunch
        ``X``, the table; ``n_sites``; and ``DESCR``, its card.

    Examples
    --------
    >>> load_creatine_kinase().X.shape
    (9, 5)
    """
    card = shipped("datasets", "creatine_kinase.md").read_text(encoding="utf-8")
    return Bunch(X=read_titration(shipped("datasets", "creatine_kinase.csv")), n_sites=2, DESCR=card)
