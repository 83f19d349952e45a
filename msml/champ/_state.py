"""What a fitted `ChampFitter` stores besides its tables, and how an older state is brought up to date."""

from typing import TypedDict

import numpy as np
import pandas as pd

from .._core.choices import choice_table
from .._core.estimator import State
from . import _tables
from ._forward.conditions import USUAL, Floats
from ._solver.distribution import Distribution
from ._solver.measurement import Measurement
from ._solver.series import owners
from ._solver.stages import Outcome


class FittedState(TypedDict):
    """What the readouts need besides the public attributes. The keys are part of the stored format."""

    detector: str | None
    polarity: str
    amounts: Floats  # this and the next two in units of the intensity
    baseline: Floats  # the weights of its basis
    floor: float
    unlisted: (
        Floats  # one row per series: the fields of `ChargeSeries`, the tail and its length, then the amount
    )
    span: tuple[float, float]  # the m/z that were fitted
    mz: Floats  # all of them, to judge held-out points by; empty in a fit from version 1
    own: Floats  # a row for each series of a listed species: its fields, its amount and the species' row
    ligands: Floats  # as in `Model`; empty for None
    draws: Floats  # this and the next as in `Distribution`
    others: Floats


def fitted_state(
    measured: Measurement,
    outcome: Outcome,
    stage: str,
    found: Distribution,
    scale: float,
    level: float,
) -> FittedState:
    """The solver saw the intensities less ``level``, over ``scale``; the state has them in their own unit."""
    fit = outcome.stages[stage].fit
    model, here = outcome.problem.model, fit.conditions
    listed = np.asarray(measured.model.allowed)
    row_of = np.cumsum(listed) - 1
    series = list(zip(here.series, fit.series_amounts * scale, owners(model, fit), strict=True))
    unlisted = [[*each, here.tail, here.tail_length, amount] for each, amount, owner in series if owner < 0]
    own = [[*each, amount, row_of[owner]] for each, amount, owner in series if owner >= 0]
    return FittedState(
        detector="tof" if model.tof else None,
        polarity="negative" if model.sign < 0 else "positive",
        amounts=(fit.amounts * np.asarray(model.allowed))[listed] * scale,
        baseline=fit.background * scale,
        floor=float(outcome.problem.floor * scale + level),
        unlisted=np.reshape(unlisted, (len(unlisted), 7)),
        own=np.reshape(own, (len(own), 6)),
        ligands=np.zeros(0) if model.ligands is None else model.ligands[listed],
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
        unchanged = USUAL._replace(mass_errors=(0.0,) * len(stored["subunits"]))
        stored["masses_"] = _tables.mass_table(stored["subunits"], unchanged, unchanged, unchanged)
        stored["unlisted_"] = pd.DataFrame(columns=_tables.UNLISTED_COLUMNS, dtype=float)
        stored["adduct_mass_"] = _tables.adduct_mass(stored["abundances_"], stored["adducts_"])
        found = USUAL._replace(**{name: stored[f"{name}_"] for name in USUAL.named()})
        stored["conditions_"] = _tables.condition_table(stored["abundances_"], found, None)
    return stored


def from_version_2(stored: State) -> State:
    """Version 2 had one charge law and plain peaks for all species, and did not record how it chose its model."""
    if "_state" in stored:
        stored["_state"] |= {"own": np.zeros((0, 6)), "ligands": np.zeros(0)}
        stored |= {
            "ligand_charge_": USUAL.ligand_charge,
            "axis_": "mz",
            "merged_isotopes_": None,
            "fine_structure_": _tables.satellite_table(()),
            "own_charges_": pd.DataFrame(
                columns=[*stored["subunit_names_"], *_tables.OWN_COLUMNS], dtype=float
            ),
            "models_": _tables.model_table([], 1.0),
            "choices_": choice_table(),
        }
    return stored
