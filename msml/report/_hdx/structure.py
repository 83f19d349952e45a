"""Structures coloured by residue values, with scripts that open them in PyMOL and ChimeraX."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...hdx import Study
from ...hdx import _quantities as quantities
from ...hdx._residues.bounds import value_or_limit
from ...io._structure import NO_VALUE, Structure
from .._analysis import Analysis, Section

_LEAST_RANGE = 0.01  # of a colour scale; B-factors have two decimals
_MOST_OFFSETS = 6  # that are listed for a chain

# Nothing from a user's file goes into a script: the names are fixed, and the colours follow the B-factors.
# PyMOL looks for files in its working folder, and ChimeraX beside the script. Each script colours only its own
# model, so that several can be open together.
_PYMOL = """\
# B-factors hold {meaning}. Grey has no value.
python
import os
cmd.load(os.path.join(os.path.dirname(__script__), "{name}{suffix}"), "{name}")
python end
hide everything, {name}
show cartoon, {name}
spectrum b, {palette}, {name}, minimum={low:.3f}, maximum={high:.3f}
color gray70, {name} and b < {cut:g}
orient {name}
"""
_CHIMERAX = """\
# B-factors hold {meaning}. Grey has no value.
open {name}{suffix}
color byattribute bfactor ##name="{name}{suffix}" palette {palette}
"""


class _Colouring(NamedTuple):
    name: str  # of its files
    quantity: str
    meaning: str
    values: pd.Series  # by residue
    state: str = ""  # for the report alone


def add_structure(analysis: Analysis, study: Study, structure: Structure) -> None:
    state = study.states[0]
    colourings = _colourings(study)
    for colouring in colourings:
        analysis.files |= _files(structure, colouring)
    chains = _chains(
        structure, (study.averagers.get(state.name) or study.fitters[state.name]).residues_.index
    )
    analysis.results["structure"] = chains
    files = "; ".join(f"{each.name}{structure.suffix}{each.state}: {each.meaning}" for each in colourings)
    text = (
        f"The B-factors hold the values of {state.name}, and {NO_VALUE:g} where nothing was measured or tested. "
        f"{files}.\n\n"
        "A residue that is not resolved shares its peptides with its neighbours, so compare stretches rather than "
        "single residues. Open the .pml file of the same name in PyMOL, or the .cxc file in ChimeraX."
    )
    shown = tuple(each.quantity for each in colourings)
    analysis.sections.append(Section("Structure", text, table=pd.DataFrame(chains), quantities=shown))


def _colourings(study: Study) -> list[_Colouring]:
    reference, found = study.states[0].name, []
    if reference in study.averagers:
        # The most protected residues have no average, only a limit; they must not look uncovered.
        t50 = value_or_limit(study.averagers[reference].residues_, "t50")
        meaning = "log10 of the averaged t50 in s, or of its limit"
        found.append(_Colouring("structure_t50", quantities.T50, meaning, np.log10(t50[t50 > 0])))
    if reference in study.fitters:
        fitted = study.fitters[reference].residues_
        meaning = "log10 of the fitted half-life in s"
        found.append(_Colouring("structure_fit_t50", quantities.RATE, meaning, np.log10(fitted["t50"])))
        if "delta_g" in fitted:
            meaning = "delta G in kJ/mol"
            found.append(_Colouring("structure_delta_g", quantities.PROTECTION, meaning, fitted["delta_g"]))
    for number, (name, rows) in enumerate(study.residue_differences.items(), 1):
        percent = 100 * rows["significant_difference"]
        meaning = "the significant difference in uptake in percent, and 0 where there is none"
        file = "structure_difference" if number == 1 else f"structure_difference_{number}"
        found.append(_Colouring(file, quantities.DIFFERENCE, meaning, percent, f" ({name})"))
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
    else:
        colours = ["yellow", "green", "blue"]
        high = max(high, low + _LEAST_RANGE)
    fields = {
        "name": name,
        "suffix": structure.suffix,
        "meaning": colouring.meaning,
        "cut": NO_VALUE + 1,
        "low": low,
        "high": high,
    }
    scale = [(NO_VALUE + 1, "darkgray"), *zip(np.linspace(low, high, len(colours)), colours, strict=True)]
    stops = ":".join(f"{value:.3f},{colour}" for value, colour in scale)
    return {
        name + structure.suffix: structure.with_b_factors(values.to_dict()),
        f"{name}.pml": _PYMOL.format(palette=" ".join(colours), **fields),
        f"{name}.cxc": _CHIMERAX.format(palette=stops, **fields),
    }
