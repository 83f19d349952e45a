"""An identified spectrum before and after masking, as in the paper's Figure 4a and 4b."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._core.foreign_spectra import as_spectrum
from ..._core.masses import PROTON, WATER
from ..._core.plotting import COLORS, Display, get_axes, plain
from ..._core.spectrum import Spectrum
from .._chemistry.ions import SITE_LOSS_NAMES, SITE_LOSSES, thiol_shifts
from .._chemistry.peptides import BARE_RESIDUES, parse_peptide
from .._features import PPantFeatures
from .._identify.masks import unmasked
from .._search import PPantSearch
from .peaks import Label, draw_peaks, error_text, finish_axes, relative_heights
from .spectrum import PPantSpectrumDisplay

_MOST_LABELS = 28
_EXACT = 0.1  # m/z; within such a fragment tolerance, the labels give the error
_SERIES_COLORS = {"b": COLORS[0], "y": COLORS[1]}


class PPantMatchDisplay(Display):
    """The ejection ions of a matched spectrum and, with them masked, its backbone ions.

    Parameters
    ----------
    search : PPantSearch
        A fitted one.
    spectrum : Spectrum
        The MS2 spectrum.
    match : Series or dict
        The spectrum's row of `PPantSearch.search`.

    Attributes
    ----------
    peaks_ : DataFrame
        The peaks of both panels as drawn: ``panel``, and the columns of `PPantSpectrumDisplay`'s.
    axes_ : pair of matplotlib Axes
    ax_ : matplotlib Axes
        The lower of the two. For a search without PPant it is the only one, unless a pair is given.
    figure_ : matplotlib Figure
    """

    _figure_size = (8.5, 6.5)

    def __init__(self, search: PPantSearch, spectrum: Spectrum, match: Any) -> None:
        self.search = search
        self.spectrum = as_spectrum(spectrum)
        self.match = match
        used = getattr(match, "attrs", {}).get("settings")
        self._search = search._with(used) if used else search._for_spectra([self.spectrum])[0]

    @classmethod
    def from_estimator(cls, search: PPantSearch, spectrum: Spectrum, match: Any, ax: Any = None) -> Self:
        """Draw a spectrum with its match.

        Parameters
        ----------
        search : PPantSearch
            A fitted one.
        spectrum : Spectrum
            The MS2 spectrum.
        match : Series or dict
            The spectrum's row of `PPantSearch.search`.
        ax : matplotlib Axes or a pair of them, optional
            Where to draw; one is divided in two. By default a new figure is made.

        Returns
        -------
        display : PPantMatchDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        return cls(search, spectrum, match).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw both panels.

        Parameters
        ----------
        ax : matplotlib Axes or a pair of them, optional
            Where to draw; one is divided in two. By default a new figure is made.

        Returns
        -------
        self : PPantMatchDisplay
            It holds what was drawn, and ``ax_`` and ``figure_``.
        """
        if np.ndim(ax) == 0 and not self.search.ppant:
            ax = [get_axes(ax, PPantSpectrumDisplay._figure_size)] * 2
        elif np.ndim(ax) == 0:
            whole: Any = get_axes(ax, self._figure_size)
            ax = whole.get_subplotspec().subgridspec(2, 1).subplots()
            whole.remove()
        self.axes_ = ax
        return super().plot(ax[1])

    def _draw(self, ax: Any) -> None:
        spectrum, upper = self.spectrum, self.axes_[0]
        (prepared,) = self._search._prepare([spectrum])
        mz, height = spectrum.mz, relative_heights(spectrum, unmasked(spectrum.mz, prepared.masks))
        draw_peaks(ax, mz, height)
        labels = self._labels(height)
        for color in _SERIES_COLORS.values():
            peaks = [label.peak for label in labels if label.color == color]
            draw_peaks(ax, mz[peaks], height[peaks], color, lw=1.1)

        panels = {}
        if upper is not ax:
            panels["whole"] = PPantSpectrumDisplay.from_estimator(self._features(), spectrum, upper).peaks_
            upper.set_xlim(right=max([upper.get_xlim()[1], *(mz[label.peak] + 60 for label in labels)]))
            upper.set_xlabel("")
            ax.set_xlim(upper.get_xlim())
        panels["backbone"] = finish_axes(ax, mz, height, labels)
        title = ("After masking: " if self.search.ppant else "") + self.match["modified_peptide"]
        ax.set_title(plain(title, 90), loc="left", fontsize="medium", y=1)
        self.peaks_ = pd.concat(panels, names=["panel"]).reset_index("panel").reset_index(drop=True)

    def _features(self) -> PPantFeatures:
        search, settings = self.search, self._search._settings()
        return PPantFeatures(
            settings.mask_tolerance,
            search.thiol,
            search.cargo,
            charges=settings.charges,
            trust_charge=search.trust_charge,
        )

    def _labels(self, height: np.ndarray) -> list[Label]:
        """Those of the tallest peaks that are backbone ions."""
        mz, tolerance = self.spectrum.mz, self._search._settings().fragment_tolerance
        by_peak: dict[int, Label] = {}
        for name, expected in self._fragments():
            near = np.flatnonzero((np.abs(mz - expected) <= tolerance) & (height > 0))
            if near.size:
                peak = int(near[height[near].argmax()])
                error = 1e6 * (mz[peak] / expected - 1)
                text = f"{name} {error_text(error)}" if tolerance <= _EXACT else name
                by_peak.setdefault(peak, Label(peak, text, _SERIES_COLORS[name[0]], name, error))
        return sorted(by_peak.values(), key=lambda label: -height[label.peak])[:_MOST_LABELS]

    def _fragments(self) -> Iterator[tuple[str, float]]:
        """Names and m/z, the likeliest kinds of ion first."""
        match = self.match
        masses = parse_peptide(match["modified_peptide"], BARE_RESIDUES).masses
        site, losses = 0, {"": 0.0}
        if self.search.ppant:
            site = match["site"] - match["start"] + 1
            (shift,) = thiol_shifts(match["thiol"], 0)
            losses.update(zip(SITE_LOSS_NAMES, SITE_LOSSES + shift, strict=True))
        charges = {1: "", 2: "²⁺"} if match["charge"] > 2 else {1: ""}
        for charge, charge_mark in charges.items():
            for loss_mark, loss in losses.items():
                marks = charge_mark + loss_mark
                for cut, prefix in enumerate(np.cumsum(masses)[:-1], 1):
                    suffix = masses.sum() + WATER - prefix
                    if not loss or site > cut:
                        yield f"y{masses.size - cut}{marks}", (suffix - loss) / charge + PROTON
                    if not loss or site <= cut:
                        yield f"b{cut}{marks}", (prefix - loss) / charge + PROTON
