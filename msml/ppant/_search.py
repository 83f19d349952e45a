"""The database search."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.errors import InputError, StrPath
from .._core.estimator import Estimator
from .._core.flags import warn
from .._core.masses import ISOTOPE, WATER
from .._core.progress import progress
from .._core.spectrum import Spectrum
from . import _flags
from ._chemistry.assignment import MatchRules, match_ions
from ._chemistry.ions import PPANT, neutral_mass, thiol_shifts
from ._chemistry.peptides import default_modifications, mass_table, residue_table
from ._chemistry.spectra import as_spectra, candidate_charges, check_charges, check_list, why_unusable
from ._identify.best_match import Database, Outcome, match_table
from ._identify.evidence import gather_evidence
from ._identify.index import ENZYMES, MAX_LENGTH, SPECIFICITIES, Digestion, build_index
from ._identify.known_sites import annotated_sites, motif_sites
from ._identify.masks import ion_masks, precursor_masks
from ._identify.network import make_form
from ._identify.proteins import protein_table
from ._identify.ranker import Ranker
from ._scorer import BreakScorer

_BLOCK = 100  # spectra in one task of a thread
_LIGHTEST = 100  # Da; a lighter precursor has its peaks ranked as if it weighed this


class _Prepared(NamedTuple):
    """A spectrum with what to try on it."""

    spectrum: Spectrum
    charges: tuple[int, ...]
    shifts: list[float | None]  # on the thiol; None without PPant
    masks: np.ndarray  # the same for all candidates, so that their scores compare


class PPantSearch(Estimator):
    """Name the peptide, the protein and the serine of PPant spectra.

    The 11 ejection ions are masked, and every peptide in the precursor windows is scored with the arm on each
    of its serines. The reversed proteins serve as decoys. Known sites play no part in the score or the q-value.

    Parameters
    ----------
    enzyme : str
        "trypsin", "trypsin/p", "lys-c", "lys-n", "arg-c", "asp-n", "glu-c", "chymotrypsin", "pepsin" or "cnbr".
    specificity : {"semi", "full", "none"}
        How many ends of a peptide must be the enzyme's: one, both or neither.
    missed_cleavages, min_length, max_length : int
    fixed_modifications, variable_modifications : dict, optional
        Mass in Da by residue or "nterm". By default cysteine is alkylated, and nothing is variable.
    max_variable : int
        Variable modifications on one peptide.
    ppant : bool
        False searches plain peptides.
    thiol, cargo
        As in `PPantFeatures`. With "either", a form is left out for a spectrum where the other's ions explain
        more than twice its intensity.
    precursor_tolerance : float
    precursor_unit : {"Da", "ppm"}
    precursor_offsets : sequence of float, optional
        The observed mass less the peptide's, in Da. By default the paper's 0, +2 and -H2O; with ppm, 0 and one
        and two isotopes.
    fragment_tolerance : float
        In m/z.
    mask_tolerance : float
        For the 11 ions, in ppm.
    charges : sequence of int
        Tried where the file gives no charge.
    trust_charge : bool
        If false, `charges` are tried beside the file's charge.
    fdr : float
        The false-discovery rate at which matches are ``accepted``.
    sites : {"auto", "annotation", "motif"}
        Where known sites come from; "auto" takes the motif if the proteins have no annotation.
    scorer : BreakScorer or path, optional
        A fitted one, or its file; by default the shipped one. Only a file survives `sklearn.base.clone`.
    n_jobs : int, optional
        Threads.

    Attributes
    ----------
    proteins_ : DataFrame
    sites_ : DataFrame
        ``protein`` and ``site`` of the known sites.
    site_source_ : {"annotation", "motif"}
    scorer_ : BreakScorer
    n_candidates_ : int
        Target peptides, with their variable modifications.
    flags_ : list of Flag
        Of the proteins. `search` warns of its own flags, and does not keep them.

    References
    ----------
    Meier et al., J. Proteome Res. 10, 320 (2011), sections 2.5 and 3.3.

    Examples
    --------
    >>> from msml.datasets import make_ppant_spectra
    >>> spectra = make_ppant_spectra(1, 0, peptides=[("FFDLGGHSLLAVQLMSR", 8)], random_state=0).X
    >>> matches = PPantSearch().fit({"DhbF": "MAVGIDDRFFDLGGHSLLAVQLMSRIR"}).search(spectra)
    >>> print(matches.loc[0, "peptide"], matches.loc[0, "site"])
    FFDLGGHSLLAVQLMSR 16
    """

    def __init__(
        self,
        *,
        enzyme: str = "trypsin",
        specificity: str = "semi",
        missed_cleavages: int = 2,
        min_length: int = 6,
        max_length: int = 50,
        fixed_modifications: Mapping[str, float] | None = None,
        variable_modifications: Mapping[str, float] | None = None,
        max_variable: int = 2,
        ppant: bool = True,
        thiol: str = "either",
        cargo: float = 0.0,
        precursor_tolerance: float = 2.5,
        precursor_unit: str = "Da",
        precursor_offsets: Sequence[float] | None = None,
        fragment_tolerance: float = 0.5,
        mask_tolerance: float = 800.0,
        charges: Sequence[int] = (2, 3),
        trust_charge: bool = True,
        fdr: float = 0.01,
        sites: str = "auto",
        scorer: BreakScorer | StrPath | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.enzyme = enzyme
        self.specificity = specificity
        self.missed_cleavages = missed_cleavages
        self.min_length = min_length
        self.max_length = max_length
        self.fixed_modifications = fixed_modifications
        self.variable_modifications = variable_modifications
        self.max_variable = max_variable
        self.ppant = ppant
        self.thiol = thiol
        self.cargo = cargo
        self.precursor_tolerance = precursor_tolerance
        self.precursor_unit = precursor_unit
        self.precursor_offsets = precursor_offsets
        self.fragment_tolerance = fragment_tolerance
        self.mask_tolerance = mask_tolerance
        self.charges = charges
        self.trust_charge = trust_charge
        self.fdr = fdr
        self.sites = sites
        self.scorer = scorer
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None, proteins: Any = None) -> Self:
        """Index the proteins: the table of `msml.io.read_proteins`, or a dict of sequences by name.

        In a search over settings X is the spectra, which are not used here, and these go in ``proteins``.
        """
        self._check()
        self.scorer_ = self._fitted_scorer()
        table, flags = protein_table(X if proteins is None else proteins)
        sites, site_flags = annotated_sites(table)
        self._raise_flags(flags + site_flags)
        if self.sites == "annotation" and not any(sites):
            raise InputError(
                "the proteins have no annotated PPant site; give an annotation, or use sites='motif'"
            )
        self.site_source_ = "annotation"
        if self.sites == "motif" or not any(sites):
            self.site_source_ = "motif"
            sites = list(map(motif_sites, table["sequence"]))
        self.proteins_ = table.assign(sites=sites)
        known = self.proteins_[["protein", "sites"]].explode("sites").dropna()
        self.sites_ = pd.DataFrame(
            {"protein": known["protein"].to_numpy(), "site": known["sites"].to_numpy(int)}
        )
        self.__dict__.pop("_database", None)
        self.n_candidates_ = int((~self._database.index.is_decoy(slice(None))).sum())
        return self

    def _fitted_scorer(self) -> BreakScorer:
        if self.scorer is None:
            return BreakScorer.pretrained()
        if isinstance(self.scorer, BreakScorer):
            check_is_fitted(self.scorer)
            return self.scorer
        return BreakScorer.load(self.scorer)

    def _check(self) -> None:
        check_choice("enzyme", self.enzyme, ENZYMES)
        check_choice("specificity", self.specificity, SPECIFICITIES)
        check_choice("sites", self.sites, ("auto", "annotation", "motif"))
        self._digestion()  # it checks the modifications
        check_number("missed_cleavages", self.missed_cleavages, 0, integer=True)
        check_number("min_length", self.min_length, 2, MAX_LENGTH, integer=True)
        check_number("max_length", self.max_length, self.min_length, MAX_LENGTH, integer=True)
        check_number("max_variable", self.max_variable, 0, 5, integer=True)
        check_choice("precursor_unit", self.precursor_unit, ("Da", "ppm"))
        check_number("precursor_tolerance", self.precursor_tolerance, 0, 5000, strict=True)
        check_number("fdr", self.fdr, 0, 1, strict=True)
        check_number("fragment_tolerance", self.fragment_tolerance, 0.002, 2)
        check_number("mask_tolerance", self.mask_tolerance, 0, 1e4, strict=True)
        check_charges(self.charges)
        check_list("precursor_offsets", self._offsets())
        for offset in self._offsets():
            check_number("precursor_offsets", offset)
        thiol_shifts(self.thiol, self.cargo)

    def _digestion(self) -> Digestion:
        return Digestion(
            enzyme=self.enzyme,
            specificity=self.specificity,
            missed_cleavages=self.missed_cleavages,
            min_length=self.min_length,
            max_length=self.max_length,
            residues=residue_table(self.fixed_modifications),
            variable=mass_table(self.variable_modifications or {}, "variable_modifications"),
            max_variable=self.max_variable,
            need_serine=self.ppant,
        )

    @cached_property
    def _database(self) -> Database:
        sites = list(self.proteins_["sites"])
        index = build_index(list(self.proteins_["sequence"]), list(map(bool, sites)), self._digestion())
        return Database(index, list(self.proteins_["protein"]), sites)

    def __getstate__(self) -> dict[str, Any]:
        """The index is large, and quickly made again."""
        return {name: value for name, value in super().__getstate__().items() if name != "_database"}

    def search(self, spectra: Sequence[Spectrum]) -> pd.DataFrame:
        """The best match of each spectrum that has one; the p- and q-values hold within these spectra.

        Returns
        -------
        DataFrame
            ``spectrum`` (position), ``peptide``, ``protein``, ``site`` (in the protein, from 1), ``score``,
            ``delta``, ``q_value`` and more; docs/ppant.md explains every column.
        """
        check_is_fitted(self)
        self._check()
        spectra = as_spectra(spectra)
        reasons = [why_unusable(spectrum) for spectrum in spectra]
        if any(reasons):
            warn(_flags.spectra_not_searched(Counter(filter(None, reasons))))
        positions = [position for position, reason in enumerate(reasons) if not reason]
        # In order of mass, neighbours find their candidates in the processor's cache.
        positions.sort(key=lambda at: (spectra[at].precursor_mz or 0) * (spectra[at].charge or 2))
        usable = [spectra[position] for position in positions]
        blocks = [usable[first : first + _BLOCK] for first in range(0, len(usable), _BLOCK)]
        ranker = Ranker(self._database.index, self.scorer_._tables(), float(self.fragment_tolerance))
        parallel = Parallel(self.n_jobs, require="sharedmem", return_as="generator")
        done = parallel(delayed(self._search_block)(block, ranker) for block in blocks)
        outcomes = [outcome for block in progress(done, "Searching", len(blocks)) for outcome in block]
        return match_table(positions, outcomes, self.fdr)

    def score(self, X: Sequence[Spectrum], y: Any = None) -> float:
        """The share of the spectra whose match is accepted."""
        return float(self.search(X)["accepted"].sum() / len(X))

    def _search_block(self, spectra: list[Spectrum], ranker: Ranker) -> list[Outcome]:
        outcomes = []
        for spectrum, charges, shifts, masks in self._prepare(spectra):
            precursor = spectrum.precursor_mz or 0
            lists = []
            for charge in charges:
                mass = neutral_mass(precursor, charge)
                evidence = gather_evidence(spectrum, max(mass, _LIGHTEST), masks, self.fragment_tolerance)
                for shift in shifts:
                    lists.append(ranker.rank(evidence, make_form(charge, shift), self._windows(mass)))
            outcomes.append(self._database.best_match(precursor, lists))
        return outcomes

    def _prepare(self, spectra: list[Spectrum]) -> list[_Prepared]:
        rules = MatchRules(self.mask_tolerance, self.charges, trust_charge=self.trust_charge)
        by_shift = {shift: match_ions(spectra, [shift], rules) for shift in self._shifts()}
        prepared = []
        for row, spectrum in enumerate(spectra):
            charges = candidate_charges(spectrum, self.charges, self.trust_charge)
            masks = precursor_masks(spectrum.precursor_mz or 0, min(charges), self.fragment_tolerance)
            shifts: list[float | None] = [None]
            if self.ppant:
                best = max(by_shift.values(), key=lambda found: found.explained[row])
                least = best.explained[row] / 2
                shifts = [shift for shift, found in by_shift.items() if found.explained[row] >= least]
                masks = np.vstack([masks, ion_masks(best, row, self.mask_tolerance)])
            prepared.append(_Prepared(spectrum, charges, shifts, masks))
        return prepared

    def _shifts(self) -> tuple[float, ...]:
        return thiol_shifts(self.thiol, self.cargo) if self.ppant else ()

    def _offsets(self) -> Sequence[float]:
        if self.precursor_offsets is not None:
            return self.precursor_offsets
        return (0.0, 2.0, -WATER) if self.precursor_unit == "Da" else (0.0, ISOTOPE, 2 * ISOTOPE)

    def _windows(self, observed: float) -> list[tuple[float, float]]:
        """The ranges of peptide mass, joined where they overlap."""
        width = self.precursor_tolerance * (1 if self.precursor_unit == "Da" else observed * 1e-6)
        windows: list[tuple[float, float]] = []
        for centre in sorted(observed - offset for offset in self._offsets()):
            low = centre - width
            if windows and low <= windows[-1][1]:
                low, _ = windows.pop()
            windows.append((low, centre + width))
        return windows

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        return tags


def checked_search(**parameters: Any) -> PPantSearch:
    """An unfitted search whose parameters are checked at once."""
    search = PPantSearch(**parameters)
    search._check()
    return search


def modification_masses(search: PPantSearch) -> tuple[list[float], list[float]]:
    """The masses of a search's fixed modifications, and of its variable ones with the arm among them."""
    fixed = default_modifications(search.fixed_modifications)
    variable = search.variable_modifications or {}
    arms = [PPANT + shift for shift in search._shifts()]
    return list(fixed.values()), [*arms, *variable.values()]
