"""Which species of the ligand-free spectrum is the protein, and which serves as a reference for adducts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._core.choices import Choice
from ..._core.errors import InputError
from ..._core.flags import Flag
from ..._core.numbers import exact
from ..._core.spectrum import Spectrum
from .._flags.spectra import other_species, reference_flag, unlisted_flags
from .._words import is_auto
from .ladders import Uptake, is_heavy, is_related, is_resolved, other_proteins
from .species import Protein, proteins, survey
from .survey import Hints, with_mass


@dataclass
class Roles:
    found: list[Protein]  # the charge series, most abundant first
    protein: Protein | None  # None if it shows no series
    reference: Protein | None = None
    choices: list[Choice] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)


def assign_roles(
    spectra: Sequence[Spectrum],
    ligand: np.ndarray,
    blank: int,
    hints: Hints,
    ligand_mass: float,
    n_peaks: int,
    reference: Any,
) -> Roles:
    """``reference`` is a mass, None, True or "auto"."""
    emptiest = survey(spectra[blank], hints.sign, hints.axis)
    found = proteins(emptiest, ligand_mass / 2)
    roles = Roles(found, next(iter(found), None) if hints.mass is None else with_mass(found, hints.mass))
    if not (reference is None or reference is True or is_auto(reference)):
        _take_given_reference(roles, reference, hints, ligand_mass)
    elif roles.protein and (others := other_proteins(roles.protein, found, ligand_mass)):
        candidates = [roles.protein, *others]
        surveys = [survey(spectrum, hints.sign, emptiest.axis) for spectrum in spectra]
        uptake = Uptake.of(surveys, ligand, candidates, ligand_mass, n_peaks)
        _choose_by_uptake(roles, candidates, uptake, hints, ligand_mass, reference)
    if reference is True and not roles.reference:
        raise InputError(
            "the spectra show no second protein with resolved bound states, to serve as the reference"
        )
    if hints.mass is None and roles.protein:
        is_strongest = roles.protein is found[0]
        reason = "It is the strongest species without ligand." if is_strongest else "It binds most ligand."
        roles.choices.insert(0, Choice("protein_mass", round(roles.protein.mass), reason))
    if found and found[0] not in (roles.protein, roles.reference) and emptiest.axis == "mz":
        if roles.protein and not is_related(roles.protein, found[0]):
            share = found[0].area / sum(each.area for each in found)
            roles.flags += unlisted_flags([(found[0].mass, share)], {})
        else:
            roles.flags.append(other_species(hints.mass or 0, found[0].mass))
    return roles


def _choose_by_uptake(
    roles: Roles, candidates: list[Protein], uptake: Uptake, hints: Hints, ligand_mass: float, reference: Any
) -> None:
    most = int(uptake.bound.mean(axis=1).argmax())
    own = most if hints.mass is None and uptake.binds_more(most, 0) else 0
    roles.protein = candidates[own]
    is_small = not is_heavy(roles.protein.mass, ligand_mass)  # the ladders of a heavy one meet by chance
    for position, other in enumerate(candidates):
        shows_adducts = (
            is_small and uptake.has_only_adducts(position) and not uptake.binds_more(position, own)
        )
        if position != own and (reference is True or (reference and shows_adducts)):
            roles.reference = other
            reason = (
                "It is the strongest other protein."
                if reference is True
                else "Its ligands grow as adducts do."
            )
            roles.choices.append(Choice("reference_mass", round(other.mass), reason))
            roles.flags += [] if reference is True else [reference_flag(other.mass)]
            return


def _take_given_reference(roles: Roles, mass: float, hints: Hints, ligand_mass: float) -> None:
    roles.reference = with_mass(roles.found, mass)
    if roles.reference is None:
        seen = ", ".join(f"{each.mass:.0f}" for each in roles.found[:5]) or "no"
        raise InputError(
            f"the ligand-free spectrum has no reference protein of {exact(mass)} Da, but species of {seen} Da"
        )
    if hints.mass is None:
        roles.protein = next((each for each in roles.found if not is_related(each, roles.reference)), None)
    if roles.protein in (None, roles.reference):
        raise InputError("the ligand-free spectrum shows no protein beside the reference protein")
    if not all(each and is_resolved(each, ligand_mass) for each in (roles.protein, roles.reference)):
        raise InputError(
            "a reference protein needs resolved bound states; give its areas as ref0, ref1... of a table"
        )
