"""The quick pass: score every candidate by its b and y ions, with tables over whole-number masses."""

from typing import NamedTuple

import numpy as np

from ..._core.masses import PROTON
from .._chemistry.peptides import N_CODES, NTERM_CODE
from .evidence import HIGH_RESOLUTION, REGION, Evidence
from .index import FIRST_RESIDUE, NOMINAL, NTERM_PLACE, PLACE_BITS, PLACE_MASK, SERINE, PeptideIndex
from .kernel import kernel, subroutine
from .network import B_AND_Y, CHARGE, IS_Y, LOSS, NO_LOSS, OFFSET, ORDINARY_BOND, PARENT_UNSEEN, Form, Tables

SHORTLIST = 150  # candidates that the network scores, for each charge and thiol form
# Exact fragments without an arm to place leave the quick pass little doubt, so then fewer will do.
_PLAIN_SHORTLIST = 25
_UNIT = 16  # the quick pass counts in sixteenths of a log-odds
_ABSENCE_WEIGHT = 0.7  # of the evidence that missing ions give against a break
_MASS_SLACK = 0.1  # Da, since a fragment's nominal mass is only near a whole number
_DRIFT = 8e-5  # of its mass, that a long fragment of unusual residues may stray further
_NEVER = -(2**28)
_MAY_CARRY = np.where(np.arange(N_CODES) == SERINE, 0, _NEVER)  # a table, because a branch is slower
_INTACT_NODES = B_AND_Y[LOSS[B_AND_Y] == NO_LOSS]
_B, _Y = 0, 1


class Shortlist(NamedTuple):
    entries: np.ndarray  # of the index, best first
    n_targets: int  # all target candidates in the precursor windows
    n_carriers: int  # those from a protein with a known site


class TypicalBreak(NamedTuple):
    """The quick pass knows no context: it takes an ordinary bond in the inner zones of the peptide."""

    cumulative: np.ndarray  # (node, level)
    absence: int  # the score of a break without ions


def typical_breaks(tables: Tables) -> list[TypicalBreak]:
    """One for each class of precursor charge."""
    inner = tables.cumulative[:, :, 1:-1, ORDINARY_BOND, PARENT_UNSEEN].mean(axis=2)
    return [
        TypicalBreak(table.copy(), int(_ABSENCE_WEIGHT * _UNIT * np.log(table[_INTACT_NODES, 0]).sum()))
        for table in inner.swapaxes(0, 1)
    ]


def shortlist(
    index: PeptideIndex,
    evidence: Evidence,
    typical: TypicalBreak,
    form: Form,
    ranges: list[tuple[float, float]],
) -> Shortlist:
    """The best candidates whose residues weigh within the ``ranges``, of which the last is the heaviest."""
    _, heaviest = ranges[-1]
    gains = np.zeros((2, 2, int(max(min(heaviest + 3, index.buckets.size), 1))), np.int32)
    _fill_gains(gains, evidence, typical.cumulative, form, index.residues[NTERM_CODE])
    is_easy = form.arm == 0 and evidence.tolerance <= HIGH_RESOLUTION
    best = np.empty(_PLAIN_SHORTLIST if is_easy else SHORTLIST, np.int64)
    n_kept, n_targets, n_carriers = _keep_best(
        best, index, gains, typical.absence, np.array(ranges), form.arm > 0
    )
    return Shortlist(best[:n_kept], n_targets, n_carriers)


def mass_neighbours(index: PeptideIndex, entry: int, count: int) -> range:
    """Entries of about this one's mass, whether or not they are in a precursor window."""
    bucket = min(max(int(index.mass.item(entry) * NOMINAL), 0), index.buckets.size - 2)
    low, high = index.buckets.item(bucket), index.buckets.item(bucket + 1)
    lacking = max(count - (high - low), 0)
    low = max(min(low - lacking // 2, index.mass.size - count), 0)
    high = min(max(high, low + count), index.mass.size)
    return range(low, high, max((high - low) // count, 1))[:count]


@kernel
def _fill_gains(gains: np.ndarray, evidence: Evidence, typical: np.ndarray, form: Form, nterm: float) -> None:
    """What the peaks add to a fragment, by (b or y, without or with the site, nominal mass of its residues)."""
    for node in B_AND_Y:
        has_loss = LOSS[node] != NO_LOSS
        if CHARGE[node] > form.charge or (has_loss and form.arm == 0):
            continue
        series = _Y if IS_Y[node] else _B
        terminus = 0.0 if IS_Y[node] else nterm
        loss = form.losses[LOSS[node]] if has_loss else 0.0
        for peak in range(evidence.mz.size):
            mz, level = evidence.mz[peak], evidence.level[peak]
            region = min(int(mz / REGION), len(evidence.surprise) - 1)
            below = typical[node, level - 1]
            odds = (typical[node, level] - below) * evidence.surprise[region, level] + below
            gain = int(_UNIT * np.log(odds / typical[node, 0]))
            for n_arms in range(1 if has_loss else 0, 2 if form.arm > 0 else 1):
                mass = (mz - PROTON) * CHARGE[node] - OFFSET[node] - terminus - n_arms * form.arm + loss
                reach = max(evidence.tolerance * CHARGE[node], _DRIFT * mass) + _MASS_SLACK
                lightest = max(int(mass * NOMINAL - reach + 1), 0)
                for nominal in range(lightest, min(int(mass * NOMINAL + reach + 1), gains.shape[2])):
                    gains[series, n_arms, nominal] += gain


@subroutine
def _insert(entries: np.ndarray, scores: np.ndarray, entry: int, score: int) -> None:
    """Put an entry at its place in a list that is sorted best first, and drop the last."""
    slot = scores.size - 1
    while slot and scores[slot - 1] < score:
        scores[slot], entries[slot] = scores[slot - 1], entries[slot - 1]
        slot -= 1
    scores[slot], entries[slot] = score, entry


@kernel
def _keep_best(
    best: np.ndarray, index: PeptideIndex, gains: np.ndarray, absence: int, ranges: np.ndarray, modified: bool
) -> tuple[int, int, int]:
    """Fill ``best``, scoring each entry at its best site, and count those kept, the targets and the carriers.

    This is the search's innermost loop. Its positions are unsigned, which spares a test for negative ones.
    """
    code, buckets, size = index.code, index.buckets, gains.shape[2]
    scores = np.full(best.size, _NEVER // 2)
    # The score of a break, by the nominal mass before it, with the site after it or before it.
    site_after, site_before = np.empty(size, np.int32), np.empty(size, np.int32)
    chosen, ends = np.empty(index.largest_bucket + 1, np.int64), np.empty(index.largest_bucket, np.uint8)
    n_kept = n_targets = n_carriers = 0
    for window in range(len(ranges)):
        low, high = ranges[window, 0], ranges[window, 1]
        heaviest = min(int(high * NOMINAL) + 3, size, buckets.size - 1)
        for nominal in range(max(int(low * NOMINAL) - 1, 1), heaviest):
            count = 0
            for entry in range(buckets[nominal], buckets[nominal + 1]):
                chosen[count] = entry
                count += (low <= index.mass[entry]) & (index.mass[entry] <= high)
            if not count:
                continue
            for prefix in range(nominal):
                suffix = np.uint64(nominal - prefix)
                site_after[prefix] = gains[_B, 0, prefix] + gains[_Y, int(modified), suffix] + absence
                site_before[prefix] = gains[_B, 1, prefix] + gains[_Y, 0, suffix] + absence
            site_after[nominal] = site_before[nominal] = 0  # the peptide's end is no break
            # Reading each peptide's ends first, in a loop without branches, brings it into the cache.
            for row in range(count):
                begin = index.start[chosen[row]]
                ends[row] = code[begin] + code[begin + index.length[chosen[row]] - 1]
            for entry in chosen[:count]:
                first = np.uint64(index.start[entry])
                if first < code.size // 2:
                    n_targets += 1
                    n_carriers += index.is_carrier[entry]
                places = index.variants[entry] if index.variants.size else 0
                prefix = 0
                if places & PLACE_MASK == NTERM_PLACE:
                    prefix += index.nominal_variable[NTERM_CODE]
                    places >>= PLACE_BITS
                ahead, passed = 0, _NEVER  # the best sum so far with the site still ahead, and with it passed
                for place in range(first, first + np.uint64(index.length[entry])):
                    letter = code[place]
                    passed = max(passed, ahead + _MAY_CARRY[letter])
                    prefix += index.nominal_residues[letter]
                    if places and places & PLACE_MASK == np.int64(place - first) + FIRST_RESIDUE:
                        prefix += index.nominal_variable[letter]
                        places >>= PLACE_BITS
                    ahead += site_after[np.uint64(prefix)]
                    passed += site_before[np.uint64(prefix)]
                score = (passed if modified else ahead) + int(_UNIT * index.prior[entry])
                if score > scores[-1]:
                    _insert(best, scores, entry, score)
                    n_kept = min(n_kept + 1, best.size)
    return n_kept, n_targets, n_carriers
