"""The fit's composition of peaks beside that from tandem MS."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._core.figures import Plot
from ..._core.numbers import exact, number
from ..._core.plotting import COLORS, plain
from ...champ import ChampFitter, compare_tandem
from ...champ._flags import ABUNDANCES
from .._analysis import Analysis, Section
from .._estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SOURCES = {"fit": ("fit", COLORS[1], -0.2), "tandem": ("tandem MS", "black", 0.2)}  # label, colour and shift


def add_tandem(analysis: Analysis, fit: ChampFitter, measured: pd.DataFrame) -> None:
    shares, centroids = compare_tandem(fit, measured)
    along = shares.columns[1]
    analysis.tables |= {"tandem.csv": shares, "tandem_centroids.csv": centroids}
    analysis.results["tandem_centroids"] = centroids

    def draw(figure: Figure) -> None:
        peaks = shares.groupby("mz")
        axes = figure.subplots(1, len(peaks), squeeze=False, sharey=True)[0]
        for ax, (mz, peak) in zip(axes, peaks, strict=True):
            peak = peak[peak[list(_SOURCES)].max(axis=1) > 0.002]
            for source, (label, color, shift) in _SOURCES.items():
                ax.bar(peak[along] + shift, 100 * peak[source], 0.4, color=color, label=label)
            ax.set(xlabel=f"count of {plain(along, 40)}", title=f"m/z {exact(mz)}")
            ax.locator_params(axis="x", integer=True)
        axes[0].set_ylabel("share of the peak (%)")
        axes[-1].legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))

    table = pd.DataFrame(
        {
            "peak (m/z)": ["all" if np.isnan(mz) else exact(mz) for mz in centroids["mz"]],
            "source": [_SOURCES[source][0] for source in centroids["source"]],
            f"mean count of {along}": [_centroid(row) for _, row in centroids.iterrows()],
        }
    )
    text = (
        "The species under each isolated peak. The mean over all peaks is given with their standard deviation. Tandem "
        "MS favours the more highly charged, and so the larger, complexes."
    )
    plot = Plot("tandem MS", draw, 2.4, ("tandem.csv",))
    analysis.sections.append(
        Section("Comparison with tandem MS", text, [plot], table, quantities=(ABUNDANCES,))
    )
    analysis.methods += " The fitted composition of the isolated peaks was compared with that from tandem MS."


def _centroid(row: pd.Series) -> Estimate | str:
    if np.isnan(row["mz"]):
        return f"{row['centroid']:.1f} ± {number(row['error'], 1)}"
    return Estimate(row["centroid"], row["low"], row["high"])
