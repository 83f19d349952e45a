"""What `analyse_states` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._core.choices import choice_table
from ..._core.flags import Flag
from .._averager import ResidueAverager
from .._compare.maps import free_energy_changes, t50_ratios
from .._compare.regions import changed_regions
from .._compare.summaries import count_verdicts, residue_differences
from .._rate_fitter import ResidueRateFitter
from .._summary import median_t50, median_t50_interval
from .state import ProteinState


@dataclass(eq=False, repr=False)
class Study:
    """The residue maps of one or more states, and their differences from the first.

    `analyse_states` makes it, and `msml.report.make_report` reports it.

    Parameters
    ----------
    states : list of ProteinState
        The reference comes first. This and the others are also attributes.
    averagers : dict of ResidueAverager
        The fitted one of each state, by its name.
    fitters : dict of ResidueRateFitter
        Likewise; empty if no rates were fitted.
    differences : dict of DataFrame
        What `compare_states` gave for each state after the first.
    criteria : dict
        The keywords that `compare_states` was given.
    is_matched : bool
        Whether the estimators saw only the points that all of several states have.
    flags : list of Flag
        Those of the readers, the fits and the comparisons.
    choices : DataFrame
        What was chosen automatically, and why.
    """

    states: list[ProteinState]
    averagers: dict[str, ResidueAverager] = field(default_factory=dict)
    fitters: dict[str, ResidueRateFitter] = field(default_factory=dict)
    differences: dict[str, pd.DataFrame] = field(default_factory=dict)
    criteria: dict[str, Any] = field(default_factory=dict)
    is_matched: bool = False
    flags: list[Flag] = field(default_factory=list)
    choices: pd.DataFrame = field(default_factory=choice_table)

    def __repr__(self) -> str:
        return f"<Study of {', '.join(repr(state.name) for state in self.states)}>"

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row per state: its control, its median t50 (s) with limits, and how much of it was mapped."""
        return pd.DataFrame([self._summarise(state) for state in self.states]).set_index("state")

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """One row per compared state: its peptides, those that change, and the median detectable change (Da)."""
        counts = {name: count_verdicts(table) for name, table in self.differences.items()}
        return pd.DataFrame.from_dict(counts, orient="index").rename_axis("state")

    @cached_property
    def regions(self) -> dict[str, pd.DataFrame]:
        """For each compared state: the stretches of residues that are protected or deprotected, the largest first."""
        return {name: changed_regions(table, *self._weighting) for name, table in self.differences.items()}

    @cached_property
    def residue_differences(self) -> dict[str, pd.DataFrame]:
        """For each compared state: its differences averaged onto residues, the ratio of the t50, and ΔΔG."""
        found, first = {}, self.states[0].name
        for name, table in self.differences.items():
            found[name] = residue_differences(table, *self._weighting)
            if self.is_matched:
                found[name] = found[name].join(t50_ratios(self.averagers[first], self.averagers[name]))
                fits = [self.fitters[each].residues_ for each in (first, name) if each in self.fitters]
                if sum("delta_g" in fit for fit in fits) == 2:
                    found[name] = found[name].join(free_energy_changes(*fits))
        return found

    @property
    def _weighting(self) -> tuple[int, float]:
        averager = self.averagers[self.states[0].name]
        return averager.n_skipped, averager.weight_exponent

    def _summarise(self, state: ProteinState) -> dict[str, Any]:
        averager, fitter = self.averagers.get(state.name), self.fitters.get(state.name)
        row: dict[str, Any] = {"state": state.name, "control": state.X.attrs.get("control")}
        if fitter is not None:
            row |= {
                "peptides": len(fitter.peptides_),
                "fit_rmse": np.sqrt((fitter.peptides_["rmse"] ** 2).mean()),
                "amides": len(fitter.residues_),
                "amides_resolved": fitter.residues_["resolved"].sum(),
            }
        if averager is not None:
            peptides, residues = averager.peptides_, averager.residues_
            median, bound = median_t50(averager)
            low, high = median_t50_interval(averager)
            row |= {
                "peptides": len(peptides),
                "peptides_measured": (peptides["t50"].notna() & (peptides["bound"] == "")).sum(),
                "residues": residues["t50"].notna().sum(),
                "residues_measured": (residues["t50"].notna() & (residues["bound"] == "")).sum(),
                "median_t50": median,
                "median_t50_low": low,
                "median_t50_high": high,
                "bound": bound,
            }
        return row
