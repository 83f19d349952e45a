"""Reproduce the simulation in Figure 2 of Keppel and Weis (2015), and run the rate fit on it too.

python experiments/keppel_2015.py [--out DIR]
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.signal import find_peaks

from msml.datasets import make_uptake
from msml.hdx import PeptideMapDisplay, ResidueAverager, ResidueProfileDisplay, ResidueRateFitter


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/keppel_2015"))
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)

    # As in the paper: no noise, every residue exchanges, and peptides are not weighted.
    data = make_uptake(n_skipped=0, noise=0)
    averager = ResidueAverager(weight_exponent=0, n_skipped=0).fit(data.X, data.y)
    fitter = ResidueRateFitter(n_skipped=0).fit(data.X, data.y)
    t50 = pd.DataFrame(
        {"truth": data.t50, "averaged": averager.residues_["t50"], "fit": fitter.residues_["t50"]}
    )
    t50.to_csv(out / "residues.csv")

    figure = Figure(figsize=(7, 8), layout="constrained")
    axes = figure.subplots(4, sharex=True)
    axes[0].bar(data.rate.index, 1 / data.rate, color="0.4")
    axes[0].set(ylabel="τ (s)", title="simulated amides (Figure 2b)")
    PeptideMapDisplay.from_estimator(averager, ax=axes[1]).ax_.set_title("peptide midpoints (Figure 2c)")
    for ax, model, title in (
        (axes[2], averager, "residue average (Figure 2d)"),
        (axes[3], fitter, "rate fit"),
    ):
        ax.plot(data.t50, "k.", markersize=3, label="true τ·ln 2")
        ResidueProfileDisplay.from_estimator(model, ax=ax).ax_.set_title(title)
        ax.legend(frameon=False, loc="upper right")
    figure.savefig(out / "figure_2.png", dpi=120)

    print(f"helices at {data.helices}")
    for name, profile in t50.items():
        peaks, _ = find_peaks(np.log(profile), prominence=0.2)
        found = ", ".join(f"{profile.iloc[peak]:.2f} s at residue {profile.index[peak]}" for peak in peaks)
        error = np.sqrt(np.mean(np.log(profile / data.t50) ** 2))
        print(f"{name:9s} peaks: {found}; RMS error of ln t50 {error:.2f}")


if __name__ == "__main__":
    main()
