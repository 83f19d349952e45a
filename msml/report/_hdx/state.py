"""The results of each state as numbers and tables."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..._core.numbers import number
from ...hdx import ProteinState, Study
from ...hdx._quantities import of_state
from .._estimate import Estimate

MEDIAN_LABEL = "Median t50 (s)"
_MOST_IN_FULL = 3  # states that each get all their plots


def is_large(study: Study) -> bool:
    return len(study.states) > _MOST_IN_FULL


def stack(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The rows of one state after another, with the state's name in the first column."""
    named = [table.assign(state=name).set_index("state") for name, table in tables.items()]
    filled = [table for table in named if len(table)]  # pandas 2 and 3 differ on the types of empty ones
    return pd.concat(filled or named).reset_index()


def of_states(study: Study, quantity: str, names: Any = None) -> tuple[str, ...]:
    """A quantity as the flags of these states name it; by default of all."""
    reference = study.states[0].name
    names = names or [state.name for state in study.states]
    return tuple(quantity if name == reference else of_state(quantity, name) for name in names)


def state_summary(study: Study, name: str) -> dict[str, Any]:
    row = study.summary.loc[[name]].to_dict("records")[0]
    summary = {"State": name, "Control": row["control"], "Peptides": row["peptides"]}
    if name in study.averagers:
        summary |= {
            "Peptides with a measured t50": row["peptides_measured"],
            "Residues with a t50": row["residues"],
            "Residues free of bounds": row["residues_measured"],
            MEDIAN_LABEL: _median(row),
        }
    if name in study.fitters:
        summary["Rate fit RMSE (%)"] = 100 * row["fit_rmse"]
        summary["Amides resolved"] = f"{row['amides_resolved']:.0f} of {row['amides']:.0f}"
    return summary


def _median(row: Mapping[Any, Any]) -> Estimate | str:
    if pd.isna(row["median_t50"]):
        return "none (pulsed labelling)"
    if row["bound"]:
        return f"{'under' if row['bound'] == 'upper' else 'over'} {number(row['median_t50'], 6)}"
    return Estimate(row["median_t50"], row["median_t50_low"], row["median_t50_high"], positive=True)


def state_tables(study: Study) -> dict[str, pd.DataFrame]:
    """The files that have rows for each state."""
    by_state = {state.name: _tables(study, state) for state in study.states}
    files = dict.fromkeys(file for tables in by_state.values() for file in tables)
    return {
        file: stack({name: tables[file] for name, tables in by_state.items() if file in tables})
        for file in files
    }


def _tables(study: Study, state: ProteinState) -> dict[str, pd.DataFrame]:
    averager, fitter = study.averagers.get(state.name), study.fitters.get(state.name)
    tables = {"uptake.csv": state.X.assign(fraction=state.y)}
    if averager is not None:
        peptides, residues = averager.peptides_, averager.residues_
        by_residue = averager.uptake_.reset_index().melt("residue", value_name="fraction")
        tables["residue_uptake.csv"] = by_residue.dropna()
    if fitter is not None:
        tables["segments.csv"] = fitter.segments_.reset_index()
        if averager is None:
            peptides, residues = fitter.peptides_, fitter.residues_
        else:
            peptides = peptides.assign(stray=fitter.peptides_["stray"], fit_rmse=fitter.peptides_["rmse"])
            fitted = fitter.residues_.drop(columns=["amino_acid", "redundancy", "resolution"])
            residues = residues.join(fitted.rename(columns={name: f"fit_{name}" for name in residues}))
    return {"peptides.csv": peptides, "residues.csv": residues.reset_index(), **tables}
