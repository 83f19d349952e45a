"""Draw the README's picture from real files.

python experiments/overview_picture.py [--out FOLDER]

Copy FOLDER/overview.png to docs/ to use it.
"""

import argparse
import warnings
from pathlib import Path

from _reference import REFERENCE_DATA as DATA
from sklearn.pipeline import make_pipeline

from msml import (
    ChampFitter,
    DataWarning,
    DiagnosticIonFeatures,
    KdEstimator,
    MassDeconvolver,
    PPantClassifier,
)
from msml._core.files import write_atomic
from msml._core.plotting import new_figure, png
from msml.binding import TitrationDisplay
from msml.champ import MarginalDisplay
from msml.datasets import load_labelled_spectra
from msml.hdx import WoodsDisplay, analyse_states, read_states
from msml.io import read_profile, read_titration
from msml.native import ChargeSeriesDisplay, ZeroChargeDisplay
from msml.ppant import cross_validate_roc


def charge_series(ax):
    """msml deconvolve: GroEL after collisions"""
    X, y = read_profile(DATA / "native/GroEL_HCD.txt")
    ChargeSeriesDisplay.from_estimator(MassDeconvolver().fit(X, y), X, y, ax=ax)


def glycoforms(ax):
    """msml deconvolve: glycoforms of EPO"""
    X, y = read_profile(DATA / "native/EPO_beta_1.txt.gz")
    ZeroChargeDisplay.from_estimator(MassDeconvolver().fit(X, y), ax=ax)


def lipids(ax):
    """msml champ: cardiolipin on MthK"""
    X, y = read_profile(DATA / "native/MthK_CDL_40uM.txt.gz")
    fitter = ChampFitter({"MthK": 302362, "CDL": 1457}, {"MthK": 1, "CDL": (0, 12)}, mz_range=(10000, 12800))
    MarginalDisplay.from_estimator(fitter.fit(X, y), subunit="CDL", ax=ax)


def titration(ax):
    """msml kd: ADP on GroEL"""
    table = read_titration(sorted((DATA / "binding/groel_adp").iterdir()), protein=1, unit="M")
    TitrationDisplay.from_estimator(KdEstimator(n_sites=7).fit(table), ax=ax)


def binding_site(ax):
    """msml hdx: RXR with and without DNA"""
    states = read_states(DATA / "hdx/published/RXR_DR5.csv", ["RAR_RXR", "RAR_RXR_DR5"], protein="RXR")
    study = analyse_states(states, rates=False, replicates=3)
    WoodsDisplay.from_comparison(study.differences["RAR_RXR_DR5"], ax=ax)


def detector(ax):
    """msml ppant train: phosphopeptides"""
    runs = ["phospho/modanovo_20.mgf", "phospho/pyascore_10.mzML", "hcd/massivekb_500.mgf.gz"]
    results = ["phospho/pyascore_10.pep.xml", "hcd/massivekb_500.peprec"]
    runs, results = ([DATA / "ppant" / name for name in names] for names in (runs, results))
    data = load_labelled_spectra(runs, results, modification="phospho")
    model = make_pipeline(DiagnosticIonFeatures(n_discover=5), PPantClassifier())
    cross_validate_roc(model, data.X, data.y, groups=data.groups, n_repeats=3).plot(ax)


PANELS = [charge_series, glycoforms, lipids, titration, binding_site, detector]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/overview_picture"))
    out = parser.parse_args().out
    warnings.simplefilter("ignore", DataWarning)
    figure = new_figure(12, 9)
    for draw, part in zip(PANELS, figure.subfigures(3, 2).flat, strict=True):
        draw(part.subplots())
        part.suptitle(draw.__doc__, x=0.02, ha="left", weight="bold")
    write_atomic(out / "overview.png", png(figure))


if __name__ == "__main__":
    main()
