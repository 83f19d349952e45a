"""Simulated input files for the HDX demo."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..._core.files import write_atomic
from .uptake import make_uptake

_AMIDES = 8  # of each peptide
_RECOVERY = 0.75  # the share of their deuterium that they keep
_NOISE = 0.04  # Da
_TIMES = (0.05, 0.12, 0.3, 0.7, 1.5, 3.5)
_PROTECTION = {"free": (4.0, 2.5), "bound": (4.0, 8.0)}
_THREE_LETTERS = "ALA ASP GLU PHE GLY ILE LYS LEU ASN GLN ARG SER THR VAL TYR"
_NAMES = dict(zip("ADEFGIKLNQRSTVY", _THREE_LETTERS.split(), strict=True))


def write_example(folder: Path) -> None:
    write_atomic(folder / "hdx_uptake.csv", example_table())
    write_atomic(folder / "hdx_structure.pdb", example_structure())


def example_table() -> str:
    """A plain table in triplicate: two helices, of which the second is more protected when bound."""
    parts = []
    for state, protection in _PROTECTION.items():
        data = make_uptake(protection=protection, times=_TIMES, noise=0)
        rows = data.X[["start", "end", "sequence", "time"]].assign(fraction=data.y)
        control = rows.drop_duplicates("start").assign(time="FD", fraction=1.0)
        for replicate in (1, 2, 3):
            parts.append(pd.concat([rows, control]).assign(state=state, replicate=replicate))
    table = pd.concat(parts)
    noise = np.random.RandomState(0).normal(0, _NOISE, len(table))
    table["uptake (Da)"] = (table.pop("fraction") * _AMIDES * _RECOVERY + noise).round(3)
    table = table.rename(columns={"time": "time (s)"})
    return table.to_csv(index=False, lineterminator="\n")


def example_structure() -> str:
    """A PDB file of the same protein: α carbons along a line, coiled where the helices are."""
    data = make_uptake()
    lines = []
    height = 0.0
    for number, letter in enumerate(data.sequence, 1):
        if any(first <= number <= last for first, last in data.helices):
            radius, angle, rise = 2.3, np.radians(100 * number), 1.5  # an α helix, in Å
        else:
            radius, angle, rise = 0.9, np.pi * number, 3.3  # a zigzag
        height += rise
        lines.append(
            f"ATOM  {number:5d}  CA  {_NAMES[letter]} A{number:4d}    "
            f"{radius * np.cos(angle):8.3f}{radius * np.sin(angle):8.3f}{height:8.3f}  1.00  0.00           C"
        )
    return "\n".join([*lines, "END", ""])
