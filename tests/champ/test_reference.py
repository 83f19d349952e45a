"""Real spectra, with default settings. experiments/real_data.py has more of them."""

import numpy as np
import pytest
from flag_checks import assert_unsafe

from msml import ChampFitter
from msml.io import read_profile

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")


@pytest.fixture
def fit(reference_data):
    def run(name, *arguments, **settings):
        return ChampFitter(*arguments, **settings).fit(*read_profile(reference_data / "native" / name))

    return run


def test_figure_2_of_stengel_2012(fit):
    subunits, counts = {"HSP": 17985, "Luc": 60803}, {"HSP": (10, 45), "Luc": (0, 4)}
    found = fit("Luc_1_01_sm1lin1.tst", subunits, counts, detector="tof", mz_range=(7500, 13000))
    assert found.error_ <= 1.4
    assert_unsafe(found.flags_, "champ.doubtful_masses")
    assert found.stage_ == "free"
    assert found.even_odd("HSP")["ratio"] > 1.1
    assert found.marginal("Luc")["abundance"].idxmax() == 1
    peaks = [found.composition(mz).query("Luc == 1") for mz in (8950, 9150)]
    centres = [np.average(peak["HSP"], weights=peak["share"]) for peak in peaks]
    assert np.mean(centres) == pytest.approx(18.5, abs=0.6)
    assert [flag.code for flag in found.flags_ if flag.level == "unsafe"] == ["champ.doubtful_masses"]
    ratio = found.ratio({"Luc": 1}, {"Luc": 2})
    assert (
        ratio["low"] < 3.5 and ratio["high"] > 22
    )  # those of free fits without a baseline, and on a smooth one


@pytest.mark.parametrize(
    ("name", "mass", "counts", "window", "error", "native", "least"),
    [
        ("GroEL UniDec.txt", 57197, (12, 16), (10500, 13000), 0.4, 14, 0.99),
        ("BSA.txt", 66427, (1, 2), (3800, 7000), 0.6, 1, 0.97),
        ("ADH.txt", 36884, (2, 6), (3800, 7500), 2.5, 4, 0.9),
    ],
)
def test_standards_are_their_known_oligomers(fit, name, mass, counts, window, error, native, least):
    found = fit(name, {"A": mass}, {"A": counts}, mz_range=window)
    assert found.error_ <= error
    assert found.marginal().loc[native, "abundance"] > least
    assert "unsafe" not in [flag.level for flag in found.flags_]


def test_nanodiscs(fit):
    subunits, counts = {"MSP": 44290, "POPC": 760.076}, {"MSP": 1, "POPC": (80, 170)}
    found = fit("POPC_Nanodiscs.txt", subunits, counts, mz_range=(8500, 13500))
    assert found.error_ <= 1.9
    assert found.marginal("POPC")["abundance"].idxmax() == pytest.approx(117, abs=1)
    assert found.mean_counts().loc["POPC", "mean"] == pytest.approx(114.6, abs=0.5)


def test_the_adducts_on_a_bare_channel_are_no_proven_lipids(fit):
    subunits, counts = {"MthK": 302362, "POPG": 749}, {"MthK": 1, "POPG": (0, 15)}
    found = fit("MthK_apo.txt.gz", subunits, counts, mz_range=(9800, 12500))
    assert found.marginal("POPG").query("low > 0").index.tolist() == [0]
    assert found.mean_counts().loc["POPG", "low"] == 0
    assert_unsafe(found.flags_, "champ.peaks_between_steps")
    assert found.masses_.loc["POPG", "found"] == 749
    assert found.adduct_mass_ > -2e-4 * 302362  # a calibration may be this far off
