"""The flags of a fit of dissociation constants."""

from collections.abc import Iterator

import numpy as np

from ..._core.flags import Flag, note, unsafe
from ..._core.numbers import number
from .._fitting.constants import WIDEST, Outcome, is_determined
from .._fitting.limits import LEAST_BINDING, Limited
from .._fitting.model import Model
from .._fitting.model_choice import SOLUBILITY
from .._fitting.parameters import BaseModel
from .._fitting.terms import OFFSETS
from .._titration.table import Points, list_values

# Root mean square distance between a point's fitted and observed fractions, beyond any noise.
_POOR_FIT = 0.15
# What noise alone can give: an occupancy without ligand, a share in each peak, and an occupancy with ligand.
_BLANK_OCCUPANCY, _PEAK_NOISE, _OCCUPANCY_NOISE = 0.15, 0.01, 0.1
_CONCENTRATION_ERROR = 1.25  # the factor by which a stock may be off
_MOST_LISTED = 8
_LOW_PLATEAU = 0.5
_HARMLESS_CHANGE = 1.25  # of a Kd, as a factor
_TERM_TEXTS = {
    "inactive": "{:.1%} of the protein cannot bind",
    "lost": "{:.1%} of the bound ligand is lost in the source",
    "stripped": "{:.1%} of the complexes lose all their ligand in the source",
    "background": "{:.1%} of the signal is something else at the mass of the complex",
    "carried": "the protein came with {:.2g} ligand per molecule",
}
_TERM_NAMES = {
    "inactive": "inactive protein",
    "lost": "loss in the source",
    "stripped": "complexes that break up in the source",
    "background": "a background",
    "carried": "ligand that came with the protein",
    "protein": "an error in a concentration",
    "geometric adducts": "the other series of adducts",
    "poisson adducts": "the other series of adducts",
    SOLUBILITY: "ligand that stops dissolving",
}

MEASUREMENT_GONE = note(
    "binding.measurement_gone",
    "This table comes from a transformer, but was edited, saved or converted since, and has lost the measurement "
    "behind it. It is scored as it stands, so the score cannot compare the settings of that transformer.",
    about="score",
)


def peak_flags(model: BaseModel, used: Points, excess: float, forced_binomial: bool) -> Iterator[Flag]:
    """Peaks that do not suit a `KdEstimator`; ``excess`` is as in `Selection`."""
    if excess:
        fate = "The model cannot describe it" if used.is_mean else "Those peaks were left out"
        yield unsafe(
            "binding.excess_signal",
            f"Up to {excess:.0%} of the signal shows more ligand than {len(model.kd_names)} site(s) can "
            f"hold. {fate}, and adducts would make the constants too tight: fit or correct for nonspecific "
            "binding, or allow more sites.",
        )
    if forced_binomial:
        yield unsafe(
            "binding.forced_binomial",
            "The peaks were unmixed as binomial, which supposes identical sites, so they cannot show "
            "how the steps differ. Unmix free amplitudes, or fit the identical-site model.",
            about=_site_constants(model),
        )


def fit_flags(
    used: Points,
    outcome: Outcome,
    limited: Limited,
    distance: np.ndarray,
    disordered: np.ndarray,
    expected_responses: tuple[str, ...],
) -> Iterator[Flag]:
    """``distance`` (from the fit) and ``disordered`` are of each used point."""
    yield from _method_flags(used, outcome)
    yield from _response_flags(outcome, expected_responses)
    yield from _term_flags(outcome)
    yield from _rival_flags(outcome, used)
    yield from _balance_flags(used, outcome)
    yield from _misfit_flags(used, outcome, limited, distance, disordered)
    yield from _interval_flags(outcome, limited)
    yield from _limit_flags(outcome, limited, used)


def _site_constants(model: BaseModel, chosen: np.ndarray | None = None) -> list[str]:
    """The quantities of the specific sites; for a scheme, those that depend on the ``chosen`` constants."""
    if isinstance(model, Model) or chosen is None:
        own = [name for name in model.site_names if name in model.other_names]
        return [*model.kd_names, *own, "cooperativity"]
    return _names(model, chosen) + [name for name in model.constant_names if name.startswith("cooperativity")]


def _names(model: BaseModel, chosen: np.ndarray) -> list[str]:
    return [model.kd_names[row] for row in np.flatnonzero(chosen)]


def _at(points: Points, chosen: np.ndarray) -> str:
    return f"{list_values(points.ligand[chosen])} µM {points.titrant_name}"


def _response_flags(outcome: Outcome, expected: tuple[str, ...]) -> Iterator[Flag]:
    if assumed := {name: effect for name, effect in outcome.response_effects.items() if name in expected}:
        species = ", ".join(name.removeprefix("response").strip() or "the complex" for name in assumed)
        yield note(
            "binding.response_assumed",
            f"The mass balance does not determine how well {species} ionises, so it was taken to give the usual "
            "signal per molecule. If it gives twice or half as much, a Kd is off by a factor of up to "
            f"{number(max(assumed.values()), 2)}, which the intervals do not cover.",
        )


def _method_flags(points: Points, outcome: Outcome) -> Iterator[Flag]:
    if outcome.stalled:
        yield unsafe("binding.not_converged", "The fit did not converge; try a model with fewer parameters.")
    if outcome.replicates_differ:
        finding = "The replicates differ by more than their points scatter"
        if outcome.allows_for_replicates:
            yield note("binding.replicates_differ", f"{finding}, so the intervals were widened to match.")
        else:
            yield unsafe("binding.intervals_ignore_replicates", f"{finding}, which these intervals ignore.")
    if outcome.ignored_terms:
        causes = " and ".join(_TERM_NAMES[term] for term in outcome.ignored_terms)
        text = f"The data show {causes}, for which the papers' methods do not allow. Use the global fit."
        yield unsafe("binding.terms_ignored", text)
    if outcome.point_kd is not None:
        silent = (points.ligand > 0) & np.isnan(outcome.point_kd).any(axis=1)
        if silent.any():
            yield note(
                "binding.points_without_kd",
                f"{silent.sum()} point(s), at {list_values(points.ligand[silent])} µM ligand, give no "
                "positive Kd of their own for some step: a peak is missing, or no ligand is left free.",
            )


def _term_flags(outcome: Outcome) -> Iterator[Flag]:
    model, theta = outcome.model, outcome.theta
    for term in model.terms:
        finding = _TERM_TEXTS[term].format(model.share(theta, term))
        if term in OFFSETS:
            yield note(
                "binding.offset", f"An offset was fitted, and Kd allows for it: {finding}.", about=term
            )
        elif model.plateau(theta) >= _LOW_PLATEAU:
            yield note(
                "binding.plateau", f"A plateau was fitted, and Kd allows for it: {finding}.", about=term
            )
        else:
            yield unsafe(
                "binding.low_plateau",
                f"Binding levels off at {model.plateau(theta):.0%}, as if {finding}. Kd allows for that, but "
                "check the number of sites, the source's settings and the ligand's solubility.",
            )


def _rival_flags(outcome: Outcome, points: Points) -> Iterator[Flag]:
    """Explanations other than the one that is reported."""
    model = outcome.model
    if outcome.best_protein is not None and outcome.best_kd is not None:
        n_kd = len(model.kd_names)
        change = np.abs(np.log(outcome.best_kd / outcome.estimates[:n_kd])) * np.isfinite(
            outcome.limits[:n_kd, 1]
        )
        step, given = int(change.argmax()), points.protein.mean()
        if change[step] > np.log(_HARMLESS_CHANGE):
            yield unsafe(
                "binding.concentration_off",
                f"The data fit far better with {number(outcome.best_protein * given)} µM of protein than with "
                f"{number(given)}, and {model.kd_names[step]} is then {number(outcome.best_kd[step], 2)} µM. "
                "One of the stocks is probably off; check them, or fit the protein's concentration.",
            )
    causes = [_TERM_NAMES.get(name, "another response factor") for name in outcome.widened_for]
    if causes:
        text = (
            f"The data do not rule out {' or '.join(dict.fromkeys(causes))}, so the intervals were widened."
        )
        yield note("binding.other_explanation", text)


def _balance_flags(points: Points, outcome: Outcome) -> Iterator[Flag]:
    """Signs of wrong concentrations or misassigned peaks."""
    model = outcome.model
    if (bound := model.bound(outcome.theta, points)) is None:
        return
    ligand = points.totals[:, 1]
    n_sites = model.n_sites if isinstance(model, Model) else 1
    protein = model.value(outcome.theta, "protein") * points.protein
    bound = bound - sum(model.share(outcome.theta, term) for term in OFFSETS)
    feigned = _BLANK_OCCUPANCY * n_sites + _PEAK_NOISE * points.observed.shape[1] ** 2
    preloaded = (ligand == 0) & (bound > feigned)
    if preloaded.any():
        yield unsafe(
            "binding.bound_without_ligand",
            f"Without ligand the protein already carries {number(bound[preloaded].max(), 2)} on average: it may have "
            "been purified with ligand, or the peaks are misassigned. The fit does not account for that.",
        )
    surely_bound = protein * (bound - _OCCUPANCY_NOISE * n_sites)
    excess = (ligand > 0) & (surely_bound > _CONCENTRATION_ERROR * ligand)
    if excess.any():
        yield unsafe(
            "binding.more_bound_than_added",
            f"More ligand is bound than was added at {list_values(ligand[excess])} µM. Check the "
            "units and the protein concentration, or fit that concentration.",
        )


def _misfit_flags(
    points: Points, outcome: Outcome, limited: Limited, distance: np.ndarray, disordered: np.ndarray
) -> Iterator[Flag]:
    """Points, or a whole titration, that the model does not describe."""
    if disordered.any():
        yield unsafe(
            "binding.out_of_order",
            f"The point(s) at {list_values(points.ligand[disordered])} µM break the order of the titration: more "
            "ligand gives less complex, by more than the noise. Check for swapped samples, carry-over or "
            "precipitation.",
        )
    if outcome.trend and not limited.absent.all():  # without a Kd, any trend is large beside its effect
        yield unsafe(
            "binding.trend",
            f"The residuals follow a trend beyond their scatter, as large as an error of {outcome.trend:.0%} in Kd. "
            "The model misses something: a further site, adducts, a plateau, or ligand that is lost or aggregates.",
        )
    outlying = outcome.outlying & ~disordered
    if outlying.any():
        yield note(
            "binding.outlier",
            f"The point at {_at(points, outlying)} lies far from the fit of the "
            "others. It was kept; check its concentration and its spectrum.",
        )
    ordinary = distance[outcome.model.can_bind(points.totals) & ~outlying]
    misfit = np.sqrt(np.mean(ordinary**2)) if len(ordinary) else 0.0
    if misfit > _POOR_FIT:
        yield unsafe(
            "binding.poor_fit",
            f"The model fits poorly: a typical point is {misfit:.2f} away from it, as a fraction of the "
            "protein. Check the sites or reactions, the units and whether there are adducts.",
        )


def _interval_flags(outcome: Outcome, limited: Limited) -> Iterator[Flag]:
    """Constants that the titration does not measure, and of which no other flag says why."""
    names, limits = outcome.model.constant_names, outcome.limits
    explained = _names(outcome.model, limited.tight | limited.weak | limited.only_ratio)
    if explained:
        explained += [name for name in names if name.startswith("cooperativity")]
    unknown, loose = [], {}
    for name, (low, high), determined in zip(names, limits, is_determined(names, limits), strict=True):
        if np.isnan(low):
            unknown.append(name)
        elif not determined and name not in explained:
            loose[name] = f"{name} ({number(low, 2)} to {number(high, 2)})"
    if unknown:
        text = f"There are too few points to give an interval for {', '.join(unknown)[:200]}."
        yield unsafe("binding.no_interval", text, about=unknown)
    if loose:
        ranges = ", ".join(list(loose.values())[:_MOST_LISTED])
        if len(loose) > _MOST_LISTED:
            ranges += f" and {len(loose) - _MOST_LISTED} more"
        yield unsafe(
            "binding.not_determined",
            f"The data do not determine {ranges}: the 95% interval spans more than a factor of "
            f"{WIDEST:g}. Quote a limit, not the estimate.",
            about=loose,
        )


def _limit_flags(outcome: Outcome, limited: Limited, points: Points) -> Iterator[Flag]:
    model, top = outcome.model, f"{number(points.ligand.max())} µM {points.titrant_name}"

    def quoted(chosen: np.ndarray, word: str, end: int) -> str:
        rows = np.flatnonzero(chosen)[:_MOST_LISTED]
        return ", ".join(
            f"{model.kd_names[row]} {word} {number(outcome.limits[row, end])} µM" for row in rows
        )

    if limited.absent.any():
        cause = (
            "adducts or noise alone may explain the peaks"
            if model.series
            else "so little may be salt or adducts"
        )
        yield unsafe(
            "binding.no_binding",
            f"No binding is shown up to {top}: the data do not prove {LEAST_BINDING:.0%} of "
            f"specific complex, and {cause}. Quote no estimate; if there is a site, it has "
            f"{quoted(limited.absent, 'above', 0)}.",
            about=_site_constants(model, limited.absent),
        )
    if (weak := limited.weak & ~limited.absent).any():
        yield unsafe(
            "binding.beyond_range",
            f"The titration ends at {top}, short of half saturation, where adducts or a plateau "
            f"would go unseen. Quote only the limit: {quoted(weak, 'above', 0)}.",
            about=_names(model, weak) if isinstance(model, Model) else _site_constants(model, weak),
        )
    if limited.tight.any():
        yield unsafe(
            "binding.too_tight",
            f"Binding is too tight for {number(limited.sites)} µM of sites: a small error in either concentration "
            f"changes Kd greatly. Quote only the limit: {quoted(limited.tight, 'below', 1)}. Dilute the protein, "
            "or add a competitor of known Kd.",
            about=_site_constants(model, limited.tight),
        )
    if limited.only_ratio.any():
        yield unsafe(
            "binding.only_ratio",
            "Hardly any protein is free, so the competition shows only the ratios of its constants. Give one "
            "competitor's Kd, from a titration of its own.",
            about=_names(model, limited.only_ratio),
        )
