"""Score the candidates of one spectrum: a quick pass over all of them, then the network on the best."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ..._core.masses import PROTON, WATER
from .._chemistry.ions import PPANT
from .index import MAX_LENGTH, NOMINAL, NTERM_BIT, PeptideIndex
from .network import (
    CHARGE,
    IS_Y,
    LOSS,
    N_NODES,
    OFFSET,
    REGION,
    SITE_LOSSES,
    Evidence,
    context,
    log_odds,
    observe,
)

SHORTLIST = 150  # candidates that the network scores, for each charge and thiol form
_LEADING = 10
_UNIT = 16  # the quick pass counts in sixteenths of a log-odds
_SITE_TEMPER = 0.6  # the three loss ions of a fragment are not independent witnesses of the site
_NEVER = -(2**28)
_SERINE, _ISOLEUCINE, _LEUCINE = map(ord, "SIL")
_MAY_CARRY = np.where(np.arange(128) == _SERINE, 0, _NEVER)  # a table, because a branch is slower
_QUICK = np.flatnonzero(np.where(IS_Y, WATER, 0) == OFFSET)  # b and y, with or without the arm


class Ranked(NamedTuple):
    """The shortlist under one charge and thiol form."""

    entry: np.ndarray  # in the index
    odds: np.ndarray  # at the best site
    site: np.ndarray  # in the peptide, from 1; 0 without the modification
    certainty: np.ndarray  # that site's share of the odds of all sites
    identity: np.ndarray  # equal for equal sequences, with I as L
    n_targets: int  # all candidates in the precursor windows
    n_carriers: int


class Ranker:
    """An index and a scorer's tables, ready for spectra."""

    def __init__(
        self,
        index: PeptideIndex,
        carrier: np.ndarray,
        cumulative: np.ndarray,
        retention: np.ndarray,
        tolerance: float,
    ) -> None:
        self.index, self.tolerance, self.widest = index, tolerance, int(np.diff(index.buckets).max())
        self.carrier = carrier.take(index.start, mode="clip")  # of no meaning for a decoy
        self.cumulative, self.retention = np.ascontiguousarray(cumulative), np.ascontiguousarray(retention)
        # The quick pass knows no context: it takes a typical bond in the middle of the peptide.
        self.typical = np.ascontiguousarray(cumulative[:, :, 1:4, 0, 3].mean(axis=2).transpose(1, 0, 2))
        self.steps, self.extra = (
            np.rint(t * NOMINAL).astype(np.int32) for t in (index.residues, index.variable)
        )

    def rank(
        self, found: Evidence, charge: int, shift: float | None, windows: Sequence[tuple[float, float]]
    ) -> Ranked:
        """Rank the peptides whose modified mass lies in the windows; ``shift`` None means no PPant."""
        index, modified = self.index, shift is not None
        arm, losses = (PPANT + shift, SITE_LOSSES + shift) if shift is not None else (0.0, np.zeros(3))
        ranges = np.array(windows) - arm - WATER - index.residues[0]
        size = int(max(min(ranges.max() + 3, index.buckets.size), 1))
        tables = np.zeros((2, 2, size), np.int32)
        rarity = found.surprise[
            np.minimum(found.mz / REGION, len(found.surprise) - 1).astype(int), found.level
        ]
        typical = self.typical[int(charge > 2)]
        offsets = np.array([index.residues[0], 0.0])
        _fill_tables(
            tables, found.mz, found.level, rarity, typical, charge, arm, losses, offsets, self.tolerance
        )
        absent = int(0.7 * _UNIT * np.log(typical[_QUICK[LOSS[_QUICK] < 0], 0]).sum())
        entry, quick = np.full(SHORTLIST, -1), np.full(SHORTLIST, _NEVER // 2)
        columns = index.code, index.start, index.length, index.variants
        counts = _shortlist(
            entry, quick, tables, absent, ranges, modified, *columns,
            index.mass, index.prior, index.buckets, self.steps, self.extra, self.carrier,
            np.empty(self.widest, np.uint8),
        )  # fmt: skip
        entry = entry[entry >= 0]
        out, identity = np.empty((3, entry.size)), np.empty(entry.size, np.int64)
        work, seen = np.empty((2, MAX_LENGTH)), np.empty((N_NODES, 3), np.int64)
        _rescore(
            out, identity, work, seen, entry, *columns, index.residues, index.variable, arm, losses, charge,
            found.grid, found.per_mz, found.surprise, self.cumulative, self.retention,
        )  # fmt: skip
        kept = out[0] > -np.inf  # else every serine carries a variable modification
        return Ranked(
            entry[kept], out[0, kept], out[1, kept].astype(int), out[2, kept], identity[kept], *counts
        )


@njit(cache=True, nogil=True)
def _fill_tables(
    tables: np.ndarray,
    mz: np.ndarray,
    level: np.ndarray,
    rarity: np.ndarray,
    typical: np.ndarray,
    charge: int,
    arm: float,
    losses: np.ndarray,
    offsets: np.ndarray,
    tolerance: float,
) -> None:
    """What the peaks add to a fragment, by (b or y, without or with the site, nominal mass of its residues)."""
    for node in _QUICK:
        if CHARGE[node] > charge or (LOSS[node] >= 0 and arm == 0):
            continue
        series, reach = int(IS_Y[node]), tolerance * CHARGE[node] + 0.1
        for peak in range(mz.size):
            below = typical[node, level[peak] - 1]
            odds = (typical[node, level[peak]] - below) * rarity[peak] + below
            gain = int(_UNIT * np.log(odds / typical[node, 0]))
            for site in range(int(LOSS[node] >= 0), 1 + int(arm > 0)):
                mass = (mz[peak] - PROTON) * CHARGE[node] - OFFSET[node] - offsets[series] - site * arm
                mass = (mass + (losses[LOSS[node]] if LOSS[node] >= 0 else 0.0)) * NOMINAL
                for whole in range(
                    max(int(mass - reach + 1), 0), min(int(mass + reach + 1), tables.shape[2])
                ):
                    tables[series, site, whole] += gain


@njit(cache=True, nogil=True)
def _shortlist(
    best: np.ndarray,
    quick: np.ndarray,
    tables: np.ndarray,
    absent: int,
    ranges: np.ndarray,
    modified: bool,
    code: np.ndarray,
    start: np.ndarray,
    length: np.ndarray,
    variants: np.ndarray,
    mass: np.ndarray,
    prior: np.ndarray,
    buckets: np.ndarray,
    steps: np.ndarray,
    extra: np.ndarray,
    carrier: np.ndarray,
    ends: np.ndarray,
) -> tuple[int, int]:
    """Keep the best entries in order, each at its best site, and count the targets and the carriers."""
    n_targets = n_carriers = 0
    size = tables.shape[2]
    site_after, site_before = np.empty(size, np.int32), np.empty(size, np.int32)
    chosen = np.empty(ends.size + 1, np.int64)
    for window in range(len(ranges)):
        low, high = ranges[window, 0], ranges[window, 1]
        for whole in range(
            max(int(low * NOMINAL) - 1, 1), min(int(high * NOMINAL) + 3, size, buckets.size - 1)
        ):
            count = 0
            for entry in range(buckets[whole], buckets[whole + 1]):
                chosen[count] = entry
                count += (low <= mass[entry]) & (mass[entry] <= high)
            if not count:
                continue
            for cut in range(whole + 1):
                rest = np.uint64(whole - cut)
                site_after[cut] = tables[0, 0, cut] + tables[1, int(modified), rest] + absent
                site_before[cut] = tables[0, 1, cut] + tables[1, 0, rest] + absent
            site_after[whole] = site_before[whole] = 0
            # Reading each peptide's ends first, in a loop without branches, brings it into the cache.
            for row in range(count):
                begin = start[chosen[row]]
                ends[row] = code[begin] + code[begin + length[chosen[row]] - 1]
            for entry in chosen[:count]:
                first, bits = np.uint64(start[entry]), variants[entry] if variants.size else 0
                if first < code.size // 2:
                    n_targets += 1
                    n_carriers += carrier[entry]
                # The best sum so far with the site still ahead, and with it passed.
                ahead, passed, cut = 0, _NEVER, extra[0] * (bits >> NTERM_BIT)
                for place in range(first, first + np.uint64(length[entry])):
                    letter = code[place]
                    passed = max(passed, ahead + _MAY_CARRY[letter])
                    cut += steps[letter]
                    if bits:
                        cut += extra[letter] * (bits & 1)
                        bits >>= 1
                    ahead += site_after[np.uint64(cut)]
                    passed += site_before[np.uint64(cut)]
                score = (passed if modified else ahead) + int(_UNIT * prior[entry])
                if score > quick[-1]:
                    slot = quick.size - 1
                    while slot and quick[slot - 1] < score:
                        quick[slot], best[slot] = quick[slot - 1], best[slot - 1]
                        slot -= 1
                    quick[slot], best[slot] = score, entry
    return n_targets, n_carriers


@njit(cache=True, nogil=True)
def _rescore(
    out: np.ndarray,
    identity: np.ndarray,
    work: np.ndarray,
    seen: np.ndarray,
    entries: np.ndarray,
    code: np.ndarray,
    start: np.ndarray,
    length: np.ndarray,
    variants: np.ndarray,
    residues: np.ndarray,
    variable: np.ndarray,
    arm: float,
    losses: np.ndarray,
    charge: int,
    grid: np.ndarray,
    per_mz: float,
    surprise: np.ndarray,
    cumulative: np.ndarray,
    retention: np.ndarray,
) -> None:
    """Fill ``out`` with each entry's log-odds at its best site, that site, and the site's certainty."""
    n_targets = 0
    for row in range(entries.size):
        first, n = start[entries[row]], int(length[entries[row]])
        bits = variants[entries[row]] if variants.size else 0
        total, name, first_site, last_site = residues[0] + variable[0] * (bits >> NTERM_BIT), 0, n, -1
        for at in range(n):
            letter: Any = np.int64(code[first + at])
            total += residues[letter] + variable[letter] * (bits >> at & 1)
            name = name * 1_000_003 + (_LEUCINE if letter == _ISOLEUCINE else letter)
            # Row 0 holds the prefix masses, row 1 each possible site's sum.
            work[0, at], work[1, at] = total, -np.inf
            if (letter == _SERINE and not bits >> at & 1) if arm > 0 else at == 0:
                work[1, at], first_site, last_site = 0.0, min(first_site, at), at
        # The odds if every fragment had lost the whole arm, which hides where it was. They are worked out for
        # the leading targets; for the others, which seldom win, all sites count as equally likely.
        n_targets += first < code.size // 2
        leading = first < code.size // 2 and n_targets <= _LEADING
        bare = 0.0 if leading else np.inf
        for cut in range(1, n):
            for side in range(2 + leading):  # the site after the break, before it, or on neither fragment
                low = first_site if side else max(cut, first_site)
                high = min(cut, last_site + 1) if side == 1 else last_site + 1
                if low >= high or (side == 2 and first_site == last_site):
                    continue
                in_prefix, in_suffix = arm > 0 and side == 1, arm > 0 and side == 0
                prefix, suffix = (
                    work[0, cut - 1] + arm * in_prefix,
                    total - work[0, cut - 1] + arm * in_suffix,
                )
                observe(grid, per_mz, charge, prefix, suffix, in_prefix, in_suffix, losses, seen)
                zone, bond = context(prefix, suffix, code[first + cut - 1], code[first + cut])
                odds = log_odds(
                    seen, cumulative, retention, surprise, charge, zone, bond, in_prefix, in_suffix
                )
                if side == 2:
                    bare += odds
                else:
                    for at in range(low, high):
                        work[1, at] += odds
        site, weight = 0, 0.0
        for at in range(n):
            site = at if work[1, at] > work[1, site] else site
        hidden = np.exp(min(_SITE_TEMPER * (bare - work[1, site]), 50.0))
        for at in range(n):
            if work[1, at] > -np.inf:
                weight += (np.exp(_SITE_TEMPER * (work[1, at] - work[1, site])) + hidden) / (1 + hidden)
        out[0, row], out[1, row], out[2, row], identity[row] = (
            work[1, site],
            (site + 1) * (arm > 0),
            1 / weight,
            name,
        )
