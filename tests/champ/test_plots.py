import numpy as np
import pytest
from matplotlib.figure import Figure

from msml import champ
from msml._core.plotting import png


def test_the_plots_show_the_fit(chaperone):
    fit, X, y = chaperone.fitted, chaperone.X, chaperone.y
    figure = Figure()
    axes = figure.subplots(5)
    assert champ.SpectrumFitDisplay.from_estimator(fit, X[::-1], y[::-1], ax=axes[0]).figure_ is figure
    np.testing.assert_allclose(axes[0].lines[1].get_ydata(), 100 * fit.predict(X) / y.max())
    champ.DistributionMapDisplay.from_estimator(fit, ax=axes[1])
    np.testing.assert_allclose(axes[1].collections[0].get_array(), 100 * fit.distribution_map())
    champ.MarginalDisplay.from_estimator(fit, "Luc", ax=axes[2])
    assert [bar.get_height() for bar in axes[2].patches] == (100 * fit.marginal("Luc")["abundance"]).tolist()
    champ.SubpopulationDisplay.from_estimator(fit, X, y, ax=axes[3])
    assert [label.get_text() for label in axes[3].get_yticklabels()][:4] == ["0", "1", "2", "3"]
    champ.CompositionDisplay.from_estimator(fit, 9200, ax=axes[4])
    assert sum(bar.get_height() for bar in axes[4].patches) == pytest.approx(100, abs=1)


@pytest.mark.parametrize(
    "draw",
    [
        lambda made, ax: champ.SpectrumFitDisplay.from_estimator(made.fitted, made.X, made.y, ax=ax),
        lambda made, ax: champ.SubpopulationDisplay.from_estimator(made.fitted, made.X, made.y, ax=ax),
        lambda made, ax: champ.DistributionMapDisplay.from_estimator(made.fitted, ax=ax),
        lambda made, ax: champ.MarginalDisplay.from_estimator(made.fitted, ax=ax),
        lambda made, ax: champ.CompositionDisplay.from_estimator(
            made.fitted, made.X[made.y.argmax(), 0], ax=ax
        ),
    ],
    ids=["fit", "sub-populations", "map", "marginal", "composition"],
)
def test_a_display_draws_the_same_on_other_axes(small, draw):
    first, second = Figure((3, 2)), Figure((3, 2))
    display = draw(small, first.subplots())
    assert display.plot(second.subplots()).figure_ is second
    assert display.ax_.has_data()
    assert png(second) == png(first)
