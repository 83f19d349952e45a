"""Tables of many compounds and temperatures."""

import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from msml import InputError, KdEstimator
from msml.binding import BoundStateExtractor, ScreenDisplay, VantHoffDisplay, fit_screen
from msml.datasets import make_titration, make_titration_spectra

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")


def point(compound, kd, free=50.0):
    filled = free / (free + kd)
    return {"compound": compound, "protein": 5, "ligand": free + 5 * filled, "I0": 1 - filled, "I1": filled}


def test_single_concentrations_are_ranked_with_their_limits_and_a_failure_stays_in_the_table():
    rows = [point("weak", 150), point("none", 1e9), point("good", 20), point("DMSO", 1, free=0)]
    screen = fit_screen(KdEstimator(), pd.DataFrame([*rows, point("broken", 5) | {"I0": 0, "I1": 0}]))
    table = screen.constants
    assert table["compound"].tolist() == ["good", "weak", "none", "broken"]
    assert_allclose(table["kd"][:2], [20, 150])
    assert table["limit"].tolist() == ["", "", "above", ""]
    assert table["unsafe"].tolist() == ["", "", "binding.no_binding", "binding.not_fitted"]
    assert_unsafe(screen.flags, "binding.not_fitted")
    assert table["n_points"].tolist() == [2, 2, 2, 0]
    ax = ScreenDisplay.from_screen(screen, ax=Figure().subplots()).ax_
    assert [label.get_text() for label in ax.get_yticklabels()] == ["good", "weak", "none"]


def test_each_compound_of_a_sheet_of_spectra_has_its_mass():
    blank, first = make_titration_spectra(10, 1, ligand=[0, 10], ligand_mass=300, random_state=0).X[
        "spectrum"
    ]
    (second,) = make_titration_spectra(4, 1, ligand=[10], ligand_mass=500, random_state=1).X["spectrum"]
    X = pd.DataFrame(
        {"compound": ["DMSO", "A", "B"], "ligand_mass": [np.nan, 300, 500], "ligand": [0, 10, 10]}
    )
    X = X.assign(protein=3.3, spectrum=[blank, first, second])
    screen = fit_screen(make_pipeline(BoundStateExtractor(), KdEstimator()), X)
    assert_allclose(screen.constants["kd"], [4, 10], rtol=0.1)


def temperatures(celsius, heat_capacity=0.0, noise=0.0, seed=0):
    """ΔH is -40 kJ/mol and Kd 10 µM at 25 °C, by the integrated van 't Hoff equation."""
    kelvin, origin, gas = np.array(celsius) + 273.15, 298.15, 8.314462618
    change = (-40_000 - heat_capacity * origin) / gas * (1 / kelvin - 1 / origin)
    kd = 10 * np.exp(change - heat_capacity / gas * np.log(kelvin / origin))
    random = np.random.RandomState(seed)
    parts = [make_titration([each], 0, noise=noise, random_state=random).X for each in kd]
    return pd.concat(part.assign(temperature=each) for part, each in zip(parts, celsius, strict=True))


def test_enthalpy_entropy_and_heat_capacity():
    screen = fit_screen(KdEstimator(), temperatures([5, 15, 25, 35, 45], heat_capacity=-1500))
    entropy = -40_000 / 298.15 - 8.314462618 * np.log(1e-5)
    assert_allclose(screen.thermodynamics["estimate"], [-40, entropy, -1500], rtol=1e-5)
    assert not screen.flags
    display = VantHoffDisplay.from_screen(screen, ax=Figure().subplots())
    assert_allclose(display.curves["Kd1"][1][[0, -1]], screen.constants["kd"].iloc[[0, -1]], rtol=1e-5)


def test_the_interval_of_the_enthalpy_covers_and_a_straight_line_has_no_heat_capacity():
    found = [
        fit_screen(KdEstimator(), temperatures([10, 20, 25, 37], noise=0.02, seed=seed)) for seed in range(8)
    ]
    heats = pd.concat(screen.thermodynamics for screen in found)
    enthalpy = heats[heats["quantity"] == "dH"]
    assert ((enthalpy["low"] < -40) & (enthalpy["high"] > -40)).sum() >= 7
    assert (enthalpy["high"] - enthalpy["low"]).median() < 8
    assert (heats["quantity"] == "dCp").sum() <= 1


def test_a_temperature_column_sets_the_free_energy_and_several_are_never_pooled():
    X = make_titration([10], 0, noise=0).X.assign(temperature=[36.8, 37.2, 37] * 3)
    assert KdEstimator().fit(X).delta_g_[0] == pytest.approx(8.314462618e-3 * 310.15 * np.log(1e-5))
    with pytest.raises(InputError, match="its column says 37"):
        KdEstimator(temperature=20).fit(X)
    for several in (temperatures([15, 37]), pd.DataFrame([point("A", 1), point("B", 2)])):
        with pytest.raises(InputError, match="fit_screen"):
            KdEstimator().fit(several)


def test_a_screen_read_at_once_gives_the_fits_of_its_titrations():
    parts = [make_titration([kd], random_state=kd).X.assign(compound=str(kd)) for kd in (5, 20)]
    screen = fit_screen(KdEstimator(), pd.concat(parts, ignore_index=True))
    for part, fit in zip(parts, screen.fits.values(), strict=True):
        alone = KdEstimator().fit(part)
        pd.testing.assert_frame_equal(fit.constants_, alone.constants_)
        assert (fit.flags_, vars(fit).keys()) == (alone.flags_, vars(alone).keys())


def test_temperatures_that_are_unsafe_or_off_the_curve_are_flagged():
    kd = {10: 5, 20: 30, 30: 6, 40: 110}
    X = pd.concat(
        make_titration([each], 0, noise=0.003, random_state=0).X.assign(temperature=t)
        for t, each in kd.items()
    )
    X.loc[(X["temperature"] == 30) & X["ligand"].isin([10, 40]), "ligand"] = [40, 10]
    assert_unsafe(fit_screen(KdEstimator(), X).flags, "binding.not_vant_hoff", "binding.unsafe_temperature")
