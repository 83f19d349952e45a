"""An identified spectrum before and after masking, as in the paper's Figure 4a and 4b."""

from typing import Any, Self

import numpy as np

from ..._core.masses import PROTON, WATER
from ..._core.plotting import COLORS, get_axes, plain
from ..._core.spectrum import Spectrum
from .._chemistry.ions import thiol_shifts
from .._chemistry.peptides import BARE_RESIDUES, parse_peptide
from .._features import PPantFeatures
from .._identify.network import SITE_LOSSES, unmasked
from .._search import PPantSearch
from .spectrum import PPantSpectrumDisplay, draw_peaks, label_peaks

_MOST_LABELS = 28
_LOSS_MARKS = ("−Pant", "−PPant", "−PPant−H₂O")


class PPantMatchDisplay:
    """The ejection ions of a matched spectrum and, with them masked, its backbone ions.

    Attributes
    ----------
    axes_, figure_
    """

    def __init__(self, search: PPantSearch, spectrum: Spectrum, match: Any) -> None:
        self.search, self.spectrum, self.match = search, spectrum, match

    @classmethod
    def from_estimator(cls, search: PPantSearch, spectrum: Spectrum, match: Any, ax: Any = None) -> Self:
        """Draw a spectrum with its row of `PPantSearch.search`; ``ax`` is a pair of axes."""
        return cls(search, spectrum, match).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        if ax is None:
            whole = get_axes(None, (8.5, 6.5))
            ax = whole.figure.subplots(2)
            whole.remove()
        self.axes_, self.figure_ = ax, ax[0].figure
        search, spectrum = self.search, self.spectrum
        shared = {name: getattr(search, name) for name in ("thiol", "cargo", "charges", "trust_charge")}
        PPantSpectrumDisplay.from_estimator(PPantFeatures(search.mask_tolerance, **shared), spectrum, ax[0])
        kept = unmasked(spectrum.mz, search._forms_and_masks([spectrum])[0][1])
        mz, height = spectrum.mz[kept], spectrum.intensity[kept] / spectrum.intensity.max()
        draw_peaks(ax[1], mz, height)
        ax[0].set_xlim(right=max(ax[0].get_xlim()[1], mz.max(initial=0) + 60))
        ax[1].set(xlim=ax[0].get_xlim(), ylim=(0, 1.6 * (height.max(initial=0) or 1)))
        ax[1].set_title(
            plain(f"After masking: {self.match['modified_peptide']}", 100), loc="left", fontsize=10
        )
        labels: dict[int, str] = {}
        for name, expected in self._fragments():
            near = np.flatnonzero(np.abs(mz - expected) <= search.fragment_tolerance)
            if near.size:
                labels.setdefault(int(near[height[near].argmax()]), name)
        shown = sorted(labels, key=lambda peak: -height[peak])[:_MOST_LABELS]
        colors = [COLORS[labels[peak][0] == "y"] for peak in shown]
        ax[1].vlines(mz[shown], 0, height[shown], colors=colors, lw=1.4)
        label_peaks(ax[1], zip(mz[shown], height[shown], map(labels.__getitem__, shown), colors, strict=True))
        return self

    def _fragments(self) -> list[tuple[str, float]]:
        """Names and m/z, the likeliest kinds of ion first."""
        match, search = self.match, self.search
        _, masses, _ = parse_peptide(match["modified_peptide"], BARE_RESIDUES)
        n, ions, losses, site = masses.size, [], [("", 0.0)], 0
        if search.ppant:
            site = match["site"] - match["start"] + 1
            shift = thiol_shifts("alkylated" if match["thiol"] == "alkylated" else "free", search.cargo)[0]
            losses += zip(_LOSS_MARKS, SITE_LOSSES + shift, strict=True)
        for charge in range(1, 2 + (match["charge"] > 2)):
            for mark, loss in losses:
                for cut, prefix in enumerate(np.cumsum(masses)[:-1], 1):
                    sides = (
                        (f"y{n - cut}", masses.sum() + WATER - prefix, site > cut),
                        (f"b{cut}", prefix, site <= cut),
                    )
                    ions += [
                        (name + "²⁺" * (charge - 1) + mark, (mass - loss) / charge + PROTON)
                        for name, mass, has_site in sides
                        if has_site or not loss
                    ]
        return ions
