import numpy as np
import pytest

from msml.native._signal.gaps import as_profile, fill_gaps, is_centroided

MZ = np.linspace(40, 70, 20_000) ** 2  # as a time-of-flight instrument samples
CENTRES = np.array([2000.0, 3000.0, 4500.0])
PROFILE = np.round(100 * np.exp(-0.5 * (MZ[:, None] - CENTRES) ** 2).sum(axis=1))


def test_omitted_zeros_come_back():
    kept = np.convolve(PROFILE, np.ones(3), "same") > 0
    mz, intensity = fill_gaps(MZ[kept], PROFILE[kept])
    assert np.diff(mz).max() < np.diff(MZ).max()
    assert np.diff(mz).min() > np.diff(MZ).min()
    np.testing.assert_array_equal(intensity[intensity > 0], PROFILE[PROFILE > 0])


def test_a_hole_in_the_signal_stays():
    kept = np.abs(MZ - 3000) > 1
    np.testing.assert_array_equal(fill_gaps(MZ[kept], PROFILE[kept])[0], MZ[kept])


@pytest.mark.parametrize("decimals", [1, 2, 6])
def test_a_thresholded_profile_is_no_list_of_centroids(decimals):
    noise = np.random.default_rng(0).poisson(0.7, len(MZ))
    kept = PROFILE + noise > 0
    assert not is_centroided(MZ[kept].round(decimals), (PROFILE + noise)[kept])


def test_centroids_become_peaks_in_proportion():
    random = np.random.default_rng(0)
    sticks, heights = np.sort(random.uniform(1000, 2000, 200)), random.uniform(1, 9, 200)
    mz, intensity = as_profile(sticks, heights)
    assert len(mz) > 10_000
    assert np.average(mz, weights=intensity) == pytest.approx(np.average(sticks, weights=heights))
