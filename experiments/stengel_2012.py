"""Reproduce Figure 2 of Stengel et al., Chem. Biol. 19, 599 (2012), and fit four more real spectra.

Usage: python experiments/stengel_2012.py [--data FOLDER] [--out FOLDER]

The spectrum of HSP18.1 with luciferase comes with the authors' program (github.com/ajb204/CHAMP), the others
with UniDec (Marty et al. 2015). Two results differ from the paper: its most abundant species is 18:1, and its
ratio of one to two luciferases is 2.2. The table of variants shows what each depends on.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _reference import REFERENCE_DATA
from sklearn.base import clone

from msml import ChampFitter, DataWarning
from msml._core.plotting import new_figure
from msml.champ import CompositionDisplay, DistributionMapDisplay, SpectrumFitDisplay
from msml.io import read_profile

LUCIFERASE = "Luc_1_01_sm1lin1.tst"
SPECTRA = {
    LUCIFERASE: ChampFitter(
        {"HSP": 17985, "Luc": 60803}, {"HSP": (10, 45), "Luc": (0, 4)}, detector="tof", mz_range=(7500, 13000)
    ),
    "GroEL UniDec.txt": ChampFitter({"GroEL": 57197}, {"GroEL": (12, 16)}, mz_range=(10500, 13000)),
    "BSA.txt": ChampFitter({"BSA": 66427}, {"BSA": (1, 2)}, mz_range=(3800, 7000)),
    "ADH.txt": ChampFitter({"ADH": 36884}, {"ADH": (2, 6)}, mz_range=(3800, 7500)),
    "POPC_Nanodiscs.txt": ChampFitter(
        {"MSP": 44290, "POPC": 760.076}, {"MSP": 1, "POPC": (80, 170)}, mz_range=(8500, 13500)
    ),
}
AS_STATED = {
    "mass_tolerance": 0,
    "charge_scale": 1,
    "charge_exponent": 0.533,
    "second_share": 0,
    "unlisted": False,
    "own_charges": False,
    "fine_structure": None,
}
PAPER = AS_STATED | {
    "baseline": "none",
    "tail": 0,
    "charge_width": 1.4,
}  # the paper's model has none of these
BOUND = {"counts": {"HSP": (10, 45), "Luc": (1, 4)}}
VARIANTS = {
    "defaults": {},
    "defaults, set": {"stage": "set"},
    "defaults, no detector": {"detector": None},
    "Luc 1,000 Da heavier": AS_STATED | {"subunits": {"HSP": 17985, "Luc": 61803}},
    "Luc 1,500 Da heavier": AS_STATED | {"subunits": {"HSP": 17985, "Luc": 62303}},
    "no baseline": {"baseline": "none"},
    "paper's model, surface": PAPER | {"stage": "surface"},
    "paper's model, set": PAPER | {"stage": "set"},
    "paper's model, free": PAPER | {"stage": "free"},
    "paper's model, set, at least one Luc": PAPER | BOUND | {"stage": "set"},
    "paper's model, free, at least one Luc": PAPER | BOUND | {"stage": "free"},
    **{
        f"paper's model, free, F = {f}": PAPER | {"stage": "free", "charge_offset": f} for f in (-2, -2.5, -3)
    },
}


def centre(fit, mz):
    """The mean count of HSP among the complexes with one luciferase under a peak."""
    ions = fit.composition(mz).query("Luc == 1")
    return np.average(ions["HSP"], weights=ions["share"])


def top(table, column, names):
    return ":".join(str(table.loc[table[column].idxmax(), name]) for name in names)


def overview(name, fit):
    counts = fit.mean_counts().query("sd > 0")
    return {
        "spectrum": name,
        "stage": fit.stage_,
        "error": fit.error_,
        **{
            key: getattr(fit, f"{key}_")
            for key in ("charge_offset", "adducts", "resolution", "charge_width", "tail")
        },
        "top": top(fit.abundances_, "abundance", fit.subunit_names_),
        "share": fit.abundances_["abundance"].max(),
        "counts": ", ".join(f"{row.mean:.1f} ± {row.sd:.1f}" for row in counts.itertuples()),
    }


def variant(name, fit):
    share = fit.abundances_.set_index(["HSP", "Luc"])["abundance"]
    luciferase = fit.marginal("Luc")
    return {
        "variant": name,
        "error": fit.error_,
        "F": fit.charge_offset_,
        "Q": fit.adducts_,
        "top": top(fit.abundances_, "abundance", ["HSP", "Luc"]),
        "18:1": share[18, 1],
        "20:1": share[20, 1],
        "top at 8950": top(fit.composition(8950), "share", ["HSP", "Luc"]),
        "centre 8950": centre(fit, 8950),
        "centre 9150": centre(fit, 9150),
        "even": fit.even_odd("HSP")["even"],
        "one Luc": luciferase.loc[1, "abundance"],
        "two Luc": luciferase.loc[2, "abundance"],
        "two, high": luciferase.loc[2, "high"],
        "one/two": luciferase.loc[1, "abundance"] / luciferase.loc[2, "abundance"],
        "one/more": luciferase.loc[1, "abundance"] / luciferase.loc[2:, "abundance"].sum(),
    }


def figure_2(fit, X, y):
    figure = new_figure(11, 9)
    axes = figure.subplot_mosaic("AA;BB;CD", height_ratios=[2, 1, 1])
    SpectrumFitDisplay.from_estimator(fit, X, y, ax=axes["A"])
    DistributionMapDisplay.from_estimator(fit, ax=axes["B"])
    CompositionDisplay.from_estimator(fit, 8950, ax=axes["C"])
    CompositionDisplay.from_estimator(fit, 9150, ax=axes["D"])
    for letter in "ABC":
        axes[letter].set_title(letter, loc="left", fontweight="bold")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=REFERENCE_DATA)
    parser.add_argument("--out", type=Path, default=Path("results/stengel_2012"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", DataWarning)

    for name in SPECTRA:
        if not (arguments.data / "native" / name).exists():
            parser.error(f'{name} is not in {arguments.data}; get it with: msml fetch "native/{name}"')
    data = {name: read_profile(arguments.data / "native" / name) for name in SPECTRA}
    fits = {name: clone(model).fit(*data[name]) for name, model in SPECTRA.items()}
    figure_2(fits[LUCIFERASE], *data[LUCIFERASE]).savefig(arguments.out / "figure2.png", dpi=110)
    tables = {
        "spectra": [overview(name, fit) for name, fit in fits.items()],
        "variants": [
            variant(name, clone(SPECTRA[LUCIFERASE]).set_params(**changes).fit(*data[LUCIFERASE]))
            for name, changes in VARIANTS.items()
        ],
    }
    for name, rows in tables.items():
        table = pd.DataFrame(rows)
        table.to_csv(arguments.out / f"{name}.csv", index=False)
        print(table.round(3).to_string(index=False), end="\n\n")


if __name__ == "__main__":
    main()
