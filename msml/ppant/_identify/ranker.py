"""Score the candidates of one spectrum: a quick pass over all of them, then the network on the best."""

from typing import NamedTuple

import numpy as np

from ..._core.masses import WATER
from .._chemistry.peptides import NTERM_CODE
from .calibration import score_inflation
from .evidence import Evidence
from .index import SERINE, PeptideIndex, prefix_masses
from .kernel import kernel, subroutine
from .network import N_NODES, Form, Tables, log_odds, make_break, observe
from .shortlist import mass_neighbours, shortlist, typical_breaks
from .windows import Windows

_LEADING = 10  # targets of a shortlist whose site is weighed; the others seldom win
# The three loss ions of a fragment are not independent evidence of the site, so its log odds are tempered: by
# this at an ion trap's tolerance, and by as much more as scores run higher at a tighter one.
_SITE_TEMPER = 0.6
_ALL_BARE = (
    0.01  # prior odds that every fragment with the site lost just the whole arm, the rarest of the losses
)
_LARGEST_EXPONENT = 50.0
_ISOLEUCINE, _LEUCINE = ord("I"), ord("L")
_ON_SUFFIX, _ON_PREFIX, _ON_NEITHER = range(3)  # where the arm is, for the two fragments of a break


class Scored(NamedTuple):
    """Candidates with the network's scores."""

    entry: np.ndarray  # in the index
    odds: np.ndarray  # at the best site; -inf if every serine carries a variable modification
    site: np.ndarray  # in the peptide, from 1; 0 without the modification
    certainty: np.ndarray  # that site's share of the odds of all sites
    identity: np.ndarray  # equal for equal sequences, with I as L
    is_decoy: np.ndarray
    error: np.ndarray  # the observed mass less the candidate's
    score: np.ndarray  # the odds with the priors of the peptide and of that error


class Ranked(NamedTuple):
    """The shortlist under one charge and thiol form."""

    form: Form
    evidence: Evidence
    observed: float  # the precursor's mass
    scored: Scored
    background: list[float]  # the odds with the prior of peptides outside the windows, if too few are inside
    n_targets: int  # all candidates in the precursor windows
    n_carriers: int


class Ranker:
    """An index and a scorer's tables, ready for spectra."""

    def __init__(
        self, index: PeptideIndex, tables: Tables, tolerance: float, windows: Windows, weighs_sites: bool
    ) -> None:
        """Only searches that were stored with msml 0.2 or earlier take a site's probability from the network."""
        self.index = index
        self.tables = tables
        self.tolerance = tolerance
        self.windows = windows
        self.temper = _SITE_TEMPER / score_inflation(tolerance) if weighs_sites else 0.0
        self.typical = typical_breaks(tables)
        self.termini = float(WATER + index.residues[NTERM_CODE])

    def rank(self, evidence: Evidence, form: Form, observed: float, at_least: int = 0) -> Ranked:
        """Rank the peptides in the windows around the ``observed`` mass, and score others up to ``at_least``."""
        added = form.arm + self.termini
        ranges = [(low - added, high - added) for low, high in self.windows.around(observed)]
        short = shortlist(self.index, evidence, self.typical[form.charge > 2], form, ranges)
        entries, n_inside = short.entries, short.entries.size
        if 0 < n_inside < at_least:
            inside = entries.tolist()
            others = [each for each in mass_neighbours(self.index, inside[0], at_least) if each not in inside]
            entries = np.array(inside + others[: at_least - n_inside])
        scored = _rescore(entries, self.index, evidence, self.tables, form, self.temper, observed - added)
        background = []
        if n_inside < entries.size:
            background = [score for score in scored.score[n_inside:].tolist() if score > -np.inf]
            scored = Scored(*(column[:n_inside] for column in scored))
        scored.score[:] += self.windows.log_prior(observed, scored.error)
        return Ranked(form, evidence, observed, scored, background, short.n_targets, short.n_carriers)


@subroutine
def _identity(letters: np.ndarray) -> int:
    """A hash of a sequence, with I as L."""
    value = 0
    for letter in letters:
        value = value * 1_000_003 + (_LEUCINE if letter == _ISOLEUCINE else int(letter))
    return value


@subroutine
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
    entries: np.ndarray,
    index: PeptideIndex,
    evidence: Evidence,
    tables: Tables,
    form: Form,
    temper: float,
    residues: float,
) -> Scored:
    """Score entries for a precursor whose ``residues`` weigh this much. The error's prior is still to be added."""
    size = entries.size
    scored = Scored(
        entry=entries,
        odds=np.empty(size),
        site=np.empty(size, np.int64),
        certainty=np.zeros(size),
        identity=np.empty(size, np.int64),
        is_decoy=np.empty(size, np.bool_),
        error=np.empty(size),
        score=np.empty(size),
    )
    seen = np.empty((N_NODES, 3), np.int64)
    modified = form.arm > 0
    n_targets = 0
    for row in range(size):
        entry = entries[row]
        start, length = index.start[entry], int(index.length[entry])
        letters = index.code[start : start + length]
        prefixes, is_varied = prefix_masses(index, entry)
        site_odds = np.empty(length)
        first_site, last_site = length, -1
        for at in range(length):
            # A plain peptide is scored once, as if an arm without mass were on its first residue.
            is_site = (letters[at] == SERINE and not is_varied[at]) if modified else at == 0
            site_odds[at] = 0.0 if is_site else -np.inf
            if is_site:
                first_site, last_site = min(first_site, at), at

        is_target = start < index.code.size // 2
        n_targets += is_target
        weigh_sites = temper > 0 and is_target and n_targets <= _LEADING and first_site < last_site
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
                suffix = prefixes[-1] - prefixes[cut - 1] + form.arm * in_suffix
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
        if temper > 0:
            scored.certainty[row] = _certainty(site_odds, best, bare_support - site_support[best], temper)
        scored.identity[row] = _identity(letters)
        scored.is_decoy[row] = not is_target
        scored.error[row] = residues - index.mass[entry]
        scored.score[row] = site_odds[best] + index.prior[entry]
    return scored
