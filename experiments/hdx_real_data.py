"""Figures on real HDX data that take many fits; real_data.py judges the single commands.

    python experiments/hdx_real_data.py [--data DIR]

DIR holds the public files that the tests use (MSML_REFERENCE_DATA). Needs the extra `intrinsic`.
"""

import argparse
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from _reference import REFERENCE_DATA
from real_rows.hdx import nmr_rates
from sklearn.model_selection import cross_val_score

from msml import DataWarning
from msml.hdx import (
    PeptideKFold,
    ResidueAverager,
    ResidueRateFitter,
    average_states,
    fit_states,
    fractional_uptake,
)
from msml.io import read_hdx


def secb(folder: Path) -> None:
    table = read_hdx(folder / "dynamx_state/ecSecB_apo.csv")
    X, y = fractional_uptake(table, "SecB WT apo", "Full deuteration control")
    print("SecB:")
    for model in (ResidueAverager(), ResidueRateFitter(), ResidueRateFitter(ph=8, temperature=30)):
        print(f"  held-out R², {model}: {cross_val_score(model, X, y, cv=PeptideKFold()).mean():.3f}")


def cytochrome_c(folder: Path) -> None:
    X, y = fractional_uptake(read_hdx(folder / "workbench/cytc_workbench.csv"), "CytC_pH_6.5")
    nmr = nmr_rates(folder)
    averaged = ResidueAverager().fit(X, y).residues_["t50"]
    print(f"Cytochrome c against NMR, Spearman on {len(nmr.index.intersection(averaged.index))} residues:")
    print(f"  averaging {-averaged.corr(nmr, method='spearman'):.2f}")
    conditions = {"": {}, " with intrinsic rates": {"ph": 6.5, "temperature": 21}}
    for method, name in product(("posterior", "smooth"), conditions):
        fitters = [
            ResidueRateFitter(random_state=seed, method=method, **conditions[name]) for seed in range(10)
        ]
        fits = [fitter.fit(X, y).residues_ for fitter in fitters]
        scores = [fit["rate"].corr(nmr, method="spearman") for fit in fits]
        both = fits[0].join(nmr.rename("nmr"), how="inner")
        inside = both["nmr"].between(both["rate_low"], both["rate_high"]).mean()
        print(
            f"  {method}{name} {scores[0]:.2f} ({min(scores):.2f} to {max(scores):.2f} over 10 seeds); "
            f"{inside:.0%} of the NMR rates inside their intervals; {fits[0]['resolved'].sum()} resolved"
        )


def rbsb(folder: Path) -> None:
    table = read_hdx(folder / "published/rbsb_pool.csv")
    states = {name: fractional_uptake(table, name) for name in ("Apo", "Rib")}
    for map_states in (average_states, fit_states):
        apo, bound = map_states(states).values()
        change = np.log(bound.residues_["t50"] / apo.residues_["t50"])
        lost = (apo.curves_["uptake"] - bound.curves_["uptake"]).groupby(apo.curves_["peptide"]).mean()
        start, end = apo.peptides_["start"], apo.peptides_["end"]
        against = pd.Series(
            {at: (size * lost[(start + 2 <= at) & (at <= end)] < 0).all() for at, size in change.items()}
        )
        is_large = change.abs() > np.log(3)
        print(
            f"RbsB, {map_states.__name__}: {against.sum()} of {len(change)} residues move against all their "
            f"peptides' mean uptake, and {against[is_large].sum()} of the {is_large.sum()} that change threefold"
        )
    print(f"  {bound.residues_['held'].sum()} fitted rates were held")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=REFERENCE_DATA)
    folder = parser.parse_args().data / "hdx"
    warnings.simplefilter("ignore", DataWarning)
    for check in (secb, cytochrome_c, rbsb):
        check(folder)


if __name__ == "__main__":
    main()
