"""Structures coloured by residue values, with scripts that open them in PyMOL and ChimeraX."""

import numpy as np
import pandas as pd

from ..io._structure import NO_VALUE, Structure

# Nothing from a user's file goes into a script: the names are fixed, and the colours follow the B-factors.
_PYMOL = """\
# B-factors hold {meaning}. Grey has no value.
load {name}{suffix}, {name}
hide everything, {name}
show cartoon, {name}
spectrum b, {palette}, {name}, minimum={low:.3f}, maximum={high:.3f}
color gray70, {name} and b < {cut:g}
orient {name}
"""
_CHIMERAX = """\
# B-factors hold {meaning}. Grey has no value.
open {name}{suffix}
color byattribute bfactor palette {palette} range {low:.3f},{high:.3f}
color @@bfactor<{cut:g} darkgray
"""


def coloured_files(
    structure: Structure, name: str, meaning: str, values: pd.Series, signed: bool
) -> dict[str, str]:
    """The structure and its two scripts by file name. ``signed`` values are coloured about 0."""
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    high = max(high, -low, 0.01) if signed else max(high, low + 0.01)
    colours = ["blue", "white", "red"] if signed else ["yellow", "green", "blue"]
    fields = {"name": name, "suffix": structure.suffix, "meaning": meaning, "cut": NO_VALUE + 1}
    fields |= {"low": -high if signed else low, "high": high}
    return {
        name + structure.suffix: structure.with_b_factors(values.to_dict()),
        f"{name}.pml": _PYMOL.format(palette=" ".join(colours), **fields),
        f"{name}.cxc": _CHIMERAX.format(palette=":".join(colours), **fields),
    }
