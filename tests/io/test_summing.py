import gzip

import numpy as np
import pytest
from flag_checks import assert_unsafe
from input_files import array, cv, spectrum, write_mzml

from msml import DataWarning, InputError
from msml.io import read_polarity, read_profile, read_titration

pytestmark = pytest.mark.filterwarnings("error")

AXIS = np.arange(5000.0, 5020)


def write_run(path, scans):
    """Write (seconds, m/z, intensity, polarity) as MS1 scans."""
    elements = [
        spectrum(f"scan={n}", mz, y, level=1, seconds=seconds, params=cv(1000130 if sign > 0 else 1000129))
        for n, (seconds, mz, y, sign) in enumerate(scans)
    ]
    return write_mzml(path, elements)


def flat(name, height, **more):
    return spectrum(name, AXIS, np.full(20, height), level=1, **more)


def test_scans_are_summed_over_a_time_range(tmp_path):
    mz = np.arange(5000.0, 5020)
    path = write_run(tmp_path / "run.mzML", [(30 * n, mz, 2**n * (mz - 4999), 1) for n in range(4)])
    X, y = read_profile(path, time_range=(20, 70))
    np.testing.assert_array_equal(X[:, 0], mz)
    np.testing.assert_array_equal(y, 6 * (mz - 4999))
    packed = tmp_path / "run.mzML.gz"
    packed.write_bytes(gzip.compress(path.read_bytes()))
    assert read_profile(packed)[1][0] == 15
    for options, message in [
        ({"time_range": (100, 200)}, "run from 0 to 90 s"),
        ({"time_range": (9, 1)}, "first, last"),
        ({"ms_level": 2}, "no scans of MS level 2"),
        ({"polarity": "negative"}, "no negative scans"),
    ]:
        with pytest.raises(InputError, match=message):
            read_profile(path, **options)


def test_scans_on_shifted_axes_with_their_zeros_left_out(tmp_path):
    def peaks(mz, *centres):
        return sum(np.exp(-(((mz - centre) / 3) ** 2) / 2) for centre in centres)

    rng, scans = np.random.default_rng(0), []
    for n in range(30):
        mz = np.arange(5000, 5300, 0.5) + rng.uniform(0, 0.5)
        intensity = peaks(mz, 5050, 5250) if n % 3 else peaks(mz, 5150)
        scans.append((n, mz[intensity > 0.002], intensity[intensity > 0.002], 1))
    X, y = read_profile(write_run(tmp_path / "run.mzML", scans))
    np.testing.assert_allclose(y, 20 * peaks(X[:, 0], 5050, 5250) + 10 * peaks(X[:, 0], 5150), atol=0.1)
    assert len(y) < 150


def test_mixed_polarity_needs_a_choice(tmp_path):
    mz = np.arange(5000.0, 5020)
    path = write_run(tmp_path / "run.mzML", [(0, mz, 0 * mz + 1, 1), (1, mz, 0 * mz + 2, -1)])
    with pytest.raises(InputError, match="choose a polarity"):
        read_profile(path)
    assert (read_profile(path, polarity="negative")[1] == 2).all()


@pytest.mark.parametrize(("sign", "polarity"), [(1, "positive"), (-1, "negative")])
def test_the_polarity_of_a_run(tmp_path, sign, polarity):
    mz = np.arange(5000.0, 5020)
    assert read_polarity(write_run(tmp_path / "run.mzML", [(0, mz, 0 * mz + 1, sign)])) == polarity


def test_centroids_are_warned_of(tmp_path):
    mz = np.sort(np.random.default_rng(0).uniform(4000, 9000, 80))
    with pytest.warns(DataWarning) as caught:
        read_profile(write_run(tmp_path / "run.mzML", [(0, mz, 0 * mz + 1, 1)]))
    assert_unsafe(caught, "io.centroided")


SERIES = {
    "function=2": lambda number, height: flat(f"function={number} process=0 scan=1", height),
    "experiment 2": lambda number, height: flat(f"sample=1 period=1 cycle=1 experiment={number}", height),
    "sid=20": lambda number, height: flat(
        "scan=1", height, scan=cv(1000512, f"FTMS + p sid={number}0 Full ms")
    ),
    "cv=-2": lambda number, height: flat("scan=1", height, params=cv(1001581, -number)),
    2: lambda number, height: flat("scan=1", height, scan=cv(1000616, number)),
}


@pytest.mark.parametrize("second", SERIES)
def test_series_are_never_mixed(tmp_path, flagged, second):
    scan = SERIES[second]
    path = write_mzml(tmp_path / "run", [scan(1, 1), scan(2, 10), scan(1, 1), scan(2, 10), scan(2, 10)])
    with flagged("io.several_series", r"1.*\(2 scans\) were summed.*2.*\(3 scans\)"):
        assert set(read_profile(path)[1]) == {2}
    assert set(read_profile(path, scans=second)[1]) == {30}
    with pytest.raises(InputError, match="fits no series.*choose from"):
        read_profile(path, scans=3)


def test_a_stray_first_scan_is_not_the_main_series(tmp_path, flagged):
    filters = ["SIM ms", "Full ms", "Full lock ms", "Full ms"]
    path = write_mzml(tmp_path / "run", [flat("scan=1", 1, scan=cv(1000512, text)) for text in filters])
    with flagged("io.several_series"):
        assert set(read_profile(path)[1]) == {3}
    with pytest.raises(InputError, match="fits several"):
        read_profile(path, scans="ms")


def test_a_titration_passes_the_choice_to_its_runs(tmp_path):
    write_mzml(tmp_path / "run", [SERIES["function=2"](number, number) for number in (1, 2)])
    (tmp_path / "sheet").write_text("spectrum,ligand (uM)\nrun,0\n")
    assert set(read_titration(tmp_path / "sheet", protein=1, scans=2)["spectrum"][0].intensity) == {2}


def test_calibration_scans_are_left_out(tmp_path, flagged):
    lock = flat("scan=2", 100, params=cv(1000928))
    with flagged("io.calibration_scans", "1 calibration"):
        assert set(read_profile(write_mzml(tmp_path / "run", [flat("scan=1", 1), lock]))[1]) == {1}
    with pytest.raises(InputError, match="but calibration scans"):
        read_profile(write_mzml(tmp_path / "run", [lock]))


@pytest.mark.parametrize("shift", [0, 0.11])
@pytest.mark.parametrize("form", ["combined", "separate"])
def test_drift_bins_are_added(tmp_path, form, shift):
    """One peak is spread over four bins and the other over one, so a mean would make them look alike."""

    def peak(mz, centre):
        return np.exp(-(((mz - centre) / 3) ** 2) / 2)

    bins = []
    for number, centre in enumerate([5050, 5050, 5050, 5050, 5150]):
        mz = np.arange(centre - 15, centre + 15, 0.5) + number * shift
        bins.append((mz, peak(mz, centre), np.full(len(mz), number)))
    if form == "combined":
        mz, y, drift = np.concatenate(bins, axis=1)
        arrays = array(1000514, mz) + array(1000515, y) + array(1003007, drift)
        scans = [spectrum("merged=1", mz, level=1, arrays=arrays)]
    else:
        scans = [spectrum("scan=1", mz, y, level=1, scan=cv(1002476, drift[0])) for mz, y, drift in bins]
    X, y = read_profile(write_mzml(tmp_path / "run", scans))
    np.testing.assert_allclose(
        y, 4 * peak(X[:, 0], 5050) + peak(X[:, 0], 5150), atol=0.02 if shift else 1e-12
    )
