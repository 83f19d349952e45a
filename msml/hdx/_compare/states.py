"""The difference in uptake between two states, and its test."""

import numpy as np
import pandas as pd

from ..._core.checks import check_choice, check_number
from ..._core.flags import note, unsafe, warn
from .._prepare.correlation import Correlations
from .._prepare.peptides import MAX_SKIPPED
from .._prepare.replicates import ASSUMED_REPLICATES
from .._quantities import SIGNIFICANCE
from .matching import Samples
from .moderated import moderated_test
from .pairing import Pairs, in_daltons, is_uncounted, pair_points
from .points import Points, beyond
from .pointwise import hybrid_test, welch_test


def compare_states(
    first: Samples | pd.DataFrame,
    second: Samples | pd.DataFrame,
    *,
    test: str = "moderated",
    alpha: float = 0.05,
    confidence: float = 0.99,
    min_difference: float = 0.0,
    replicates: int | None = None,
    n_skipped: int = 2,
) -> pd.DataFrame:
    """Test the peptides that two states share for a difference in uptake.

    The tests take uptake in Da, so the controls' errors play no part. Points whose charge states or replicates
    disagree are not tested.

    Peptides are matched by their place in the protein, across mutations, modifications and another
    numbering. If a proline changes the number of amides, the second uptake is scaled to the first's number,
    and only what the gained or lost amides cannot explain is tested.

    Parameters
    ----------
    first, second : DataFrame or (X, y)
        From `absolute_uptake`, or from `fractional_uptake`, which leaves out peptides without a control.
        Times within 2.5% of each other count as one.
    test : {"moderated", "hybrid", "welch"}, default="moderated"
        "moderated" shares variance between peptides, tests each peptide's whole time course, allows for errors
        that a run's peptides or a peptide's points share, and holds the false discovery rate over peptides.
        "hybrid" is the test of Hageman and Weis (2019): Welch's test, and a limit from the pooled SD.
        "welch" is Welch's test at a false discovery rate over all points.
    alpha : float, default=0.05
        The false discovery rate.
    confidence : float, default=0.99
        The level of the hybrid test and of its limit, which has no false discovery rate.
    min_difference : float, default=0
        A smaller difference (Da) is never significant. Replicates from one day hide how much days differ.
        Points without replicates are classified by this alone, if it is given.
    replicates : int, optional
        The number behind standard deviations that come without one, as in DynamX's state export. By default
        3, with a warning.
    n_skipped : int, default=2
        N-terminal residues that do not count as amides.

    Returns
    -------
    DataFrame
        One row per peptide (named as in the first state) and time (s).

        - ``uptake_first``, ``uptake_second``, their ``difference`` (second less first: negative where the
          second is protected) and its ``se``, all in Da; ``fractional_difference``, over the mean control.
        - ``p_value`` of the point, and ``q_value``; NaN if not tested. In the moderated test the q value is the
          peptide's, from its ``peptide_p_value``. The hybrid test has none, but a ``limit`` (Da).
        - ``significant``, and its ``basis``: "test", "threshold" or "not tested".
        - ``detectable``: the change (Da) that the test would find in this peptide with a power of 80%, if it
          lasted through all times and no other peptide changed.
        - If there are any: ``variant``, how the second state's peptide differs, and ``disagreement``, what
          kept a point from being tested.

    Examples
    --------
    >>> from msml.datasets import make_uptake
    >>> free = make_uptake(random_state=0)
    >>> bound = make_uptake(protection=(4, 10), random_state=1)
    >>> table = compare_states((free.X, free.y), (bound.X, bound.y))
    >>> table[table["significant"]].groupby("start")["difference"].sum().idxmin() in (29, 33)
    True
    """
    check_choice("test", test, ("moderated", "hybrid", "welch"))
    check_number("confidence", confidence, 0.5, 0.9999)
    check_number("alpha", alpha, 0, 1, strict=True)
    check_number("min_difference", min_difference, 0)
    check_number("n_skipped", n_skipped, 0, MAX_SKIPPED, integer=True)
    if replicates is not None:
        check_number("replicates", replicates, 2, integer=True)
    tables = [in_daltons(state, n_skipped) for state in (first, second)]
    if replicates is None and any(is_uncounted(table).any() for table in tables):
        text = (
            f"The file gives no number of replicates, so the test assumes {ASSUMED_REPLICATES}; "
            "give the true number if it differs."
        )
        warn(unsafe("hdx.replicates_assumed", text, about=SIGNIFICANCE))
    pairs = pair_points(tables, replicates or ASSUMED_REPLICATES, n_skipped)
    one, other, disagreement = pairs.one, pairs.other, pairs.disagreement
    plain_se = np.sqrt(one["variance"] / one["n"] + other["variance"] / other["n"])
    has_spread = plain_se.notna().to_numpy()
    is_tested = has_spread & (disagreement == "")
    unexplained = _unexplained(one, other)
    points = _testable(pairs, unexplained, is_tested, _correlations(tables))
    found = _run_test(points, test, alpha, confidence).set_axis(np.flatnonzero(is_tested)).reindex(one.index)
    by_size = ~has_spread & (disagreement == "") & bool(min_difference)
    _warn_of_untested(has_spread, min_difference)
    is_large = np.abs(unexplained) >= min_difference
    stretch = np.maximum(one["amides"], 1) / np.maximum(other["amides"], 1)
    difference = stretch * other["mean"] - one["mean"]
    variant = {"variant": pairs.variant.tolist()} if any(pairs.variant) else {}
    columns = {
        **pairs.peptides.columns(one["peptide"].to_numpy()),
        **variant,
        "time": one["time"],
        "uptake_first": one["mean"],
        "uptake_second": stretch * other["mean"],
        "difference": difference,
        "se": found.pop("se").fillna(plain_se),
        "fractional_difference": difference / _full_uptake(one, stretch * other["scale"]),
        "p_value": found.pop("p_value"),
        "q_value": found.pop("q_value") if "q_value" in found else np.nan,
        "significant": is_large & (found.pop("significant").eq(True) | by_size),
        "basis": np.select([is_tested, by_size], ["test", "threshold"], "not tested"),
        "detectable": found.pop("detectable").clip(lower=min_difference),
    }
    table = pd.DataFrame(columns).join(found)
    table.attrs = {"confidence": confidence} if test == "hybrid" else {}
    return table.assign(disagreement=disagreement) if (disagreement != "").any() else table


def _testable(pairs: Pairs, difference: np.ndarray, rows: np.ndarray, correlations: Correlations) -> Points:
    one, other = pairs.one[rows], pairs.other[rows]
    return Points(
        peptide=other["peptide"].to_numpy(),
        time=one["time"].to_numpy(),
        difference=difference[rows],
        variance=np.array([one["variance"], other["variance"]]),
        median_variance=pairs.median_variance,
        n=np.array([one["n"], other["n"]]),
        reference_se=np.array([one["reference_se"], other["reference_se"]]),
        correlations=correlations,
        mass_offset=pairs.mass_offset[rows],
    )


def _correlations(tables: list[pd.DataFrame]) -> Correlations:
    """The mean over the states that have any."""
    stated = pd.DataFrame([table.attrs.get("correlations", Correlations()) for table in tables])
    return Correlations(*stated.mean())


def _run_test(points: Points, test: str, alpha: float, confidence: float) -> pd.DataFrame:
    if not len(points.time):
        return pd.DataFrame(columns=["se", "p_value", "significant", "detectable"], dtype=float)
    if test == "hybrid":
        return hybrid_test(points, confidence)
    return (moderated_test if test == "moderated" else welch_test)(points, alpha)


def _warn_of_untested(has_spread: np.ndarray, min_difference: float) -> None:
    count = np.sum(~has_spread)
    text = f"{count} of {len(has_spread)} differences have no replicate spread"
    if count and min_difference:
        text += f" and were classified by their size alone ({min_difference:g} Da). That is no test."
        warn(note("hdx.threshold_only", text, about=SIGNIFICANCE))
    elif count:
        warn(note("hdx.points_untested", f"{text} and were not tested; a least difference classifies them."))


def _unexplained(one: pd.DataFrame, other: pd.DataFrame) -> np.ndarray:
    """The difference, less as much as amides that only one state has could account for, at up to 1 Da each."""
    difference = other["mean"] - one["mean"]
    gained = other["amides"] - one["amides"]
    uptake = other["mean"].where(gained > 0, one["mean"])  # of the peptide with more amides
    most = np.clip(uptake, 0, gained.abs())
    least = np.clip(uptake - np.minimum(one["amides"], other["amides"]), 0, most)
    return beyond(difference.to_numpy(), *(np.sign(gained.to_numpy()) * np.array([least, most])))


def _full_uptake(one: pd.DataFrame, other_scale: pd.Series) -> pd.Series:
    """The mean of the states' scales; without any, the amides times what the other peptides' amides hold."""
    scale = pd.concat([one["scale"], other_scale], axis=1).mean(axis=1)
    amides = one["amides"].clip(lower=1)
    return scale.fillna(amides * ((scale / amides).median() if scale.notna().any() else 1))
