"""The tables of a fitted `ChampFitter`, from what the solver found."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ._forward.conditions import NAMES, TINY, Conditions, Floats, with_adducts, without_adducts
from ._forward.unlisted import Unlisted, unlisted_rows
from ._solver.linear import Fit
from ._solver.measurement import Measurement
from ._solver.stages import STAGES, Outcome

_SHOWN = NAMES[: NAMES.index("charge_scale")]  # the conditions in which stages and rivals differ
_WITH_INTERVALS = ("charge_offset", "adducts", "resolution", "charge_width")
UNLISTED_COLUMNS = ["mass", "mass_with_adducts", "charge", "mz", "signal"]


def stage_table(outcome: Outcome, scale: float) -> pd.DataFrame:
    """``scale`` turns the solver's intensities into shares of the base peak."""
    rows = [
        {
            "error": 100 * np.sqrt(np.mean(stage.residual**2)) * scale,
            "n_parameters": stage.n_parameters,
            "against": stage.against,
            "f_value": stage.f_value,
            "p_value": stage.p_value,
            "accepted": stage.accepted,
            **{name: getattr(stage.fit.conditions, name) for name in _SHOWN},
        }
        for stage in outcome.stages.values()
    ]
    return pd.DataFrame(rows, index=pd.Index(STAGES, name="stage"))


def rival_table(outcome: Outcome, distances: Floats) -> pd.DataFrame:
    conditions = [rival.fit.conditions.named() for rival in outcome.rivals]
    excess = np.array([rival.excess for rival in outcome.rivals], dtype=float)
    table = pd.DataFrame(conditions, columns=_SHOWN, dtype=float)
    return table.assign(excess_chi2=excess, distance=distances)


def mass_table(subunits: Mapping[str, float], errors: Floats, low: Floats, high: Floats) -> pd.DataFrame:
    """``errors`` and the ends of their intervals are shares of the given masses."""
    given = np.array(list(subunits.values()), dtype=float)
    columns = {
        "given": given,
        "found": given * (1 + errors),
        "low": given * (1 + low),
        "high": given * (1 + high),
    }
    return pd.DataFrame(columns, index=pd.Index(list(subunits), name="subunit"))


def condition_table(
    species: pd.DataFrame, found: Conditions, interval: tuple[Conditions, Conditions] | None
) -> pd.DataFrame:
    """``species`` has the masses and the abundances, by which Q becomes a mass."""
    columns = (
        {"value": found} if interval is None else {"value": found, "low": interval[0], "high": interval[1]}
    )
    table = pd.DataFrame(
        {column: [getattr(each, name) for name in _WITH_INTERVALS] for column, each in columns.items()},
        index=pd.Index(_WITH_INTERVALS, name="condition"),
        dtype=float,
    )
    table.loc["adduct_mass"] = [adduct_mass(species, adducts) for adducts in table.loc["adducts"]]
    return table.reindex(columns=["value", "low", "high"])


def unlisted_amounts(measured: Measurement, fit: Fit) -> Floats:
    """Return the fields of each unlisted species that the fit uses, followed by its amount."""
    amounts = fit.baseline[len(fit.baseline) - len(measured.unlisted) :]
    rows = [
        [*species, amount] for species, amount in zip(measured.unlisted, amounts, strict=True) if amount > 0
    ]
    return np.array(rows, dtype=float).reshape(len(rows), len(Unlisted._fields) + 1)


def unlisted_table(measured: Measurement, fit: Fit) -> pd.DataFrame:
    rows = unlisted_amounts(measured, fit)
    species = [Unlisted(*row) for row in rows[:, :-1]]
    listed = np.trapezoid(
        measured.model.spectrum(measured.mz, fit.amounts, fit.conditions, cutoff=1e-4), measured.mz
    )
    areas = rows[:, -1] * np.trapezoid(unlisted_rows(species, measured.model, measured.mz), measured.mz)
    flying, charge = rows[:, 0], rows[:, 1]
    share = areas / (listed + areas.sum() + TINY)
    columns = [without_adducts(flying, fit.conditions.adducts), flying, charge, flying / charge, share]
    table = pd.DataFrame(dict(zip(UNLISTED_COLUMNS, columns, strict=True)))
    return table.sort_values("signal", ascending=False, ignore_index=True)


def adduct_mass(species: pd.DataFrame, adducts: float) -> float:
    """Return what Q adds to the average complex, in Da."""
    return float(species["abundance"] @ (with_adducts(species["mass"], adducts) - species["mass"]))
