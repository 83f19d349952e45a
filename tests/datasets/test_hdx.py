import numpy as np
import pytest

from msml import InputError
from msml.datasets import make_uptake


def test_the_papers_model():
    data = make_uptake(n_skipped=0, noise=0)
    assert (1 / data.rate[[5, 15, 25, 35]]).tolist() == pytest.approx([0.23, 0.92, 0.23, 0.575])
    assert data.X["start"].unique().tolist() == list(range(1, 42, 4))
    linker = data.X["start"] == 1
    np.testing.assert_allclose(data.y[linker], 1 - np.exp(-data.X["time"][linker] / 0.23))


def test_noise_has_its_size_and_its_seed():
    noisy = make_uptake(noise=0.03, random_state=1)
    assert (noisy.y == make_uptake(noise=0.03, random_state=1).y).all()
    assert np.std(noisy.y - make_uptake(noise=0).y) == pytest.approx(0.03 / np.sqrt(3), rel=0.2)
    assert np.sqrt((noisy.X["sd"] ** 2).mean()) == pytest.approx(0.03, rel=0.2)


@pytest.mark.parametrize("settings", [{"times": [0]}, {"times": []}, {"peptide_length": 51}, {"noise": -1}])
def test_bad_settings(settings):
    with pytest.raises(InputError):
        make_uptake(**settings)
