"""The database search."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.errors import InputError
from .._core.estimator import Estimator
from .._core.flags import warn
from .._core.masses import ISOTOPE, WATER
from .._core.progress import progress
from .._core.spectrum import Spectrum
from ._chemistry.assignment import as_spectra, candidate_charges, match_ions, why_unusable
from ._chemistry.ions import thiol_shifts
from ._chemistry.peptides import mass_table, residue_table
from ._identify.best_match import Database, Hypothesis, Outcome
from ._identify.index import ENZYMES, MAX_LENGTH, SPECIFICITIES, build_index
from ._identify.known_sites import protein_table
from ._identify.masks import ion_masks, neutral_mass, precursor_masks
from ._identify.network import evidence
from ._identify.ranker import Ranker
from ._identify.significance import accept, empirical_p, q_values, rank_p
from ._scorer import BreakScorer

_COLUMNS = {
    **{"spectrum": int, "peptide": str, "protein": str, "site": "Int64", "score": float, "delta": float},
    **dict.fromkeys(("q_value", "delta_p", "carrier_p"), float),
    "accepted": bool,
    **{"known_site": bool, "site_probability": float, "modified_peptide": str, "start": int, "proteins": str},
    **{
        "charge": int,
        "thiol": str,
        "mh": float,
        "mass_error": float,
        "log_odds": float,
        "decoy_score": float,
    },
    **{"n_candidates": int, "carrier_share": float, "carrier_rank": "Int64"},
}
_BLOCK = 100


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
        scorer: Any = None,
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
        if isinstance(self.scorer, BreakScorer):
            check_is_fitted(self.scorer)
            self.scorer_ = self.scorer
        else:
            self.scorer_ = BreakScorer.pretrained() if self.scorer is None else BreakScorer.load(self.scorer)
        self.proteins_, self.site_source_ = protein_table(X if proteins is None else proteins, self.sites)
        known = self.proteins_[["protein", "sites"]].explode("sites").dropna()
        self.sites_ = pd.DataFrame(
            {"protein": known["protein"].to_numpy(), "site": known["sites"].to_numpy(int)}
        )
        self.__dict__.pop("_database", None)
        self.n_candidates_ = int((~self._database.index.is_decoy(self._database.index.start)).sum())
        return self

    def _check(self) -> None:
        check_choice("enzyme", self.enzyme, ENZYMES)
        check_choice("specificity", self.specificity, SPECIFICITIES)
        residue_table(self.fixed_modifications)
        mass_table(self.variable_modifications or {}, "variable_modifications")
        check_number("missed_cleavages", self.missed_cleavages, 0, integer=True)
        check_number("min_length", self.min_length, 2, MAX_LENGTH, integer=True)
        check_number("max_length", self.max_length, self.min_length, MAX_LENGTH, integer=True)
        check_number("max_variable", self.max_variable, 0, 5, integer=True)
        check_choice("precursor_unit", self.precursor_unit, ("Da", "ppm"))
        check_number("precursor_tolerance", self.precursor_tolerance, 0, 5000, strict=True)
        check_number("fdr", self.fdr, 0, 1, strict=True)
        check_number("fragment_tolerance", self.fragment_tolerance, 0.002, 2)
        check_number("mask_tolerance", self.mask_tolerance, 0, 1e4, strict=True)
        for name, values in (("charges", self.charges), ("precursor_offsets", self._offsets())):
            if np.ndim(values) != 1 or not len(values):
                raise InputError(f"{name} must be a list with at least one item, not {values!r}")
        for charge in self.charges:
            check_number("charges", charge, 1, 100, integer=True)
        for offset in self._offsets():
            check_number("precursor_offsets", offset)
        thiol_shifts(self.thiol, self.cargo)

    @cached_property
    def _database(self) -> Database:
        sequences, sites = list(self.proteins_["sequence"]), list(self.proteins_["sites"])
        index = build_index(
            sequences,
            self.enzyme,
            self.specificity,
            self.missed_cleavages,
            (self.min_length, self.max_length),
            residue_table(self.fixed_modifications),
            mass_table(self.variable_modifications or {}, "variable_modifications"),
            self.max_variable,
            need_serine=self.ppant,
        )
        by_place = np.repeat([bool(known) for known in sites], [len(sequence) + 1 for sequence in sequences])
        return Database(
            index, list(self.proteins_["protein"]), sites, np.append(False, by_place).astype(np.uint8)
        )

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
        if skipped := Counter(filter(None, reasons)):
            warn("Not searched: " + ", ".join(f"{n} spectra with {why}" for why, n in skipped.items()) + ".")
        database = self._database
        tables = self.scorer_.cumulative_, self.scorer_.retention_
        ranker = Ranker(database.index, database.carrier, *tables, self.fragment_tolerance)
        # In order of mass, neighbours find their candidates in the processor's cache.
        usable = [position for position, reason in enumerate(reasons) if not reason]
        usable.sort(key=lambda at: (spectra[at].precursor_mz or 0) * (spectra[at].charge or 2))
        blocks = [
            [spectra[at] for at in usable[first : first + _BLOCK]] for first in range(0, len(usable), _BLOCK)
        ]
        parallel = Parallel(self.n_jobs, require="sharedmem", return_as="generator")
        done = parallel(delayed(self._search_block)(block, database, ranker) for block in blocks)
        outcomes = [outcome for block in progress(done, "Searching", len(blocks)) for outcome in block]

        q = q_values(
            np.array([each.target for each in outcomes]), np.array([each.decoy for each in outcomes])
        )
        rows = [
            each.row | {"spectrum": position, "q_value": q_value}
            for position, each, q_value in zip(usable, outcomes, q, strict=True)
            if each.row
        ]
        table = pd.DataFrame(rows, columns=list(_COLUMNS))
        pool = np.concatenate([np.empty(0), *(each.deltas for each in outcomes)])
        table["delta_p"] = empirical_p(table["delta"].to_numpy(float), pool)
        table["carrier_p"] = rank_p(
            table["carrier_share"].to_numpy(float), table["carrier_rank"].to_numpy(float)
        )
        table["accepted"] = accept(table["q_value"].to_numpy(float), table["score"].to_numpy(float), self.fdr)
        return table.astype(_COLUMNS).sort_values("spectrum", ignore_index=True)

    def score(self, X: Sequence[Spectrum], y: Any = None) -> float:
        """The share of the spectra whose match is accepted."""
        return float(self.search(X)["accepted"].sum() / len(X))

    def _search_block(self, spectra: list[Spectrum], database: Database, ranker: Ranker) -> list[Outcome]:
        outcomes = []
        for spectrum, (shifts, masks) in zip(spectra, self._forms_and_masks(spectra), strict=True):
            lists = []
            for charge in candidate_charges(spectrum, self.charges, self.trust_charge):
                observed = neutral_mass(spectrum.precursor_mz or 0, charge)
                found = evidence(spectrum, max(observed, 100), masks, self.fragment_tolerance)
                lists += [
                    (
                        Hypothesis(charge, shift, observed),
                        ranker.rank(found, charge, shift, self._windows(observed)),
                    )
                    for shift in shifts
                ]
            outcomes.append(database.best_match(lists))
        return outcomes

    def _forms_and_masks(self, spectra: list[Spectrum]) -> list[tuple[list[Any], np.ndarray]]:
        """The thiol masses to try, and one mask for all of a spectrum's candidates, so that scores compare."""
        shifts = thiol_shifts(self.thiol, self.cargo) if self.ppant else ()
        forms = [
            match_ions(spectra, [shift], self.mask_tolerance, self.charges, trust_charge=self.trust_charge)
            for shift in shifts
        ]
        result = []
        for row, spectrum in enumerate(spectra):
            charge = min(candidate_charges(spectrum, self.charges, self.trust_charge))
            masks = [precursor_masks(spectrum.precursor_mz or 0, charge, self.fragment_tolerance)]
            tried: list[Any] = [None]
            if forms:
                best = max(forms, key=lambda form: form.explained[row])
                tried = [form.shift[row] for form in forms if 2 * form.explained[row] >= best.explained[row]]
                masks.append(ion_masks(best, row, self.mask_tolerance))
            result.append((tried, np.vstack(masks)))
        return result

    def _offsets(self) -> Sequence[float]:
        if self.precursor_offsets is not None:
            return self.precursor_offsets
        return (0.0, 2.0, -WATER) if self.precursor_unit == "Da" else (0.0, ISOTOPE, 2 * ISOTOPE)

    def _windows(self, observed: float) -> list[tuple[float, float]]:
        """The ranges of peptide mass, joined where they overlap."""
        width = self.precursor_tolerance * (1 if self.precursor_unit == "Da" else observed * 1e-6)
        windows: list[tuple[float, float]] = []
        for centre in sorted(observed - offset for offset in self._offsets()):
            low = windows.pop()[0] if windows and centre - width <= windows[-1][1] else centre - width
            windows.append((low, centre + width))
        return windows

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        return tags
