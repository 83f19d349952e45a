"""Draw the README's picture from simulated data.

python experiments/overview_picture.py [--out FOLDER]

Copy FOLDER/overview.png to docs/ to use it.
"""

import argparse
from pathlib import Path

from msml import ChampFitter, KdEstimator, datasets
from msml._core.files import write_atomic
from msml._core.plotting import new_figure, png
from msml.binding import TitrationDisplay
from msml.champ import DistributionMapDisplay
from msml.hdx import ResidueProfileDisplay, ResidueRateFitter
from msml.ppant import PPantSpectrumDisplay, load_pretrained


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/overview_picture"))
    out = parser.parse_args().out
    figure = new_figure(11, 6.4)
    axes = [part.subplots() for part in figure.subfigures(2, 2).flat]
    titration = datasets.make_titration(noise=0.01, random_state=1).X
    TitrationDisplay.from_estimator(KdEstimator(2, nonspecific="geometric").fit(titration), ax=axes[0])
    uptake = datasets.make_uptake(peptide_step=2, random_state=0)
    ResidueProfileDisplay.from_estimator(ResidueRateFitter().fit(uptake.X, uptake.y), ax=axes[1])
    assembly = datasets.make_assembly_spectrum(random_state=0)
    fit = ChampFitter(assembly.subunits, assembly.counts).fit(assembly.X, assembly.y)
    DistributionMapDisplay.from_estimator(fit, ax=axes[2])
    spectra = datasets.make_ppant_spectra(
        30, 0, peptides=[("FFDLGGHSLLAVQL", 8)], ejection=(2, 4), random_state=0
    ).X
    detector = load_pretrained()
    PPantSpectrumDisplay.from_estimator(
        detector, spectra[detector.decision_function(spectra).argmax()], axes[3]
    )
    for ax, name in zip(axes, ("kd", "hdx", "champ", "ppant"), strict=True):
        ax.set_title("", loc="left")
        ax.figure.suptitle(f"msml {name} (simulated data)", x=0.02, ha="left", weight="bold")
    write_atomic(out / "overview.png", png(figure))


if __name__ == "__main__":
    main()
