"""The moves of the Markov chains, compiled. `posterior` has the model and runs them."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._core.compiled import njit

_REACH = 6  # amides; the farthest partner of a move of two
_SMALL_STEP, _LARGE_STEP = 1.0, 5.0  # in ln k
_HOPELESS = 40  # a cost that is accepted once in 500 million tries
_STEP, _SWAP, _SEESAW = range(3)  # the moves

_compiled = njit(fastmath=True, error_model="numpy")


class Data(NamedTuple):
    """The likelihood. An entry is one component of one peptide's curve; entries have independent errors."""

    table: np.ndarray  # (node, entry): what an amide adds, with its ln k at that node
    lowest: float  # ln k of the first node
    step: float  # between nodes
    first: np.ndarray  # the first and the last amide of each entry's peptide
    last: np.ndarray
    begin: np.ndarray  # all entries that amide j bears on lie from begin[j] to before end[j]
    end: np.ndarray
    bounds: np.ndarray  # peptide p has the entries from bounds[p] to before bounds[p + 1]
    freedom: float  # of the t distribution of a peptide's errors


class Prior(NamedTuple):
    """ln k = baseline + level + a smooth part + a rough part."""

    baseline: np.ndarray
    slack: np.ndarray  # the variance of each amide's baseline
    correlation: np.ndarray  # of the smooth part with that of the amide before; 0 for the first
    level_sd: float
    typical: np.ndarray  # the variances of the smooth and the rough part before the data are seen
    strength: float  # the number of amides that this guess is worth
    least: np.ndarray  # the limits of the two variances
    most: np.ndarray


class Chain(NamedTuple):
    log_rates: np.ndarray
    residuals: np.ndarray  # by entry
    variances: np.ndarray  # of the smooth and the rough part
    level: np.ndarray  # one number


@_compiled
def _node(log_rate: float, lowest: float, step: float, n_nodes: int) -> np.uint64:
    return np.uint64(min(max((log_rate - lowest) / step + 0.5, 0), n_nodes - 1))


@_compiled
def _draw_smooth_part(prior: Prior, chain: Chain, random: Generator) -> np.ndarray:
    """Draw the smooth part (forward filtering, backward sampling), then the level and the two variances."""
    size = len(prior.baseline)
    smooth_variance, rough_variance = chain.variances
    smooth, variance = np.empty(size), np.empty(size)
    mean, spread = 0.0, 0.0
    for j in range(size):
        rho = prior.correlation[j]
        mean, spread = rho * mean, rho**2 * spread + (1 - rho**2) * smooth_variance
        gain = spread / (spread + rough_variance + prior.slack[j])
        mean += gain * (chain.log_rates[j] - prior.baseline[j] - chain.level[0] - mean)
        spread *= 1 - gain
        smooth[j], variance[j] = mean, spread
    for j in range(size - 1, -1, -1):
        if j < size - 1:
            rho = prior.correlation[j + 1]
            gain = rho * variance[j] / (rho**2 * variance[j] + (1 - rho**2) * smooth_variance)
            smooth[j] += gain * (smooth[j + 1] - rho * smooth[j])
            variance[j] *= 1 - gain * rho
        smooth[j] += np.sqrt(variance[j]) * random.standard_normal()

    centre = np.empty(size)
    smooth_squares = rough_squares = pull = precision = 0.0
    for j in range(size):
        centre[j] = prior.baseline[j] + chain.level[0] + smooth[j]
        rho = prior.correlation[j]
        innovation = smooth[j] - rho * smooth[j - 1]
        smooth_squares += innovation**2 / (1 - rho**2)
        rough_squares += (chain.log_rates[j] - centre[j]) ** 2 / (1 + prior.slack[j] / rough_variance)
        pull += (innovation + chain.level[0] * (1 - rho)) / (1 + rho)
        precision += (1 - rho) / (1 + rho)
    for part, squares in enumerate((smooth_squares, rough_squares)):
        typical = prior.typical[part]
        drawn = (squares + prior.strength * typical) / random.chisquare(size + prior.strength)
        chain.variances[part] = min(max(drawn, prior.least[part]), prior.most[part])
    precision = precision / chain.variances[0] + prior.level_sd**-2
    chain.level[0] = pull / chain.variances[0] / precision + random.standard_normal() / np.sqrt(precision)
    return centre


@_compiled
def _draw_weights(
    data: Data, chain: Chain, precision: np.ndarray, weights: np.ndarray, random: Generator
) -> None:
    """Scale each peptide's precision at random, which makes its normal errors t-distributed."""
    for peptide in range(len(data.bounds) - 1):
        entries = range(data.bounds[peptide], data.bounds[peptide + 1])
        misfit = data.freedom
        for k in entries:
            misfit += precision[k] * chain.residuals[k] ** 2
        scale = random.chisquare(data.freedom + len(entries)) / misfit
        for k in entries:
            weights[k] = scale * precision[k]


@_compiled
def advance(
    data: Data, prior: Prior, chain: Chain, precision: np.ndarray, n_sweeps: int, random: Generator
) -> None:
    """Offer every amide three Metropolis moves, ``n_sweeps`` times.

    The moves are a step of its rate, a swap with a nearby amide, and opposite steps of the two. The last two
    leave most peptides' uptake as it is, and so pass between orders that the data cannot tell apart. Single
    precision and unsigned indices let the loops over entries be vectorised.
    """
    table, first, last = data.table, data.first, data.last
    log_rates, residuals = chain.log_rates, chain.residuals
    grid = (data.lowest, data.step, len(table))
    size = len(log_rates)
    weights, changes = np.empty_like(residuals), np.empty_like(residuals)
    for _ in range(n_sweeps):
        centre = _draw_smooth_part(prior, chain, random)
        stiffness = 1 / (chain.variances[1] + prior.slack)
        _draw_weights(data, chain, precision, weights, random)
        for i in range(size):
            for move in (_STEP, _SWAP, _SEESAW):
                chance = random.random()
                j = i if move == _STEP else i + 1 + int(_REACH * chance**2)
                if j >= size:
                    continue
                old_i, old_j = log_rates[i], log_rates[j]
                if move == _SWAP:
                    new_i, new_j = old_j, old_i
                else:
                    reach = _LARGE_STEP if move == _STEP and chance < 0.5 else _SMALL_STEP
                    step = reach * (2 * random.random() - 1)
                    new_i, new_j = old_i + step, old_j if move == _STEP else old_j - step

                from_i, to_i = _node(old_i, *grid), _node(new_i, *grid)
                from_j, to_j = _node(old_j, *grid), _node(new_j, *grid)
                misfit = np.float32(0)
                entries = range(
                    data.begin[i], max(data.end[i], data.end[j])
                )  # a short peptide may lie in a long one
                for k in entries:
                    has_i = np.float32((first[k] <= np.int32(i)) & (np.int32(i) <= last[k]))
                    has_j = np.float32((first[k] <= np.int32(j)) & (np.int32(j) <= last[k]))
                    change = has_i * (table[to_i, k] - table[from_i, k])
                    change += has_j * (table[to_j, k] - table[from_j, k])
                    misfit += weights[k] * change * (change + residuals[k] + residuals[k])
                    changes[k] = change
                # Twice the fall in the log posterior.
                cost = misfit + stiffness[i] * (new_i - old_i) * (new_i + old_i - 2 * centre[i])
                cost += stiffness[j] * (new_j - old_j) * (new_j + old_j - 2 * centre[j])
                if cost <= 0 or (cost < _HOPELESS and random.random() < np.exp(-cost / 2)):
                    log_rates[j] = new_j
                    log_rates[i] = new_i
                    for k in entries:
                        residuals[k] += changes[k]
