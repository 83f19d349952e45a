from dataclasses import replace

import numpy as np
import pytest
from flag_checks import assert_unsafe
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass

from msml import InputError, Spectrum
from msml._core.flags import collect_flags
from msml.datasets import make_ppant_spectra
from msml.ppant import PPantFeatures, count_ms3_ions, label_by_ms3, make_detector, ppant_ions

PROTON = 1.007276


def ideal(peptide_mass=1865.0, charge=2, isotope=0, thiol="alkylated", cargo=0.0, **fields):
    mz = list(ppant_ions(peptide_mass, charge, thiol, cargo).values())
    fields = {"scan_window": (100, 3000)} | fields
    precursor = (peptide_mass + isotope * 1.00335) / charge + PROTON
    return Spectrum([*mz, 555.5], [*range(110, 0, -10), 1], precursor, **fields)


def test_ion_masses():
    free, alkylated = ppant_ions(2000.0, 3, "free"), ppant_ions(2000.0, 3)
    assert list(free.values())[:3] == pytest.approx([261.12674, 359.10364, 341.09307], abs=2e-5)
    assert list(alkylated.values())[:3] == pytest.approx([318.14820, 416.12510, 398.11453], abs=2e-5)
    losses = np.array([317.14093, 335.15149, 397.10726, 415.11782])
    expected = np.r_[(2000 - losses) / 2, (2000 - losses) / 3] + PROTON
    assert list(alkylated.values())[3:] == pytest.approx(expected, abs=2e-5)
    assert alkylated["pant"] == pytest.approx(mass.fast_mass("SVM", ion_type="b", charge=1), abs=1e-5)


def test_the_papers_pikaiv_ions():
    ions = ppant_ions(1866 - PROTON, 2)
    assert [round(ions[f"charged_{name}"]) for name in ("phospho", "phospho_h2o", "dehydro")] == [
        1549,
        1531,
        1451,
    ]


def test_acetyl_ions_are_in_the_real_spectrum_of_acetyl_coa(reference_data):
    text = "".join(
        path.read_text().split("PK$PEAK:")[1] for path in (reference_data / "ppant/massbank").iterdir()
    )
    peaks = np.array([float(line.split()[0]) for line in text.splitlines() if line.startswith("  ")])
    acetyl = ppant_ions(2000.0, 2, "free", 42.01057)
    for mz in (ppant_ions(2000.0, 2, "free")["pant"], acetyl["pant"], acetyl["ppant"]):
        assert np.abs(peaks - mz).min() < 0.2


@pytest.mark.parametrize("thiol", ["alkylated", "free"])
@pytest.mark.parametrize("isotope", [0, 1, 2])
@pytest.mark.parametrize("charge", [2, 3])
def test_charge_isotope_and_thiol_are_inferred(charge, isotope, thiol):
    row = PPantFeatures().describe([ideal(1865.0, charge, isotope, thiol)]).iloc[0]
    assert row[["charge", "isotope", "thiol", "n_ions"]].tolist() == [charge, isotope, thiol, 11]
    assert row["explained"] == pytest.approx(660 / 661)


def test_a_stated_charge_is_trusted_unless_told_otherwise():
    wrong = replace(ideal(charge=3), charge=2)
    assert PPantFeatures().describe([wrong])["charge"].item() == 2
    assert PPantFeatures(trust_charge=False).describe([wrong])["charge"].item() == 3


def test_rank_error_and_tolerance():
    spectrum = Spectrum([318.1482 * (1 + 400e-6), 700, 800], [5, 9, 1], 933.5, 2)
    features = PPantFeatures(features=["rank", "error", "intensity", "share", "present"], thiol="alkylated")
    row = features.set_output(transform="pandas").fit_transform([spectrum]).iloc[0]
    expected = [1 - np.log(2) / np.log(200), 0.5, 5 / 9, 5 / 15, 1]
    assert row.filter(regex="_pant$").tolist() == pytest.approx(expected, abs=1e-4)
    assert row.filter(regex="_ppant$").tolist() == [0, 1, 0, 0, 0]
    assert PPantFeatures(tolerance=300).annotate(spectrum).loc["pant", "status"] == "absent"


def test_the_strongest_isotope_stands_for_an_ion_and_counts_once():
    mono = ppant_ions(2200.0, 2)["charged_phospho"]
    spectrum = Spectrum([600, mono, mono + 1.00335], [8, 6, 10], 1100 + PROTON, 2)
    ion = PPantFeatures(thiol="alkylated").annotate(spectrum).loc["charged_phospho"]
    assert (ion["rank"], ion["error_ppm"]) == (1, pytest.approx(0, abs=0.1))
    assert PPantFeatures().describe([spectrum])["explained"].item() == pytest.approx(16 / 24)


def test_a_local_rank_counts_only_the_other_peaks_nearby():
    # Pantetheine has two taller neighbours and a weaker one; its charged loss has only another ion and its own isotope.
    peaks = {200: 90, 318.15: 50, 330: 20, 500: 60, 900: 95, 1530.87: 70, 1548.87: 40, 1549.87: 45}
    spectrum = Spectrum(list(peaks), list(peaks.values()), 933.51, 2)
    features = PPantFeatures(features=["local_rank", "best"]).set_output(transform="pandas")
    row = features.fit_transform([spectrum]).iloc[0]
    third = 1 - np.log(3) / np.log(200)
    ranks = {"pant": third, "charged_phospho": 1, "charged_phospho_h2o": 1}
    expected = {f"local_rank_{ion}": value for ion, value in ranks.items()}
    assert row[row > 0].to_dict() == pytest.approx(expected | {"best_1": 1, "best_2": 1, "best_3": third})


def test_a_b_ion_at_the_ejected_ions_mass_is_told_by_its_a_ion():
    b2, y4, a2 = 261.16, 508.29, 233.16  # of FLIYGR, which also fit a free arm's ejection
    alone = Spectrum([b2, y4, 395.2], [50, 100, 20], 384.72, 2)
    with_a_ion = replace(alone, mz=[*alone.mz, a2 + 0.15], intensity=[*alone.intensity, 5])
    assert PPantFeatures(features=["a_ion"]).transform([alone, with_a_ion])[:, 0] == pytest.approx([0, 0.6])


def test_unobservable_is_not_absent():
    heavy = Spectrum([600, 900], [1, 2], precursor_mz=1300, charge=2)
    status = PPantFeatures(thiol="alkylated").annotate(heavy)["status"]
    assert (
        status[["pant", "ppant", "charged_phospho", "neutral_phospho"]].tolist()
        == ["unobservable", "absent"] * 2
    )
    wide = replace(heavy, scan_window=(100, 3000))
    assert set(PPantFeatures().annotate(wide)["status"]) == {"absent"}
    assert not np.array_equal(*PPantFeatures().transform([heavy, wide]))
    singly = PPantFeatures().annotate(replace(wide, charge=1))
    assert set(singly.filter(like="charged", axis=0)["status"]) == {"unobservable"}


def test_cargo():
    loaded = ideal(thiol="free", cargo=86.0004)
    assert PPantFeatures(cargo=86.0004).describe([loaded])["n_ions"].item() == 11
    assert PPantFeatures().describe([loaded])["n_ions"].item() < 3


def test_unusable_spectra_keep_their_rows_and_are_counted():
    with collect_flags() as flags:
        X = PPantFeatures().transform([Spectrum([], [], 500), ideal(), Spectrum([318.15], [1])])
    assert [flag.code for flag in flags] == ["ppant.without_ions"]
    assert "1 with no peaks, 1 with no precursor" in flags[0]
    assert X[[0, 2], :11].max() == 0
    assert X[1, :11].min() > 0.5


@pytest.mark.parametrize(
    "params",
    [
        {"tolerance": 0},
        {"thiol": "oxidised"},
        {"features": "rank"},
        {"ions": []},
        {"thiol": "alkylated", "cargo": 42},
    ],
)
def test_bad_parameters(params):
    with pytest.raises(InputError):
        PPantFeatures(**params).fit([])


SPECTRA = make_ppant_spectra(140, 140, random_state=3).X
EXTRACTOR = make_detector()[0]
FEATURES = EXTRACTOR.transform(SPECTRA)


@given(st.integers(0, 1000), st.sampled_from([2.0**-30, 1.0, 2.0**40]))
def test_order_and_intensity_scale_do_not_matter(seed, scale):
    rng = np.random.default_rng(seed)
    rows = rng.permutation(len(SPECTRA))[:20]
    changed = [
        replace(SPECTRA[i], mz=SPECTRA[i].mz[::-1], intensity=scale * SPECTRA[i].intensity[::-1])
        for i in rows
    ]
    np.testing.assert_allclose(EXTRACTOR.transform(changed), FEATURES[rows])


def test_feature_names_and_odd_input():
    features = PPantFeatures(ions=["ejected"], features=["rank", "mass"])
    X = features.fit_transform(iter(SPECTRA))
    assert len(X) == len(SPECTRA)
    assert features.get_feature_names_out().tolist() == ["rank_pant", "rank_ppant", "rank_ppant_h2o", "mass"]
    assert features.transform([]).shape == (0, 4)
    with pytest.raises(InputError, match="sequence of Spectrum"):
        features.transform(X)


def ms3(mz, parent=None, precursor=318.1, louder=0):
    noise = 230 + 2.0 * np.arange(louder)
    return Spectrum([*mz, *noise], [1] * len(mz) + [9] * louder, precursor, ms_level=3, parent_id=parent)


@pytest.mark.parametrize(
    ("spectrum", "count"),
    [
        (ms3([300.1, 288.9, 215.1, 184.1, 142.1, 118.0]), 6),
        (ms3([300.1, 300.6, 299.5, 289.2, 184.1]), 2),
        (ms3([300.1, 288.1, 216.1, 184.1], louder=11), 4),
        (ms3([300.1, 288.1, 216.1, 184.1], louder=12), 3),
        (ms3([243.116, 231.116, 159.059, 184.1], precursor=261.1), 4),
        (ms3([300.1, 288.1, 216.1, 184.1], precursor=500), -1),
    ],
)
def test_ms3_rule(spectrum, count):
    assert count_ms3_ions(spectrum) == count


def test_labels_follow_the_reference_and_not_the_order():
    parents = [
        Spectrum([1], [1], mz, id=name) for name, mz in zip("abcd", [900, 800, 700, 900.4], strict=True)
    ]
    good = [300.1, 288.1, 216.1, 184.1]
    with collect_flags() as flags:
        table = label_by_ms3([*parents, ms3(good, "a"), ms3(good[:3], "b"), ms3(good, "gone")])
        label_by_ms3([*parents, ms3(good[:3], "gone")])
    assert [flag.code for flag in flags] == ["ppant.ms3_positives_lost", "ppant.ms3_without_parent"]
    assert_unsafe(flags, "ppant.ms3_positives_lost")
    assert table["ms3_ions"].tolist() == [4, 3, -1, -1]
    np.testing.assert_array_equal(table["label"], [1, 0, 0, np.nan])
