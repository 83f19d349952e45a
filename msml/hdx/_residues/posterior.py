"""Sample the posterior of one exchange rate per amide.

A peptide's uptake is the mean of 1 - exp(-k t) over its amides, with the errors of `errors`. The prior on
ln k, less its baseline, is a smooth part along the sequence plus a rough part that is each amide's own. The
sizes of both are learnt from the protein. A move touches only the peptides over two amides, and every amide
gets the same number of proposals, so the work is linear in the protein's length.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..._core.progress import progress
from .._prepare.curves import Curves
from . import errors
from .rate_fit import Rates, visible_range

if TYPE_CHECKING:
    from .chains import Data, Prior

# experiments/hdx_rate_defaults.py compares these with other values on simulated proteins.
SMOOTH_SD, ROUGH_SD = 2.0, 1.3  # of ln k, before the data are seen
# The data can move them within these limits. Where many amides lie beyond the measured times, nothing else
# keeps the SDs from growing, and with them those amides' errors.
LEAST_SD, MOST_SD = (0.25, 0.13), (3.0, 2.6)
RANGE = 3.5  # residues over which the smooth part's correlation falls to 1/e
STRENGTH = 8.0  # the weight of the two prior SDs, in amides
_LEVEL_SD = 5.0  # of the protein's mean ln k around the measured times

_SWEEPS_PER_ROUND = 8  # a round gives one draw per chain
_WARM_UP, _ROUNDS = 30, 36
_FIRST_ERROR = 0.1  # the errors start this large and shrink (annealing), so that the chains mix
_COOLING = 0.92  # per round
MOST_R_HAT = 1.2  # of an amide whose chains agree (Gelman and Rubin)
_FROZEN_R_HAT = 2  # with a median above this, the chains have hardly moved

_NODE_STEP = 0.1  # of the table of uptake by ln k
_LEAST_LOG_EXPOSURE, _MOST_LOG_EXPOSURE = -7, 2.5  # ln kt beyond which uptake is 0 or 1


def sample_rates(
    curves: Curves,
    used: np.ndarray,
    matrix: sparse.csr_array,
    residues: np.ndarray,
    baseline: np.ndarray,
    baseline_variance: np.ndarray,
    roughness: float,
    n_chains: int,
    random: np.random.Generator,
) -> Rates:
    """Run the chains. One seldom leaves an arrangement that fits, so more chains help more than longer ones.

    ``matrix`` has a row for every peptide, ``baseline`` is the prior mean of ln k and ``baseline_variance`` its
    variance, and ``roughness`` multiplies the prior's SDs.
    """
    from .chains import Data, Prior  # loads numba

    rows = np.flatnonzero(used)
    matrix = matrix[rows].sorted_indices()
    by_amide = matrix.tocsc()
    log_time = np.log(curves.time)
    nodes = np.arange(_LEAST_LOG_EXPOSURE - log_time.max(), _MOST_LOG_EXPOSURE - log_time.min(), _NODE_STEP)
    components = errors.Components.of(curves, rows, np.diff(matrix.indptr), nodes)
    by_entry = matrix[np.repeat(np.arange(len(rows)), np.diff(components.bounds))]
    data = Data(
        table=np.ascontiguousarray(components.table.T),
        step=_NODE_STEP,
        first=by_entry.indices[by_entry.indptr[:-1]].astype(np.int32),
        last=by_entry.indices[by_entry.indptr[1:] - 1].astype(np.int32),
        begin=components.bounds[by_amide.indices[by_amide.indptr[:-1]]].astype(np.uint64),
        end=components.bounds[by_amide.indices[by_amide.indptr[1:] - 1] + 1].astype(np.uint64),
        bounds=components.bounds,
        freedom=errors.FREEDOM,
    )
    typical, least, most = (roughness * np.array([(SMOOTH_SD, ROUGH_SD), LEAST_SD, MOST_SD])) ** 2
    correlation = np.r_[0, np.exp(-np.diff(residues) / RANGE)]
    prior = Prior(
        baseline - nodes[0], baseline_variance, correlation, _LEVEL_SD, typical, STRENGTH, least, most
    )

    draws = _run_chains(data, prior, components, by_entry, n_chains, random)
    r_hat = split_r_hat(draws)
    pooled = np.concatenate(draws.swapaxes(0, 1)).astype(float) + nodes[0]
    mean = pooled.mean(axis=0)
    low, high = np.quantile(pooled, [0.025, 0.975], axis=0)
    slowest, fastest = visible_range(
        first_time=np.minimum.reduceat(
            curves.time[curves.first[rows]][by_amide.indices], by_amide.indptr[:-1]
        ),
        last_time=np.maximum.reduceat(curves.time[curves.last[rows]][by_amide.indices], by_amide.indptr[:-1]),
    )
    # Beyond the measured times only the prior applies, so the interval is left open.
    low[mean < slowest] = -np.inf
    high[mean > fastest] = np.inf
    n_sweeps = (_WARM_UP + _ROUNDS) * _SWEEPS_PER_ROUND
    return Rates(pooled, low, high, n_sweeps, bool(np.median(r_hat) < _FROZEN_R_HAT), r_hat)


def _run_chains(
    data: Data,
    prior: Prior,
    components: errors.Components,
    by_entry: sparse.csr_array,
    n_chains: int,
    random: np.random.Generator,
) -> np.ndarray:
    """Draws of ln k (round, chain, amide) from chains that learn the errors' sizes as they warm up."""
    from .chains import Chains, advance, draw_pools

    # Chains that start from the prior can freeze with whole stretches in the wrong place.
    start = by_entry.T @ (data.step * components.mean_nodes(by_entry.sum(axis=1))) / by_entry.sum(axis=0)
    log_rates = random.normal(start[:, None], np.sqrt(prior.typical[1]), (len(start), n_chains)).astype(
        np.float32
    )
    variances = np.repeat(prior.typical[:, None], n_chains, axis=1)
    at_node = np.clip(log_rates / data.step + 0.5, 0, data.table.shape[1] - 1).astype(int)
    entry, amide = by_entry.nonzero()
    fitted = np.column_stack([np.bincount(entry, data.table[entry, node[amide]]) for node in at_node.T])
    residuals = (fitted - components.measured[:, None]).astype(np.float32)
    chains = Chains(log_rates, residuals, variances, np.zeros(n_chains))

    sizes = np.full(2, _FIRST_ERROR)
    draws = []
    for number in progress(range(_WARM_UP + _ROUNDS), "Sampling rates"):
        advance(
            data, prior, chains, components.precision(sizes), _SWEEPS_PER_ROUND, draw_pools(random), random
        )
        if number < _WARM_UP:
            sizes = np.maximum(components.improve(sizes, residuals.T), _COOLING * sizes)
        else:
            draws.append(log_rates.T.copy())
    return np.array(draws)


def split_r_hat(draws: np.ndarray) -> np.ndarray:
    """The spread of all ``draws`` (round, chain, amide) over that within half a chain; 1 if they agree."""
    halves = np.concatenate(np.split(draws, 2), axis=1)
    within = halves.var(axis=0, ddof=1).mean(axis=0)
    between = halves.mean(axis=0).var(axis=0, ddof=1)
    return np.sqrt(1 + between / np.maximum(within, np.finfo(np.float32).eps))
