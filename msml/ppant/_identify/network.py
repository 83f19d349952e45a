"""The Bayesian network over the ions that support one backbone break.

Each ion is seen at one of six levels: absent, or one of five classes of intensity rank. Its level depends on
its parent ion's, on the precursor's charge, on where in the peptide the break lies, and on the bond. A chance
peak can hide a weaker true one, so with F the cumulative distributions over levels,

    F_seen = F_ion * F_chance,    odds(l) = P_ion(l) * F_chance(l) / P_chance(l) + F_ion(l - 1),

where F_chance is measured in the spectrum itself, near the ion's m/z.
"""

from typing import NamedTuple

import numpy as np

from ..._core.masses import AMMONIA, PROTON, WATER, formula_mass
from .._chemistry.ions import PPANT, SITE_LOSS_NAMES, SITE_LOSSES
from .evidence import N_LEVELS, REGION, UNSEEN
from .kernel import kernel, subroutine

STRONG = 3  # the lowest level that is seldom chance
NO_LOSS = NO_PARENT = -1
N_ZONES = 5  # equal parts of the peptide's mass
# A bond breaks easily before proline, and hardly after proline or glycine.
ORDINARY_BOND, EASY_BOND, HARD_BOND = _BONDS = range(3)
PARENT_ABSENT, PARENT_WEAK, PARENT_STRONG, PARENT_UNSEEN = _PARENT_STATES = range(4)
LEVEL, IN_REGION, PARENT_STATE = range(3)  # the columns of what `observe` gives
_PROLINE, _GLYCINE = ord("P"), ord("G")


class Node(NamedTuple):
    """A kind of ion."""

    name: str
    is_y: bool
    charge: int
    offset: float  # from the sum of the fragment's residues
    loss: int  # which of SITE_LOSSES
    parent: int  # among NODES


def _series(letter: str, position: int, parent: int, small_losses: dict[str, float]) -> list[Node]:
    """The b or the y ions. The intact, singly charged one stands at ``position`` and is the others' parent."""
    offset = WATER if letter == "y" else 0.0
    intact = Node(letter, letter == "y", charge=1, offset=offset, loss=NO_LOSS, parent=parent)
    child = intact._replace(parent=position)
    nodes = [intact, child._replace(name=f"{letter}²⁺", charge=2)]
    for name, mass in small_losses.items():
        nodes.append(child._replace(name=letter + name, offset=offset - mass))
    for loss, name in enumerate(SITE_LOSS_NAMES):
        nodes.append(child._replace(name=letter + name, loss=loss))
        nodes.append(child._replace(name=f"{letter}²⁺{name}", loss=loss, charge=2))
    return nodes


_SMALL_LOSSES = {"−H₂O": WATER, "−NH₃": AMMONIA}
_Y_IONS = _series("y", position=0, parent=NO_PARENT, small_losses=_SMALL_LOSSES)
_B_IONS = _series(
    "b", position=len(_Y_IONS), parent=0, small_losses=_SMALL_LOSSES | {"−CO": formula_mass("CO")}
)
NODES = (*_Y_IONS, *_B_IONS)  # a scorer's stored tables are in this order
N_NODES = len(NODES)
IS_Y = np.array([node.is_y for node in NODES])
CHARGE = np.array([node.charge for node in NODES])
OFFSET = np.array([node.offset for node in NODES])
LOSS = np.array([node.loss for node in NODES])
PARENT = np.array([node.parent for node in NODES])
B_AND_Y = np.flatnonzero(np.where(IS_Y, WATER, 0) == OFFSET)  # with or without the arm, but no small loss
# The second axis is the precursor's charge class: up to 2, or higher.
SHAPE = (N_NODES, 2, N_ZONES, len(_BONDS), len(_PARENT_STATES), N_LEVELS)


class Tables(NamedTuple):
    """As the attributes of `BreakScorer`."""

    cumulative: np.ndarray
    retention: np.ndarray


class Form(NamedTuple):
    """A precursor's charge and what is on its site."""

    charge: int
    arm: float  # the mass that it adds; 0 for a plain peptide
    shift: float  # the part of that on the thiol
    losses: tuple[float, ...]  # from a fragment that holds the site


def make_form(charge: int, shift: float | None) -> Form:
    """The form with this mass on the thiol; None means no PPant."""
    if shift is None:
        return Form(int(charge), arm=0.0, shift=0.0, losses=(0.0, 0.0, 0.0))
    return Form(int(charge), arm=PPANT + shift, shift=shift, losses=tuple((SITE_LOSSES + shift).tolist()))


class Break(NamedTuple):
    prefix: float  # the mass of the residues before it, with their modifications
    suffix: float
    zone: int
    bond: int
    site_in_prefix: bool
    site_in_suffix: bool


@kernel
def make_break(
    prefix: float, suffix: float, before: int, after: int, site_in_prefix: bool, site_in_suffix: bool
) -> Break:
    """The break between the residues with the character codes ``before`` and ``after``."""
    zone = min(int(N_ZONES * prefix / (prefix + suffix)), N_ZONES - 1)
    if after == _PROLINE:
        bond = EASY_BOND
    elif before == _PROLINE or before == _GLYCINE:  # noqa: SIM109
        bond = HARD_BOND
    else:
        bond = ORDINARY_BOND
    return Break(prefix, suffix, zone, bond, site_in_prefix, site_in_suffix)


@subroutine
def _parent_state(level: int) -> int:
    if level == UNSEEN:
        return PARENT_UNSEEN
    if level == 0:
        return PARENT_ABSENT
    return PARENT_WEAK if level < STRONG else PARENT_STRONG


@subroutine
def ion_mz(node: int, form: Form, broken: Break) -> float:
    """Below 0 if the break cannot give this kind of ion."""
    has_loss = LOSS[node] != NO_LOSS
    has_site = broken.site_in_suffix if IS_Y[node] else broken.site_in_prefix
    if CHARGE[node] > form.charge or (has_loss and not has_site):
        return -1.0
    mass = (broken.suffix if IS_Y[node] else broken.prefix) + OFFSET[node]
    if has_loss:
        mass -= form.losses[LOSS[node]]
    return mass / CHARGE[node] + PROTON


@kernel
def observe(seen: np.ndarray, grid: np.ndarray, per_mz: float, form: Form, broken: Break) -> None:
    """Fill ``seen`` (node, 3) with each ion's level, its region of m/z and its parent's state."""
    strongest_y = UNSEEN
    for node in range(N_NODES):
        mz = ion_mz(node, form, broken)
        level = grid[int(mz * per_mz)] if 0 <= mz * per_mz < grid.size else UNSEEN
        if PARENT[node] == NO_PARENT:
            parent_level, strongest_y = UNSEEN, level
        elif IS_Y[node] == IS_Y[PARENT[node]]:
            parent_level = seen[PARENT[node], LEVEL]
        else:  # for the b ion, a strong y ion that lost the arm is as good a sign as an intact one
            parent_level = strongest_y
        if IS_Y[node] and LOSS[node] != NO_LOSS and CHARGE[node] == 1 and level >= STRONG:
            strongest_y = max(strongest_y, level)
        seen[node, LEVEL] = level
        seen[node, IN_REGION] = int(mz / REGION)
        seen[node, PARENT_STATE] = _parent_state(parent_level)


@kernel
def log_odds(seen: np.ndarray, tables: Tables, surprise: np.ndarray, charge: int, broken: Break) -> float:
    """log Pr_CID / Pr_RAND of one break that `observe` has looked at."""
    odds = 1.0
    for node in range(N_NODES):
        level = seen[node, LEVEL]
        if level == UNSEEN:
            continue
        cell = (node, int(charge > 2), broken.zone, broken.bond, seen[node, PARENT_STATE])
        below = tables.cumulative[(*cell, level - 1)] if level else 0.0
        at_level = tables.cumulative[(*cell, level)] - below
        has_site = broken.site_in_suffix if IS_Y[node] else broken.site_in_prefix
        kept = tables.retention[node, int(has_site)]
        odds *= kept * (at_level * surprise[seen[node, IN_REGION], level] + below) + 1 - kept
    return np.log(odds)
