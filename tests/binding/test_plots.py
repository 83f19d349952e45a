import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from msml import KdEstimator, NonspecificCorrector
from msml.binding import BoundStateExtractor, CorrectionDisplay, TitrationDisplay, UnmixingDisplay
from msml.datasets import make_titration, make_titration_spectra

TABLE = make_titration(n_replicates=2, random_state=0).X


def both_drawings(display_class, *args, **options):
    """The axes that `from_estimator` drew on, and others that `plot` drew on."""
    first, second = Figure().subplots(), Figure().subplots()
    display = display_class.from_estimator(*args, ax=first, **options)
    assert display.ax_ is first
    assert display.plot(second).figure_ is second.figure
    return first, second


def test_the_titration_shows_the_data_and_the_fit():
    fit = KdEstimator(2, nonspecific="geometric").fit(TABLE)
    for ax in both_drawings(TitrationDisplay, fit):
        assert_allclose(ax.lines[0].get_ydata(), fit.observed_[:, 0])
        assert ax.lines[-1].get_ydata()[-1] == pytest.approx(fit.fitted_[-1, -1])
    for ax in both_drawings(TitrationDisplay, fit, kind="residuals"):
        assert_allclose(ax.lines[0].get_ydata(), (fit.observed_ - fit.fitted_)[:, 0])
    for ax in both_drawings(TitrationDisplay, fit, kind="saturation"):
        assert_allclose(ax.lines[0].get_ydata(), fit.observed_ @ np.arange(6))


def test_the_correction_shows_the_corrected_row():
    corrector = NonspecificCorrector(2).fit(TABLE)
    for ax in both_drawings(CorrectionDisplay, corrector, TABLE, point=7):
        assert_allclose(ax.containers[1].datavalues, corrector.transform(TABLE).loc[7, ["I0", "I1", "I2"]])


def test_the_unmixed_peaks_add_up_to_the_spectrum():
    X = make_titration_spectra(ligand=[0, 10], random_state=0).X
    for ax in both_drawings(UnmixingDisplay, BoundStateExtractor(226, 3).fit(X), X):
        measured, fitted = ax.lines
        assert len(ax.collections) == 4
        assert_allclose(fitted.get_ydata(), measured.get_ydata(), atol=0.05)
