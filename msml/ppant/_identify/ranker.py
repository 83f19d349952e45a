"""Score the candidates of one spectrum: a quick pass over all of them, then the network on the best."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.masses import WATER
from .._chemistry.peptides import NTERM_CODE
from .calibration import score_scale
from .evidence import Evidence
from .index import FIRST_RESIDUE, NTERM_PLACE, PLACE_BITS, PLACE_MASK, SERINE, PeptideIndex
from .kernel import kernel
from .network import N_NODES, ORDINARY_BOND, PARENT_UNSEEN, Form, Tables, log_odds, make_break, observe
from .shortlist import bystanders, shortlist

_LEADING = 10  # targets of a shortlist whose site is weighed; the others seldom win
# The three loss ions of a fragment are not independent witnesses of the site, so its log odds are tempered: by
# this at an ion trap's tolerance, and by as much more as scores run higher at a tighter one.
_SITE_TEMPER, _TRAP_TOLERANCE = 0.6, 0.5
_ALL_BARE = (
    0.01  # prior odds that every fragment with the site lost just the whole arm, the rarest of the losses
)
_LARGEST_EXPONENT = 50.0
_ISOLEUCINE, _LEUCINE = ord("I"), ord("L")
_ON_SUFFIX, _ON_PREFIX, _ON_NEITHER = range(3)  # where the arm is, for the two fragments of a break


class Scored(NamedTuple):
    """Candidates with the network's scores."""

    entry: np.ndarray  # in the index
    odds: np.ndarray  # at the best site
    site: np.ndarray  # in the peptide, from 1; 0 without the modification
    certainty: np.ndarray  # that site's share of the odds of all sites
    identity: np.ndarray  # equal for equal sequences, with I as L


class Ranked(NamedTuple):
    """The shortlist under one charge and thiol form."""

    form: Form
    scored: Scored
    background: np.ndarray  # the odds with the prior of peptides outside the windows, if too few are inside
    n_targets: int  # all candidates in the precursor windows
    n_carriers: int


class Ranker:
    """An index and a scorer's tables, ready for spectra."""

    def __init__(self, index: PeptideIndex, tables: Tables, tolerance: float) -> None:
        self.index = index
        self.tables = tables
        self.tolerance = tolerance
        self.temper = _SITE_TEMPER * min(score_scale(_TRAP_TOLERANCE) / score_scale(tolerance), 1)
        # The quick pass knows no context: it takes an ordinary bond in the inner zones of the peptide.
        inner = tables.cumulative[:, :, 1:-1, ORDINARY_BOND, PARENT_UNSEEN].mean(axis=2)
        self.typical = np.ascontiguousarray(inner.swapaxes(0, 1))  # (charge class, node, level)

    def rank(
        self, evidence: Evidence, form: Form, windows: Sequence[tuple[float, float]], at_least: int = 0
    ) -> Ranked:
        """Rank the peptides whose modified mass lies in the windows, and score others up to ``at_least``."""
        ranges = np.array(windows) - (form.arm + WATER + self.index.residues[NTERM_CODE])
        typical = self.typical[int(form.charge > 2)]
        short = shortlist(self.index, evidence, typical, form, ranges, self.tolerance)
        entries, n_inside = short.entries, short.entries.size
        if 0 < n_inside < at_least:
            others = bystanders(self.index, self.index.mass[entries[0]], at_least)
            others = others[(others[:, None] != entries).all(axis=1)]
            entries = np.concatenate([entries, others[: at_least - n_inside]])
        scored = Scored(
            entry=entries,
            odds=np.empty(entries.size),
            site=np.empty(entries.size, np.int64),
            certainty=np.empty(entries.size),
            identity=np.empty(entries.size, np.int64),
        )
        _rescore(scored, self.index, evidence, self.tables, form, self.temper)
        background = scored.odds[n_inside:] + self.index.prior[entries[n_inside:]]
        # Without odds, every serine carries a variable modification.
        kept = np.flatnonzero(scored.odds[:n_inside] > -np.inf)
        inside = Scored(*(column[kept] for column in scored))
        return Ranked(form, inside, background[background > -np.inf], short.n_targets, short.n_carriers)


@kernel
def _identity(letters: np.ndarray) -> int:
    """A hash of a sequence, with I as L."""
    value = 0
    for letter in letters:
        value = value * 1_000_003 + (_LEUCINE if letter == _ISOLEUCINE else int(letter))
    return value


@kernel
def _certainty(site_odds: np.ndarray, best: int, bare_lead: float, temper: float) -> float:
    """The best site's share of the odds. The more that bare fragments lead it, the more the sites count as equal."""
    hidden = _ALL_BARE * np.exp(min(temper * bare_lead, _LARGEST_EXPONENT))
    total = 0.0
    for odds in site_odds:
        if odds > -np.inf:
            total += (np.exp(temper * (odds - site_odds[best])) + hidden) / (1 + hidden)
    return 1 / total if total else 0.0


@kernel
def _rescore(
    scored: Scored, index: PeptideIndex, evidence: Evidence, tables: Tables, form: Form, temper: float
) -> None:
    """Fill in the scores of ``scored.entry``."""
    seen = np.empty((N_NODES, 3), np.int64)
    modified = form.arm > 0
    n_targets = 0
    for row in range(scored.entry.size):
        entry = scored.entry[row]
        start, length = index.start[entry], int(index.length[entry])
        letters = index.code[start : start + length]
        places = index.variants[entry] if index.variants.size else 0
        prefixes, site_odds = np.empty(length), np.empty(length)
        total = index.residues[NTERM_CODE]
        if places & PLACE_MASK == NTERM_PLACE:
            total += index.variable[NTERM_CODE]
            places >>= PLACE_BITS
        first_site, last_site = length, -1
        for at in range(length):
            is_varied = places & PLACE_MASK == at + FIRST_RESIDUE
            if is_varied:
                places >>= PLACE_BITS
            total += index.residues[letters[at]] + index.variable[letters[at]] * is_varied
            prefixes[at] = total
            # A plain peptide is scored once, as if an arm without mass were on its first residue.
            is_site = (letters[at] == SERINE and not is_varied) if modified else at == 0
            site_odds[at] = 0.0 if is_site else -np.inf
            if is_site:
                first_site, last_site = min(first_site, at), at

        is_target = start < index.code.size // 2
        n_targets += is_target
        weigh_sites = is_target and n_targets <= _LEADING and first_site < last_site
        # Fragments that lost the whole arm hide where it was. That account is compared with a site's by the breaks
        # that each finds, since it expects fewer ions and so would win wherever ions are merely missing.
        bare_support = 0.0 if weigh_sites else np.inf
        site_support = np.zeros(length)
        for cut in range(1, length):
            for side, possible in enumerate((last_site >= cut, first_site < cut, weigh_sites)):
                if not possible:
                    continue
                in_prefix = modified and side == _ON_PREFIX
                in_suffix = modified and side == _ON_SUFFIX
                prefix = prefixes[cut - 1] + form.arm * in_prefix
                suffix = total - prefixes[cut - 1] + form.arm * in_suffix
                broken = make_break(prefix, suffix, letters[cut - 1], letters[cut], in_prefix, in_suffix)
                observe(seen, evidence.grid, evidence.per_mz, form, broken)
                odds = log_odds(seen, tables, evidence.surprise, form.charge, broken)
                if side == _ON_NEITHER:
                    bare_support += max(odds, 0.0)
                else:
                    for at in range(cut) if side == _ON_PREFIX else range(cut, length):
                        site_odds[at] += odds
                        site_support[at] += max(odds, 0.0)

        best = int(site_odds.argmax())
        scored.odds[row] = site_odds[best]
        scored.site[row] = best + 1 if modified else 0
        scored.certainty[row] = _certainty(site_odds, best, bare_support - site_support[best], temper)
        scored.identity[row] = _identity(letters)
