"""Read a PDB or mmCIF file, find a protein in it, and write it back with values as B-factors."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._core.errors import InputError, StrPath, choices_text
from .._core.flags import note, unsafe, warn
from ._secondary import chain_tracks, residue_label
from ._text import read_lines

if TYPE_CHECKING:
    import gemmi

NO_VALUE = -99.0  # the B-factor of atoms without one; the PDB format's column ends at -99.99
_B_FACTOR_RANGE = (-97, 999)  # fits that column, and stays apart from NO_VALUE
_STRAY = re.compile("[^ -~]")
_SEED = 5  # identical residues in a row that anchor an alignment
_LEAST_ANCHORS, _LEAST_IDENTITY = 8, 0.6  # of a chain that is taken for the protein
_FORCE_FIELD_NAMES = dict.fromkeys(("HSD", "HSE", "HSP", "HID", "HIE", "HIP"), "HIS") | {
    "CYX": "CYS",
    "CYM": "CYS",
    "ASH": "ASP",
    "GLH": "GLU",
    "LYN": "LYS",
}


def _gemmi() -> ModuleType:
    """It has no wheel for some Pythons, and nothing else in msml needs it."""
    try:
        import gemmi
    except ImportError:
        raise InputError(
            "a structure is read with the package gemmi, which is not installed; run `pip install gemmi`, "
            "or leave out --structure (structure= in Python)"
        ) from None
    return gemmi


@dataclass
class Structure:
    """A structure, and for each chain that holds the protein, {(number, insertion code): protein residue}."""

    model: gemmi.Structure
    suffix: str
    numbering: dict[str, dict[tuple[int, str], int]]
    tracks: pd.DataFrame  # by protein residue, of the chain that holds the most of them

    def with_b_factors(self, values: Mapping[int, float]) -> str:
        """The file's text with ``values`` (by protein residue) in all models, and `NO_VALUE` elsewhere."""
        isotropic = _gemmi().SMat33f(0, 0, 0, 0, 0, 0)
        for chain in (chain for model in self.model for chain in model):
            numbering = self.numbering.get(chain.name, {})
            for residue in chain:
                number = numbering.get(residue_label(residue)) if _letter(residue) else None
                value = np.nan if number is None else values.get(number, np.nan)
                value = float(np.clip(value, *_B_FACTOR_RANGE)) if np.isfinite(value) else NO_VALUE
                for atom in residue:
                    atom.b_iso, atom.aniso = value, isotropic
        if self.suffix == ".pdb":
            return self.model.make_pdb_string()
        return self.model.make_mmcif_document().as_string()


def _letter(residue: gemmi.Residue) -> str:
    """The one-letter code, or "" for what is no amino acid."""
    known = _gemmi().find_tabulated_residue(_FORCE_FIELD_NAMES.get(residue.name, residue.name))
    return (known.one_letter_code.strip().upper() or "?") if known and known.is_amino_acid() else ""


def _check_atom_lines(lines: list[str], is_cif: bool, path: StrPath) -> None:
    """A stray character would shift a PDB line's columns, or hide its atom or its residue's name."""
    for number, line in enumerate(lines, 1):
        content = (line.replace("\t", " ") if is_cif else line).rstrip("\n\t\x1a ")
        if (stray := _STRAY.search(content)) and _STRAY.sub("", content).startswith(("ATOM", "HETATM")):
            cause = f"the atom's line has the stray character {stray[0]!r} in column {stray.end()}; delete it"
            raise InputError(cause, path, number)


def _parse(path: StrPath) -> tuple[gemmi.Structure, str]:
    gemmi = _gemmi()
    lines = [line.replace("\xa0", " ") for line in read_lines(path)]
    text = "".join(lines).encode("ascii", "replace").decode()
    first_line = next((line for line in lines if line.strip() and line[0] != "#"), "")
    is_cif = first_line.lstrip().startswith("data_")
    _check_atom_lines(lines, is_cif, path)
    try:
        if is_cif:
            model = gemmi.make_structure_from_block(gemmi.cif.read_string(text)[0])
        else:
            model = gemmi.read_pdb_string(text)
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(f"the structure is cut short or damaged ({str(error)[:200]})", path) from None
    if not len(model) or not model[0].count_atom_sites():
        raise InputError("no atoms found; the structure must be a PDB or mmCIF file", path)
    model.setup_entities()
    return model, ".cif" if is_cif else ".pdb"


def align(protein: str, chain: str, numbers: list[int], forced: bool = False) -> dict[int, int]:
    """Map positions in a chain to positions in the protein (X where unknown); nothing if it is another one.

    Runs of identical residues anchor the map, whatever the numbering. The chain's ``numbers`` then carry it
    over point mutations and to short pieces beside missing loops.
    """
    anchors: dict[int, int] = {}
    for in_chain, in_protein, size in SequenceMatcher(
        None, chain, protein, autojunk=False
    ).get_matching_blocks():
        if size >= min(_SEED, len(chain)):
            anchors.update({in_chain + step: in_protein + step for step in range(size)})
    if len(anchors) < min(_LEAST_ANCHORS, len(protein), max(len(chain), _SEED)):
        return {}
    held, taken, found = sorted(anchors), set(anchors.values()), dict(anchors)
    for position in sorted(set(range(len(chain))) - set(anchors)):
        after = int(np.searchsorted(held, position))
        neighbours = held[max(after - 1, 0) : after + 1]
        targets = [anchors[near] + numbers[position] - numbers[near] for near in neighbours]
        bridged = len(targets) == 2 and targets[0] == targets[1]
        for target in targets:
            is_free = 0 <= target < len(protein) and target not in taken
            if is_free and (bridged or protein[target] == chain[position]):
                found[position] = target
                taken.add(target)
                break
    # Identity over the whole overlap tells the protein from a relative that shares a motif with it.
    first, last = held[0], held[-1]
    begin, end = max(anchors[first] - first, 0), anchors[last] + len(chain) - last
    overlap = min(len(protein[begin:end].replace("X", "")), len(chain))
    identical = sum(chain[position] == protein[target] for position, target in found.items())
    return found if forced or identical >= _LEAST_IDENTITY * overlap else {}


def read_structure(
    path: StrPath, sequence: str, first: int, chains: list[str] | None = None, offset: int | None = None
) -> Structure:
    """Read a structure and find the protein whose ``sequence`` begins at residue ``first``.

    ``chains`` limits the search. With ``offset`` nothing is aligned: a residue's number in the structure is
    its number in the protein plus the offset.
    """
    model, suffix = _parse(path)
    residues: dict[str, dict[tuple[int, str], str]] = {}
    for chain in model[0]:
        for residue in chain:
            if letter := _letter(residue):
                residues.setdefault(chain.name, {}).setdefault(residue_label(residue), letter)
    for name in chains or []:
        if name not in residues:
            raise InputError(f"there is no protein chain {name!r}; {choices_text(name, residues)}", path)
    numbering = {}
    aligned: dict[tuple, dict[int, int]] = {}  # the copies in an oligomer are aligned once
    for name in chains or residues:
        labels, letters = list(residues[name]), "".join(residues[name].values())
        if offset is not None:
            numbering[name] = {
                (number, insertion): number - offset
                for number, insertion in labels
                if insertion == " " and 0 <= number - offset - first < len(sequence)
            }
            continue
        identity = (letters, *labels)
        if identity not in aligned:
            aligned[identity] = align(sequence, letters, [number for number, _ in labels], bool(chains))
        numbering[name] = {labels[at]: first + target for at, target in aligned[identity].items()}
    numbering = {name: found for name, found in numbering.items() if found}
    if not numbering:
        raise InputError(
            "no chain holds the peptides' residues; is it the right protein? To colour by number, give the "
            "chain and the offset of its numbering",
            path,
        )
    for name, found in numbering.items():
        pairs = {label[0]: (residues[name][label], sequence[at - first]) for label, at in found.items()}
        _warn_of_mismatches(name, pairs)
        if unknown := [
            f"{residue.name} {residue.seqid.num}"
            for residue in model[0][name]
            if not _letter(residue) and residue.find_atom("CA", "*") and residue.find_atom("N", "*")
        ]:
            warn(
                note(
                    "io.unknown_residues",
                    f"Chain {name} has residues of unknown kind, which stay grey: {', '.join(unknown[:6])}.",
                )
            )
    fullest = max(numbering, key=lambda name: len(numbering[name]))
    return Structure(model, suffix, numbering, chain_tracks(model, fullest, numbering[fullest]))


def _warn_of_mismatches(chain: str, pairs: dict[int, tuple[str, str]]) -> None:
    """``pairs`` holds the structure's and the peptides' amino acid, by the structure's residue number."""
    covered = {number: (own, wanted) for number, (own, wanted) in pairs.items() if wanted != "X"}
    differing = [number for number, (own, wanted) in covered.items() if own != wanted]
    if not differing:
        return
    text = (
        f"Chain {chain} differs from the peptides in {len(differing)} of {len(covered)} amino acids, "
        f"first at its residue {differing[0]}. If not by mutation, check the chain and the offset."
    )
    if len(differing) > (1 - _LEAST_IDENTITY) * len(covered):
        warn(unsafe("io.wrong_chain", text, about="structure"))
    else:
        warn(note("io.mutations", text))
