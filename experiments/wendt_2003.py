"""Reproduce what can be reproduced of Wendt et al. 2003 (J. Am. Soc. Mass Spectrom. 14, 1470-1476).

    python experiments/wendt_2003.py [--repeats 200] [--out FOLDER]

The paper's spectra and its single-point values were not published, so its constants (1.7 ± 1 µM for
chorismate mutase, 37 ± 6 µM for the truncated enzyme) cannot be recomputed, nor can Figures 1 and 2, which
show the effect of source voltages. What can be done is to simulate its system with those constants, put the
spectra through its procedure, and draw the counterparts of Figures 3 to 5. The peak shape, noise and drift
are assumptions.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from msml import DataWarning
from msml.binding import BoundStateExtractor, KdEstimator, UnmixingDisplay
from msml.datasets import make_titration_spectra

PUBLISHED = {"wild type": (1.7, 1.0), "truncated": (37.0, 6.0)}


def compare_procedures(kd, repeats):
    """The per-site Kd of each procedure over many simulated titrations."""
    found = {"paper: binomial, mean of points": [], "global fit, no drift fitted": [], "default": []}
    spreads = []
    for seed in range(repeats):
        X = make_titration_spectra(kd, random_state=seed).X
        binomial = BoundStateExtractor(226, 3, "binomial", drift=0).fit_transform(X)
        paper = KdEstimator(3, "identical", method="pointwise", max_ligand=50).fit(binomial)
        tables = (binomial, BoundStateExtractor(226, 3).fit_transform(X))
        fits = [paper, *(KdEstimator(3, "identical").fit(table) for table in tables)]
        for values, fit in zip(found.values(), fits, strict=True):
            values.append(fit.site_kd_[0])
        spreads.append(paper.kd_sd_[1])  # of three steps, the second has no statistical factor
    return {name: np.array(values) for name, values in found.items()}, np.median(spreads)


def draw():
    figure = Figure(figsize=(11, 7), layout="constrained")
    saturation, *panels = figure.subplots(2, 2).ravel()
    for name, kd in {"wild type": 1.7, "truncated": 37, "weak inhibitor": 4000}.items():
        X = make_titration_spectra(kd, ligand=(0, 1, 2.5, 5, 10, 20, 30, 45, 66), random_state=0).X
        table = BoundStateExtractor(226, 3, "shift").fit_transform(X)
        saturation.plot(table["ligand"], table["mean_bound"], "o-", label=name)
    saturation.set(xlabel="Inhibitor (µM)", ylabel="Bound per trimer", title="Figure 3: from the mass shift")
    saturation.legend(loc="center right", bbox_to_anchor=(1, 0.27))
    X = make_titration_spectra(charges=range(7, 11), random_state=0).X
    extractor = BoundStateExtractor(226, 3, "binomial").fit(X)
    for ax, point in zip(panels, (0, 2, 4), strict=True):
        UnmixingDisplay.from_estimator(extractor, X, point=point, ax=ax)
        ax.set_title(f"Figures 4 and 5: {ax.get_title()}")
    figure.suptitle("Simulated spectra")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--out", type=Path, default=Path("results/wendt_2003"))
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    print(__doc__.split("\n\n")[-1])
    rows = []
    for name, (kd, sd) in PUBLISHED.items():
        found, spread = compare_procedures(kd, options.repeats)
        print(f"{name}: the SD of single points is typically {spread:.2g} µM (published: {sd:g})")
        for procedure, values in found.items():
            rows.append(
                (name, kd, procedure, np.median(values), 100 * np.percentile(np.abs(values / kd - 1), 95))
            )
    table = pd.DataFrame(
        rows, columns=["enzyme", "true Kd", "procedure", "median Kd", "95th percentile error (%)"]
    )
    print(table.to_string(index=False, float_format="{:.3g}".format))
    options.out.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.out / "procedures.csv", index=False)
    draw().savefig(options.out / "figures.png", dpi=110)


if __name__ == "__main__":
    main()
