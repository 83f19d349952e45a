from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure
from pyteomics import mass

from msml import Spectrum
from msml.datasets import make_ppant_spectra
from msml.ppant import (
    PPantFeatures,
    PPantMatchDisplay,
    PPantSearch,
    PPantSpectrumDisplay,
    load_pretrained,
    ppant_ions,
)

(SPECTRUM,) = make_ppant_spectra(1, 0, peptides=[("FFDLGGHSLLAVQLMSR", 8)], random_state=0).X


def labels(ax):
    return [text.get_text() for text in ax.texts]


def test_the_annotated_spectrum_names_the_ions_it_found():
    display = PPantSpectrumDisplay.from_estimator(load_pretrained(), SPECTRUM)
    first = labels(display.ax_)
    assert len(first) == (display.ions["status"] == "present").sum() >= 2
    other = Figure().subplots()
    assert display.plot(other).figure_ is other.figure
    assert labels(other) == first


@pytest.mark.parametrize("n_axes", [1, 2])
def test_a_match_is_drawn_again_on_one_axes_or_a_pair(n_axes):
    search = PPantSearch().fit({"DhbF": "MAVGIDDRFFDLGGHSLLAVQLMSRIR"})
    display = PPantMatchDisplay.from_estimator(search, SPECTRUM, search.search([SPECTRUM]).iloc[0])
    first = list(map(labels, display.axes_))
    assert {label[0] for label in first[1]} == {"b", "y"}
    figure = Figure()
    assert display.plot(figure.subplots(n_axes)).figure_ is figure
    assert list(map(labels, figure.axes)) == first


def crowded_spectrum(precursor_height=0.0):
    """All 11 ions of a triply charged peptide, which lie close together, each 3 ppm too high."""
    ions = np.sort(list(ppant_ions(3 * (900.0 - 1.007276), 3).values()))
    mz, intensity = [*(ions * (1 + 3e-6)), 900.0], [*np.linspace(30, 100, len(ions)), precursor_height]
    return Spectrum(mz, intensity, precursor_mz=900.0, charge=3)


@pytest.mark.parametrize("tolerance", [20, 800])
@pytest.mark.parametrize("width", [1.5, 3.3, 12])
def test_labels_never_overlap_whatever_size_the_axes_end_up_with(tolerance, width):
    figure = Figure((7, 3), layout="constrained")
    ax = PPantSpectrumDisplay.from_estimator(
        PPantFeatures(tolerance), crowded_spectrum(), figure.subplots()
    ).ax_
    ax.get_legend().remove()
    figure.set_figwidth(width)
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_visible()]
    assert len(boxes) == 11 or (width < 4 and len(boxes) >= 3)
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(ax.bbox.padded(2).contains(*corner) for box in boxes for corner in box.corners())


def test_errors_are_shown_at_high_resolution_only():
    exact, rough = (
        labels(
            PPantSpectrumDisplay.from_estimator(
                PPantFeatures(ppm), crowded_spectrum(), Figure().subplots()
            ).ax_
        )
        for ppm in (20, 800)
    )
    assert all(label.endswith("\n+3.0 ppm") for label in exact)
    assert not any("ppm" in label for label in rough)


def test_a_surviving_precursor_does_not_flatten_the_fragments():
    display = PPantSpectrumDisplay.from_estimator(
        PPantFeatures(20), crowded_spectrum(5000), Figure().subplots()
    )
    ions = display.peaks_.dropna(subset="ion")
    assert (ions["relative_intensity"].min(), ions["relative_intensity"].max()) == pytest.approx((0.3, 1))
    assert display.ax_.get_ylim()[1] < 3
    assert "precursor\ncut from 50" in labels(display.ax_)


def test_a_plain_peptide_is_drawn_in_one_panel_with_the_errors_of_its_ions():
    y_ions = np.array([mass.fast_mass("SAMPLER"[cut:], ion_type="y", charge=1) for cut in range(1, 7)])
    spectrum = Spectrum(y_ions * (1 - 4e-6), np.ones(6), mass.fast_mass("SAMPLER", charge=2), 2)
    search = PPantSearch(ppant=False, fragment_tolerance=0.02).fit({"P": "MKSAMPLERAK"})
    match = {"modified_peptide": "SAMPLER", "charge": 2}
    display = PPantMatchDisplay.from_estimator(search, spectrum, match, Figure().subplots())
    assert len(display.figure_.axes) == 1
    assert labels(display.ax_) == [f"y{length} −4.0 ppm" for length in range(1, 7)]
