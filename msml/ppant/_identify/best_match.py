"""From one spectrum's ranked candidates to its row of the result."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._core.masses import PROTON, WATER
from .._chemistry.ions import PPANT, thiol_name
from .._chemistry.peptides import BARE_RESIDUES, write_peptide
from .index import NTERM_BIT, PeptideIndex
from .ranker import Ranked

TOP = 50  # matches of a spectrum whose deltas make the empirical distribution
# Log prior odds of a precursor: each Da from the peptide's mass costs this, up to the limit.
_PER_DALTON, _FARTHEST = -0.5, -3.0
# Wrong peptides score higher on some spectra than on others. Most of the fifth best score, target or decoy,
# is taken off, so that one cut-off suits all spectra.
_BACKGROUND_RANK, _BACKGROUND_WEIGHT = 5, 0.75


class Hypothesis(NamedTuple):
    charge: int
    shift: float | None  # on the thiol; None without PPant
    observed: float  # neutral mass


class Outcome(NamedTuple):
    row: dict[str, Any] | None  # None if no target is in the windows
    target: float
    decoy: float
    deltas: np.ndarray


@dataclass
class Database:
    """What naming a match takes."""

    index: PeptideIndex
    names: list[str]
    sites: list[tuple[int, ...]]
    carrier: np.ndarray  # by place in the index's text

    def best_match(self, lists: list[tuple[Hypothesis, Ranked]]) -> Outcome:
        """Pool the shortlists of a spectrum's hypotheses, and describe the best target."""
        index = self.index
        entry, odds, site, certainty, identity = (np.concatenate([r[k] for _, r in lists]) for k in range(5))
        which = np.repeat(np.arange(len(lists)), [ranked.entry.size for _, ranked in lists])
        arm = np.array([0.0 if h.shift is None else PPANT + h.shift for h, _ in lists])[which]
        mass = index.mass[entry] + index.residues[0] + WATER + arm
        error = np.array([h.observed for h, _ in lists])[which] - mass
        score = odds + index.prior[entry] + np.maximum(_PER_DALTON * np.abs(error), _FARTHEST)
        ranking = np.argsort(-score, kind="stable")
        field = ranking[np.sort(np.unique(identity[ranking], return_index=True)[1])]
        if field.size >= _BACKGROUND_RANK:
            score -= _BACKGROUND_WEIGHT * score[field[_BACKGROUND_RANK - 1]]
        start = index.start[entry]
        decoy = index.is_decoy(start)
        order = ranking[~decoy[ranking]]
        distinct = order[np.sort(np.unique(identity[order], return_index=True)[1])]
        rivals = decoy & ~(identity[:, None] == identity[distinct]).any(axis=1)
        best_decoy = score[rivals].max(initial=-np.inf)
        deltas = -np.diff(score[distinct[: TOP + 1]])
        if not distinct.size:
            return Outcome(None, -np.inf, best_decoy, deltas)

        # The same peptide may stand in several places: name one with a known site, if there is one.
        best = distinct[0]
        copies = order[(identity[order] == identity[best]) & (odds[order] == odds[best])]
        owners = index.protein_of(start[copies])
        firsts = start[copies] - index.protein_starts[owners] + 1
        known = [
            first + site[best] - 1 in self.sites[owner] for owner, first in zip(owners, firsts, strict=True)
        ]
        chosen = int(np.argmax(known))
        place, n = start[copies[chosen]], int(index.length[entry[best]])
        letters = index.code[place : place + n].tobytes().decode()
        bits = int(index.variants[entry[best]]) if index.variants.size else 0
        fixed = index.residues - BARE_RESIDUES
        shifts = [fixed[0] + index.variable[0] * (bits >> NTERM_BIT)]
        shifts += [
            fixed[code] + index.variable[code] * (bits >> at & 1) for at, code in enumerate(letters.encode())
        ]
        hypothesis = lists[which[best]][0]
        if hypothesis.shift is not None:
            shifts[site[best]] += arm[best]
        carriers = order[self.carrier[start[order]] > 0]
        n_targets = sum(ranked.n_targets for _, ranked in lists)
        row = {
            "peptide": letters,
            "protein": self.names[owners[chosen]],
            "site": firsts[chosen] + site[best] - 1 if site[best] else None,
            "score": score[best],
            "delta": deltas[0] if deltas.size else np.nan,
            "known_site": bool(site[best] and known[chosen]),
            "site_probability": certainty[best] if site[best] else np.nan,
            "modified_peptide": write_peptide(letters, shifts),
            "start": firsts[chosen],
            "proteins": ";".join(dict.fromkeys(self.names[owner] for owner in [owners[chosen], *owners])),
            "charge": hypothesis.charge,
            "thiol": "" if hypothesis.shift is None else thiol_name(hypothesis.shift),
            "mh": mass[best] + PROTON,
            "mass_error": error[best],
            "log_odds": odds[best],
            "decoy_score": best_decoy,
            "n_candidates": n_targets,
            "carrier_share": sum(ranked.n_carriers for _, ranked in lists) / n_targets,
            "carrier_rank": 1 + (score[distinct] > score[carriers[0]]).sum() if carriers.size else np.nan,
        }
        return Outcome(row, score[best], best_decoy, deltas)
