from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pyteomics import mgf
from pyteomics.auxiliary import unitfloat

from msml import DataWarning, InputError, Spectrum
from msml._core.foreign_spectra import as_spectrum
from msml.binding import BoundStateExtractor
from msml.datasets import make_ppant_spectra, make_titration_spectra
from msml.io import read_spectra, write_mgf
from msml.ppant import PPantFeatures, PPantSpectrumDisplay, detect, detect_run

MZ, HEIGHT = np.array([318.15, 700.4]), np.array([80.0, 10.0])


def known(spectrum):
    """The fields that are stated, without the peaks."""
    return {
        name: value for name, value in spectrum._fields().items() if name not in ("mz", "intensity") and value
    }


def test_an_mgf_of_pyteomics_is_detected_like_our_own(tmp_path):
    write_mgf(make_ppant_spectra(10, 10, random_state=0).X, tmp_path / "run.mgf")
    with mgf.read(str(tmp_path / "run.mgf"), use_index=False) as reader:
        assert detect(reader).equals(detect(read_spectra(tmp_path / "run.mgf")))


def test_pyteomics_and_matchms_keep_the_further_lines_of_an_mgf(tmp_path):
    stated = {"scan_window": (100, 2000), "isolation_window": (920, 945), "collision_energy": 12}
    stated |= {"activation": "EAD", "analyser": "FTMS", "metadata": {"SEQ": "DSL", "MSML_DIA": "True"}}
    ours = Spectrum(MZ, HEIGHT, 933.5, id="a", **stated)
    write_mgf([ours], tmp_path / "a.mgf")
    with mgf.read(str(tmp_path / "a.mgf"), use_index=False) as reader:
        (record,) = reader
    of_matchms = SimpleNamespace(peaks=SimpleNamespace(mz=MZ, intensities=HEIGHT), metadata=record["params"])
    assert known(as_spectrum(record)) == known(as_spectrum(of_matchms)) == known(ours)


def test_dia_and_ead_are_recognised_in_the_mzml_records_of_pyteomics():
    def record(activation):
        window = {"target m/z": 932.5, "lower offset": 12.5, "upper offset": 13.5}
        precursor = {
            "isolationWindow": {f"isolation window {name}": value for name, value in window.items()},
            "activation": {activation: "", "collision energy": 30.0},
        }
        scans = {"scan": [{"filter string": "FTMS + p NSI Full ms2"}]}
        peaks = {"m/z array": MZ, "intensity array": HEIGHT}
        return peaks | {"scanList": scans, "precursorList": {"precursor": [precursor]}}

    records = [record("collision-induced dissociation"), record("electron activated dissociation")]
    with pytest.warns(DataWarning):
        result = detect_run(records)
    assert result.preset == "high-resolution"
    assert result.dia[["window_low", "window_high"]].to_numpy().tolist() == [[920, 946]]
    assert result.table["note"].tolist() == ["", "electron-based activation"]
    assert as_spectrum(records[0]).collision_energy == 30


def test_several_charges_and_a_plot(tmp_path):
    (tmp_path / "a.mgf").write_text("BEGIN IONS\nPEPMASS=933.5 1e4\nCHARGE=2+ and 3+\n318.15 80\nEND IONS\n")
    with mgf.read(str(tmp_path / "a.mgf"), use_index=False) as reader:
        (record,) = reader
    assert known(as_spectrum(record)) == {"precursor_mz": 933.5, "possible_charges": (2, 3), "ms_level": 2}
    assert PPantSpectrumDisplay.from_estimator(PPantFeatures(), record).ions.loc["pant", "rank"] == 1


def test_a_real_run_of_pyopenms_is_as_our_reader_gives_it(reference_data):
    pyopenms = pytest.importorskip("pyopenms")
    path, run = str(reference_data / "ppant/ms3/MS3_nonHierarchical.mzML"), pyopenms.MSExperiment()
    pyopenms.MzMLFile().load(path, run)
    theirs = [spectrum for spectrum in map(as_spectrum, run) if spectrum.ms_level > 1]
    for ours, other in zip(read_spectra(path, (2, 3)), theirs, strict=True):
        assert np.allclose(ours.mz, other.mz)
        assert known(other) == known(replace(ours, run=None, instrument=None))


def test_an_mzxml_record_of_pyteomics():
    precursor = {
        "precursorMz": 933.5,
        "possibleCharges": "2,3",
        "activationMethod": "CID",
        "precursorScanNum": "7",
        "windowWideness": 25.0,
    }
    record = {
        "m/z array": MZ,
        "intensity array": HEIGHT,
        "num": "9",
        "msLevel": 2,
        "precursorMz": [precursor],
    }
    record |= {"polarity": "+", "retentionTime": unitfloat(1.5, "minute"), "lowMz": 318.15, "highMz": 700.4}
    record |= {"collisionEnergy": 35.0, "filterLine": "ITMS + c NSI d Full ms2"}
    expected = Spectrum(MZ, HEIGHT, 933.5, None, (2, 3), 2, "scan=9", 9, 90, None, "CID", "scan=7", 1)
    expected = replace(expected, isolation_window=(921, 946), collision_energy=35, analyser="ITMS")
    assert known(as_spectrum(record)) == known(expected)


def test_an_mzml_record_of_pyteomics():
    def precursor(parent, mz):
        ions = {"selectedIon": [{"selected ion m/z": mz, "charge state": 1.0}]}
        return {
            "spectrumRef": parent,
            "selectedIonList": ions,
            "activation": {"electron transfer dissociation": ""},
        }

    windows = {"scanWindow": [{"scan window lower limit": 90.0, "scan window upper limit": 330.0}]}
    record = {
        "m/z array": MZ,
        "intensity array": HEIGHT,
        "id": "scan=9",
        "ms level": 3,
        "negative scan": "",
        "scanList": {"scan": [{"scan start time": unitfloat(1.5, "minute"), "scanWindowList": windows}]},
        "precursorList": {"precursor": [precursor("scan=7", 933.5), precursor("scan=8", 318.1)]},
    }
    expected = Spectrum(MZ, HEIGHT, 318.1, 1, (), 3, "scan=9", 9, 90, (90, 330), "ETD", "scan=8", -1)
    assert known(as_spectrum(record)) == known(expected)


@pytest.mark.parametrize(
    ("metadata", "expected"),
    [
        ({"charge": 2, "retention_time": 30.0}, {"charge": 2, "retention_time": 30}),
        ({"charge": 0, "ionmode": "negative"}, {"polarity": -1}),
        ({"charge": "2-"}, {"charge": -2}),
        ({"charge": 1, "retention_time": 0.5, "scan_start_time": []}, {"polarity": 1, "retention_time": 30}),
        ({"charge": 1, "scan_start_time": [unitfloat(0.5, "minute")]}, {"charge": 1, "retention_time": 30}),
    ],
)
def test_the_conventions_of_matchms(metadata, expected):
    peaks = SimpleNamespace(mz=MZ, intensities=HEIGHT)
    spectrum = as_spectrum(SimpleNamespace(peaks=peaks, metadata=metadata | {"precursor_mz": 933.5}))
    assert known(spectrum) == {"precursor_mz": 933.5, "ms_level": 2} | expected


def test_spectrum_utils_and_what_is_no_spectrum():
    theirs = SimpleNamespace(identifier="a", mz=MZ, intensity=HEIGHT, precursor_mz=np.nan, precursor_charge=0)
    assert known(as_spectrum(theirs)) == {"id": "a", "ms_level": 2}
    with pytest.raises(InputError, match="not dict"):
        as_spectrum({"mz": MZ})
    with pytest.raises(InputError, match="equally long"):
        as_spectrum({"m/z array": MZ, "intensity array": [1], "params": {}})


def test_a_titration_may_hold_the_spectra_of_another_library():
    ours = make_titration_spectra(charges=range(8, 11), random_state=0).X[::4]
    theirs = ours.assign(
        spectrum=[{"m/z array": s.mz, "intensity array": s.intensity} for s in ours["spectrum"]]
    )
    assert (
        BoundStateExtractor(226, 3)
        .fit_transform(theirs)
        .equals(BoundStateExtractor(226, 3).fit_transform(ours))
    )
