import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.signal import find_peaks

from msml import InputError
from msml.datasets import make_uptake
from msml.hdx import ResidueAverager, fractional_uptake
from msml.io import read_hdx

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

# Midpoints of 55 s (amides 3, 4, 6) and 550 s (amides 6, 7).
TWO = {(1, "ACDEPF"): [0.4, 0.6, 0.9], (4, "EPFG"): [0.1, 0.3, 0.7]}
BOUNDS = {(1, "AAAA"): [0.8, 0.9, 1], (2, "AAAAA"): [0.4, 0.6, 0.9], (4, "AAAAA"): [0.1, 0.2, 0.3]}


def test_the_papers_equations_by_hand(samples):
    fit = ResidueAverager().fit(*samples(TWO))
    assert fit.peptides_["t50"].tolist() == pytest.approx([55, 550])
    assert fit.peptides_["n_exchangeable"].tolist() == [3, 2]
    shared = (55 / 9 + 550 / 4) / (1 / 9 + 1 / 4)
    assert fit.residues_["t50"].to_dict() == pytest.approx({3: 55, 4: 55, 6: shared, 7: 550})
    assert fit.residues_["redundancy"].tolist() == [1, 1, 2, 1]
    assert fit.residues_["resolution"].tolist() == [2, 2, 1, 1]
    assert "".join(fit.residues_["amino_acid"]) == "DEFG"
    assert fit.uptake_.loc[6, 10.0] == pytest.approx((0.4 / 9 + 0.1 / 4) / (1 / 9 + 1 / 4))
    assert fit.flags_ == []


@pytest.mark.parametrize(
    ("settings", "residue", "expected"),
    [
        ({"weight_exponent": 0}, 6, 302.5),
        ({"weight_exponent": 0, "average": "geometric"}, 6, np.sqrt(55 * 550)),
        ({"interpolation": "log"}, 3, np.sqrt(10 * 100)),
        ({"threshold": 0.45}, 3, 32.5),
        ({"n_skipped": 1}, 2, 55),
    ],
)
def test_settings(samples, settings, residue, expected):
    assert ResidueAverager(**settings).fit(*samples(TWO)).residues_.loc[residue, "t50"] == pytest.approx(
        expected
    )


def test_the_first_upward_crossing_counts(samples):
    fit = ResidueAverager().fit(*samples({(1, "AAAA"): [0.4, 0.6, 0.4, 0.9]}, (10, 20, 30, 40)))
    assert fit.peptides_["t50"][0] == pytest.approx(15)
    assert fit.flags_[0].code == "hdx.many_falling"


def test_bounds_are_marked_and_warned_of(flagged, samples):
    with flagged("hdx.t50_bounds", "5 of 6"):
        fit = ResidueAverager().fit(*samples(BOUNDS))
    assert fit.peptides_["bound"].tolist() == ["upper", "", "lower"]
    table = fit.residues_
    assert table["bound"].tolist() == ["upper", "upper", "", "lower", "lower", "lower"]
    assert table.loc[3, ["t50", "t50_low"]].tolist() == [6.25, 0]
    assert np.isnan(table.loc[7, "t50"])
    assert table.loc[7, "t50_low"] > 1000
    assert table.loc[6, ["t50", "t50_high", "bound_weight"]].tolist() == pytest.approx([55, np.inf, 0.5])


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"too_slow": "last"}, [6.25, 55, 1000]),
        ({"too_fast": "first"}, [10, 55, np.nan]),
        ({"too_fast": "drop"}, [np.nan, 55, np.nan]),
    ],
)
def test_what_becomes_of_peptides_that_do_not_cross(samples, settings, expected):
    fit = ResidueAverager(**settings).fit(*samples(BOUNDS))
    np.testing.assert_allclose(fit.residues_.loc[[3, 5, 8], "t50"], expected)


@given(st.lists(st.floats(-9, 0), min_size=1, max_size=8), st.floats(0.2, 0.8))
def test_the_interval_holds_the_true_midpoint(samples, log_rates, threshold):
    def uptake(time):
        return np.mean(1 - np.exp(-np.exp(log_rates) * time))

    times = (10, 60, 600, 3600)
    X, y = samples({(1, "AAAA"): [uptake(time) for time in times]}, times)
    row = ResidueAverager(threshold=threshold).fit(X, y).residues_.loc[3]
    truth = brentq(lambda time: uptake(time) - threshold, 0, 1e7)
    assert row["t50_low"] * (1 - 1e-6) <= truth <= row["t50_high"] * (1 + 1e-6)


def test_noise_widens_the_interval(samples):
    narrow, wide = (ResidueAverager().fit(*samples(TWO, sd=sd, n=3)).residues_ for sd in (0.005, 0.05))
    assert (wide["t50_low"] < narrow["t50_low"]).all()
    assert (wide["t50_high"] > narrow["t50_high"]).all()


def test_y_ion_screen(samples):
    curve = [0.4, 0.6, 0.9]
    retention = {
        (1, "A" * 12): 300,
        (1, "A" * 6): 100,
        (4, "A" * 9): 301,
        (7, "A" * 6): 300,
        (9, "AAAA"): 200,
    }
    X, y = samples(dict.fromkeys(retention, curve), retention_time=np.repeat(list(retention.values()), 3))
    kept, dropped = (ResidueAverager(y_ions=fate).fit(X, y) for fate in ("keep", "drop"))
    # 7–12 co-elutes too, but 1–6 shows its cut; 9–12 elutes elsewhere.
    assert kept.peptides_.query("y_ion")["start"].tolist() == [4]
    assert kept.residues_.loc[8, "redundancy"] == dropped.residues_.loc[8, "redundancy"] + 1
    with pytest.raises(InputError, match="retention times"):
        ResidueAverager(y_ions="drop").fit(X.drop(columns="retention_time"), y)


def test_predictions_between_times_and_in_gaps(samples):
    fit = ResidueAverager().fit(*samples({(1, "AAA"): [0.2, 0.4, 0.6], (5, "AAA"): [0.4, 0.6, 0.8]}))
    X, _ = samples({(1, "AAA"): [0] * 4, (3, "AAA"): [0] * 4}, (0, 5, 55, 5000))
    np.testing.assert_allclose(fit.predict(X), [0, 0.1, 0.3, 0.6, 0, 0.15, 0.4, 0.7])


def test_peptides_with_their_own_times(samples):
    X, y = samples(TWO)
    X.loc[3:, "time"] = [20, 200, 2000]
    fit = ResidueAverager().fit(X, y)
    assert fit.uptake_.loc[3, 20.0] == pytest.approx(0.4 + 0.2 / 9)
    assert np.isnan(fit.uptake_.loc[3, 2000.0])
    assert np.isfinite(fit.predict(X)).all()


def test_figure_2_finds_both_helices_in_order():
    data = make_uptake(n_skipped=0, noise=0)
    t50 = ResidueAverager(0, n_skipped=0).fit(data.X, data.y).residues_["t50"]
    first, second = t50.index[find_peaks(t50, prominence=0.03)[0]]
    assert 11 <= first <= 20
    assert 31 <= second <= 40
    assert t50[first] > t50[second]


def test_secb_matches_the_reference(reference_data):
    folder = reference_data / "hdx"
    table = read_hdx(folder / "dynamx_state/ecSecB_apo.csv")
    fit = ResidueAverager().fit(*fractional_uptake(table, "SecB WT apo", "Full deuteration control"))
    peptides = pd.read_csv(folder / "expected/secb_peptides.csv")
    pd.testing.assert_frame_equal(fit.peptides_[peptides.columns], peptides, rtol=1e-9, check_dtype=False)
    residues = pd.read_csv(folder / "expected/secb_residues.csv", index_col="residue")["t50"]
    pd.testing.assert_series_equal(fit.residues_["t50"].dropna(), residues, rtol=1e-9)
    assert fit.peptides_["bound"].value_counts().to_dict() == {"upper": 32, "": 25, "lower": 6}
