"""The CHAMP estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state
from threadpoolctl import threadpool_limits

from .._core.checks import check_choice, check_number
from ..native._points import points_to_fit, weighted_points
from ..native._regressor import SpectrumRegressor
from . import _flags, _tables
from ._forward.baseline import BASELINES
from ._forward.conditions import USUAL, Floats
from ._input.limits import MASS_TOLERANCE, automatic_terms, given_satellites, search_limits
from ._input.species import allowed_species, count_ranges, ligand_masses, make_model, species_table
from ._input.spectrum import is_mass_axis, prepare
from ._reference import reference_settings
from ._solver.distribution import Distribution, estimate_distribution
from ._solver.measurement import Measurement
from ._solver.selection import close_candidates, select_model
from ._solver.signal import Bins
from ._solver.stages import STAGES, Outcome, fit_stages
from ._solver.uncertainty import condition_interval
from ._spectra import Spectra
from ._state import fitted_state, from_version_1, from_version_2

Setting = str | float | Sequence[float]


class ChampFitter(Spectra, SpectrumRegressor):
    """Find the stoichiometries of a polydisperse assembly in its native mass spectrum.

    The spectrum is fitted with the forward model of `simulate_spectrum`. No start values are needed: the
    charge offset F, the adducts Q and the resolution R are found by a global search. A stepwise selection then
    adds what improves the fit: other masses, other charges, side peaks and unlisted species (``models_``).

    A species of mass m and amount a adds one Gaussian peak for each charge z::

        m′ = m + Q·m^0.76                  the mass with adducts
        Z  = 0.0467·m′^0.533 + F           the mean charge
        c  = m′/z ± 1.00728                the centre; the standard deviation is c/R
        h  ∝ a·exp(−(z − Z)²/(2·Z_W²))     the height; those of a species sum to a

    Parameters
    ----------
    subunits : dict of str to float
        Average masses in Da. The first subunit whose count varies gets the skewed Gaussian.
    counts : dict of str to (int, int) or int
        The lowest and the highest count of each subunit, or one fixed count. At most 5,000 species.
    stage : {"auto", "surface", "set", "free"}, default="auto"
        The form of the distribution: one skewed Gaussian surface; a skewed Gaussian for each count of the
        other subunits; or an abundance for each species. "auto" takes the richest that an F-test justifies.
    detector : {None, "tof"}, default=None
        "tof" corrects for the response of a time-of-flight detector. An Orbitrap needs None.
    mz_range : (float, float), optional
        The part of the spectrum to fit and to score.
    polarity : {"positive", "negative"}, default="positive"
        Whether the ions have gained or lost protons.
    charge_offset, adducts, resolution, charge_width : "auto", float or (float, float), default="auto"
        F, Q, R (m/z over the standard deviation of a peak) and Z_W. A number fixes one, and a pair is the
        range to search.
    baseline : {"auto", "none", "constant", "smooth", "flexible"} or float, default="auto"
        "auto" takes the simplest that fits. A number is a fixed level, in units of the intensity.
    tail, tail_length : "auto", float or (float, float), default="auto"
        The share of each peak that trails to higher m/z, and its decay length in standard deviations of the
        peak. With "auto" there is a tail only if it fits significantly better; 0 rules it out.
    random_state : int, RandomState or None, default=0
        For the intervals. The fit itself is deterministic.
    mass_tolerance : float or dict of str to float, default=0.015
        The share by which a given mass may be off, for all subunits or by name. 0 fixes a mass.
    charge_scale, charge_exponent : "auto", float or (float, float), default="auto"
        The charge law, as in `simulate_spectrum`. With "auto" they leave 1 and 0.533 only if that fits
        significantly better, and only if ``charge_offset`` is "auto" too.
    second_share, second_scale, second_width : "auto", float or (float, float), default="auto"
        A second population of ions: its share, its mean charge over that of the first, and its Z_W. "auto"
        admits one on the same terms; a share of 0 rules it out.
    unlisted : bool, default=True
        Whether to look for species that the counts do not allow for, and keep them out of the abundances.
    own_charges : bool, default=True
        Whether a resolved species may have a charge envelope and a peak width of its own.
    ligand_charge : "auto", float or (float, float), default="auto"
        The share of the ligands' mass that counts in the charge law. A ligand is a subunit under 5 kDa and under a
        tenth of the heaviest. With "auto" it leaves 1 only if that fits significantly better.
    fine_structure : "auto", None or list of (float, float), default="auto"
        Side peaks that all species share, as of salts or sugars: each an offset in Da and a relative height.
        Given heights are kept unless others fit significantly better.
    total : int, (int, int) or dict, optional
        The sum of all counts in every species, or that of some subunits, as ``{"light+heavy": 4}``.
    exclude : list of dict, optional
        Combinations that cannot occur, each a count or a range for some subunits, as ``[{"A": 0, "B": (1, 2)}]``.
    axis : {"auto", "mz", "mass"}, default="auto"
        "mass" is for a deconvolved or charge-detection spectrum, whose X is in Da.
    reference : (X, y), optional
        A spectrum of the bare protein. It is fitted without the subunits whose counts start at 0, unless all do. It
        sets the other masses, the charge law and the side peaks, and keeps Q and F near its own.

    Attributes
    ----------
    abundances_ : DataFrame
        One row per species: its counts, ``mass`` (Da), ``abundance`` (summing to 1), its 95% interval ``low``
        and ``high``, ``visibility`` (the share of its signal that falls on measured points) and ``flag``.
    masses_ : DataFrame
        For each subunit the mass ``given``, that ``found``, and its 95% interval ``low`` and ``high``, in Da.
        A given mass is kept unless another fits significantly better.
    unlisted_ : DataFrame
        One row per unlisted species: its ``mass`` and ``mass_with_adducts``, its mean ``charge`` and ``mz``,
        and its share of the ``signal`` above the baseline. A lone peak has only the last two.
    own_charges_ : DataFrame
        One row per charge envelope beside the law: the counts of its species, ``mass_with_adducts``, the mean
        ``charge``, ``charge_width``, ``resolution``, and its ``share`` of the species.
    fine_structure_ : DataFrame
        The ``offset`` in Da and the ``height`` of each side peak.
    models_ : DataFrame
        One row per ``candidate`` of each ``step`` of the selection: the ``setting`` that it concerns, its ``error``,
        its ``gain`` in chi-square, the ``penalty`` that it adds, and whether it was ``accepted``.
    choices_ : DataFrame
        What was decided automatically, and why.
    has_signal_ : bool
        Whether the spectrum was more than noise.
    axis_ : {"mz", "mass"}
        What X was taken for.
    merged_isotopes_ : float or None
        If resolved isotopes or centroids were merged before the fit, the mass in Da for which that was done.
    error_ : float
        The root mean square residual, in percent of the base peak.
    stage_ : str
        The stage that the results come from.
    stages_ : DataFrame
        For each stage its ``error``, ``n_parameters``, the stage it was tested ``against``, ``f_value``,
        ``p_value``, whether it was ``accepted``, and its conditions.
    n_effective_ : float
        The number of independent points, on which the F-tests rest.
    charge_offset_, adducts_, resolution_, charge_width_, tail_, tail_length_ : float
        F, Q, R, Z_W and the tail, as fitted or fixed.
    charge_scale_, charge_exponent_, second_share_, second_scale_, second_width_, ligand_charge_ : float
        The charge law and the second population, as fitted or fixed.
    adduct_mass_ : float
        What Q adds to the average complex, in Da.
    conditions_ : DataFrame
        The ``value`` and the 95% interval ``low`` and ``high`` of ``charge_offset``, ``adducts``, ``resolution``,
        ``charge_width`` and ``adduct_mass``. A fixed one has its value at both ends; without a signal the ends are NaN.
    baseline_ : {"none", "constant", "smooth", "flexible"}
        The kind of baseline under the fit.
    rivals_ : DataFrame
        Other minima that fit about as well: their conditions, ``excess_chi2``, and the ``distance`` (total
        variation) of their distribution from the free stage's.
    flags_ : list of Flag
        What the data cannot support. Each is also issued as a `DataWarning`.
    subunit_names_ : list of str
        In the order of ``subunits``.
    n_features_in_ : int
        Always 1.
    feature_names_in_ : ndarray of shape (1,)
        Only if ``X`` was a DataFrame.

    References
    ----------
    Stengel et al., Chem. Biol. 19, 599 (2012), doi:10.1016/j.chembiol.2012.04.007.

    Examples
    --------
    >>> from msml.datasets import make_assembly_spectrum
    >>> data = make_assembly_spectrum({"HSP": 17985}, {"HSP": (10, 40)}, n_points=3000, random_state=0)
    >>> fit = ChampFitter(data.subunits, data.counts).fit(data.X, data.y)
    >>> fit.stage_, int(fit.marginal("HSP")["abundance"].idxmax())
    ('free', 20)
    """

    _state_version: ClassVar = 3
    _migrations: ClassVar = {1: from_version_1, 2: from_version_2}
    _former_values: ClassVar = {
        "mass_tolerance": 0.0,
        "charge_scale": USUAL.charge_scale,
        "charge_exponent": USUAL.charge_exponent,
        "second_share": 0.0,
        "unlisted": False,
        "own_charges": False,
        "ligand_charge": 1.0,
        "fine_structure": None,
        "axis": "mz",
    }

    def __init__(
        self,
        subunits: Mapping[str, float],
        counts: Mapping[str, int | Sequence[int]],
        stage: str = "auto",
        detector: str | None = None,
        mz_range: Sequence[float] | None = None,
        *,
        polarity: str = "positive",
        charge_offset: Setting = "auto",
        adducts: Setting = "auto",
        resolution: Setting = "auto",
        charge_width: Setting = "auto",
        baseline: str | float = "auto",
        tail: Setting = "auto",
        tail_length: Setting = "auto",
        random_state: int | np.random.RandomState | None = 0,
        mass_tolerance: float | Mapping[str, float] = MASS_TOLERANCE,
        charge_scale: Setting = "auto",
        charge_exponent: Setting = "auto",
        second_share: Setting = "auto",
        second_scale: Setting = "auto",
        second_width: Setting = "auto",
        unlisted: bool = True,
        own_charges: bool = True,
        ligand_charge: Setting = "auto",
        fine_structure: str | Sequence[Sequence[float]] | None = "auto",
        total: int | Sequence[int] | Mapping[str, int | Sequence[int]] | None = None,
        exclude: Sequence[Mapping[str, int | Sequence[int]]] | None = None,
        axis: str = "auto",
        reference: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        self.subunits = subunits
        self.counts = counts
        self.stage = stage
        self.detector = detector
        self.mz_range = mz_range
        self.polarity = polarity
        self.charge_offset = charge_offset
        self.adducts = adducts
        self.resolution = resolution
        self.charge_width = charge_width
        self.baseline = baseline
        self.tail = tail
        self.tail_length = tail_length
        self.random_state = random_state
        self.mass_tolerance = mass_tolerance
        self.charge_scale = charge_scale
        self.charge_exponent = charge_exponent
        self.second_share = second_share
        self.second_scale = second_scale
        self.second_width = second_width
        self.unlisted = unlisted
        self.own_charges = own_charges
        self.ligand_charge = ligand_charge
        self.fine_structure = fine_structure
        self.total = total
        self.exclude = exclude
        self.axis = axis
        self.reference = reference

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit a profile spectrum.

        Parameters
        ----------
        X : array-like of shape (n_points, 1)
            m/z, in any order.
        y : array-like of shape (n_points,)
            The measured intensities.
        sample_weight : array-like of shape (n_points,), optional
            The inverse variance of each point, up to a common factor. 0 leaves a point out.

        Returns
        -------
        ChampFitter
            The fitted estimator.
        """
        check_choice("stage", self.stage, ("auto", *STAGES))
        random = check_random_state(self.random_state)
        given_mz, given, given_weight = weighted_points(X, y, sample_weight, self.mz_range)
        from_reference, reference_flags = reference_settings(self)
        settings = self.get_params(deep=False) | from_reference
        species = species_table(settings["subunits"], count_ranges(self.subunits, self.counts))
        level = self._fixed_baseline()
        points = Bins(*points_to_fit(given_mz, given - level, given_weight))
        stated, scale = self._measurement(settings, species, points)
        listed = np.asarray(stated.model.allowed)

        # The matrices are small: more threads only spin, and slow down a batch.
        with threadpool_limits(1, user_api="blas"):
            selected, comparisons = select_model(stated)
            measured = replace(selected.measured, model=stated.model)
            outcome = fit_stages(selected, close_candidates(comparisons))
            self.stage_ = outcome.justified if self.stage == "auto" else self.stage
            found = estimate_distribution(measured, outcome, self.stage_, listed, random)
            self._keep_tables(settings["subunits"], species[listed], measured, outcome, found)
            self.stages_ = _tables.stage_table(outcome, scale / (scale + level))
            self.models_ = _tables.model_table(comparisons, scale / (scale + level))
            self._state = fitted_state(measured, outcome, self.stage_, found, scale, level)
            flags = _flags.all_flags(self, species, measured, outcome, found)
        self._note_column(X)
        residual = (self._as_fitted(given_mz, given) - self._intensity(given_mz)) / (scale + level)
        self.error_ = float(100 * np.sqrt(np.average(residual**2, weights=given_weight)))
        self.choices_ = _tables.choices(self)
        self._raise_flags([*self._polarity_flags(X), *reference_flags, *flags])
        return self

    def _measurement(
        self, settings: Mapping[str, Any], species: pd.DataFrame, points: Bins
    ) -> tuple[Measurement, float]:
        """Return the spectrum and the model as the solver takes them, and the intensity that it takes for 1."""
        for name in ("unlisted", "own_charges"):
            check_choice(name, settings[name], (True, False))
        check_choice("axis", self.axis, ("auto", "mz", "mass"))
        subunits, masses = settings["subunits"], species["mass"].to_numpy()
        allowed, ligands = (
            allowed_species(species, self.total, self.exclude),
            ligand_masses(species, subunits),
        )
        self.axis_ = self.axis
        if self.axis == "auto":
            self.axis_ = "mass" if is_mass_axis(points.mz, points.intensity, masses[allowed]) else "mz"
        counts = species[list(subunits)]
        model = replace(
            make_model(masses, self.detector, self.polarity, self.axis_),
            parts=counts.to_numpy(float) * list(subunits.values()),
            ligands=ligands,
            allowed=allowed,
        )
        has_protein = allowed & (ligands is None or masses > 1.001 * ligands)
        lightest = float(masses[has_protein if has_protein.any() else allowed].min())
        points, is_merged = prepare(points, self.axis_, lightest)
        self.merged_isotopes_ = lightest if is_merged else None
        scale = float(points.intensity.max())
        measured = Measurement(
            points.mz,
            points.intensity / scale,
            points.weight,
            model,
            lattice=tuple(size for size in counts.nunique() if size > 1) or (1,),
            limits=search_limits(settings, model, points.mz, points.intensity),
            baseline={"auto": "smooth"}.get(self.baseline, self.baseline)
            if isinstance(self.baseline, str)
            else "none",
            optional=automatic_terms(settings),
            satellites=given_satellites(settings["fine_structure"]),
        )
        return measured, scale

    def _keep_tables(
        self,
        subunits: Mapping[str, float],
        species: pd.DataFrame,
        measured: Measurement,
        outcome: Outcome,
        found: Distribution,
    ) -> None:
        fit = outcome.stages[self.stage_].fit
        for name, value in fit.conditions.named().items():
            setattr(self, f"{name}_", value)
        self.subunit_names_ = list(subunits)
        self.baseline_ = outcome.problem.baseline
        self.n_effective_ = outcome.noise.n_effective
        self.rivals_ = _tables.rival_table(found)
        low, high = condition_interval(measured, outcome, self.stage_)
        self.masses_ = _tables.mass_table(subunits, fit.conditions, low, high)
        self.fine_structure_ = _tables.satellite_table(fit.conditions.satellites)
        self.unlisted_ = _tables.unlisted_table(measured, fit)
        counts = species[self.subunit_names_].reset_index(drop=True)
        self.own_charges_ = _tables.own_charge_table(measured.model, fit, counts)
        self.abundances_ = counts.assign(
            mass=counts @ self.masses_["found"],
            abundance=found.abundance,
            low=found.low,
            high=found.high,
            visibility=found.visibility,
            flag=_flags.judge_species(found, counts)[1],
        )
        self.adduct_mass_ = _tables.adduct_mass(self.abundances_, self.adducts_)
        interval = (low, high) if found.has_signal else None
        self.conditions_ = _tables.condition_table(self.abundances_, fit.conditions, interval)

    def _fixed_baseline(self) -> float:
        """Return the level to subtract before the fit."""
        if isinstance(self.baseline, str):
            check_choice("baseline", self.baseline, ("auto", *BASELINES))
            return 0.0
        check_number("baseline, unless 'auto', 'none', 'constant', 'smooth' or 'flexible',", self.baseline)
        return float(self.baseline)

    def _intensity(self, mz: Floats) -> Floats:
        return self.predict_species(mz) + self.predict_unlisted(mz) + self.predict_baseline(mz)
