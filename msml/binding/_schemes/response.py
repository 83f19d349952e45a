"""Which species are taken to give the same signal per molecule."""

from collections.abc import Mapping

import numpy as np

from .reactions import Scheme

SIMILAR_MASS = 1.15  # species within this factor of one another ionise alike


def alike_species(scheme: Scheme, measured: list[str], masses: Mapping[str, float] | None) -> tuple[str, ...]:
    """For each measured species, the first of those with about its mass.

    Without masses, a component counts as heavy if it is the first, or is measured by itself.
    """
    positions = scheme.positions(measured)
    if masses is not None:
        log_mass = np.log(scheme.masses(masses)[positions])
        first: list[int] = []
        for own, value in enumerate(log_mass):
            similar = (each for each in first if abs(value - log_mass[each]) < np.log(SIMILAR_MASS))
            first.append(next(similar, own))
        return tuple(measured[each] for each in first)
    is_heavy = [not position or name in measured for position, name in enumerate(scheme.components)]
    first_with: dict[bytes, str] = {}
    heavy_parts = scheme.composition[positions][:, is_heavy]
    return tuple(
        first_with.setdefault(parts.tobytes(), name)
        for parts, name in zip(heavy_parts, measured, strict=True)
    )
