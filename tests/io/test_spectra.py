from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from input_files import cv, mzml
from input_files import spectrum as element

from msml import InputError, Spectrum
from msml.io import read_spectra, write_mgf


def read(tmp_path, content, **options):
    path = tmp_path / "run.any"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_spectra(path, **options)


def mgf(*fields, peaks="318.1 10\n200.2 5\n"):
    return "BEGIN IONS\n" + "".join(f"{field}\n" for field in fields) + peaks + "END IONS\n"


def same(first, second):
    assert len(first) == len(second)
    for a, b in zip(first, second, strict=True):
        for name, value in (a._fields() | {"run": b.run, "index": b.index}).items():
            other = getattr(b, name)
            assert value == (pytest.approx(other) if isinstance(other, float | np.ndarray) else other), name


@pytest.mark.parametrize(
    ("field", "charge", "possible"),
    [
        ("COM=none", None, ()),
        ("CHARGE=", None, ()),
        ("CHARGE=0", None, ()),
        ("CHARGE=0+", None, ()),
        ("CHARGE=2.0+", 2, ()),
        ("charge = +3", 3, ()),
        ("CHARGE=2-", -2, ()),
        ("CHARGE=2.5+", None, (2, 3)),
        ("CHARGE=2+ and 3+", None, (2, 3)),
        ("CHARGE=1+, 2+, 3+", None, (1, 2, 3)),
        ("PEPMASS=500.5 1e4 4+", 4, ()),
        ("CHARGE=N/A", None, ()),
    ],
)
def test_mgf_charges(tmp_path, field, charge, possible):
    (spectrum,) = read(tmp_path, mgf(field) if "PEPMASS" in field else mgf("PEPMASS=500.5", field))
    assert (spectrum.precursor_mz, spectrum.charge, spectrum.possible_charges) == (500.5, charge, possible)


def test_mgf_as_converters_write_it(tmp_path):
    text = "CHARGE=3+\n# comment\n" + mgf("TITLE=a.17.17.2 x=y", "PEPMASS=400.5\t99", "RTINSECONDS=12.5-14")
    text += mgf("CHARGE=2+", "SCANS=5-7", peaks="318,1\t10\t1+\n200,2 5 b2 more\n") + mgf(
        "PEPMASS=1", peaks=""
    )
    first, second, empty = read(tmp_path, text.replace("\n", "\r\n").encode("utf-16"))
    assert (first.charge, first.scan, first.retention_time, first.id) == (3, 17, 12.5, "a.17.17.2 x=y")
    assert (second.charge, second.scan, second.precursor_mz) == (2, 5, None)
    assert first.mz.tolist() == second.mz.tolist() == [200.2, 318.1]
    assert first.intensity.tolist() == [5, 10]
    assert empty.mz.size == 0


MS2 = "H\tx\nS\t7\t7\t636.5\nI\tRTime\t1.5\nZ\t2\t1272\nZ\t3\t1907.5\n200.5 3\n318.1 9\nS 8 8 500\n300 1\n"


def test_ms2(tmp_path):
    first, second = read(tmp_path, MS2)
    assert (first.scan, first.precursor_mz, first.possible_charges, first.retention_time) == (
        7,
        636.5,
        (2, 3),
        90,
    )
    assert first.intensity.tolist() == [3, 9]
    assert second.charge is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (mgf() + mgf()[:-9], "line 5.*cut short"),
        (mgf()[:-9] + mgf(), "line 4.*no END IONS"),
        (mgf(peaks="318.1 10\n200.2\n"), "line 3.*an m/z and an intensity"),
        (mgf(peaks="318.1 nan\n"), "line 2"),
        (mgf("CHARGE=two"), "line 2.*not a charge"),
        (mgf("CHARGE=" + "9" * 400), "line 2.*not a charge"),
        (mgf("PEPMASS=heavy"), "line 2.*PEPMASS"),
        (mgf() + "BEGIN IO", "line 5.*outside"),
        (MS2[:-2], "cut short"),
        (MS2[:-6], "cut short"),
        ("a,b\n1,2\n", "no spectra"),
        ("", "no spectra"),
    ],
)
def test_bad_text_names_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@given(
    st.lists(st.tuples(st.floats(50, 4000), st.floats(0, 1e9)), max_size=6),
    st.one_of(st.none(), st.integers(1, 9)),
    st.text("ab =<>,µ", max_size=8).map(str.strip),
)
def test_mgf_round_trip(tmp_path, peaks, charge, title):
    mz, height = np.reshape(peaks, (-1, 2)).T
    written = Spectrum(mz, height, 700.25, charge, id=title, scan_window=(190, 2000), activation="CID")
    write_mgf([written], tmp_path / "run.mgf")
    same(read_spectra(tmp_path / "run.mgf"), [written])


@given(st.data())
def test_a_cut_mgf_never_gives_a_shortened_spectrum(tmp_path, data):
    text = mgf("PEPMASS=500.5") * 2
    try:
        found = read(tmp_path, text[: data.draw(st.integers(0, len(text)))])
    except InputError:
        return
    assert all(spectrum.intensity.tolist() == [5, 10] for spectrum in found)


def test_profiles_are_centroided(tmp_path):
    axis = np.arange(300, 330, 0.07)
    shape = sum(
        h * np.exp(-0.5 * ((axis - mz) / 0.2) ** 2) for mz, h in [(318.15, 100), (319.15, 20), (305.5, 50)]
    )
    content = mzml([element("scan=1", axis, shape)])
    spectrum = read(tmp_path, content)[0]
    assert spectrum.mz == pytest.approx([305.5, 318.15, 319.15], abs=0.02)
    assert spectrum.intensity == pytest.approx([50, 100, 20], rel=0.03)
    assert read(tmp_path, content, centroid=False)[0].mz.size == axis.size
    write_mgf([Spectrum(axis, shape)], tmp_path / "profile.mgf")
    assert read_spectra(tmp_path / "profile.mgf")[0].mz == pytest.approx(spectrum.mz)


def test_peaks_that_a_file_calls_a_profile_are_kept(tmp_path):
    sticks = np.array([200.2, 450.1, 700.0, 700.5, 900.3]), np.array([5.0, 8, 100, 60, 20])
    content = mzml([element("scan=1", *sticks, params=cv(1000128))])
    assert read(tmp_path, content)[0].mz == pytest.approx(sticks[0])


@pytest.mark.parametrize(
    ("field", "name", "value"),
    [
        ("PEPMASS=NaN", "precursor_mz", None),
        ("PEPMASS=500,5 100.5", "precursor_mz", 500.5),
        ("PEPMASS=500.5,100", "precursor_mz", 500.5),
        ("PEPMASS=500.5 2+", "charge", 2),
        ("PEPMASS=500.5 2", "charge", None),
        ("PRECURSOR_MZ=500.5", "precursor_mz", 500.5),
        ("IONMODE=Negative", "polarity", -1),
        ("RTINMINUTES=1.5", "retention_time", 90),
        ("SCANWINDOW=0 0", "scan_window", None),
        ("TITLE=Locus:1.1.1.2077.2 File:a.wiff", "scan", None),
        ('TITLE=File: "a.raw"; SpectrumID: "3"; scans: "77"', "scan", 77),
    ],
)
def test_mgf_dialects(tmp_path, field, name, value):
    assert getattr(read(tmp_path, mgf(field))[0], name) == value


def test_what_may_be_missing_is_warned_of(tmp_path, flagged):
    with flagged("io.several_precursors"):
        assert read(tmp_path, mgf("PEPMASS=500.5", "PEPMASS=600.5"))[0].precursor_mz == 500.5
    unended = "S 1 1 500\n200.5 3.25\n318.1 90.75"
    with flagged("io.maybe_cut_short"):
        assert read(tmp_path, unended)[0].intensity.tolist() == [3.25, 90.75]
    for cut in range(1, 11):
        with pytest.raises(InputError, match="cut short"):
            read(tmp_path, unended[:-cut])


COUNTS = {
    "cid/spectra_random_475.ms2": {2: 475},
    "cid/F009154.mgf": {2: 934},
    "cid/jmzReader_small.mgf": {2: 1001},
    "cid/spectra_400.0_4.0.mgf": {2: 210},
    "cid/demo.ms2": {2: 150},
    "cid/Ecoli_MS2_small.mzML": {2: 139},
    "cid/BSA_min_21.mzXML": {2: 82},
    "cid/pride_export_2017.mgf": {2: 312},
    "cid/small-activation.mzML": {2: 34},
    "cid/small-peakpicking-vendor-allMS.mzML": {2: 34},
    "cid/ms_deisotope_small.mgf": {2: 34},
    "ms3/MS3_nonHierarchical.mzML": {2: 109, 3: 106},
    "ms3/tmt_data_18.mzXML": {2: 7, 3: 1},
    "hcd/QualityControl_1_in1.mzML.gz": {2: 180},
    "phospho/velos_phospho.mgf": {2: 30},
}


@pytest.mark.parametrize("name", COUNTS)
def test_real_files(reference_data, name):
    path = reference_data / "ppant" / name
    spectra = read_spectra(path, ms_level=(2, 3))
    assert Counter(spectrum.ms_level for spectrum in spectra) == COUNTS[name]
    parents = {spectrum.id for spectrum in spectra if spectrum.ms_level == 2}
    assert all(spectrum.parent_id in parents for spectrum in spectra if spectrum.ms_level == 3)


def test_one_real_run_in_three_encodings(reference_data):
    names = ["small-activation.mzML", "small-peakpicking-vendor-allMS.mzML", "ms_deisotope_small.mgf"]
    for first, *others in zip(
        *(read_spectra(reference_data / "ppant/cid" / name) for name in names), strict=True
    ):
        for other in others:
            np.testing.assert_allclose(other.mz, first.mz, atol=1e-3)
            np.testing.assert_allclose(other.intensity, first.intensity, rtol=1e-3, atol=0.51)
