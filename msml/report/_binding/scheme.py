"""A fitted reaction scheme as tables and a report."""

import numpy as np
import pandas as pd

from ..._core.numbers import exact, number
from ...binding import EquilibriumEstimator
from ...binding._plots import curve_grids
from .._analysis import Analysis, Section
from .._headline import interval_label
from . import figures
from .constants import FIT_TEXT, INTERVAL_TEXT, add_other_fits, estimate_of, shown_constants
from .fitted import FittedTitration
from .methods import titration_methods
from .spectra import add_spectra
from .wording import LABELS, points_table, with_units

_MOST_HEADLINES = 16


def describe_scheme(titration: FittedTitration) -> Analysis:
    steps = titration.steps
    analysis = Analysis(
        "Binding constants" if steps.fit else "Species", {}, methods=titration_methods(titration)
    )
    if isinstance(steps.fit, EquilibriumEstimator):
        _add_headline(analysis, steps.fit)
        _add_fit(analysis, steps.fit)
    if steps.extractor:
        add_spectra(analysis, steps.extractor, titration.spectra)
        analysis.headline["Species measured"] = len(steps.extractor._known_masses())
    if steps.fit:
        add_other_fits(analysis, steps.fit)
    return analysis


def _reactions(fit: EquilibriumEstimator) -> dict[str, str]:
    """By the names of their constants."""
    return {f"{kind}{n}": reaction for n, reaction in enumerate(fit.reactions_, 1) for kind in ("Kd", "dG")}


def _add_headline(analysis: Analysis, fit: EquilibriumEstimator) -> None:
    reactions, units = _reactions(fit), fit.constants_["unit"]
    absent = {name for flag in fit.flags_ if flag.code == "binding.no_binding" for name in flag.about}
    for name in [name for name in units.index if not name.startswith("dG")][:_MOST_HEADLINES]:
        label = (
            f"{name}, {reactions[name]}"
            if name in reactions
            else LABELS.get(name, name[0].upper() + name[1:])
        )
        label += f" ({units[name]})" if units[name] else ""
        estimate = estimate_of(fit, name)
        shown = (
            {label: estimate}
            if name not in absent & set(reactions)
            else {label: "no binding shown", interval_label(label): estimate.interval_text}
        )
        analysis.headline |= shown
        analysis.quantities |= dict.fromkeys(shown, name)
    analysis.headline["Points"] = len(fit.observed_)


def _add_fit(analysis: Analysis, fit: EquilibriumEstimator) -> None:
    constants, responses = fit.constants_, fit.responses_.reset_index()
    reactions = constants.index.map(lambda name: _reactions(fit).get(name, ""))
    listed = constants.assign(reaction=reactions).reset_index()
    analysis.results |= {
        "reactions": fit.reactions_,
        "kd": fit.kd_,
        "kd_interval": fit.kd_interval_,
        "delta_g": fit.delta_g_,
        "plateau": fit.plateau_,
        "temperature": fit.temperature_,
        "ssr": fit.ssr_,
        "constants": listed,
        "responses": responses,
    }
    analysis.tables |= {
        "constants.csv": listed,
        "points.csv": points_table(fit),
        "curves.csv": _curves(fit),
        "responses.csv": responses,
    }
    shown = shown_constants(fit, constants)
    shown.insert(1, "Reaction", reactions)
    text = (
        "Each Kd is the product of the concentrations on the left of its reaction, over that on the right. "
    )
    if constants.index.str.startswith("cooperativity").any():
        text += "The cooperativity is the factor by which one partner tightens the binding of the other. "
    text += f"ΔG is for binding at {exact(fit.temperature_)} °C. {INTERVAL_TEXT}"
    analysis.sections += [
        Section("Constants", text, table=shown, quantities=tuple(constants.index)),
        Section("Fit", FIT_TEXT, [figures.populations(fit)]),
        _responses_section(responses),
    ]


def _curves(fit: EquilibriumEstimator) -> pd.DataFrame:
    """The fit on a fine grid, to plot elsewhere."""
    grid = pd.concat(curve_grids(fit.points_), ignore_index=True)
    fractions = pd.DataFrame(fit.predict(grid), columns=fit.species_)
    return pd.concat([with_units(grid), fit.predict_species(grid).add_suffix(" (uM)"), fractions], axis=1)


def _responses_section(responses: pd.DataFrame) -> Section:
    text = (
        "Species of different mass can give different signal per molecule. Where a factor was not fitted, the last "
        "column shows how much it matters: a Kd would move by up to that factor if the species gave twice or half "
        "the signal. The intervals do not cover that."
    )
    intervals = zip(responses["low"], responses["high"], strict=True)
    table = {
        "Species": responses["species"],
        "Response factor": responses["factor"].map(number),
        "95% interval": [
            "" if np.isnan(low) else f"{number(low)} to {number(high)}" for low, high in intervals
        ],
        "Source": responses["source"],
        "Effect on Kd": [
            "" if np.isnan(change) else f"× {number(change, 2)}" for change in responses["kd_change"]
        ],
    }
    return Section("Response factors", text, table=pd.DataFrame(table))
