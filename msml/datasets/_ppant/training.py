"""A training set from real spectra alone: they are its negatives, and the backbones of its positives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from ..._core.spectrum import Spectrum
from ...ppant._detect.presets import ION_TRAP
from .spectra import make_ppant_hcd_spectra, make_ppant_spectra


def simulated_training_set(
    real: Sequence[Spectrum],
    groups: Sequence[Any] | np.ndarray,
    n_positives: int,
    preset: str = ION_TRAP,
    **simulation: Any,
) -> Bunch:
    """The real spectra, simulated positives, and as many simulated hard negatives.

    A spectrum built on a real one shares its group, so that no fold is tested on a backbone it was fitted to.
    """
    simulate = make_ppant_spectra if preset == ION_TRAP else make_ppant_hcd_spectra
    made = simulate(n_positives, n_positives, background=real, **simulation)
    made_groups = [row.peptide or str(groups[row.background]) for row in made.truth.itertuples()]
    return Bunch(
        X=[*made.X, *real],
        y=np.concatenate([made.y, np.zeros(len(real), dtype=int)]),
        groups=np.array([*made_groups, *map(str, groups)]),
        real=np.repeat([False, True], [len(made.X), len(real)]),
        source=f"{len(real)} real spectra are negatives and the backbones of the simulated ones.",
    )
