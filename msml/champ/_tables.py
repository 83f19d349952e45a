"""The tables of a fitted `ChampFitter`, from what the solver found."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .._core.choices import Choice, choice_table
from .._core.numbers import number
from ._forward.conditions import NAMES, TINY, Conditions, Satellite, with_adducts, without_adducts
from ._forward.model import Model
from ._input import Fitter
from ._solver.distribution import Distribution
from ._solver.linear import Fit
from ._solver.measurement import Measurement
from ._solver.selection import Comparison
from ._solver.series import owners, total_amounts
from ._solver.stages import STAGES, Outcome

_SHOWN = NAMES[: NAMES.index("charge_scale")]  # the conditions in which stages and rivals differ
_WITH_INTERVALS = ("charge_offset", "adducts", "resolution", "charge_width")
UNLISTED_COLUMNS = ["mass", "mass_with_adducts", "charge", "mz", "signal"]
OWN_COLUMNS = ["mass_with_adducts", "charge", "charge_width", "resolution", "share"]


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


def rival_table(found: Distribution) -> pd.DataFrame:
    rows = [
        other.fit.conditions.named() | {"excess_chi2": other.excess, "distance": distance}
        for other, distance in zip(found.other_fits, found.distances, strict=True)
        if other.cause == "rival"
    ]
    return pd.DataFrame(rows, columns=[*_SHOWN, "excess_chi2", "distance"], dtype=float)


def mass_table(
    subunits: Mapping[str, float], found: Conditions, low: Conditions, high: Conditions
) -> pd.DataFrame:
    table = pd.DataFrame({"given": pd.Series(subunits, dtype=float)}).rename_axis("subunit")
    ends = {"found": found, "low": low, "high": high}
    return table.assign(**{name: table["given"] * np.add(1, each.mass_errors) for name, each in ends.items()})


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


def model_table(comparisons: Sequence[Comparison], scale: float) -> pd.DataFrame:
    rows = [
        (step, name, setting, 100 * scale * np.sqrt(np.mean(model.residual**2)), gain, penalty, accepted)
        for step, (name, setting, model, *_), gain, penalty, _, accepted in comparisons
    ]
    return pd.DataFrame(
        rows, columns=["step", "candidate", "setting", "error", "gain", "penalty", "accepted"]
    )


def choices(fit: Fitter) -> pd.DataFrame:
    """Return the steps that the selection took, and the other things that the fit decided."""
    made = []
    if fit.axis == "auto" and fit.axis_ == "mass":
        reason = "The signal lies at the masses of the species, far above their m/z."
        made.append(Choice("axis", "mass", reason))
    if fit.merged_isotopes_:
        reason = "The points are close enough to resolve them, so they were smoothed."
        made.append(Choice("isotopes", "merged", reason))
    for row in fit.models_[fit.models_["accepted"].astype(bool)].itertuples():
        reason = f"It changes χ² by {-row.gain:+,.0f}, and the penalty by {row.penalty:+,.0f}."
        if not np.isfinite(row.penalty):
            reason = "They show only where smaller species do."
        made.append(Choice(row.setting, row.candidate, reason))
    if fit.stage == "auto":
        reason = f"It is the richest that an F-test justifies, on {number(fit.n_effective_, 2)} independent points."
        made.append(Choice("stage", fit.stage_, reason))
    return choice_table(made)


def satellite_table(satellites: Sequence[Satellite]) -> pd.DataFrame:
    return pd.DataFrame(satellites, columns=Satellite._fields, dtype=float)


def own_charge_table(model: Model, fit: Fit, counts: pd.DataFrame) -> pd.DataFrame:
    """``counts`` has a row for each species that the model allows."""
    owner = owners(model, fit)
    is_own, owner = owner >= 0, owner[owner >= 0]
    share = fit.series_amounts[is_own] / (total_amounts(model, fit)[owner] + TINY)
    values = np.column_stack([np.reshape(fit.conditions.series, (-1, 4))[is_own], share])
    species = counts.iloc[np.cumsum(np.asarray(model.allowed))[owner] - 1].reset_index(drop=True)
    return pd.concat([species, pd.DataFrame(values, columns=OWN_COLUMNS)], axis=1)


def unlisted_table(measured: Measurement, fit: Fit) -> pd.DataFrame:
    here, mz, model = fit.conditions, measured.mz, measured.model
    total = np.trapezoid(measured.peaks(fit), mz) + TINY
    rows = []
    for series, amount, owner in zip(here.series, fit.series_amounts, owners(model, fit), strict=True):
        if owner < 0 and amount > 0:
            mass, charge = (np.nan, np.nan) if series.is_lone_peak else (series.mass, series.charge)
            bare = without_adducts(mass, max(here.adducts, 0.0))
            area = amount * np.trapezoid(model.series_spectrum(mz, series, here), mz)
            rows.append((bare, mass, charge, series.mass / series.charge, area / total))
    table = pd.DataFrame(rows, columns=UNLISTED_COLUMNS, dtype=float)
    return table.sort_values("signal", ascending=False, ignore_index=True)


def adduct_mass(species: pd.DataFrame, adducts: float) -> float:
    """Return what Q adds to the average complex, in Da."""
    return float(species["abundance"] @ (with_adducts(species["mass"], adducts) - species["mass"]))
