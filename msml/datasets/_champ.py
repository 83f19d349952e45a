"""A simulated native mass spectrum of a polydisperse assembly."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage
from sklearn.utils import Bunch, check_random_state

from .._core.checks import check_number
from .._core.errors import InputError
from .._core.files import write_atomic
from .._core.numbers import number
from ..champ import simulate_spectrum
from ..champ._forward.conditions import mean_charge
from ..champ._forward.shapes import skewed_gaussian
from ..champ._input.species import count_ranges, species_table

# The simulated distribution, in positions from 0 to 1 along each range of counts.
_FIRST_CENTRE = 0.22
_OTHER_CENTRE = 0.32
_WIDTH = 0.17
_SKEW = 6.0
_DRIFT = 0.2  # of the first subunit's centre with the others' positions


def make_assembly_spectrum(
    subunits: Mapping[str, float] | None = None,
    counts: Mapping[str, int | Sequence[int]] | None = None,
    *,
    n_points: int = 10_000,
    mz_range: Sequence[float] | None = None,
    noise: float = 0.01,
    smoothing: float = 0.0,
    even_odd: float = 1.6,
    charge_offset: float = -1.5,
    adducts: float = 0.05,
    resolution: float = 600.0,
    charge_width: float = 1.4,
    baseline: float = 0.0,
    tail: float = 0.0,
    tail_length: float = 3.0,
    detector: str | None = None,
    polarity: str = "positive",
    random_state: int | np.random.RandomState | None = None,
) -> Bunch:
    """Simulate the spectrum of an assembly; by default, 180 complexes of HSP18.1 and luciferase.

    The first subunit whose count varies has a skewed Gaussian distribution in the lower part of its range,
    with an even-odd preference. Each further one has a Gaussian distribution, and shifts that of the first upwards.

    Parameters
    ----------
    subunits, counts : dict, optional
        As for `msml.ChampFitter`.
    n_points : int, default=10_000
        The number of evenly spaced points.
    mz_range : (float, float), optional
        By default it holds all species.
    noise : float, default=0.01
        The standard deviation of the Gaussian noise, as a fraction of the base peak.
    smoothing : float, default=0.0
        The standard deviation, in points, of a Gaussian filter that correlates the noise.
    even_odd : float, default=1.6
        The factor by which even counts of the first subunit are preferred.
    charge_offset : float, default=-1.5
        F in the formula of `msml.champ.simulate_spectrum`: it is added to each species' mean charge.
    adducts : float, default=0.05
        Q, which sets the mass of the adducts.
    resolution : float, default=600.0
        R, a peak's m/z over its standard deviation.
    charge_width : float, default=1.4
        The standard deviation of each species' charge.
    baseline : float, default=0.0
        The height of a broad hump under the peaks, as a fraction of the base peak.
    tail : float, default=0.0
        The share of each peak's area that is smeared to higher m/z.
    tail_length : float, default=3.0
        The length of that tail, in standard deviations of the peak.
    detector : {None, "tof"}, default=None
        "tof" responds less to large ions; None responds alike to all.
    polarity : {"positive", "negative"}, default="positive"
        That of the ions.
    random_state : int, RandomState or None, default=None
        For the noise.

    Returns
    -------
    Bunch
        ``X`` (m/z, shape (n_points, 1)), ``y``, ``subunits``, ``counts``, and the truth: ``abundances`` (the
        rows of ``ChampFitter.abundances_``, with counts, ``mass`` and ``abundance``), ``signal`` (``y``
        without noise) and ``conditions`` (the arguments of `simulate_spectrum`).

    Examples
    --------
    >>> data = make_assembly_spectrum(random_state=0)
    >>> data.X.shape, len(data.abundances)
    ((10000, 1), 180)
    """
    subunits = {"HSP": 17985.0, "Luc": 60803.0} if subunits is None else subunits
    if counts is None:
        counts = dict(zip(subunits, [(10, 45), (0, 4)], strict=False))
    ranges = count_ranges(subunits, counts)
    check_number("n_points", n_points, 2, 10_000_000, integer=True)
    for name, value in (("noise", noise), ("smoothing", smoothing), ("baseline", baseline)):
        check_number(name, value, 0)
    check_number("even_odd", even_odd, 0, strict=True)
    table = species_table(subunits, ranges).query("mass > 0").reset_index(drop=True)
    table["abundance"] = _distribution(table, ranges, even_odd)

    conditions = {
        "charge_offset": charge_offset,
        "adducts": adducts,
        "resolution": resolution,
        "charge_width": charge_width,
        "tail": tail,
        "tail_length": tail_length,
    }
    if mz_range is None:
        mass = table["mass"].to_numpy()
        charge = mean_charge(mass) + charge_offset
        low = mass / np.maximum(charge + 3 * charge_width, 1)
        high = mass / np.maximum(charge - 3 * charge_width, 1)
        mz_range = 0.98 * low.min(), 1.02 * high.max()
    mz = np.linspace(mz_range[0], mz_range[1], n_points)
    signal = simulate_spectrum(mz, table, None, **conditions, detector=detector, polarity=polarity)
    if not signal.any():
        raise InputError(f"no species has a peak between m/z {number(mz[0], 6)} and {number(mz[-1], 6)}")
    hump = np.exp(-0.5 * np.linspace(-1.2, 1.8, n_points) ** 2)
    signal = signal / signal.max() + baseline * hump
    scatter = check_random_state(random_state).standard_normal(n_points)
    if smoothing:
        scatter = ndimage.gaussian_filter1d(scatter, smoothing)
        scatter /= scatter.std()
    return Bunch(
        X=mz[:, None],
        y=signal + noise * scatter,
        subunits=dict(subunits),
        counts=dict(counts),
        abundances=table,
        signal=signal,
        conditions=conditions | {"detector": detector, "polarity": polarity},
    )


def write_example(folder: Path) -> None:
    """Write the simulated spectrum of a chaperone with its target, as assembly.txt."""
    data = make_assembly_spectrum(baseline=0.03, detector="tof", random_state=0)
    rows = (f"{mz:.3f}\t{1000 * height:.1f}\n" for mz, height in zip(data.X[:, 0], data.y, strict=True))
    header = ["Simulated spectrum of HSP18.1 with luciferase\n", "m/z\tIntensity\n"]
    write_atomic(folder / "assembly.txt", [*header, *rows])


def _distribution(table: pd.DataFrame, ranges: Mapping[str, range], even_odd: float) -> np.ndarray:
    varied = [name for name, counts in ranges.items() if len(counts) > 1]
    if not varied:
        return np.ones(1)
    first, *others = [
        (table[name].to_numpy() - min(ranges[name])) / (len(ranges[name]) - 1) for name in varied
    ]
    centre = np.full(len(table), _FIRST_CENTRE)
    height = np.where(table[varied[0]] % 2, 1.0, even_odd)
    for position in others:
        height *= np.exp(-0.5 * ((position - _OTHER_CENTRE) / _WIDTH) ** 2)
        centre += _DRIFT * (position - _OTHER_CENTRE) / len(others)
    height *= skewed_gaussian(first, centre, _WIDTH, _SKEW)
    return height / height.sum()
