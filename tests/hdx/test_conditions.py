"""pH, pD and temperature from files and options, and the intrinsic rates that follow from them."""

import sys

import numpy as np
import pytest
from flag_checks import assert_unsafe
from scipy.optimize import brentq

from msml import InputError
from msml._core.flags import collect_flags
from msml.hdx import ResidueAverager, ResidueRateFitter, analyse_states, read_states
from msml.report import make_report

hdxrate = pytest.importorskip("hdxrate")
pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")
PROTEIN = "MKTAYIAKQRQISFVKSHFSRQLEERLGLI"


def intrinsic(ph, percent=90):
    return hdxrate.k_int_from_sequence(PROTEIN, 293.15, ph, d_percentage=percent)


@pytest.fixture
def files(tmp_path, digest):
    """HXMS files of one protein with a protection factor of 1,000, at two pH."""
    paths = []
    for ph in (6.5, 7.5):
        X, y = digest(PROTEIN, intrinsic(ph) / 1000, 10.0 ** np.arange(0, 5.5, 0.5), step=1)
        points = [
            *zip(X["start"], X["time"], 5 * y, strict=True),
            *((start, "inf", 5) for start in set(X["start"])),
        ]
        stated = {
            "PROTEIN_SEQUENCE": PROTEIN,
            "PROTEIN_STATE": f"pH{ph}",
            "TEMPERATURE(K)": 293.15,
            "pH(READ)": ph,
        }
        lines = [f"METADATA {name} {value}" for name, value in (stated | {"D2O_SATURATION": 0.9}).items()]
        lines.append("TITLE_TP INDEX MOD START END REP TIME(Sec) UPTAKE")
        lines += [f"TP 0 A {start} {start + 7} 0 {time} {uptake:.4f}" for start, time, uptake in points]
        paths.append(tmp_path / f"{ph}.hxms")
        paths[-1].write_text("\n".join(lines) + "\n")
    return paths


def used(states, name="ph"):
    return [ResidueAverager().fit(state.X, state.y).conditions_[name] for state in states]


def test_each_state_has_its_own_files_conditions(files):
    study = analyse_states(read_states(files[0], compare_files=files[1:]), fitter=ResidueRateFitter(n_fits=2))
    for fit in study.fitters.values():
        assert fit.residues_["protection_factor"].median() == pytest.approx(1000, rel=0.15)
    report = make_report(study)
    assert report.headline["Median ΔΔG (kJ/mol)"] == pytest.approx(0, abs=0.3)  # one pH for both gives -5.6
    assert {flag.code: flag.level for flag in report.flags}["hdx.conditions_differ"] == "note"
    assert "unsafe" not in [flag.level for flag in report.flags]
    assert report.choices.query("setting == 'ph'")["value"].unique().tolist() == ["6.5", "7.5"]


@pytest.mark.parametrize(("given", "expected"), [(6.5, [6.5, 7.5]), ([6.5, 7.0], [6.5, 7.0])])
def test_an_option_that_contradicts_a_file_is_flagged(files, given, expected):
    with collect_flags() as flags:
        states = read_states(files[0], compare_files=files[1:], ph=given, temperature=20)
    assert_unsafe(flags, "hdx.conditions_contradicted")
    assert used(states) == expected
    states = read_states(files[0])
    assert_unsafe(
        ResidueAverager(temperature=25).fit(states[0].X, states[0].y).flags_, "hdx.conditions_contradicted"
    )


def test_a_pd_is_a_corrected_reading(files):
    with collect_flags() as flags:
        states = read_states(files[0], pd=6.86)
    assert (flags, used(states)) == ([], [pytest.approx(6.5)])
    with pytest.raises(InputError, match="not both"):
        read_states(files[0], pd=6.86, ph=6.5)
    with pytest.raises(InputError, match="one for each of the 1"):
        read_states(files[0], ph=[6.5, 7.5])


def test_a_tables_columns_state_conditions(tmp_path):
    rows = ["cold,1,8,MKTAYIAK,10,1,7.4,277.15", "warm,1,8,MKTAYIAK,10,2,7.4,298.15"]
    (tmp_path / "a.csv").write_text(
        "\n".join(["state,start,end,sequence,time (s),uptake,pD,Temperature (K)", *rows, ""])
    )
    states = read_states(tmp_path / "a.csv", ["cold", "warm"])
    assert (used(states), used(states, "temperature")) == (pytest.approx([7, 7]), [4, 25])


def test_a_files_conditions_need_no_hdxrate(files, monkeypatch):
    monkeypatch.setitem(sys.modules, "hdxrate", None)
    (state,) = read_states(files[0])
    assert [flag.code for flag in ResidueAverager().fit(state.X, state.y).flags_] == [
        "hdx.no_intrinsic_rates"
    ]
    assert ResidueAverager(intrinsic=False).fit(state.X, state.y).flags_ == []


@pytest.mark.parametrize(
    ("shift", "n_terminus", "is_start"), [(0, None, True), (100, 101, True), (100, None, False)]
)
def test_the_second_residue_feels_the_n_terminus(digest, shift, n_terminus, is_start):
    X, y = digest(PROTEIN, np.full(30, 0.01), (10, 100, 1000))
    fitter = ResidueRateFitter(
        ph=7, temperature=20, n_skipped=1, n_terminus=n_terminus, method="smooth", n_fits=1
    )
    found = fitter.fit(X.assign(start=X["start"] + shift, end=X["end"] + shift), y).residues_[
        "intrinsic_rate"
    ]
    np.testing.assert_allclose(found.iloc[1:-1], intrinsic(7, 100)[2:-1])
    assert found.iloc[0] / intrinsic(7, 100)[1] == pytest.approx(1 if is_start else 1 / 42, rel=0.01)


def test_the_intrinsic_t50_flattens_a_random_coil_and_leaves_a_helix(digest):
    rates = intrinsic(7, 100)
    protection = np.where((np.arange(30) >= 16) & (np.arange(30) < 28), 5, 1)
    X, y = digest(PROTEIN, rates / protection, np.geomspace(0.005, 50, 120), length=6, step=1)
    fit = ResidueAverager(ph=7, temperature=20, c_terminus=30).fit(X, y)
    expected = brentq(lambda time: np.mean(1 - np.exp(-rates[2:6] * time)) - 0.5, 0, 100)
    assert fit.peptides_["intrinsic_t50"][0] == pytest.approx(expected)
    coil = fit.residues_.loc[:13]
    assert coil["t50"].max() / coil["t50"].min() > 1.5
    np.testing.assert_allclose(coil["relative_t50"], 1, atol=0.005)
    np.testing.assert_allclose(fit.residues_.loc[20:25, "relative_t50"], 5, rtol=0.005)
