import numpy as np
import pytest
from matplotlib.figure import Figure

from msml import InputError
from msml.hdx import (
    ButterflyDisplay,
    HeatMapDisplay,
    PeptideMapDisplay,
    ResidueAverager,
    ResidueProfileDisplay,
    ResidueRateFitter,
    UptakeCurveDisplay,
    UptakeMapDisplay,
    VolcanoDisplay,
    WoodsDisplay,
    compare_states,
)

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

CURVES = {(1, "AAAA"): [0.8, 0.9, 1], (2, "AAAAA"): [0.4, 0.6, 0.9], (5, "AAAAA"): [0.1, 0.2, 0.3]}


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize("model", [ResidueAverager(), ResidueRateFitter(n_fits=2)])
def test_curves_show_the_measured_points(samples, ax, model):
    display = UptakeCurveDisplay.from_estimator(model.fit(*samples(CURVES)), [1], ax=ax)
    assert display.figure_ is ax.figure
    np.testing.assert_allclose(ax.lines[0].get_ydata().astype(float), [40, 60, 90])
    assert ax.get_legend().get_texts()[0].get_text() == "2–6"


def test_the_map_colours_by_midpoint_and_marks_bounds(samples, ax):
    PeptideMapDisplay.from_estimator(ResidueAverager().fit(*samples(CURVES)), ax=ax)
    np.testing.assert_allclose(ax.collections[0].get_array(), [6.25, 55])
    black = ax.collections[2]
    assert black.get_facecolor().tolist() == [[0, 0, 0, 1]]
    np.testing.assert_allclose(black.get_paths()[0].vertices[0], [4.6, -0.4])  # back in the first row


def test_the_profile_points_to_the_truth_beyond_a_bound(samples, ax):
    fit = ResidueAverager().fit(*samples(CURVES))
    ResidueProfileDisplay.from_estimator(fit, ax=ax)
    marked = {line.get_marker(): list(line.get_xdata()) for line in ax.lines}
    assert marked == {"o": [], "v": [3, 4], "^": [7, 8, 9], "d": []}
    assert ax.get_ylim()[1] < 1e5
    with pytest.raises(InputError, match="choose from 't50'"):
        ResidueProfileDisplay.from_estimator(fit, "delta_g", ax=ax)


def test_woods_bars(samples, ax):
    X, y = samples(CURVES, sd=0.01, n=3, control=2.0)
    table = compare_states((X, y), (X, y - 0.2 * (X["start"] == 2)))
    WoodsDisplay.from_comparison(table, 100, ax=ax)
    bars = {lines.get_label(): lines.get_segments() for lines in ax.collections}
    np.testing.assert_allclose(bars["protected"], [[[1.5, -0.4], [6.5, -0.4]]])
    assert len(bars["not significant"]) == 2
    with pytest.raises(InputError, match="10, 100, 1000"):
        WoodsDisplay.from_comparison(table, 5, ax=ax)


def test_what_was_not_tested_cannot_pass_for_a_result(samples):
    X, y = samples(CURVES, sd=[0.01] * 6 + [np.nan] * 3, n=3, control=2.0)
    table = compare_states((X, y), (X, y + 0.2 * (X["start"] > 1)))
    woods = WoodsDisplay.from_comparison(table, ax=Figure().subplots()).ax_
    (untested,) = [bars for bars in woods.collections if bars.get_label() == "not tested"]
    assert untested.get_color().tolist() == [[0, 0, 0, 1]]
    colored, hatched = HeatMapDisplay.from_comparison(table, ax=Figure().subplots()).ax_.collections
    np.testing.assert_allclose(colored.get_array(), np.repeat([0, 0.4, 0], 3))
    assert len(hatched.get_paths()) == 3
    volcano = VolcanoDisplay.from_comparison(table, ax=Figure().subplots()).ax_
    assert volcano.get_title("right") == "3 points not tested"
    np.testing.assert_allclose(volcano.lines[1].get_ydata(), -np.log10(table["p_value"][3:6]))


def test_the_butterfly_mirrors_the_states(samples, ax):
    X, y = samples(CURVES, control=2.0)
    ButterflyDisplay.from_comparison(compare_states((X, y), (X, y / 2)), ax=ax)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [1.6, 0.8, 0.2])
    np.testing.assert_allclose(ax.lines[3].get_ydata(), [-0.8, -0.4, -0.1])


def test_every_display_draws_the_same_again_on_other_axes(samples):
    X, y = samples(CURVES, sd=0.01, n=3)
    averager, fitter = ResidueAverager().fit(X, y), ResidueRateFitter(n_fits=2).fit(X, y)
    for draw, source in [
        (UptakeCurveDisplay.from_estimator, fitter),
        (PeptideMapDisplay.from_estimator, averager),
        (ResidueProfileDisplay.from_estimator, averager),
        (WoodsDisplay.from_comparison, compare_states((X, y), (X, y - 0.1))),
    ]:
        first, second = Figure().subplots(), Figure().subplots()
        display = draw(source, ax=first)
        assert display.plot(second) is display
        assert display.ax_ is second
        assert second.has_data()
        assert list(map(type, second.get_children())) == list(map(type, first.get_children()))
        assert second.axis() == first.axis()


def test_the_hybrid_limit_is_drawn_and_a_heat_map_can_show_all(samples):
    X, y = samples(CURVES, sd=0.01, n=3, control=2.0)
    table = compare_states((X, y), (X, y - 0.01), test="hybrid")
    limit = 4.604 * 0.02 * np.sqrt(2 / 3)
    woods = WoodsDisplay.from_comparison(table, ax=Figure().subplots()).ax_
    assert [line.get_ydata()[0] for line in woods.lines] == pytest.approx([0, limit, -limit], abs=1e-4)
    volcano = VolcanoDisplay.from_comparison(table, ax=Figure().subplots()).ax_
    assert (volcano.lines[1].get_xdata()[0], volcano.lines[3].get_ydata()[0]) == pytest.approx(
        (limit, 2), abs=1e-4
    )
    for masked, shown in ((True, 0), (False, -0.02)):
        cells = HeatMapDisplay.from_comparison(table, masked=masked, ax=Figure().subplots()).ax_.collections[
            0
        ]
        np.testing.assert_allclose(cells.get_array(), shown)


def test_the_uptake_map_has_a_row_for_each_time_and_gaps(samples, ax):
    fit = ResidueAverager().fit(*samples({(1, "AAA"): [0.1, 0.2, 0.3], (3, "AAA"): [0.4, 0.5, 0.6]}))
    UptakeMapDisplay.from_estimator(fit, ax=ax)
    np.testing.assert_allclose(
        ax.images[0].get_array().filled(-1), [[10, -1, 40], [20, -1, 50], [30, -1, 60]]
    )
    assert ax.get_xlim() == (2.5, 5.5)
