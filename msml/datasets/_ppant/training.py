"""A training set from real spectra alone: they are its negatives, and the backbones of its positives."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.spectrum import Spectrum
from .spectra import make_ppant_spectra

# The two columns beyond the paper's features cut the false positives among short peptides.
DETECTOR_FEATURES = ("rank", "error", "observable", "mass", "thiol")


def simulated_training_set(
    real: Sequence[Spectrum], groups: Sequence[Any], n_positives: int, **simulation: Any
) -> tuple[list[Spectrum], np.ndarray, np.ndarray, np.ndarray]:
    """Spectra, labels, groups and which are real, with as many simulated hard negatives as positives.

    A spectrum built on a real one shares its group, so that no fold is tested on a backbone it was fitted to.
    """
    made = make_ppant_spectra(n_positives, n_positives, background=real, **simulation)
    sources = zip(made.truth["peptide"], made.truth["background"], strict=True)
    made_groups = [peptide or str(groups[source]) for peptide, source in sources]
    labels = np.r_[made.y, np.zeros(len(real), dtype=int)]
    is_real = np.arange(labels.size) >= len(made.X)
    return [*made.X, *real], labels, np.array([*made_groups, *map(str, groups)]), is_real
