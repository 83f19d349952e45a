"""The moves of the Markov chains, compiled. `posterior` has the model and runs them.

All chains try the same kind of move for the same amides at once, each with its own step and its own
decision. The chain is the last axis of every array and the innermost loop, which is thus long enough to be
vectorised; a single chain's move touches too few numbers for that. ln k counts from the table's first node here,
so that single precision rounds it alike in any unit of time.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..._core.compiled import njit, subroutine

_REACH = 6  # amides; the farthest partner of a move of two
_SMALL_STEP, _LARGE_STEP = 1.0, 5.0  # in ln k
_STEP, _SWAP, _OPPOSITE = range(3)  # the moves
_POOL = 8192  # random numbers of each kind


class Data(NamedTuple):
    """The likelihood. An entry is one component of one peptide's curve; entries have independent errors."""

    table: np.ndarray  # (entry, node): what an amide adds, with its ln k at that node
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
    baseline_variance: np.ndarray  # the variance of each amide's baseline
    correlation: np.ndarray  # of the smooth part with that of the amide before; 0 for the first
    level_sd: float
    typical: np.ndarray  # the variances of the smooth and the rough part before the data are seen
    strength: float  # the weight of this prior, in amides
    least: np.ndarray  # the limits of the two variances
    most: np.ndarray


class Chains(NamedTuple):
    log_rates: np.ndarray  # (amide, chain)
    residuals: np.ndarray  # (entry, chain)
    variances: np.ndarray  # (2, chain): of the smooth and the rough part
    level: np.ndarray


class Pools(NamedTuple):
    """Random numbers that are drawn once per round. Each move reads one for each chain, from a random place."""

    normal: np.ndarray
    uniform: np.ndarray  # from -1 to 1
    tolerance: np.ndarray  # -2 ln u: the cost up to which a move is accepted


def draw_pools(random: Generator) -> Pools:
    pools = random.standard_normal(_POOL), random.uniform(-1, 1, _POOL), random.exponential(2, _POOL)
    return Pools(*(pool.astype(np.float32) for pool in pools))


@subroutine()
def _place(n_chains: int, random: Generator) -> np.uint64:
    return np.uint64(random.random() * (_POOL - n_chains))


@subroutine()
def _sign(random: Generator) -> np.float32:
    """Keeps what is read from a pool symmetric about 0, whatever the pool's own mean."""
    return np.float32(1 if random.random() < 0.5 else -1)


@subroutine()
def _draw_smooth_part(prior: Prior, chains: Chains, normal: np.ndarray, random: Generator) -> np.ndarray:
    """By forward filtering and backward sampling. Row j + 1 is amide j, and row 0 is zero."""
    log_rates, level = chains.log_rates, chains.level
    size, n_chains = log_rates.shape
    smooth_variance, rough_variance = chains.variances[0], chains.variances[1]
    smooth, variance = np.zeros((size + 1, n_chains)), np.zeros((size + 1, n_chains))
    for j in range(size):
        rho, baseline_variance, baseline = prior.correlation[j], prior.baseline_variance[j], prior.baseline[j]
        for c in range(n_chains):
            mean, spread = rho * smooth[j, c], rho**2 * variance[j, c] + (1 - rho**2) * smooth_variance[c]
            gain = spread / (spread + rough_variance[c] + baseline_variance)
            smooth[j + 1, c] = mean + gain * (log_rates[j, c] - baseline - level[c] - mean)
            variance[j + 1, c] = spread * (1 - gain)
    for row in range(size, 0, -1):
        rho, after = (prior.correlation[row], row + 1) if row < size else (0.0, 0)
        place, sign = _place(n_chains, random), _sign(random)
        for c in range(np.uint64(n_chains)):
            gain = rho * variance[row, c] / (rho**2 * variance[row, c] + (1 - rho**2) * smooth_variance[c])
            noise = np.sqrt(variance[row, c] * (1 - gain * rho)) * sign * normal[place + c]
            smooth[row, c] += gain * (smooth[after, c] - rho * smooth[row, c]) + noise
    return smooth


@subroutine()
def _draw_prior(
    prior: Prior,
    chains: Chains,
    pools: Pools,
    centre: np.ndarray,
    prior_precision: np.ndarray,
    random: Generator,
) -> None:
    """Draw the smooth part, the two variances and the level; set each amide's prior mean and precision."""
    log_rates, level, variances = chains.log_rates, chains.level, chains.variances
    size, n_chains = log_rates.shape
    smooth = _draw_smooth_part(prior, chains, pools.normal, random)
    squares, pull = np.zeros((2, n_chains)), np.zeros(n_chains)
    precision = 0.0
    for j in range(size):
        rho, baseline_variance, baseline = prior.correlation[j], prior.baseline_variance[j], prior.baseline[j]
        for c in range(n_chains):
            centre[j, c] = baseline + level[c] + smooth[j + 1, c]
            innovation = smooth[j + 1, c] - rho * smooth[j, c]
            squares[0, c] += innovation**2 / (1 - rho**2)
            squares[1, c] += (
                (log_rates[j, c] - centre[j, c]) ** 2
                * variances[1, c]
                / (variances[1, c] + baseline_variance)
            )
            pull[c] += (innovation + level[c] * (1 - rho)) / (1 + rho)
        precision += (1 - rho) / (1 + rho)
    for c in range(n_chains):
        for part in range(2):
            drawn = (squares[part, c] + prior.strength * prior.typical[part]) / random.chisquare(
                size + prior.strength
            )
            variances[part, c] = min(max(drawn, prior.least[part]), prior.most[part])
        of_level = precision / variances[0, c] + prior.level_sd**-2
        level[c] = pull[c] / variances[0, c] / of_level + random.standard_normal() / np.sqrt(of_level)
    for j in range(size):
        for c in range(n_chains):
            prior_precision[j, c] = 1 / (variances[1, c] + prior.baseline_variance[j])


@subroutine()
def _draw_weights(
    data: Data, chains: Chains, precision: np.ndarray, weights: np.ndarray, random: Generator
) -> None:
    """Scale each peptide's precision at random, which makes its normal errors t-distributed."""
    residuals = chains.residuals
    for peptide in range(len(data.bounds) - 1):
        entries = range(data.bounds[peptide], data.bounds[peptide + 1])
        for c in range(residuals.shape[1]):
            misfit = data.freedom
            for k in entries:
                misfit += precision[k] * residuals[k, c] ** 2
            scale = random.chisquare(data.freedom + len(entries)) / misfit
            for k in entries:
                weights[k, c] = scale * precision[k]


@njit(fastmath=True, error_model="numpy")
def advance(
    data: Data,
    prior: Prior,
    chains: Chains,
    precision: np.ndarray,
    n_sweeps: int,
    pools: Pools,
    random: Generator,
) -> None:
    """Propose three Metropolis moves for every amide, ``n_sweeps`` times.

    The moves are a step of its rate, a swap with a nearby amide, and opposite steps of the two. The last two
    leave most peptides' uptake as it is, and so pass between orders that the data cannot tell apart. Single
    precision and unsigned indices let the loops be vectorised.
    """
    table, log_rates, residuals = data.table, chains.log_rates, chains.residuals
    size, n_chains = log_rates.shape
    each_chain = range(np.uint64(n_chains))
    per_node, top = np.float32(1 / data.step), np.float32(table.shape[1] - 1)
    weights, changes = np.empty_like(residuals), np.empty_like(residuals)
    centre, prior_precision = np.empty_like(log_rates), np.empty_like(log_rates)
    step, cost = np.empty(n_chains, np.float32), np.empty(n_chains, np.float32)
    nodes = np.empty(
        (4, n_chains), np.uint32
    )  # of the first amide before and after the move, and of the second
    moved = np.empty(len(residuals), np.uint64)  # the entries that a move changes

    def node(log_rate: np.float32) -> np.uint32:
        return np.uint32(np.int32(min(max(log_rate * per_node + np.float32(0.5), np.float32(0)), top)))

    for sweep in range(n_sweeps):
        _draw_prior(prior, chains, pools, centre, prior_precision, random)
        if sweep % 2 == 0:  # they change slowly, and cost much
            _draw_weights(data, chains, precision, weights, random)
        for i in range(size):
            for move in (_STEP, _SWAP, _OPPOSITE):
                chance = random.random()
                j = i if move == _STEP else i + 1 + int(_REACH * chance**2)
                if j >= size:
                    continue
                if move == _SWAP:
                    for c in each_chain:
                        step[c] = log_rates[j, c] - log_rates[i, c]
                else:
                    place = _place(n_chains, random)
                    reach = _sign(random) * np.float32(
                        _LARGE_STEP if move == _STEP and chance < 0.5 else _SMALL_STEP
                    )
                    for c in each_chain:
                        step[c] = reach * pools.uniform[place + c]
                opposite = np.float32(move != _STEP)  # the second amide's share of the step, the other way
                for c in each_chain:  # the cost is twice the fall in the log posterior
                    old_i, old_j = log_rates[i, c], log_rates[j, c]
                    new_i, new_j = old_i + step[c], old_j - step[c]
                    cost[c] = step[c] * (
                        prior_precision[i, c] * (new_i + old_i - centre[i, c] - centre[i, c])
                        - opposite * prior_precision[j, c] * (new_j + old_j - centre[j, c] - centre[j, c])
                    )
                for c in each_chain:
                    nodes[0, c], nodes[1, c] = node(log_rates[i, c]), node(log_rates[i, c] + step[c])
                for c in each_chain:
                    nodes[2, c], nodes[3, c] = node(log_rates[j, c]), node(log_rates[j, c] - step[c])

                n_moved = 0
                for k in range(
                    data.begin[i], max(data.end[i], data.end[j])
                ):  # a short peptide may lie in a long one
                    has_i = data.first[k] <= i <= data.last[k]
                    has_j = j != i and data.first[k] <= j <= data.last[k]
                    if has_i != has_j:
                        before, after = (0, 1) if has_i else (2, 3)
                        for c in each_chain:
                            changes[k, c] = table[k, nodes[after, c]] - table[k, nodes[before, c]]
                    elif has_i and move == _OPPOSITE:
                        for c in each_chain:
                            gained = table[k, nodes[1, c]] + table[k, nodes[3, c]]
                            changes[k, c] = gained - table[k, nodes[0, c]] - table[k, nodes[2, c]]
                    else:
                        continue
                    for c in each_chain:
                        cost[c] += (
                            weights[k, c]
                            * changes[k, c]
                            * (changes[k, c] + residuals[k, c] + residuals[k, c])
                        )
                    moved[n_moved] = k
                    n_moved += 1

                place = _place(n_chains, random)
                accepted = cost
                for c in each_chain:
                    accepted[c] = np.float32(cost[c] < pools.tolerance[place + c])
                for c in each_chain:
                    log_rates[i, c] += accepted[c] * step[c]
                for c in each_chain:
                    log_rates[j, c] -= accepted[c] * step[c] * opposite
                for index in range(n_moved):
                    k = moved[index]
                    for c in each_chain:
                        residuals[k, c] += accepted[c] * changes[k, c]
