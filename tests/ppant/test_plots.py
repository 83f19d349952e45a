import pytest
from matplotlib.figure import Figure

from msml.datasets import make_ppant_spectra
from msml.ppant import PPantMatchDisplay, PPantSearch, PPantSpectrumDisplay, load_pretrained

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
