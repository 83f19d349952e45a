"""Which serine of a peptide holds the arm.

A fragment with the site shows in up to four forms: with the arm, with its phosphate, bare, or bare less water. One
without the site shows bare, or less water too. How common each form is differs widely between spectra, so the
likelihood of a site is averaged over patterns of these rates. A fragment that shows in no form counts the same for
every site; otherwise ions that fade along a series would pull the site towards one end.
"""

from itertools import product

import numpy as np

from ..._core.masses import PROTON, WATER
from .._chemistry.ions import PHOSPHATE
from .evidence import REGION, UNSEEN, Evidence
from .index import SERINE, PeptideIndex, prefix_masses
from .kernel import kernel, subroutine
from .network import Form

_RATES = (0.02, 0.3, 0.8)
_USUAL, _RARE = (0.3, 0.35, 0.35), (0.8, 0.15, 0.05)  # priors of those rates; the bare form is the rare one
# The rates of the four forms, in the order above. In the first pattern no form would show.
_PATTERNS = np.array(list(product(_RATES, repeat=4)))[1:]
_LOG_PRIORS = np.log(np.array(list(product(_USUAL, _USUAL, _RARE, _USUAL))).prod(axis=1))[1:]
_WITHOUT_SITE = np.array([0.0, 0.0, 0.9, 0.2])
_SHOWN = 0.5  # the share of fragments that show at all
_LEVELS = np.array(
    [0.0, 0.1, 0.15, 0.2, 0.25, 0.3]
)  # how often an ion that shows has each level of intensity
_BELOW = np.cumsum(_LEVELS) - _LEVELS
_TEMPER = 0.7  # of the log likelihood, since a fragment's forms and its neighbours are not independent


@subroutine
def _ion_ratio(evidence: Evidence, mz: float) -> float:
    """How much likelier what is at this m/z would be if an ion were there."""
    step = mz * evidence.per_mz
    level = evidence.grid[int(step)] if 0 <= step < evidence.grid.size else UNSEEN
    if level == UNSEEN:
        return 1.0
    return float(_LEVELS[level] * evidence.surprise[int(mz / REGION), level] + _BELOW[level])


@subroutine
def _fragment_ratio(of_forms: np.ndarray, rates: np.ndarray) -> float:
    """The same for a fragment, from the ratios of its forms."""
    in_any_way = in_no_form = 1.0
    for form in range(rates.size):
        in_any_way *= 1 - rates[form] + rates[form] * of_forms[form]
        in_no_form *= 1 - rates[form]
    return 1 - _SHOWN + _SHOWN * (in_any_way - in_no_form) / (1 - in_no_form)


def localise(index: PeptideIndex, evidence: Evidence, form: Form, entry: int) -> tuple[int, float]:
    """The likeliest serine of a candidate, from 1, and its probability."""
    serines, log_likelihood = _likelihoods(index, evidence, form, entry)
    weights = np.exp(_TEMPER * (log_likelihood - log_likelihood.max()) + _LOG_PRIORS).sum(axis=1)
    return int(serines[weights.argmax()]) + 1, float(weights.max() / weights.sum())


@kernel
def _likelihoods(
    index: PeptideIndex, evidence: Evidence, form: Form, entry: int
) -> tuple[np.ndarray, np.ndarray]:
    """The places of a candidate's free serines, and the log likelihood of each under each pattern."""
    prefixes, is_varied = prefix_masses(index, entry)
    serines, count = np.empty(prefixes.size, np.int64), 0
    for at in range(prefixes.size):
        if index.code[index.start[entry] + at] == SERINE and not is_varied[at]:
            serines[count] = at
            count += 1
    serines = serines[:count]
    log_likelihood = np.zeros((count, len(_PATTERNS)))
    if count == 1:
        return serines, log_likelihood
    added, of_forms = (form.arm, PHOSPHATE, 0.0, -WATER), np.empty(4)
    for cut in range(1, prefixes.size):
        for is_y in (False, True):
            mass = prefixes[-1] - prefixes[cut - 1] + WATER if is_y else prefixes[cut - 1]
            doubled = (
                min(0.6 * mass / prefixes[-1], 0.5) if form.charge > 2 else 0.03
            )  # its share with two charges
            for each in range(4):
                of_forms[each] = (1 - doubled) * _ion_ratio(evidence, mass + added[each] + PROTON)
                of_forms[each] += doubled * _ion_ratio(evidence, (mass + added[each]) / 2 + PROTON)
            without_site = _fragment_ratio(of_forms, _WITHOUT_SITE)
            for pattern in range(len(_PATTERNS)):
                gain = np.log(_fragment_ratio(of_forms, _PATTERNS[pattern]) / without_site)
                for row in range(serines.size):
                    if (serines[row] >= cut) == is_y:
                        log_likelihood[row, pattern] += gain
    return serines, log_likelihood
