"""Which masses on the thiol would explain a spectrum's ejection ions."""

import numpy as np
import pandas as pd

from ..._core.checks import check_number
from ..._core.masses import PROTON
from ..._core.spectrum import Spectrum
from .._chemistry.assignment import FoundIons, MatchRules, match_ions
from .._chemistry.ions import (
    CARBAMIDOMETHYL,
    EJECTED_PANT,
    EJECTED_PPANT,
    ION_NAMES,
    IS_EJECTED,
    PANT,
    PPANT,
    neutral_mass,
)
from .._chemistry.peptides import BARE_RESIDUES, COMMON_AMINO_ACIDS
from .._chemistry.spectra import as_spectra, candidate_charges, why_unusable
from .._chemistry.thiols import ACYLS, FORMS

_KNOWN = (
    {"free thiol": 0.0, "carbamidomethyl": CARBAMIDOMETHYL, "N-ethylmaleimide": FORMS["NEM"]}
    | ACYLS
    | {f"aminoacyl {letter}": BARE_RESIDUES[ord(letter)] for letter in COMMON_AMINO_ACIDS}
)
_PEAKS = 20  # the strongest, each tried as the ejected pantetheine and as its charged loss
_STRONG = 30  # rank up to which an ion counts as support
_DISTINCT = 2.5  # Da; guesses an isotope or two apart cover the same peaks
_LIGHTEST = -0.5  # Da; a free thiol, measured with an error


def find_cargo(
    spectrum: Spectrum, tolerance: float = 800.0, max_mass: float = 1000.0, top: int = 5
) -> pd.DataFrame:
    """List the masses on the thiol that explain at least two strong peaks as characteristic ions.

    Any peptide with a complementary pair of b and y ions gives such a mass, so trust one with several ions,
    and confirm it with ``PPantSearch(cargo=...)``.

    Parameters
    ----------
    spectrum : Spectrum
        An MS2 spectrum.
    tolerance : float, default=800.0
        For the ions, in ppm.
    max_mass : float, default=1000.0
        The heaviest cargo, in Da.
    top : int, default=5
        The most masses to list.

    Returns
    -------
    DataFrame
        Best first: ``cargo`` (Da, from the peaks), the ``names`` of common cargoes within the tolerance,
        ``charge``, ``n_ions``, ``explained`` (share of the intensity) and ``ions``.

    Examples
    --------
    >>> acetylated = Spectrum([303.137, 401.114, 650.3, 1497.87], [90, 30, 10, 100], 900.505, charge=2)
    >>> find_cargo(acetylated).loc[0, "names"]
    'acetyl'
    """
    check_number("tolerance", tolerance, 0, 1e4, strict=True)
    check_number("max_mass", max_mass, 0)
    check_number("top", top, 1, integer=True)
    (spectrum,) = as_spectra([spectrum])
    rules = MatchRules(tolerance)
    guesses = _guesses(spectrum, rules)
    guesses = guesses[(guesses > _LIGHTEST) & (guesses <= max_mass)]
    found = match_ions([spectrum] * guesses.size, guesses[:, None], rules)
    cargo = guesses + _error_of_ejected_ions(found)
    table = found.describe().assign(cargo=cargo, has_pant=found.present[:, ION_NAMES.index("pant")])
    n_strong = (found.rank <= _STRONG).sum(axis=1)
    table = table[(n_strong >= 2) & (found.mass > PPANT + cargo)]
    table = table.sort_values(["explained", "has_pant"], ascending=False, kind="stable")
    kept: list[int] = []
    for row in table.index:
        if len(kept) < top and (np.abs(cargo[kept] - cargo[row]) > _DISTINCT).all():
            kept.append(row)
    table = table.loc[kept].reset_index(drop=True)
    table["names"] = [_names(mass, tolerance) for mass in table["cargo"]]
    return table[["cargo", "names", "charge", "n_ions", "explained", "ions"]]


def _guesses(spectrum: Spectrum, rules: MatchRules) -> np.ndarray:
    """The cargo that each strong peak would mean, as an ejected ion or as the charged loss of Pant."""
    if why_unusable(spectrum):
        return np.empty(0)
    peaks = spectrum.mz[np.argsort(-spectrum.intensity, kind="stable")[:_PEAKS]]
    guesses = [peaks - EJECTED_PANT, peaks - EJECTED_PPANT]
    for charge in candidate_charges(spectrum, rules.charges, rules.trust_charge):
        mass = neutral_mass(spectrum.precursor_mz or 0, charge)
        guesses.append(mass - PANT - (peaks - PROTON) * (charge - 1))
    return np.concatenate(guesses)


def _error_of_ejected_ions(found: FoundIons) -> np.ndarray:
    """Their mean error in Da, by intensity. They give the mass best: the precursor's error is not in them."""
    error = np.nan_to_num(found.error * found.expected * 1e-6)[:, IS_EJECTED]
    weight = found.intensity[:, IS_EJECTED]
    return (error * weight).sum(axis=1) / np.maximum(weight.sum(axis=1), 1e-12)


def _names(cargo: float, ppm: float) -> str:
    width = (cargo + PANT) * ppm / 1e6
    return " or ".join(name for name, mass in _KNOWN.items() if abs(mass - cargo) <= width)
