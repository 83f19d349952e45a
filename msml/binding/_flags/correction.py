"""The flags of a `NonspecificCorrector`."""

from collections.abc import Iterator

import numpy as np

from ..._core.flags import Flag, note, unsafe
from ..._core.numbers import number
from .._fitting.adducts import Ratios, successive_ratios
from .._titration.fractions import TINY
from .._titration.table import list_values

_OVERSHOOT = 0.1  # a corrected fraction further below zero than this is no noise
# Adducts that differ from a reference protein's by less than this share of a spectrum, or this factor, agree.
_CLEAR_DIFFERENCE, _HARMLESS = 0.05, 1.5


def kn_flags(n_ratios: int, n_sites: int, threshold: float) -> Iterator[Flag]:
    """Whether a `NonspecificCorrector` had enough ratios of peaks to estimate Kn."""
    if n_ratios == 0:
        yield note(
            "binding.no_adducts",
            f"No peak beyond I{n_sites} reaches {threshold:.0%} of its spectrum's tallest, so "
            "Kn is taken as 0 and no adducts are removed. Lower the threshold if weaker peaks are real.",
            about="Kn",
        )
    elif n_ratios == 1:
        text = "Kn rests on a single ratio of peaks, so its error is unknown."
        yield unsafe("binding.single_ratio", text, about="Kn")


def ratio_flags(ratios: Ratios, n_sites: int, series: str, exhausted: np.ndarray) -> Iterator[Flag]:
    """Whether the ratios suit the series; ``exhausted`` holds the concentrations that leave no ligand free."""
    factor, agree = successive_ratios(ratios, n_sites)
    if agree is False:
        yield unsafe(
            "binding.ratios_disagree",
            f"Successive ratios disagree: the later ones give {number(factor, 2)} times the Kn of the first. "
            f"The adducts may not follow the {series} series, or the protein has more than {n_sites} site(s).",
        )
    if len(exhausted):
        yield note(
            "binding.no_free_ligand",
            f"At {list_values(exhausted)} µM the peaks hold all the ligand that was added, or more. "
            "With none free, these points cannot give Kn.",
            about="Kn",
        )


def reference_flags(measured: np.ndarray, predicted: np.ndarray) -> Iterator[Flag]:
    """Both are the share of each spectrum beyond the last site: as it is, and as the reference protein has it."""
    factor = measured.sum() / max(predicted.sum(), TINY)
    if np.abs(measured - predicted).max() > _CLEAR_DIFFERENCE and abs(np.log(max(factor, TINY))) > np.log(
        _HARMLESS
    ):
        yield unsafe(
            "binding.ratios_disagree",
            f"The peaks beyond the last site hold {number(min(factor, 1000), 2)} times what the reference protein "
            "predicts. It takes other adducts than the protein does, or there is a further site. Fit the protein's "
            "own adducts instead.",
        )


def correction_flags(ligand: np.ndarray, specific: np.ndarray) -> Iterator[Flag]:
    """The flags of `NonspecificCorrector.transform`, from the corrected fractions."""
    overshot = specific.min(axis=1) < -_OVERSHOOT
    if overshot.any():
        yield unsafe(
            "binding.overcorrected",
            f"At {list_values(ligand[overshot])} µM ligand the correction takes more from a peak than "
            "it holds; that population was set to 0. Kn may be too high for these points.",
        )
