"""What a structure says of each residue of a chain: its secondary structure, its B-factor and its burial."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

if TYPE_CHECKING:
    import gemmi

Label = tuple[int, str]  # a residue's number and insertion code

_NEIGHBOURHOOD = 10.0  # Å between α carbons
# The distances (Å) between α carbons 2, 3 and 4 residues apart, and their tolerance (Zhang and Skolnick 2005).
_GEOMETRY = {"helix": ((5.45, 5.18, 6.37), 2.1), "strand": ((6.1, 10.4, 13.0), 1.42)}
_SHORTEST = 3  # residues of an element that is found from the geometry


def residue_label(residue: gemmi.Residue) -> Label:
    return residue.seqid.num or 0, residue.seqid.icode


def chain_tracks(model: gemmi.Structure, name: str, numbering: dict[Label, int]) -> pd.DataFrame:
    """One row per residue of the protein that the chain has an α carbon for."""
    carbons = {
        (chain.name, residue_label(residue)): atom
        for chain in model[0]
        for residue in chain
        if (atom := residue.find_atom("CA", "*")) and atom.element.name != "Ca"  # not a calcium ion
    }
    labels = [label for chain, label in carbons if chain == name and label in numbering]
    residues = pd.Index([numbering[label] for label in labels], name="residue")
    if not labels:
        return pd.DataFrame(index=residues)
    positions = np.array([carbons[name, label].pos.tolist() for label in labels])
    tree = KDTree([atom.pos.tolist() for atom in carbons.values()])
    has_records = len(model.helices) or len(model.sheets)
    tracks = {
        "secondary structure": _recorded(model, name, labels) if has_records else _from_geometry(positions),
        "Cα within 10 Å": tree.query_ball_point(positions, _NEIGHBOURHOOD, return_length=True) - 1,
    }
    b_factors = np.round([carbons[name, label].b_iso for label in labels], 2)
    if np.ptp(b_factors):
        tracks["B-factor or pLDDT"] = b_factors
    return pd.DataFrame(tracks, residues).sort_index()


def _recorded(model: gemmi.Structure, name: str, labels: list[Label]) -> np.ndarray:
    elements = [("helix", helix) for helix in model.helices]
    elements += [("strand", strand) for sheet in model.sheets for strand in sheet.strands]
    numbers = np.array([number for number, _ in labels])
    kinds = np.full(len(labels), "coil", dtype=object)
    for kind, element in elements:
        first, last = element.start.res_id.seqid.num, element.end.res_id.seqid.num
        if element.start.chain_name == name and first is not None and last is not None:
            kinds[(first <= numbers) & (numbers <= last)] = kind
    return kinds


def _from_geometry(positions: np.ndarray) -> np.ndarray:
    """For a file without records of secondary structure, as predictions and simulations write it."""
    kinds = np.full(len(positions), "coil", dtype=object)
    middles = np.arange(2, len(positions) - 2)
    for kind, (distances, tolerance) in _GEOMETRY.items():
        fits = np.ones(len(middles), dtype=bool)
        for apart, distance in enumerate(distances, 2):
            found = np.linalg.norm(positions[apart:] - positions[:-apart], axis=1)
            for before in range(-2, 3 - apart):
                fits &= np.abs(found[middles + before] - distance) < tolerance
        for run in np.split(middles[fits], np.flatnonzero(np.diff(middles[fits]) > 1) + 1):
            if len(run) >= _SHORTEST:
                kinds[run] = kind
    return kinds
