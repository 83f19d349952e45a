"""Which masses on the thiol would explain a spectrum's ejection ions."""

import numpy as np
import pandas as pd

from ..._core.checks import check_number
from ..._core.masses import PROTON, formula_mass
from ..._core.spectrum import Spectrum
from .._chemistry.assignment import as_spectra, candidate_charges, match_ions, why_unusable
from .._chemistry.ions import CARBAMIDOMETHYL, EJECTED, PANT, PPANT
from .._chemistry.peptides import AMINO_ACIDS, BARE_RESIDUES
from .._features import describe_matches

_ACYLS = {
    "acetyl": "C2H2O",
    "propionyl": "C3H4O",
    "crotonyl": "C4H4O",
    "butyryl": "C4H6O",
    "acetoacetyl": "C4H4O2",
    "malonyl": "C3H2O3",
    "hydroxybutyryl": "C4H6O2",
    "methylmalonyl": "C4H4O3",
    "hexanoyl": "C6H10O",
    "benzoyl": "C7H4O",
    "salicyl": "C7H4O2",
    "N-ethylmaleimide": "C6H7NO2",
    "octanoyl": "C8H14O",
    "dihydroxybenzoyl": "C7H4O3",
    "decanoyl": "C10H18O",
    "lauroyl": "C12H22O",
    "myristoyl": "C14H26O",
    "palmitoyl": "C16H30O",
}
_KNOWN = (
    {"free thiol": 0.0, "carbamidomethyl": CARBAMIDOMETHYL}
    | {name: formula_mass(formula) for name, formula in _ACYLS.items()}
    | {f"aminoacyl {letter}": BARE_RESIDUES[ord(letter)] for letter in AMINO_ACIDS[:20]}
)
_PEAKS = 20  # the strongest, each tried as the ejected pantetheine and as its charged loss
_STRONG = 30  # rank up to which an ion counts as support


def find_cargo(
    spectrum: Spectrum, tolerance: float = 800.0, max_mass: float = 1000.0, top: int = 5
) -> pd.DataFrame:
    """List the masses on the thiol that explain at least two strong peaks as characteristic ions.

    Any peptide with a complementary pair of b and y ions gives such a mass, so trust one with several ions,
    and confirm it with ``PPantSearch(cargo=...)``.

    Parameters
    ----------
    spectrum : Spectrum
    tolerance : float
        In ppm.
    max_mass : float
        In Da.
    top : int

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
    guesses = np.empty(0)
    if why_unusable(as_spectra([spectrum])[0]) is None:
        peaks = spectrum.mz[np.argsort(-spectrum.intensity, kind="stable")[:_PEAKS]]
        parts = [peaks - EJECTED[0], peaks - EJECTED[1]]
        for charge in candidate_charges(spectrum, (2, 3), True):
            mass = ((spectrum.precursor_mz or 0) - PROTON) * charge
            parts.append(mass - PANT - (peaks - PROTON) * (charge - 1))
        guesses = np.concatenate(parts)
        guesses = guesses[(guesses > -0.5) & (guesses <= max_mass)]
    found = match_ions([spectrum] * guesses.size, guesses[:, None], tolerance)
    # The ejected ions give the mass best, because the precursor's error is not in them.
    light = np.nan_to_num(found.error * found.expected * 1e-6)[:, :3], found.intensity[:, :3]
    cargo = guesses + (light[0] * light[1]).sum(axis=1) / np.maximum(light[1].sum(axis=1), 1e-12)
    table = describe_matches(found).assign(cargo=cargo, on_pant=found.present[:, 0])
    table = table[((found.rank <= _STRONG).sum(axis=1) >= 2) & (found.mass > PPANT + cargo)]
    table = table.sort_values(["explained", "on_pant"], ascending=False, kind="stable")
    # Guesses an isotope or two apart cover the same peaks.
    kept: list[int] = []
    for row, mass in table["cargo"].items():
        if len(kept) < top and all(abs(mass - table["cargo"][other]) > 2.5 for other in kept):
            kept.append(row)
    table = table.loc[kept].reset_index(drop=True)
    table["names"] = [
        " or ".join(
            name for name, known in _KNOWN.items() if abs(known - mass) <= (mass + PANT) * tolerance / 1e6
        )
        for mass in table["cargo"]
    ]
    return table[["cargo", "names", "charge", "n_ions", "explained", "ions"]]
