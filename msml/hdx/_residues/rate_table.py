"""The columns of the rate fit's ``residues_``."""

import numpy as np

from ..._core.thermal import thermal_energy
from .bounds import bound_labels
from .rate_fit import Rates

_NEIGHBOURS = 3  # whose protection tells whether the last residue is the C-terminus


def rate_columns(
    rates: Rates, baselines: np.ndarray, likelier: int, temperature: float | None
) -> dict[str, np.ndarray]:
    """With a temperature also protection: for the ``likelier`` baseline, with an interval that holds both."""
    mean = rates.log_rates.mean(axis=0)
    log_rate = np.array([mean, rates.low, rates.high])
    log_lifetime = -np.array([mean, rates.high, rates.low])  # the fastest rate gives the low limit
    with np.errstate(over="ignore", divide="ignore"):
        columns = _with_interval("rate", np.exp(log_rate))
        columns |= _with_interval("t50", np.log(2) * np.exp(log_lifetime))
        columns["bound"] = bound_labels(upper=np.isinf(rates.high), lower=np.isinf(rates.low))
        if temperature is not None:
            baseline = baselines[likelier]
            log_protection = log_lifetime + np.array([baseline, *np.sort(baselines, axis=0)])
            columns["intrinsic_rate"] = np.exp(baseline)
            protection = np.exp(log_protection)
            protection[0] = (
                columns["intrinsic_rate"] / columns["rate"]
            )  # to the last digit as for a held rate
            columns |= _with_interval("protection_factor", protection)
            columns |= _with_interval("delta_g", thermal_energy(temperature) * np.log(protection))
    if rates.r_hat is not None:
        columns["r_hat"] = rates.r_hat.astype(float)
    return columns


def likelier_baseline(log_rates: np.ndarray, baselines: np.ndarray) -> int:
    """The row that brings the last amide's protection nearer to that of the amides before it."""
    if len(log_rates) == 1:
        return 0
    protection = baselines - log_rates
    neighbours = protection[0, -1 - _NEIGHBOURS : -1].mean()
    return int(np.abs(protection[:, -1] - neighbours).argmin())


def _with_interval(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    value, low, high = values
    return {name: value, f"{name}_low": low, f"{name}_high": high}
