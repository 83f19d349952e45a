"""The forward model as a public function."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from .._core.errors import InputError
from .._core.samples import as_pandas
from ..native._points import check_mz
from ._forward.conditions import CHARGE_EXPONENT, NAMES, Conditions, Floats
from ._input.limits import check_condition
from ._input.species import check_subunits, make_model

_PEAK_REACH = 5.0  # standard deviations
_TAIL_REACH = 7.0  # decay lengths
_TABLE_STEP = 0.01  # standard deviations
_LEAST_EXPONENT = -60.0


def simulate_spectrum(
    mz: ArrayLike,
    abundances: pd.DataFrame,
    subunits: Mapping[str, float] | None = None,
    *,
    charge_offset: float = 0.0,
    adducts: float = 0.0,
    resolution: float = 600.0,
    charge_width: float = 1.4,
    tail: float = 0.0,
    tail_length: float = 3.0,
    detector: str | None = None,
    polarity: str = "positive",
    charge_scale: float = 1.0,
    charge_exponent: float = CHARGE_EXPONENT,
) -> Floats:
    """Calculate the native mass spectrum of a mixture of species, without noise or baseline.

    A species of mass ``m`` has, with adducts, the mass ``m' = m + Q m^0.76``. Its charges ``z`` have Gaussian
    weights, which sum to 1, around ``0.0467 m'^0.533 + F``. Each gives a Gaussian peak at
    ``c = m'/z ± 1.00728`` with the standard deviation ``c / R``, whose height is the abundance times that
    weight times the detector's response.

    Parameters
    ----------
    mz : array-like of shape (n_points,) or (n_points, 1)
        In any order.
    abundances : DataFrame
        One row per species, with ``abundance`` and either ``mass`` (Da) or a count for each of ``subunits``.
    subunits : dict of str to float, optional
        Masses in Da, from which those of the species are calculated.
    charge_offset : float, default=0.0
        F, which is added to the mean charge.
    adducts : float, default=0.0
        Q, the size of the adducts.
    resolution : float, default=600.0
        R, the m/z of a peak over its standard deviation.
    charge_width : float, default=1.4
        Z_W, the standard deviation of the charge.
    tail : float, default=0.0
        The share of each peak's area that is smeared to higher m/z by an exponential decay.
    tail_length : float, default=3.0
        The length of that decay, in standard deviations of the peak.
    detector : {None, "tof"}, default=None
        "tof" has the response ``60 (1 - exp(-1620 (9.1 z / m')^1.75))``; None has 1.
    polarity : {"positive", "negative"}, default="positive"
        Whether the ions have gained or lost protons.
    charge_scale : float, default=1.0
        A factor on the charges, before F is added.
    charge_exponent : float, default=0.533
        The exponent of the charge law. It leaves the charge of 500 kDa as it is.

    Returns
    -------
    ndarray of shape (n_points,)
        The intensity at each m/z.

    References
    ----------
    Stengel et al., Chem. Biol. 19, 599 (2012), doi:10.1016/j.chembiol.2012.04.007.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> mz = np.arange(11000, 13000)
    >>> groel = pd.DataFrame({"GroEL": [14], "abundance": [1.0]})
    >>> int(mz[simulate_spectrum(mz, groel, {"GroEL": 57197}, charge_offset=2.5).argmax()])
    11777
    """
    conditions = Conditions(
        charge_offset, adducts, resolution, charge_width, tail, tail_length, charge_scale, charge_exponent
    )
    for name, value in zip(NAMES, conditions, strict=False):
        check_condition(name, value)
    if subunits is not None:
        check_subunits(subunits)
    mass_per_unit = {"mass": 1.0} if subunits is None else subunits
    table = pd.DataFrame(as_pandas(abundances))
    for name in [*mass_per_unit, "abundance"]:
        if name not in table:
            raise InputError(f"abundances lacks the column {name!r}")
    units = table[list(mass_per_unit)].to_numpy(float)
    amounts = table["abundance"].to_numpy(float)
    if not all(np.isfinite(values).all() and (values >= 0).all() for values in (units, amounts)):
        raise InputError("counts, masses and abundances must be finite and not negative")
    model = make_model(units @ list(mass_per_unit.values()), detector, polarity)
    points, position = np.unique(check_mz(mz), return_inverse=True)
    ions = model.ions(conditions)
    return _sum_of_peaks(points, ions.mz, ions.weight * amounts[ions.species], conditions)[position]


def _sum_of_peaks(mz: Floats, centres: Floats, heights: Floats, conditions: Conditions) -> Floats:
    """Add the peaks at ascending ``mz``.

    The fit has a quicker way, which may change. These numbers may not: a stored study checksums simulated data.
    """
    centres, heights = centres[heights != 0], heights[heights != 0]
    resolution = conditions.resolution
    above = _PEAK_REACH + (_TAIL_REACH * conditions.tail_length if conditions.tail else 0)
    first = np.searchsorted(mz, centres * (1 - _PEAK_REACH / resolution))
    last = np.searchsorted(mz, centres * (1 + above / resolution))
    width = int((last - first).max(initial=1))  # all are drawn on as many points as the widest
    shape = _peak_shape(conditions.tail, conditions.tail_length)
    total = np.zeros(len(mz))
    for peak in np.flatnonzero(last > first):
        start = min(first[peak], len(mz) - width)
        window = slice(start, start + width)
        total[window] += heights[peak] * shape(mz[window] * (resolution / centres[peak]) - resolution)
    return total


def _peak_shape(tail: float, length: float) -> Callable[[Floats], Floats]:
    """A peak against standard deviations from its centre: a Gaussian, of which a share decays upwards."""
    if tail == 0:
        return lambda offset: np.exp(np.maximum(-0.5 * offset**2, _LEAST_EXPONENT))
    grid = np.arange(-_PEAK_REACH - 1, _PEAK_REACH + 2 * _TAIL_REACH * length, _TABLE_STEP)
    smeared = np.exp(0.5 / length**2 - grid / length) * special.ndtr(grid - 1 / length)
    table = tail * np.sqrt(2 * np.pi) / length * smeared + (1 - tail) * np.exp(-0.5 * grid**2)
    return lambda offset: np.interp(offset, grid[:-1], table[:-1])
