"""Runs as they come: off calibration, DIA, infusions and groups. The spectra are built here, from typed-in masses."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cli.results import assert_script_repeats, summary, unsafe_numbers
from flag_checks import assert_unsafe
from pyteomics import mass
from scipy.stats import ttest_ind

from msml import Spectrum
from msml._core.flags import collect_flags
from msml.io import read_spectra, write_mgf
from msml.ppant import (
    PPantClassifier,
    PPantSearch,
    average_scans,
    compare_runs,
    detect,
    detect_run,
    identify,
    load_pretrained,
)
from msml.report import make_report

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")
PROTON, ARM, PANT, PHOSPHATE, WATER = 1.007276, 397.10726, 318.1482, 79.96633, 18.010565


def peptides(count, rng):
    """Each has a serine at 3 and another before its last residue."""
    letters = rng.choice(list("ADEFGLNPQTVY"), (count, 9))
    return ["".join([*each[:2], "S", *each[2:], "S", rng.choice(["K", "R"])]) for each in letters]


def fragmented(peptide, site, rng, kept=(ARM,), sd=2e-6, charge=2):
    """``site`` is 0 for a plain peptide; a fragment that holds it shows with each of the masses ``kept``."""
    mz = list(rng.uniform(200, 1500, 25))
    heights = list(rng.uniform(1, 10, len(mz)))
    for cut in range(1, len(peptide)):
        for piece, kind, has_site in (
            (peptide[:cut], "b", 0 < site <= cut),
            (peptide[cut:], "y", site > cut),
        ):
            for added in kept if has_site else [0]:
                mz.append(mass.fast_mass(piece, kind, 1) + added)
                heights.append(rng.uniform(5, 40) * (rng.random() < 0.85))
    if site:
        mz, heights = [*mz, PANT], [*heights, 100]
    precursor = (mass.fast_mass(peptide) + ARM * bool(site)) / charge + PROTON
    return Spectrum(mz * rng.normal(1, sd, len(mz)), heights, precursor, charge, scan_window=(100, 2000))


RNG = np.random.default_rng(0)
PEPTIDES = peptides(150, RNG)
PROTEINS = {f"p{at}": peptide for at, peptide in enumerate(PEPTIDES)}
RUN = [fragmented(peptide, 3 * (at < 30), RNG) for at, peptide in enumerate(PEPTIDES)]


def off_by(fragments, precursors, drift=0.0):
    own = np.random.default_rng(1).normal(0, drift, len(RUN))
    return [
        replace(
            each,
            mz=each.mz * (1 + 1e-6 * (fragments + ppm)),
            precursor_mz=each.precursor_mz * (1 + 1e-6 * (precursors + ppm)),
        )
        for each, ppm in zip(RUN, own, strict=True)
    ]


@pytest.mark.parametrize(("fragments", "precursors", "drift"), [(-45, -45, 30), (35, 0, 0), (0, 40, 0)])
def test_a_run_that_is_off_is_measured_and_corrected_for_detection_and_search(fragments, precursors, drift):
    spectra = off_by(fragments, precursors, drift)
    result = detect_run(spectra)
    error = result.mass_error
    assert (error["offset"], error["precursor_offset"]) == pytest.approx((fragments, precursors), abs=6)
    assert error["sd"] == pytest.approx(np.hypot(drift, 2), rel=0.3)
    called = result.table.query("called")["spectrum"]
    assert (called < 30).sum() >= 29
    assert (called >= 30).sum() <= 1
    assert result.flags == []
    assert "recalibrate" in set(result.choices["setting"])
    search = PPantSearch(specificity="full").fit(PROTEINS)
    for searched in (result.hits, spectra):
        matches = identify(search, searched).matches.query("accepted")
        assert len(matches) >= 27
        assert matches["peptide"].tolist() == [PEPTIDES[at] for at in matches["spectrum"]]


def test_a_calibrated_run_is_left_as_it_is():
    result = detect_run(RUN)
    assert not result.mass_error["corrected"]
    scores = result.table.sort_values("spectrum")["score"]
    assert scores.tolist() == load_pretrained("high-resolution").decision_function(RUN).tolist()


def test_what_is_not_corrected_is_flagged():
    assert_unsafe(detect_run(off_by(0, 0, 30), recalibrate=False).flags, "ppant.miscalibrated")
    heavy = [
        replace(each, mz=each.mz[each.mz > 380], intensity=each.intensity[each.mz > 380]) for each in RUN
    ]
    assert_unsafe(detect_run(heavy).flags, "ppant.calibration_unknown")


def test_a_real_q_tof_run_keeps_its_rate_and_shows_added_ions(reference_data):
    run = read_spectra(reference_data / "ppant/tof/F001326.mgf")
    added = []
    for at, each in enumerate(run):
        y1 = each.mz[np.abs(each.mz - 175.119) < 0.02]
        if y1.size and each.charge == 2 and each.precursor_mz > 600 and at % 2:
            mz = np.append(each.mz, PANT * y1[0] / 175.11895)
            run[at] = replace(each, mz=mz, intensity=np.append(each.intensity, 2 * each.intensity.max()))
            added.append(at)
    called = detect(run).set_index("spectrum")["called"]
    assert called[added].mean() > 0.9
    assert called.drop(added).sum() <= 2


@pytest.mark.parametrize("kept", [(PHOSPHATE,), (-WATER,), (PHOSPHATE, -WATER), (0,)])
@pytest.mark.parametrize(("preset", "sd"), [("high-resolution", 3e-6), ("ion-trap", 1.5e-4)])
def test_the_site_is_right_whatever_the_fragments_keep(kept, preset, sd):
    rng, sites = np.random.default_rng(2), np.tile([3, 11], 15)
    spectra = [
        fragmented(peptide, site, rng, kept, sd, 3) for peptide, site in zip(PEPTIDES, sites, strict=False)
    ]
    matches = PPantSearch(specificity="full", preset=preset).fit(PROTEINS).search(spectra)
    sure = matches[matches["site_probability"] >= 0.95]
    assert sure["site"].tolist() == sites[sure["spectrum"]].tolist()
    assert len(sure) >= 27 if kept != (0,) else len(sure) <= 2  # bare fragments cannot place the arm


def test_each_stratum_holds_the_false_positive_rate():
    rng = np.random.default_rng(0)

    def rows(count, shift):
        stratum = rng.random(count) < 0.2
        return np.column_stack([rng.normal(shift + 1.5 * stratum * (shift == 0), 1), stratum])

    X, y, unseen = np.vstack([rows(4000, 0), rows(300, 4)]), np.repeat([0, 1], [4000, 300]), rows(20000, 0)
    rare = unseen[unseen[:, 1] == 1]
    assert PPantClassifier(kernel="linear", target_fpr=0.02).fit(X, y).predict(rare).mean() > 0.04
    assert PPantClassifier(kernel="linear", target_fpr=0.02, strata=-1).fit(X, y).predict(rare).mean() < 0.03


@pytest.mark.parametrize("activation", ["ETD", "EAD"])
def test_electron_activation_is_not_scored(activation):
    assert detect([replace(RUN[0], activation=activation)])["note"].tolist() == ["electron-based activation"]


@pytest.mark.parametrize("width", [25, 2])
def test_dia_gives_windows_and_times_and_no_search(width, tmp_path):
    scans = []
    for cycle, window in np.ndindex(5, 25):
        low, source = (
            400.0 + width * window,
            RUN[0] if window == 7 and 1 <= cycle <= 3 else RUN[30 + window + cycle],
        )
        known = {"charge": None, "retention_time": 3.0 * cycle, "isolation_window": (low, low + width)}
        scans.append(replace(source, precursor_mz=low + width / 2, **known))
    write_mgf(scans, tmp_path / "dia.mgf")
    result = detect_run(read_spectra(tmp_path / "dia.mgf"))
    assert_unsafe(result.flags, "ppant.dia")
    shown = result.dia.query("n_called > 0")[["window_low", "start_time", "end_time", "n_scans"]]
    assert shown.to_numpy().tolist() == [[400 + 7 * width, 3, 9, 3]]
    assert make_report(result).figures["dia"].axes[0].get_xlabel() == "Retention time (min)"
    with collect_flags() as flags:
        PPantSearch(specificity="full").fit(PROTEINS).search(result.hits)
    assert_unsafe(flags, "ppant.dia")
    assert [flag.code for flag in {*flags, *result.flags}].count("ppant.dia") == 1


def test_selected_precursors_are_not_dia(reference_data):
    spectra = read_spectra(reference_data / "ppant/tof/tims_egg.mzML.gz")
    assert spectra[0].isolation_window == pytest.approx((1366.2547, 1369.2547), abs=1e-3)
    assert detect_run(spectra).dia is None


def infusion():
    """PikAIV at m/z 934 breaks up as the energy rises. One scan is mostly noise, and its MS3 scans name no parent."""
    rng, scans = np.random.default_rng(0), []
    for energy, broken in ((15, 0.1), (25, 0.5), (35, 0.9)):
        ions = np.array([933.5, 318.15, 1548.87, 1530.86]), 100 * np.array([1 - broken, *[broken / 3] * 3])
        signature = np.array([300.1, 288.1, 216.1, 184.1, 142.1, 118.0]), np.full(6, 1.0)
        for level, (mz, heights), precursor, n_noise in ((2, ions, 933.5, 4), (3, signature, 318.1, 30)):
            for _ in range(40):
                noise = rng.uniform(100, 310 if level == 3 else 1800, n_noise)
                peaks = (
                    np.r_[mz + rng.normal(0, 0.06, mz.size), noise],
                    np.r_[heights, rng.uniform(0.5, 2, n_noise)],
                )
                scans.append(
                    Spectrum(*peaks, precursor, ms_level=level, collision_energy=energy, id=str(len(scans)))
                )
    return scans


def test_an_infusion_is_averaged_and_shows_ejection_against_energy(cli):
    means = average_scans(infusion())
    assert [each.ms_level for each in means] == [2, 3] * 3
    assert [each.parent_id for each in means[1::2]] == [each.id for each in means[::2]]
    tallest = means[0].intensity.argmax()
    assert (means[0].mz[tallest], means[0].intensity[tallest]) == pytest.approx((933.5, 90), abs=0.2)

    write_mgf(infusion(), "infusion.mgf")
    assert cli("ppant", "detect", "infusion.mgf", "--average", "--out", "out").exit_code == 0
    assert pd.read_csv("out/detections.csv")["ms3_ions"].tolist() == [6] * 3
    shares = pd.read_csv("out/energies.csv").set_index("collision_energy")
    assert shares["precursor"].to_dict() == pytest.approx(
        {15: 0.9 / 1.05, 25: 0.5 / 1.05, 35: 0.1 / 1.05}, abs=0.01
    )
    assert shares["charged"].tolist() == pytest.approx(2 * shares["ejected"], abs=0.01)
    assert {"ms3-spectrum-1.svg", "energy-1.svg"} <= {path.name for path in Path("out/figures").iterdir()}


def test_groups_are_compared_by_welchs_test_with_a_floor_of_counting_error():
    counts = pd.DataFrame({"scattered": [5, 40, 20, 90, 200, 150], "equal": [1, 1, 1, 2, 2, 2]})
    table = compare_runs(counts, list("aaabbb")).query("group == 'b'").set_index("count")
    roots = np.sqrt(counts["scattered"] + 3 / 8)
    assert table.loc["scattered", "p_value"] == pytest.approx(
        ttest_ind(roots[:3], roots[3:], equal_var=False).pvalue
    )
    assert table.loc["equal", "ratio"] == 2
    assert table.loc["equal", "p_value"] > 0.3


def test_the_commands_compare_groups_of_runs(cli):
    runs = {"NP_1.mgf": RUN[29:50], "NP_2.mgf": RUN[50:70], "P_1.mgf": RUN[:12], "P_2.mgf": RUN[12:26]}
    for name, spectra in runs.items():
        write_mgf(spectra, name)
    Path("db.fasta").write_text("".join(f">{name}\n{text}\n" for name, text in PROTEINS.items()))
    given = [*runs, "--group", "plain=NP_*", "--group", "probe=p_?", "--no-report", "--out"]
    assert cli("ppant", "detect", *given, "found").exit_code == 0
    assert cli("ppant", "search", *given, "named", "--fasta", "db.fasta").exit_code == 0
    for folder, count in (("found", "called"), ("named", "matches accepted")):
        table = pd.read_csv(f"{folder}/groups.csv").set_index(["count", "group"])
        assert table.loc[count, "total"].to_dict() == {"plain": 1, "probe": 26}
        assert unsafe_numbers(folder) == {}
    assert summary("found/P_1")["headline"]["group"] == "probe"
    assert_script_repeats("named")
    assert "must fit one --group" in cli("ppant", "detect", *runs, "--group", "probe=P_*").output
