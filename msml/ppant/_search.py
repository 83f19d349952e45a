"""The database search."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from .._core.checks import check_choice, check_number
from .._core.choices import Choice
from .._core.errors import InputError, StrPath
from .._core.estimator import Estimator, State
from .._core.flags import warn
from .._core.garbage import rare_collections
from .._core.masses import ISOTOPE, WATER
from .._core.origin import origin_of
from .._core.progress import progress
from .._core.samples import check_sample_weight
from .._core.spectrum import Spectrum
from . import _flags
from ._chemistry.assignment import MatchRules
from ._chemistry.ions import PPANT, Thiol, thiol_shifts
from ._chemistry.peptides import mass_table, residue_table
from ._chemistry.spectra import as_spectra, check_charges, check_list, why_unusable
from ._detect.dia import is_dia
from ._detect.presets import AUTO, ION_TRAP, PRESETS, Preset, check_preset, common_preset
from ._detect.recalibration import recalibrated_runs, widened_preset
from ._identify import reach
from ._identify.best_match import Database, Outcome
from ._identify.confidence import match_table
from ._identify.digest import DECOYS, ENZYMES, MAX_LENGTH, SPECIFICITIES, Digestion, build_index
from ._identify.known_sites import annotated_sites, motif_sites
from ._identify.matcher import Matcher, Prepared, prepare
from ._identify.proteins import searchable_proteins
from ._identify.ranker import Ranker
from ._identify.windows import Windows
from ._scorer import BreakScorer, preset_for

_BLOCK = 100  # spectra in one task of a thread


def _with_file_name(state: State) -> State:
    """Version 2 did not know the name of its proteins' file."""
    return state | {"_proteins_file": ""} if "proteins_" in state else state


class PPantSearch(Estimator):
    """Name the peptide, the protein and the serine of PPant spectra.

    The 11 ejection ions are masked, and every peptide in the precursor windows is scored with the arm on each
    of its serines. Each peptide has a decoy, with the same ends and the other residues reversed. The best matches
    are then ranked by their backbone and their ejection ions together, with weights that are learned from the
    search itself if it has enough matches. The false-discovery rate at a score is::

        (decoys + 1) / targets

    at or above it, and a match's q-value is the least rate at which it passes. Known sites play no part in this.

    Parameters
    ----------
    enzyme : str, default="trypsin"
        "trypsin", "trypsin/p", "lys-c", "lys-n", "arg-c", "asp-n", "glu-c", "chymotrypsin", "pepsin" or "cnbr".
    specificity : {"semi", "full", "none"}, default="semi"
        How many ends of a peptide must be the enzyme's: one, both or neither.
    missed_cleavages : int, default=2
        The most cleavage sites inside a peptide.
    min_length : int, default=6
        The shortest peptide, in residues.
    max_length : int, default=80
        The longest, up to 120. Known sites and spectra that these limits keep out are flagged.
    fixed_modifications : dict, optional
        Mass in Da by residue or "nterm". By default cysteine is alkylated.
    variable_modifications : dict, optional
        The same for those that a residue may or may not have. By default there are none.
    max_variable : int, default=2
        Variable modifications on one peptide.
    ppant : bool, default=True
        False searches plain peptides.
    thiol : str, float or a sequence of them, default="either"
        The forms to try, as in `PPantFeatures`. One is left out for a spectrum where another's ions explain
        more than twice its intensity.
    cargo : float, default=0.0
        Mass on the thiol, in Da, in place of alkylation.
    preset : {"auto", "ion-trap", "high-resolution"}, default="auto"
        It gives the settings below that are "auto". By default it is told from the spectra that are searched.
    precursor_tolerance : float or "auto", default="auto"
        Half the width of each precursor window. The presets have 2.5 Da and 20 ppm.
    precursor_unit : {"Da", "ppm"}, default="Da"
        The unit of that tolerance, if it is a number.
    precursor_offsets : sequence of float, optional
        The observed mass less the peptide's, in Da. By default the paper's 0, +2 and -H2O; with ppm, 0 and one
        and two isotopes.
    fragment_tolerance : float or "auto", default="auto"
        In m/z. The presets have 0.5 and 0.02.
    mask_tolerance : float or "auto", default="auto"
        For the 11 ions, in ppm. The presets have 800 and 20.
    charges : sequence of int or "auto", default="auto"
        Tried where the file gives no charge. The presets have 2 and 3, and at high resolution also 4.
    trust_charge : bool, default=True
        If false, `charges` are tried beside the file's charge.
    fdr : float, default=0.01
        The false-discovery rate at which matches are ``accepted``, and sites ``confident``.
    sites : {"auto", "annotation", "motif"}, default="auto"
        Where known sites come from; "auto" takes the motif if the proteins have no annotation.
    scorer : BreakScorer or path, optional
        A fitted one, or its file; only a file survives `sklearn.base.clone`. By default the shipped one for
        an ion trap, or that for high-resolution HCD if `fragment_tolerance` is at most 0.1.
    decoys : {"peptides", "proteins"}, default="peptides"
        What is reversed to make the decoys. Whole proteins, as in msml 0.1, give fewer decoys than targets, and
        so q-values that are a little too low.
    site_model : {"forms", "network"}, default="forms"
        What places the arm: the forms in which the spectrum's fragments keep or lose it, or, as up to msml 0.2, the
        network that scores the peptide. That is too sure of a site where the fragments lose part of the arm.
    recalibrate : bool, default=True
        At high resolution, correct a run whose masses are off, and widen the "auto" tolerances to its spread.
    n_jobs : int, optional
        Threads.

    Attributes
    ----------
    proteins_ : DataFrame
        ``protein``, ``description``, ``sequence`` and known ``sites`` of those that are searched.
    sites_ : DataFrame
        ``protein`` and ``site`` of the known sites.
    site_source_ : {"annotation", "motif"}
        Where they came from.
    scorer_ : BreakScorer
        The one in use. With a tolerance of "auto" it is that of `preset`, until the spectra tell another.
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

    _state_version = 3
    _migrations = {2: _with_file_name}  # noqa: RUF012
    _former_values: ClassVar = {"decoys": "proteins", "site_model": "network", "recalibrate": False}
    _former_defaults: ClassVar = {
        "max_length": 50,
        "precursor_tolerance": 2.5,
        "fragment_tolerance": 0.5,
        "mask_tolerance": 800.0,
        "charges": (2, 3),
    }
    _score_name = "share of the spectra with an accepted match"

    def __init__(
        self,
        *,
        enzyme: str = "trypsin",
        specificity: str = "semi",
        missed_cleavages: int = 2,
        min_length: int = 6,
        max_length: int = 80,
        fixed_modifications: Mapping[str, float] | None = None,
        variable_modifications: Mapping[str, float] | None = None,
        max_variable: int = 2,
        ppant: bool = True,
        thiol: Thiol = "either",
        cargo: float = 0.0,
        preset: str = "auto",
        precursor_tolerance: float | str = "auto",
        precursor_unit: str = "Da",
        precursor_offsets: Sequence[float] | None = None,
        fragment_tolerance: float | str = "auto",
        mask_tolerance: float | str = "auto",
        charges: Sequence[int] | str = "auto",
        trust_charge: bool = True,
        fdr: float = 0.01,
        sites: str = "auto",
        scorer: BreakScorer | StrPath | None = None,
        decoys: str = "peptides",
        site_model: str = "forms",
        recalibrate: bool = True,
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
        self.preset = preset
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
        self.decoys = decoys
        self.site_model = site_model
        self.recalibrate = recalibrate
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None, proteins: Any = None) -> Self:
        """Index the proteins.

        Parameters
        ----------
        X : DataFrame or dict
            The table of `msml.io.read_proteins`, or sequences by name.
        y : Ignored
            It is there for Pipelines.
        proteins : DataFrame or dict, optional
            They take the place of X in a search over settings, where X is the spectra.

        Returns
        -------
        PPantSearch
            This estimator, fitted.
        """
        self._check()
        self.scorer_ = self._fitted_scorer()
        proteins = X if proteins is None else proteins
        table, flags = searchable_proteins(proteins)
        self._proteins_file = next((path.name for path in origin_of(proteins).inputs), "")
        sites, site_flags = annotated_sites(table)
        if self.sites == "annotation" and not any(sites):
            raise InputError(
                "the proteins have no annotated PPant site; give an annotation, or use sites='motif'"
            )
        self.site_source_ = "annotation"
        if self.sites == "motif" or not any(sites):
            self.site_source_ = "motif"
            sites = list(map(motif_sites, table["sequence"]))
        self.proteins_ = table.assign(sites=sites)
        self._raise_flags(flags + site_flags + reach.site_flags(self.proteins_, self._digestion()))
        known = self.proteins_[["protein", "sites"]].explode("sites").dropna()
        self.sites_ = pd.DataFrame(
            {"protein": known["protein"].to_numpy(), "site": known["sites"].to_numpy(int)}
        )
        self.__dict__.pop("_database", None)
        self.n_candidates_ = int((~self._database.index.is_decoy(slice(None))).sum())
        return self

    def _fitted_scorer(self) -> BreakScorer:
        if self.scorer is None:
            return BreakScorer.pretrained(preset_for(self._settings().fragment_tolerance))
        if isinstance(self.scorer, BreakScorer):
            check_is_fitted(self.scorer)
            return self.scorer
        return BreakScorer.load(self.scorer)

    def _check(self) -> None:
        check_choice("enzyme", self.enzyme, ENZYMES)
        check_choice("specificity", self.specificity, SPECIFICITIES)
        check_choice("sites", self.sites, ("auto", "annotation", "motif"))
        check_choice("decoys", self.decoys, DECOYS)
        check_choice("site_model", self.site_model, ("forms", "network"))
        self._digestion()  # it checks the modifications
        check_number("missed_cleavages", self.missed_cleavages, 0, integer=True)
        check_number("min_length", self.min_length, 2, MAX_LENGTH, integer=True)
        check_number("max_length", self.max_length, self.min_length, MAX_LENGTH, integer=True)
        check_number("max_variable", self.max_variable, 0, 5, integer=True)
        check_preset(self.preset)
        check_choice("precursor_unit", self.precursor_unit, ("Da", "ppm"))
        settings = self._settings()
        check_number("precursor_tolerance", settings.precursor_tolerance, 0, 5000, strict=True)
        check_number("fdr", self.fdr, 0, 1, strict=True)
        check_number("fragment_tolerance", settings.fragment_tolerance, 0.002, 2)
        check_number("mask_tolerance", settings.mask_tolerance, 0, 1e4, strict=True)
        check_charges(settings.charges)
        check_list("precursor_offsets", self._offsets())
        for offset in self._offsets():
            check_number("precursor_offsets", offset)
        thiol_shifts(self.thiol, self.cargo)

    def _automatic(self) -> list[str]:
        """The settings that are left to the preset."""
        names = [name for name in Preset._fields[1:] if isinstance(getattr(self, name), str)]
        names = [name for name in names if getattr(self, name) == AUTO]
        return [*names, "precursor_unit"] if "precursor_tolerance" in names else names

    def _settings(self) -> Preset:
        """The user's, and else the preset's; an ion trap's while that is not known."""
        given = {name: getattr(self, name) for name in Preset._fields[1:] if name not in self._automatic()}
        return PRESETS.get(self.preset, PRESETS[ION_TRAP])._replace(**given)

    def _with(self, settings: Mapping[str, Any]) -> Self:
        """A fitted copy with these settings, which shares the index."""
        copy = object.__new__(type(self))
        copy.__dict__ = {**self.__dict__, "_database": self._database, **settings}
        if "fragment_tolerance" in self._automatic() and self.scorer is None:
            copy.scorer_ = copy._fitted_scorer()
        return copy

    def _for_spectra(self, spectra: list[Spectrum]) -> tuple[Self, list[Spectrum], list[Choice]]:
        """A copy in which nothing is "auto" any more, the spectra as it is to search them, and what was chosen."""
        check_is_fitted(self)
        self._check()
        automatic, suited = self._automatic(), common_preset(spectra)
        preset = PRESETS.get(self.preset, suited.preset)
        choices = [suited.choice()] if automatic and self.preset == AUTO else []
        if self.recalibrate and preset.name != ION_TRAP:
            spectra, corrections = recalibrated_runs(spectra, preset.mask_tolerance)
            widened = widened_preset(preset, spectra)
            choices += corrections + [
                Choice(
                    name,
                    getattr(widened, name),
                    "It covers the spread of the mass errors, after their correction.",
                )
                for name in automatic
                if getattr(widened, name) != getattr(preset, name)
            ]
            preset = widened
        settings = {name: getattr(preset, name) for name in automatic}
        return self._with(settings | {"preset": preset.name}), spectra, choices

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
            decoys=self.decoys,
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
        """Find the best match of each spectrum that has one.

        Parameters
        ----------
        spectra : sequence of Spectrum
            MS2 spectra. The p- and q-values hold within them, so search all of an experiment together.

        Returns
        -------
        DataFrame
            ``spectrum`` (position), ``peptide``, ``protein``, ``site`` (in the protein, from 1), ``score``,
            ``delta``, ``q_value``, ``accepted``, ``confident`` and more; the manual explains every column.
            ``attrs["settings"]`` has the tolerances as they were used.
        """
        search, spectra, _ = self._for_spectra(as_spectra(spectra))
        return search._matches(spectra)

    @rare_collections()
    def _matches(self, spectra: list[Spectrum]) -> pd.DataFrame:
        settings = self._settings()
        if is_dia(spectra):
            warn(_flags.dia())
        reasons = [why_unusable(spectrum) for spectrum in spectra]
        if any(reasons):
            warn(_flags.spectra_not_searched(Counter(filter(None, reasons))))
        positions = [position for position, reason in enumerate(reasons) if not reason]
        usable = [spectra[position] for position in positions]
        matches = match_table(
            positions, usable, self._outcomes(usable), settings.fragment_tolerance, self.fdr
        )
        matches.attrs["settings"] = dict(zip(Preset._fields[1:], settings[1:], strict=True))
        named = set(matches["spectrum"][matches["accepted"]])
        unnamed = [spectra[position] for position in positions if position not in named]
        lightest_arm = min((PPANT + shift for shift in self._shifts()), default=0.0)
        for flag in reach.spectrum_flags(unnamed, lightest_arm, self.max_length):
            warn(flag)
        return matches

    def score(self, X: Sequence[Spectrum], y: Any = None, sample_weight: Any = None) -> float:
        """Give the share of the spectra whose match is accepted.

        Parameters
        ----------
        X : sequence of Spectrum
            MS2 spectra.
        y : Ignored
            Decoys take the place of labels.
        sample_weight : array-like of shape (n_spectra,), optional
            How much each spectrum counts; by default all alike. One of weight 0 is not searched.

        Returns
        -------
        float
            From 0 to 1.
        """
        spectra = as_spectra(X)
        weights = check_sample_weight(sample_weight, len(spectra))
        counted = np.flatnonzero(weights)
        matches = self.search([spectra[position] for position in counted])
        return float(weights[counted[matches["spectrum"][matches["accepted"]]]].sum() / weights.sum())

    def _outcomes(self, spectra: list[Spectrum]) -> list[Outcome]:
        # In order of mass, neighbours find their candidates in the processor's cache.
        order = np.argsort([(each.precursor_mz or 0) * (each.charge or 2) for each in spectra], kind="stable")
        blocks = [
            [spectra[at] for at in order[first : first + _BLOCK]] for first in range(0, order.size, _BLOCK)
        ]
        settings = self._settings()
        windows = Windows(settings.precursor_tolerance, settings.precursor_unit, self._offsets())
        matcher = Matcher(
            self._database,
            Ranker(
                self._database.index,
                self.scorer_._tables(),
                float(settings.fragment_tolerance),
                windows,
                weighs_sites=self.site_model == "network",
            ),
            self._shifts(),
            self._rules(),
        )
        parallel = Parallel(self.n_jobs, require="sharedmem", return_as="generator")
        done = parallel(delayed(matcher.match)(block) for block in blocks)
        outcomes = [outcome for block in progress(done, "Searching", len(blocks)) for outcome in block]
        return [outcomes[at] for at in np.argsort(order)]

    def _rules(self) -> MatchRules:
        settings = self._settings()
        return MatchRules(settings.mask_tolerance, settings.charges, trust_charge=self.trust_charge)

    def _prepare(self, spectra: list[Spectrum]) -> list[Prepared]:
        return prepare(spectra, self._shifts(), self._rules(), self._settings().fragment_tolerance)

    def _shifts(self) -> tuple[float, ...]:
        return thiol_shifts(self.thiol, self.cargo) if self.ppant else ()

    def _offsets(self) -> Sequence[float]:
        if self.precursor_offsets is not None:
            return self.precursor_offsets
        return (0.0, 2.0, -WATER) if self._settings().precursor_unit == "Da" else (0.0, ISOTOPE, 2 * ISOTOPE)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        return tags
