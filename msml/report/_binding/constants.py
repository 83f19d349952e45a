"""The parts of a report that any fit of dissociation constants has."""

import numpy as np
import pandas as pd

from ...binding import EquilibriumEstimator, KdEstimator
from ...binding._fitting.terms import TERMS
from .._analysis import Analysis, Section
from .._estimate import Estimate
from .wording import LABELS

Fit = KdEstimator | EquilibriumEstimator

FIT_TEXT = (
    "Marks are measurements and lines the fit. The residuals should scatter around zero; a wave in "
    "them means that the model is wrong. Hollow marks were not fitted, and ringed ones are outliers."
)
INTERVAL_TEXT = (
    "The intervals show the scatter of the measurements; they cannot show an error that all points share, such as "
    "a wrong stock concentration."
)


def estimate_of(fit: Fit, name: str) -> Estimate:
    value, low, high, _, unit, determined = fit._constant_rows()[name]
    positive = name not in TERMS and not name.startswith("dG")
    return Estimate(value, low, high, positive, determined=determined, stores_limit=unit.startswith("µM"))


def shown_constants(fit: Fit, constants: pd.DataFrame) -> pd.DataFrame:
    estimates = [estimate_of(fit, name) for name in constants.index]
    table = {
        "Constant": [LABELS[name] if name in TERMS else name.replace("dG", "ΔG") for name in constants.index],
        "Estimate": [estimate.value_text for estimate in estimates],
        "95% interval": [estimate.interval_text for estimate in estimates],
        "Unit": constants["unit"].to_numpy(),
    }
    if not constants["determined"].all():
        table["Note"] = np.where(constants["determined"], "", "not determined")
    return pd.DataFrame(table)


def add_other_fits(analysis: Analysis, fit: Fit) -> None:
    """Those of each replicate, of the bootstrap, and of the candidate models."""
    if fit.replicates_ is not None:
        units = fit.constants_["unit"]
        each = fit.replicates_.rename(columns=lambda name: f"{name} ({units[name]})".removesuffix(" ()"))
        analysis.tables["replicates.csv"] = each = each.reset_index()
        text = "Each replicate fitted alone. The constants above come from all of them together."
        analysis.sections.append(Section("Replicates", text, table=each))
    if fit.bootstrap_ is not None:
        analysis.tables["bootstrap.csv"] = fit.bootstrap_
    if len(candidates := fit.candidates_):
        analysis.tables["candidates.csv"] = candidates
    if len(candidates) > 1:
        text = (
            "The model as given, and with each further parameter that the residuals suggested. A lower "
            "generalised information criterion (GIC) is better. A candidate with another series of adducts, "
            "concentration or solubility is never reported, but the intervals span it if it fits as well. "
            "The plateaus are “inactive” (protein that cannot bind), “lost” (single ligands lost in the source) "
            "and “stripped” (complexes that lose all ligand there). The offsets are “background” (other signal "
            "at the complex's mass) and “carried” (ligand that came with the protein)."
        )
        names = ["Candidate", "Parameters", "Sum of squares", "Penalty", "GIC", "Role"]
        table = candidates.round({"penalty": 1, "gic": 1}).set_axis(names, axis=1)
        analysis.sections.append(Section("Further parameters", text, table=table))
