"""From a table of uptake in Da to the absolute or fractional uptake of one state."""

import numpy as np
import pandas as pd

from ..._core.checks import check_number
from ..._core.errors import InputError, StrPath
from ..._core.flags import note, unsafe, warn
from ..._core.origin import reader
from ..._core.table_estimator import numbers
from .._quantities import DIFFERENCE, FROM_ALL_UPTAKE, FROM_SOME_UPTAKE
from .conditions import LEAST_D2O
from .extras import pack_extras
from .groups import occurs
from .measure import Experiment, Measured
from .peptides import MAX_SKIPPED, Peptides, count_amides
from .screen import LOW_RECOVERY, are_many

_NEARLY_FULL = 0.85  # most proteins have a loop or a terminus that gets this far
_LEAST_CONTROL = 0.2  # Da; about four times the noise of a centroid
_LEAST_RECOVERY = 0.05  # Da per amide; a control with less scales nothing


@reader
def fractional_uptake(
    table: pd.DataFrame,
    state: str | None = None,
    control: str | float | pd.DataFrame | StrPath | None = None,
    protein: str | None = None,
    *,
    control_state: str | None = None,
    control_time: float | None = None,
    reference: str | float | None = None,
    d2o: float | None = None,
    n_skipped: int = 2,
) -> tuple[pd.DataFrame, np.ndarray]:
    """Combine replicates and charges, and scale each peptide's uptake between its two controls.

    y = (uptake - reference) / (control - reference), not clipped. Means are weighted by intensity where the
    table has one, as in DynamX. Whatever is left out or assumed is warned of.

    Parameters
    ----------
    table : DataFrame
        One row per measurement, as from `msml.io.read_hdx`.
    state : str, default=None
        The state to take. Needed if the table has several.
    control : str, float, DataFrame or path, default=None
        The fully deuterated control: a state, a time in s, or another table or file. By default the samples
        that the format marks (the state's own, else another state's), or else the one state with a name like
        "Full deuteration control". Without any, the number of amides times ``d2o``.
    protein : str, default=None
        The protein to take. Needed if the table has several.
    control_state : str, default=None
        Narrows the control down to one state, such as that of another file.
    control_time : float, default=None
        Narrows the control down to one time, in s.
    reference : str or float, default=None
        What stands for no exchange: a state, a time in s, or "zero-time" for the controls that were quenched
        as they were labelled. By default the undeuterated samples at time 0, and zero-time controls are left
        out; with 0, samples at a nominal time such as 0.06 s count as a time point.
    d2o : float, default=None
        The fraction of D2O in the labelling; it scales uptake only without a control. By default the file's, or 1.
    n_skipped : int, default=2
        N-terminal residues that do not count as amides, used only without a control.

    Returns
    -------
    X : DataFrame
        One row per peptide and time above 0: ``start``, ``end``, ``sequence``, ``time`` (s); ``sd`` and
        ``n`` of the replicates; ``control``, the uptake in Da that stands for 1; ``control_se`` and
        ``reference_se``; and, where known, ``modification`` and ``retention_time`` (s). Errors are on the
        scale of y, and NaN if unknown. ``X.attrs`` names the protein, the state and the control, and
        holds the conditions of labelling that the table states.
    y : ndarray of shape (n_samples,)
        The fractional uptake of each row.

    Examples
    --------
    >>> table = pd.DataFrame({"time": [10, 10, np.inf], "uptake": [1.9, 2.1, 5.0]})
    >>> X, y = fractional_uptake(table.assign(start=1, end=8, sequence="MKTAYIAK"))
    >>> y, X["n"].tolist()
    (array([0.4]), [2.0])
    """
    check_parameters(d2o, n_skipped)
    experiment = Experiment(table, control, protein, control_state, control_time)
    return as_fractions(experiment.measure(state, reference, d2o), n_skipped)


def as_fractions(measured: Measured, n_skipped: int) -> tuple[pd.DataFrame, np.ndarray]:
    amides = count_amides(measured.peptides, n_skipped)
    full, names = measured.full.mean, measured.attrs
    if not names["control"]:
        d2o, origin = measured.conditions["d2o"]
        full = amides * d2o
        names = names | {"control": f"the theoretical maximum in {d2o:.0%} D2O ({origin})"}
        text = (
            f"No fully deuterated control: uptake is relative to {names['control']}. Back exchange is not "
            f"corrected, so fractions come out too low and t50 too long.{measured.hint}"
        )
        warn(unsafe("hdx.no_control", text, about=FROM_ALL_UPTAKE))
    scale = full - measured.zero.mean
    present = occurs(measured.samples.peptide, len(amides))
    usable = _usable(measured.peptides, present, scale, amides)
    uptake = measured.table(usable, scale)
    # The estimators allow for a shift of a whole curve themselves, and take only the error that was measured.
    X = uptake.drop(columns=["undeuterated", "reference", "disagreement"], errors="ignore")
    X["reference_se"] = measured.zero.se[measured.points["peptide"]][usable[measured.points["peptide"]]]
    for name in ("uptake", "sd", "control_se", "reference_se"):
        X[name] /= X["control"]
    y = X.pop("uptake").to_numpy(copy=True)
    X.attrs = (
        names
        | _back_exchange(measured, amides)
        | {"choices": measured.choices, "extras": pack_extras(uptake)}
    )
    if measured.names["control"] and not names["has_control"]:
        _warn_if_low(measured.rows)
    return X, y


@reader
def absolute_uptake(
    table: pd.DataFrame,
    state: str | None = None,
    control: str | float | pd.DataFrame | StrPath | None = None,
    protein: str | None = None,
    *,
    control_state: str | None = None,
    control_time: float | None = None,
    reference: str | float | None = None,
    d2o: float | None = None,
    n_skipped: int = 2,
) -> pd.DataFrame:
    """Combine replicates and charges into one state's uptake in Da, which needs no control.

    The samples, the reference and the control are chosen as in `fractional_uptake`. The uptake is not
    corrected for back exchange.

    Parameters
    ----------
    table : DataFrame
        One row per measurement, as from `msml.io.read_hdx`.
    state : str, default=None
        The state to take. Needed if the table has several.
    control : str, float, DataFrame or path, default=None
        The fully deuterated control, which is kept out of the samples and reported beside them.
    protein : str, default=None
        The protein to take. Needed if the table has several.
    control_state : str, default=None
        Narrows the control down to one state.
    control_time : float, default=None
        Narrows the control down to one time, in s.
    reference : str or float, default=None
        What stands for 0 Da: a state, a time in s, or "zero-time". By default the samples at time 0.
    d2o : float, default=None
        The fraction of D2O in the labelling. It is only recorded, in ``attrs["d2o"]``.
    n_skipped : int, default=2
        N-terminal residues that do not count as amides, when a control is judged to be empty.

    Returns
    -------
    DataFrame
        One row per peptide and time above 0, with ``uptake`` and the columns of the X that
        `fractional_uptake` gives. All errors are in Da. ``control`` is NaN for a peptide that has none.
        A reference that was measured once has the SD of the peptide's runs as its ``reference_se``. Where they
        apply: ``undeuterated``, the mass or value that uptake counts from; ``reference``, the uptake of another
        reference; and ``disagreement``, which names charge states or replicates that disagree.

    Examples
    --------
    >>> table = pd.DataFrame({"time": [10, 10], "uptake": [1.9, 2.1]})
    >>> absolute_uptake(table.assign(start=1, end=8, sequence="MKTAYIAK"))["uptake"].tolist()
    [2.0]
    """
    check_parameters(d2o, n_skipped)
    experiment = Experiment(table, control, protein, control_state, control_time)
    return as_daltons(experiment.measure(state, reference, d2o), n_skipped)


def as_daltons(measured: Measured, n_skipped: int) -> pd.DataFrame:
    scale = measured.full.mean - measured.zero.mean
    amides = count_amides(measured.peptides, n_skipped)
    scale[_is_empty(scale, amides)] = np.nan
    has_zero = np.isfinite(measured.zero.mean)
    lacking = occurs(measured.samples.peptide, len(scale)) & ~has_zero
    if lacking.any():
        text = f"Missing from the reference, so without uptake in Da: {measured.peptides.listing(lacking)}."
        warn(note("hdx.control_missing", text))
    if np.isfinite(measured.samples.full_uptake).any():
        text = (
            "The file holds percentages or fractions, so its uptake in Da is nominal: 1 Da per amide is 100%."
        )
        warn(note("io.nominal_uptake", text, about=DIFFERENCE))
    uptake = measured.table(has_zero, scale)
    uptake.attrs = (
        measured.attrs | _back_exchange(measured, amides) | {"d2o": tuple(measured.conditions["d2o"])}
    )
    return uptake


def _back_exchange(measured: Measured, amides: np.ndarray) -> dict[str, tuple[float, float]]:
    """Its mean and interquartile range. It counts from the undeuterated mass, whatever stands for 0%."""
    full = measured.full.mean
    known = (
        occurs(measured.samples.peptide, len(full))
        & np.isfinite(full)
        & ~_is_empty(full, amides)
        & (amides > 0)
    )
    if not (measured.names["has_control"] and known.any()):
        return {}
    lost = 1 - full[known] / (amides[known] * measured.conditions["d2o"].value)
    return {"back_exchange": (float(lost.mean()), float(np.ptp(np.quantile(lost, [0.25, 0.75]))))}


def check_parameters(d2o: float | None, n_skipped: int) -> None:
    check_number("n_skipped", n_skipped, 0, MAX_SKIPPED, integer=True)
    if d2o is not None:
        check_number("d2o (a fraction)", d2o, LEAST_D2O, 1)


def _warn_if_low(rows: pd.DataFrame) -> None:
    """For a file that holds percentages, in all its states."""
    most = np.nanmax(numbers(rows, "uptake") / numbers(rows, "full_uptake"))
    if most < _NEARLY_FULL:
        text = (
            f"The file's percentages or fractions count as corrected for back exchange, but none is above "
            f"{most:.0%}. If they are not corrected, t50 is too long; give a control."
        )
        warn(note("hdx.maybe_uncorrected", text, about=FROM_ALL_UPTAKE))


def _is_empty(control: np.ndarray, amides: np.ndarray) -> np.ndarray:
    return control < np.maximum(_LEAST_CONTROL, _LEAST_RECOVERY * amides)


def _usable(peptides: Peptides, present: np.ndarray, control: np.ndarray, amides: np.ndarray) -> np.ndarray:
    """Mark the peptides whose ``control`` (Da) can scale them, and say what is wrong with the others."""
    missing = present & np.isnan(control)
    empty = present & _is_empty(control, amides)
    usable = present & ~missing & ~empty
    if not usable.any():
        cause = "holds no deuterium" if empty.any() else "matches no peptide's start, end and sequence"
        raise InputError(f"the control {cause}")
    if missing.any():
        text = (
            f"Missing from the control or the reference, so without a fraction: {peptides.listing(missing)}."
        )
        warn(note("hdx.control_missing", text))
    if empty.any():
        text = f"Almost no deuterium in the control, so without a fraction: {peptides.listing(empty)}."
        warn(note("hdx.control_empty", text))
    weak = usable & (control < LOW_RECOVERY * amides)
    if weak.any():
        text = f"Little deuterium in the control, so fractions are unstable: {peptides.listing(weak)}."
        about = FROM_ALL_UPTAKE if are_many(weak[usable]) else FROM_SOME_UPTAKE
        warn(unsafe("hdx.control_weak", text, about=about))
    return usable
