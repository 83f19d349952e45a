"""The flags of `fit_screen`."""

from collections.abc import Iterator

import numpy as np

from ..._core.flags import Flag, note, unsafe
from .._fitting.vant_hoff import Thermodynamics
from .._titration.table import list_values

SINGLE_CONCENTRATION = note(
    "binding.single_concentration",
    "A Kd from one concentration supposes that all protein can bind and that there is no background. Nothing "
    "checks that, and without replicates it has no interval. Titrate the hits before you quote them.",
)


def not_fitted(cause: str) -> Flag:
    return unsafe("binding.not_fitted", f"No constant could be fitted: {cause}")


def pools_found(sizes: list[int]) -> Flag:
    return note(
        "binding.pools_found",
        f"{sum(sizes)} compounds share their I0, so they were fitted as {len(sizes)} pool(s) of competitors for one "
        "site. If each had a spectrum of its own, give pools=False (--pools no).",
    )


def pool_not_fitted(needed: str) -> Flag:
    return unsafe(
        "binding.pool_not_fitted",
        f"These compounds shared their spectra, but a pool takes {needed}. Each was fitted as if it were alone, "
        "which is wrong by as much as the others use up the protein.",
    )


def thermodynamic_flags(found: Thermodynamics, doubtful: np.ndarray) -> Iterator[Flag]:
    """``doubtful`` holds the temperatures whose Kd has an unsafe flag."""
    if len(doubtful):
        yield unsafe(
            "binding.unsafe_temperature", f"ΔH and ΔS rest on an unsafe Kd at {list_values(doubtful)} °C."
        )
    if not found.has_intervals:
        yield unsafe("binding.no_interval", "There are too few points to give an interval for ΔH and ΔS.")
    if found.misfit:
        yield unsafe(
            "binding.not_vant_hoff",
            "The constants lie further from the van 't Hoff curve than their intervals allow. The protein may "
            "unfold, or ΔCp needs more temperatures.",
        )
