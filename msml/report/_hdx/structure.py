"""Structures coloured by residue values, with scripts that open them in PyMOL and ChimeraX."""

import hashlib
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.numbers import number
from ...hdx import Study
from ...hdx import _quantities as quantities
from ...hdx._residues.bounds import value_or_limit
from ...io._structure import NO_VALUE, Structure
from .._analysis import Analysis, Section

_LEAST_RANGE = 0.01  # of a colour scale; B-factors have two decimals
_MOST_TIMES = 8  # that get a structure coloured by uptake
_MOST_OFFSETS = 6  # that are listed for a chain

# Nothing from a user's file goes into a script: the names are fixed, and the colours follow the B-factors.
# PyMOL looks for files in its working folder, and ChimeraX beside the script. A model's name ends in a digest of
# its file, so that the models of several analyses can be open together.
_PYMOL = """\
# B-factors hold {meaning}. Grey has no value.
python
import os
cmd.delete("{model}")
cmd.load(os.path.join(os.path.dirname(__script__), "{file}"), "{model}")
python end
hide everything, {model}
show cartoon, {model}
spectrum b, {palette}, {model}, minimum={low:.3f}, maximum={high:.3f}
color gray70, {model} and b < {cut:g}
orient {model}
"""
_CHIMERAX = """\
# B-factors hold {meaning}. Grey has no value.
open {file} name {model}
color byattribute bfactor ##name="{model}" palette {palette}
"""


class _Colouring(NamedTuple):
    name: str  # of its files
    quantity: str
    meaning: str
    values: pd.Series  # by residue
    state: str  # for the report alone


def add_structure(analysis: Analysis, study: Study, structure: Structure) -> None:
    state = study.states[0]
    colourings = _colourings(study)
    for colouring in colourings:
        analysis.files |= _files(structure, colouring)
    chains = _chains(
        structure, (study.averagers.get(state.name) or study.fitters[state.name]).residues_.index
    )
    analysis.results["structure"] = chains
    text = (
        f"Each file below is the structure with a result as its B-factors, and {NO_VALUE:g} where nothing was measured "
        "or tested. Open the .pml file of the same name in PyMOL, or the .cxc file in ChimeraX. A residue that is not "
        "resolved shares its peptides with its neighbours, so compare stretches rather than single residues."
    )
    files = pd.DataFrame(
        [(each.name + structure.suffix, each.state, each.meaning) for each in colourings],
        columns=["file", "state", "B-factor"],
    )
    shown = tuple(each.quantity for each in colourings)
    analysis.sections += [
        Section("Structure", text, table=files, quantities=shown),
        Section("Chains of the structure", table=pd.DataFrame(chains), quantities=("structure",)),
    ]


def _colourings(study: Study) -> list[_Colouring]:
    reference, found = study.states[0].name, []

    def add(name: str, quantity: str, meaning: str, values: pd.Series, state: str = reference) -> None:
        found.append(_Colouring(f"structure_{name}", quantity, meaning, values, state))

    if (averager := study.averagers.get(reference)) is not None:
        if averager.labelling_ != "pulsed":
            # The most protected residues have no average, only a limit; they must not look uncovered.
            t50 = value_or_limit(averager.residues_, "t50")
            add(
                "t50",
                quantities.T50,
                "log10 of the averaged t50 in s, or of its limit",
                np.log10(t50[t50 > 0]),
            )
        times = averager.uptake_.columns
        for time in times[np.unique(np.linspace(0, len(times) - 1, _MOST_TIMES).round().astype(int))]:
            label = number(time, 6)
            percent = 100 * averager.uptake_[time]
            add(
                f"uptake_{re.sub(r'[^0-9]+', '_', label)}s",
                quantities.UPTAKE,
                f"the uptake at {label} s in percent",
                percent,
            )
    if reference in study.fitters:
        fitted = study.fitters[reference].residues_
        add("fit_t50", quantities.RATE, "log10 of the fitted half-life in s", np.log10(fitted["t50"]))
        if "delta_g" in fitted:
            add("delta_g", quantities.PROTECTION, "delta G in kJ/mol", fitted["delta_g"])
    for count, (state, rows) in enumerate(study.residue_differences.items(), 1):
        suffix = "" if count == 1 else f"_{count}"
        meaning = "the significant difference in uptake in percent, and 0 where there is none"
        add(
            f"difference{suffix}", quantities.DIFFERENCE, meaning, 100 * rows["significant_difference"], state
        )
        meaning = "the mean difference in uptake in percent, whether significant or not"
        add(
            f"difference_unmasked{suffix}",
            quantities.DIFFERENCE,
            meaning,
            100 * rows["fractional_difference"],
            state,
        )
    return found


def _chains(structure: Structure, residues: pd.Index) -> list[dict[str, Any]]:
    rows = []
    for chain, numbering in structure.numbering.items():
        offsets = {number - residue for (number, _insertion), residue in numbering.items()}
        rows.append(
            {
                "chain": chain,
                "residues coloured": len(set(numbering.values()) & set(residues)),
                "structure's number less the peptides'": sorted(offsets)[:_MOST_OFFSETS],
            }
        )
    return rows


def _files(structure: Structure, colouring: _Colouring) -> dict[str, str]:
    """The structure and its two scripts, by file name."""
    name = colouring.name
    values = colouring.values[np.isfinite(colouring.values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    if colouring.quantity == quantities.DIFFERENCE:  # white is no difference
        colours = ["blue", "white", "red"]
        high = max(high, -low, _LEAST_RANGE)
        low = -high
    elif colouring.quantity == quantities.UPTAKE:  # one scale for all times
        colours, low, high = ["blue", "green", "yellow"], 0, 100
    else:
        colours = ["yellow", "green", "blue"]
        high = max(high, low + _LEAST_RANGE)
    text = structure.with_b_factors(values.to_dict())
    fields = {
        "model": f"{name}_{hashlib.sha256(text.encode()).hexdigest()[:6]}",
        "file": name + structure.suffix,
        "meaning": colouring.meaning,
        "cut": NO_VALUE + 1,
        "low": low,
        "high": high,
    }
    scale = [(NO_VALUE + 1, "darkgray"), *zip(np.linspace(low, high, len(colours)), colours, strict=True)]
    stops = ":".join(f"{value:.3f},{colour}" for value, colour in scale)
    return {
        name + structure.suffix: text,
        f"{name}.pml": _PYMOL.format(palette=" ".join(colours), **fields),
        f"{name}.cxc": _CHIMERAX.format(palette=stops, **fields),
    }
