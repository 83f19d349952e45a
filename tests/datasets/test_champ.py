import numpy as np
import pytest

from msml import InputError
from msml.champ import simulate_spectrum
from msml.datasets import make_assembly_spectrum


def test_the_default_is_180_species_with_a_saw_tooth_and_one_percent_noise():
    data = make_assembly_spectrum(random_state=0)
    truth = data.abundances
    assert (data.X.shape, len(truth)) == ((10_000, 1), 180)
    assert truth["abundance"].sum() == pytest.approx(1)
    assert truth.query("HSP % 2 == 0")["abundance"].sum() == pytest.approx(1.6 / 2.6, abs=0.005)
    assert np.std(data.y - data.signal) == pytest.approx(0.01, rel=0.03)
    np.testing.assert_array_equal(data.y, make_assembly_spectrum(random_state=0).y)
    again = simulate_spectrum(data.X, truth, data.subunits, **data.conditions)
    np.testing.assert_allclose(again / again.max(), data.signal)


def test_smoothing_correlates_the_noise_and_keeps_its_size():
    data = make_assembly_spectrum(
        {"S": 44290, "L": 760}, {"S": 1, "L": (90, 140)}, smoothing=5, random_state=0
    )
    noise = data.y - data.signal
    assert noise.std() == pytest.approx(0.01)
    assert np.corrcoef(noise[5:], noise[:-5])[0, 1] == pytest.approx(np.exp(-1 / 4), abs=0.03)


@pytest.mark.parametrize(
    "settings", [{"noise": -1}, {"mz_range": (10, 20)}, {"resolution": 0}, {"adducts": "x"}]
)
def test_bad_settings(settings):
    with pytest.raises(InputError):
        make_assembly_spectrum(**settings)
