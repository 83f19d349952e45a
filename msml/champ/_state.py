"""What a fitted `ChampFitter` stores besides its tables, and how an older state is brought up to date."""

from typing import TypedDict

import numpy as np
import pandas as pd

from .._core.estimator import State
from . import _tables
from ._forward.conditions import USUAL, Floats
from ._solver.distribution import Distribution
from ._solver.measurement import Measurement
from ._solver.stages import Outcome


class FittedState(TypedDict):
    """What the readouts need besides the public attributes. The keys are part of the stored format."""

    detector: str | None
    polarity: str
    amounts: Floats  # this and the next two in units of the intensity
    baseline: Floats  # the weights of its basis
    floor: float
    unlisted: Floats  # a row each: the fields of `Unlisted`, then the amount
    span: tuple[float, float]  # the m/z that were fitted
    mz: Floats  # all of them, to judge held-out points by; empty in a fit from version 1
    draws: Floats  # this and the next as in `Distribution`
    others: Floats


def fitted_state(
    measured: Measurement,
    outcome: Outcome,
    stage: str,
    found: Distribution,
    has_mass: np.ndarray,
    scale: float,
    level: float,
) -> FittedState:
    """The solver saw the intensities less ``level``, over ``scale``; the state has them in their own unit."""
    fit = outcome.stages[stage].fit
    unlisted = _tables.unlisted_amounts(measured, fit)
    unlisted[:, -1] *= scale
    return FittedState(
        detector="tof" if measured.model.tof else None,
        polarity="positive" if measured.model.sign > 0 else "negative",
        amounts=fit.amounts[has_mass] * scale,
        baseline=fit.baseline[: len(fit.baseline) - len(measured.unlisted)] * scale,
        floor=float(outcome.problem.floor * scale + level),
        unlisted=unlisted,
        span=(float(measured.mz[0]), float(measured.mz[-1])),
        mz=measured.mz,
        draws=found.draws,
        others=found.others,
    )


def from_version_1(stored: State) -> State:
    """Version 1 held the instrument by position, and fitted no masses, charge law or unlisted species."""
    if "_state" in stored:
        state = stored["_state"]
        state["detector"], state["polarity"] = state.pop("instrument")
        del state["conditions"]
        state |= {"mz": np.zeros(0), "unlisted": np.zeros((0, 0))}
        stored = {f"{name}_": value for name, value in USUAL.named().items()} | stored
        unchanged = np.zeros(len(stored["subunits"]))
        stored["masses_"] = _tables.mass_table(stored["subunits"], unchanged, unchanged, unchanged)
        stored["unlisted_"] = pd.DataFrame(columns=_tables.UNLISTED_COLUMNS, dtype=float)
        stored["adduct_mass_"] = _tables.adduct_mass(stored["abundances_"], stored["adducts_"])
        found = USUAL._replace(**{name: stored[f"{name}_"] for name in USUAL.named()})
        stored["conditions_"] = _tables.condition_table(stored["abundances_"], found, None)
    return stored
