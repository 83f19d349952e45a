"""What a diagnostic mass may be."""

import numpy as np

from ..._core.masses import PROTON, formula_mass
from .known import ALL_KNOWN, ION

_ELEMENTS = "CHNOPS"
_MASSES = np.array([formula_mass(element) for element in _ELEMENTS])
_WIDEST = 0.04  # Da; a mass that is known less well fits too many formulas
_HEAVIEST = 700.0  # Da; and so does a heavier one
_MOST = 3
_PENALTY = np.array([0, 0, 0.05, 0, 0.5, 0.5])  # for each atom, in units of the mass's uncertainty


def explain(kind: str, mass: float, uncertainty: float) -> tuple[str, str]:
    """The name of the nearest known ion or loss, if any, and the likeliest neutral formulas, with commas."""
    near = [known for known in ALL_KNOWN if known.kind == kind and abs(known.mass - mass) <= uncertainty]
    if near:
        known = min(near, key=lambda each: abs(each.mass - mass))
        return known.name, known.formula
    neutral = mass - PROTON * (kind == ION)
    if uncertainty > _WIDEST or neutral > _HEAVIEST:
        return "", ""
    return "", ", ".join(_formulas(neutral, uncertainty))


def _formulas(mass: float, uncertainty: float) -> list[str]:
    """Those of even-electron molecules with ordinary ratios of elements, after Kind and Fiehn (2007)."""
    c, n, o, p, s = np.indices((int(mass / 12) + 1, 8, int(mass / 16) + 1, 3, 3)).reshape(5, -1)
    counts = np.column_stack([c, 0 * c, n, o, p, s])
    h = counts[:, 1] = np.rint((mass - counts @ _MASSES) / _MASSES[1])
    misses = np.abs(counts @ _MASSES - mass) / uncertainty
    twice_unsaturation = 2 + 2 * c + n + p - h
    # A loss may be two molecules, such as one with water, which counts as one ring fewer.
    is_molecule = (h >= 0) & (twice_unsaturation >= -2) & (twice_unsaturation % 2 == 0)
    is_ordinary = (n <= c / 2 + 1) & (o <= c + 2 + 3 * (p + s)) & (o >= 3 * p) & (h >= c / 2)
    fitting = np.flatnonzero((misses <= 1) & is_molecule & is_ordinary)
    best = fitting[np.argsort(misses[fitting] + counts[fitting] @ _PENALTY)[:_MOST]]
    return [_written(row) for row in counts[best].tolist()]


def _written(counts: list[int]) -> str:
    atoms = zip(_ELEMENTS, counts, strict=True)
    return "".join(f"{element}{count if count > 1 else ''}" for element, count in atoms if count)
