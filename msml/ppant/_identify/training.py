"""Estimate the network's tables from the breaks of annotated spectra."""

from typing import NamedTuple

import numpy as np

from ..._core.masses import WATER
from ..._core.spectrum import Spectrum
from .._chemistry.assignment import MatchRules, match_ions
from .._chemistry.ions import PHOSPHATE, PPANT, neutral_mass, thiol_shifts
from .._chemistry.peptides import Peptide
from .._chemistry.spectra import why_unusable
from . import network
from .evidence import N_LEVELS, UNSEEN, gather_evidence
from .masks import ion_masks, precursor_masks

MASS_WINDOW = 4.5  # Da; an annotation further from the precursor lacks a modification or is wrong
_SAME_SHIFT = 0.05  # Da within which a written shift is the phosphate or the arm
_PHOSPHORIC_ACID = PHOSPHATE + WATER
_TRUST = 0.85  # no single ion may rule a break out
_LEAST_RETENTION = 0.2
_RETENTION_PSEUDOCOUNT = 3
_CHARGE, _ZONE, _BOND, _PARENT = range(1, 5)  # axes of a table
# From coarse to fine: the axes that each table pools. It is the prior of the next.
_POOLED = ((_CHARGE, _ZONE, _BOND, _PARENT), (_ZONE, _BOND, _PARENT), (_ZONE, _BOND), (_BOND,), ())


class Observed(NamedTuple):
    """The breaks of one annotated spectrum."""

    breaks: list[network.Break]
    seen: np.ndarray  # for each break, what `network.observe` gives
    chance: np.ndarray  # as in Evidence
    surprise: np.ndarray
    charge: int
    is_modified: bool
    has_arm: bool  # else a modified peptide has a phosphate
    weight: float = 1.0

    def log_odds(self, tables: network.Tables) -> float:
        return sum(
            network.log_odds(seen, tables, self.surprise, self.charge, broken)
            for seen, broken in zip(self.seen, self.breaks, strict=True)
        )


def observe_peptide(spectrum: Spectrum, peptide: Peptide, tolerance: float) -> Observed | None:
    """None if the spectrum cannot be used, or its precursor does not match the peptide."""
    precursor = spectrum.precursor_mz
    if precursor is None or why_unusable(spectrum):
        return None
    letters, masses, shifts = peptide
    mass = masses.sum() + WATER
    charge = spectrum.charge or max(round(mass / precursor), 1)
    if abs(neutral_mass(precursor, charge) - mass) > MASS_WINDOW:
        return None

    masks = [precursor_masks(precursor, charge, tolerance)]
    sites = np.flatnonzero((np.abs(shifts - PHOSPHATE) < _SAME_SHIFT) & np.isin(list(letters), ["S", "T"]))
    form = network.Form(charge, arm=0.0, shift=0.0, losses=(_PHOSPHORIC_ACID,) * 3)
    if sites.size:
        masks.append(precursor_masks(precursor - _PHOSPHORIC_ACID / charge, charge, tolerance))
    for shift in thiol_shifts("either", 0):
        arms = np.flatnonzero(np.abs(shifts - PPANT - shift) < _SAME_SHIFT)
        if arms.size:
            sites, form = arms, network.make_form(charge, shift)
            rules = MatchRules(charges=[charge])
            masks.append(ion_masks(match_ions([spectrum], [shift], rules), 0, rules.tolerance))

    evidence = gather_evidence(spectrum, mass, np.vstack(masks), tolerance)
    breaks = []
    seen = np.empty((masses.size - 1, network.N_NODES, 3), np.int64)
    for cut, prefix in enumerate(np.cumsum(masses)[:-1], 1):
        before, after = ord(letters[cut - 1]), ord(letters[cut])
        in_prefix, in_suffix = bool((sites < cut).any()), bool((sites >= cut).any())
        breaks.append(network.make_break(prefix, masses.sum() - prefix, before, after, in_prefix, in_suffix))
        network.observe(seen[cut - 1], evidence.grid, evidence.per_mz, form, breaks[-1])
    return Observed(
        breaks,
        seen,
        evidence.chance,
        evidence.surprise,
        charge,
        is_modified=sites.size > 0,
        has_arm=form.arm > 0,
    )


class _Ions(NamedTuple):
    """An item for each ion that could have been seen."""

    node: np.ndarray
    charge_class: np.ndarray
    zone: np.ndarray
    bond: np.ndarray
    parent: np.ndarray
    level: np.ndarray
    chance: np.ndarray  # (n, level): F_chance at its m/z
    weakened: np.ndarray  # it is intact and holds the site, so its losses take from it
    weight: np.ndarray


def _ions_of(spectrum: Observed) -> _Ions:
    row, node = np.nonzero(spectrum.seen[:, :, network.LEVEL] != UNSEEN)
    seen = spectrum.seen[row, node]

    def of_break(field: str) -> np.ndarray:
        return np.array([getattr(broken, field) for broken in spectrum.breaks])[row]

    holds_site = np.where(network.IS_Y[node], of_break("site_in_suffix"), of_break("site_in_prefix"))
    return _Ions(
        node=node,
        charge_class=np.full(node.size, int(spectrum.charge > 2)),
        zone=of_break("zone"),
        bond=of_break("bond"),
        parent=seen[:, network.PARENT_STATE],
        level=seen[:, network.LEVEL],
        chance=spectrum.chance[seen[:, network.IN_REGION]],
        weakened=holds_site & (network.LOSS[node] == network.NO_LOSS),
        weight=np.full(node.size, spectrum.weight),
    )


def estimate_tables(spectra: list[Observed], smoothing: float) -> network.Tables:
    """F_ion = (breaks seen at or below a level) / (as many as chance alone leaves there), coarse to fine."""
    ions = _Ions(*map(np.concatenate, zip(*map(_ions_of, spectra), strict=True)))
    cell = (ions.node, ions.charge_class, ions.zone, ions.bond, ions.parent)
    counted = (ions.weight * ~ions.weakened)[:, None]
    below, expected = np.zeros(network.SHAPE), np.zeros(network.SHAPE)
    np.add.at(below, cell, counted * (ions.level[:, None] <= np.arange(N_LEVELS)))
    np.add.at(expected, cell, counted * ions.chance)
    table = np.broadcast_to(np.linspace(0.8, 1, N_LEVELS), network.SHAPE)  # at first, ions are mostly absent
    for axes in _POOLED:
        seen_below = below.sum(axis=axes, keepdims=True) + smoothing * table
        by_chance = expected.sum(axis=axes, keepdims=True) + smoothing
        table = np.maximum.accumulate(seen_below / by_chance, axis=-1).clip(max=1)

    # The weakened ions are judged against the others, by how often they rise above chance.
    weak = network.STRONG - 1
    chance = ions.chance[:, weak]
    weakened = ions.weight * ions.weakened
    surplus = np.bincount(ions.node, weakened * (chance - (ions.level <= weak)), network.N_NODES)
    foreseen = np.bincount(ions.node, weakened * chance * (1 - table[cell][:, weak]), network.N_NODES)
    kept = ((surplus + _RETENTION_PSEUDOCOUNT) / (foreseen + _RETENTION_PSEUDOCOUNT)).clip(
        _LEAST_RETENTION, 1
    )
    # Three losses replace a phosphopeptide's one, where the paper has two; each counts half.
    n_modified = sum(spectrum.weight * len(spectrum.breaks) for spectrum in spectra if spectrum.is_modified)
    n_with_arm = sum(spectrum.weight * len(spectrum.breaks) for spectrum in spectra if spectrum.has_arm)
    kept[network.LOSS != network.NO_LOSS] = 1 - (n_modified - n_with_arm) / (2 * n_modified or 1)
    retention = _TRUST * np.column_stack([np.ones(network.N_NODES), kept])
    return network.Tables(np.ascontiguousarray(table.round(4)), retention)
