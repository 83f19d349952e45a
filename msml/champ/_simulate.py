"""The forward model as a public function."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.errors import InputError
from .._core.samples import as_pandas
from ._forward.conditions import CHARGE_EXPONENT, NAMES, Conditions, Floats
from ._input.limits import check_condition
from ._input.species import check_subunits, make_model
from ._input.spectrum import check_mz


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

    A species of mass ``m`` flies with adducts as ``m' = m + Q m^0.76``. Its charges ``z`` have Gaussian
    weights, which sum to 1, around ``0.0467 m'^0.533 + F``. Each gives a Gaussian peak at
    ``c = m'/z ± 1.00728`` with the standard deviation ``c / R``, whose height is the abundance times that
    weight times the detector's response.

    Parameters
    ----------
    mz : array-like of shape (n_points,) or (n_points, 1)
        In any order.
    abundances : DataFrame
        A row a species, with ``abundance`` and either ``mass`` (Da) or a count for each of ``subunits``.
    subunits : dict of str to float, optional
        Masses in Da, from which those of the species are calculated.
    charge_offset, adducts, resolution, charge_width : float
        F, Q, R and Z_W, the standard deviation of the charge.
    tail : float
        The share of each peak's area that is smeared to higher m/z by an exponential decay.
    tail_length : float
        The length of that decay, in standard deviations of the peak.
    detector : {None, "tof"}
        "tof" has the response ``60 (1 - exp(-1620 (9.1 z / m')^1.75))``; None has 1.
    polarity : {"positive", "negative"}
    charge_scale, charge_exponent : float
        Another charge law: a factor on the charges before F is added, and the exponent in place of 0.533. The
        exponent leaves the charge of 500 kDa as it is.

    Returns
    -------
    ndarray of shape (n_points,)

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
    return model.spectrum(points, amounts, conditions)[position]
