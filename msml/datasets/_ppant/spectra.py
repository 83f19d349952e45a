"""Simulated MS2 spectra with and without phosphopantetheine."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch, check_random_state

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.spectrum import Spectrum
from ...ppant._chemistry.ions import Thiol, thiol_shifts
from ...ppant._chemistry.spectra import as_spectra, why_unusable
from .beam import BeamMaker
from .draft import Maker
from .peptide_peaks import random_long_peptide, random_peptide
from .trap import TrapMaker

_NEGATIVES = {"plain": 0.4, "phosphopeptide": 0.2, "lookalike": 0.25, "water loss": 0.15}
_ON_REAL_BACKBONE = 0.7  # the share of spectra, if there is a background
_SPECTRA_PER_PEPTIDE = 3


def make_ppant_spectra(
    n_positives: int = 200,
    n_negatives: int = 800,
    *,
    background: Sequence[Spectrum] | None = None,
    peptides: Sequence[tuple[str, int]] | None = None,
    thiol: Thiol = "either",
    cargo: float = 0.0,
    ejection: tuple[float, float] = (0.5, 20.0),
    dropout: float = 0.0,
    mz_error: float = 0.15,
    precursor_error: float = 0.3,
    unknown_charge: float = 0.2,
    random_state: Any = None,
) -> Bunch:
    """Simulate ion-trap MS2 spectra of PPant peptides, and of peptides that are easily taken for them.

    Each characteristic ion appears only sometimes, but at least two are in every positive's scan window.
    Precursors may be one or two isotopes too heavy. The negatives are plain peptides, phosphopeptides,
    peptides with a strong water loss, and lookalikes with a strong peak at one characteristic ion.

    Parameters
    ----------
    n_positives : int, default=200
        The number of PPant spectra.
    n_negatives : int, default=800
        The number of others.
    background : sequence of Spectrum, optional
        Real spectra without PPant. They serve as the backbone of most simulated spectra, and as the noise
        of those built from a sequence.
    peptides : sequence of (str, int), optional
        Sequences of the positives, with the position of the modified serine counted from 1. By default they
        are random, and half have a carrier-protein motif. Cysteines are alkylated.
    thiol : str, float or a sequence of them, default="either"
        What is on the arm's thiol, as in `msml.ppant.PPantFeatures`; "either" draws both forms.
    cargo : float, default=0.0
        The mass that a loaded arm carries, in Da.
    ejection : (float, float), default=(0.5, 20.0)
        The range of the main ejection ion's intensity over that of the strongest backbone ion.
    dropout : float, default=0.0
        The chance that an ion that would appear is left out after all.
    mz_error : float, default=0.15
        The standard deviation of each spectrum's peaks, in m/z, is drawn between 0 and this.
    precursor_error : float, default=0.3
        The same for its precursor.
    unknown_charge : float, default=0.2
        The share of spectra whose charge is not stated.
    random_state : int, RandomState or None, default=None
        Draws the peptides and their spectra.

    Returns
    -------
    Bunch
        ``X`` (list of Spectrum), ``y``, ``groups`` (one per peptide or background spectrum) and ``truth``, a
        table of ``kind``, ``peptide``, ``site``, ``charge``, ``isotope``, ``thiol`` and ``background``
        (a position in ``background``, or -1).

    Examples
    --------
    >>> data = make_ppant_spectra(10, 30, random_state=0)
    >>> len(data.X), int(data.y.sum())
    (40, 10)
    """
    check_number("dropout", dropout, 0, 0.9)
    check_number("mz_error", mz_error, 0)
    check_number("precursor_error", precursor_error, 0)
    rng, real = _generator(random_state), _usable(background)
    maker = TrapMaker(rng, real, thiol_shifts(thiol, cargo), ejection, dropout, mz_error, precursor_error)
    return _simulate(maker, random_peptide, n_positives, n_negatives, peptides, unknown_charge)


def make_ppant_hcd_spectra(
    n_positives: int = 200,
    n_negatives: int = 800,
    *,
    background: Sequence[Spectrum] | None = None,
    peptides: Sequence[tuple[str, int]] | None = None,
    thiol: Thiol = "either",
    cargo: float = 0.0,
    ejection: tuple[float, float] = (0.07, 20.0),
    ppm_error: float = 6.0,
    unknown_charge: float = 0.05,
    random_state: Any = None,
) -> Bunch:
    """Simulate high-resolution MS2 spectra of PPant peptides, and of peptides that are easily taken for them.

    The ejected ion is strong or weak, with or without its own fragments and the losses. Peptides have up to 60
    residues and 2 to 5 charges. An eighth of the spectra have the low-mass cut-off of fragmentation in a trap.
    Lookalikes are moved so that a fragment has the ejected ion's m/z, or have a stray peak at another of the ions.

    Parameters
    ----------
    n_positives : int, default=200
        The number of PPant spectra.
    n_negatives : int, default=800
        The number of others.
    background : sequence of Spectrum, optional
        Real spectra without PPant, as in `make_ppant_spectra`. They must be of high resolution.
    peptides : sequence of (str, int), optional
        Sequences of the positives, with the position of the modified serine counted from 1.
    thiol : str, float or a sequence of them, default="either"
        What is on the arm's thiol, as in `msml.ppant.PPantFeatures`; "either" draws both forms.
    cargo : float, default=0.0
        The mass that a loaded arm carries, in Da.
    ejection : (float, float), default=(0.07, 20.0)
        The range of the ejected ion's intensity over that of the strongest backbone ion.
    ppm_error : float, default=6.0
        The most that a spectrum's calibration error has as its standard deviation. Its peaks scatter about that
        error by a third of this.
    unknown_charge : float, default=0.05
        The share of spectra whose charge is not stated.
    random_state : int, RandomState or None, default=None
        Draws the peptides and their spectra.

    Returns
    -------
    Bunch
        As `make_ppant_spectra` gives it.

    Examples
    --------
    >>> data = make_ppant_hcd_spectra(10, 30, thiol="NEM", random_state=0)
    >>> set(data.truth["thiol"][data.y == 1])
    {'NEM'}
    """
    check_number("ppm_error", ppm_error, 0)
    rng, real = _generator(random_state), _usable(background)
    maker = BeamMaker(rng, real, thiol_shifts(thiol, cargo), ejection, ppm_error)
    return _simulate(maker, random_long_peptide, n_positives, n_negatives, peptides, unknown_charge)


def _generator(random_state: Any) -> np.random.Generator:
    return np.random.default_rng(check_random_state(random_state).randint(2**31 - 1))


def _usable(background: Sequence[Spectrum] | None) -> dict[int, Spectrum]:
    real = dict(enumerate([] if background is None else as_spectra(background)))
    real = {index: spectrum for index, spectrum in real.items() if why_unusable(spectrum) is None}
    if background is not None and not real:
        raise InputError("no background spectrum has both peaks and a precursor")
    return real


def _simulate(
    maker: Maker,
    draw_peptide: Callable[[np.random.Generator, bool], tuple[str, int]],
    n_positives: int,
    n_negatives: int,
    peptides: Sequence[tuple[str, int]] | None,
    unknown_charge: float,
) -> Bunch:
    check_number("n_positives", n_positives, 0, integer=True)
    check_number("n_negatives", n_negatives, 0, integer=True)
    check_number("ejection's lower end", maker.ejection[0], 0, strict=True)
    check_number("ejection's upper end", maker.ejection[1], maker.ejection[0])
    check_number("unknown_charge", unknown_charge, 0, 1)
    for sequence, site in peptides or ():
        if not 1 <= site <= len(sequence) or sequence[site - 1] != "S":
            raise InputError(f"position {site} of {sequence} is not a serine")
    rng, real = maker.rng, maker.real

    n_peptides = n_positives // _SPECTRA_PER_PEPTIDE + 1
    pool = peptides or [draw_peptide(rng, index % 2 == 0) for index in range(n_peptides)]
    drafts = []
    for index in range(n_positives):
        on_real = real and not peptides and rng.random() < _ON_REAL_BACKBONE
        drafts.append(maker.positive(None if on_real else pool[index % len(pool)]))
    for kind in rng.choice(list(_NEGATIVES), n_negatives, p=list(_NEGATIVES.values())):
        on_real = real and rng.random() < _ON_REAL_BACKBONE
        drafts.append(maker.negative(str(kind), None if on_real else draw_peptide(rng, False)))
    drafts = [drafts[index] for index in rng.permutation(len(drafts))]

    spectra = []
    for scan, draft in enumerate(drafts, 1):
        charge = draft.charge if rng.random() >= unknown_charge else None
        window = (float(draft.window[0]), float(draft.window[1]))
        spectra.append(
            replace(maker.record(draft), charge=charge, id=f"scan={scan}", scan=scan, scan_window=window)
        )
    columns = ["kind", "peptide", "site", "charge", "isotope", "thiol", "background"]
    truth = pd.DataFrame([[getattr(draft, name) for name in columns] for draft in drafts], columns=columns)
    groups = np.array([draft.peptide or f"background {draft.background}" for draft in drafts])
    return Bunch(X=spectra, y=(truth["kind"] == "ppant").to_numpy(int), groups=groups, truth=truth)
