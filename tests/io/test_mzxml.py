import base64
import zlib

import numpy as np
import pytest
from input_files import HEIGHT, MZ

from msml import InputError
from msml.io import read_profile, read_spectra


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "run").write_text(text, encoding)
    return read_spectra(tmp_path / "run", **options)


def peaks(values, attributes=""):
    return f'<peaks precision="32"{attributes}>{base64.b64encode(np.asarray(values, ">f4").tobytes()).decode()}</peaks>'


PAIRS = peaks(np.column_stack([MZ, HEIGHT]))
NESTED = (
    f'<mzXML><msRun><scan num="1" msLevel="1" peaksCount="0">{peaks([0, 0])}'
    '<scan num="2" msLevel="2" peaksCount="3" retentionTime="PT1M30.5S" polarity="-" startMz="150" endMz="1800">'
    f'<precursorMz precursorCharge="2" activationMethod="HCD"> 600.5 </precursorMz>{PAIRS}'
    '<scan num="3" msLevel="3" peaksCount="3"><precursorMz>318.1</precursorMz>'
    + peaks(MZ, ' contentType="m/z"')
    + peaks(HEIGHT, ' contentType="intensity"')
    + "</scan></scan></scan></msRun></mzXML>"
)


@pytest.mark.parametrize("form", ["plain", "prefix", "utf-16"])
def test_nested_scans(tmp_path, form):
    text = NESTED
    if form == "prefix":
        text = text.replace("<", "<x:").replace("<x:/", "</x:").replace(":mzXML>", ':mzXML xmlns:x="y">', 1)
    ms1, ms2, ms3 = read(tmp_path, text, "utf-16" if form == "utf-16" else "utf-8", ms_level=None)
    assert (ms1.mz.size, ms2.parent_id, ms3.parent_id, ms3.precursor_mz) == (0, "scan=1", "scan=2", 318.1)
    assert (ms2.precursor_mz, ms2.charge, ms2.activation) == (600.5, 2, "HCD")
    assert (ms2.retention_time, ms2.polarity, ms2.scan_window) == (90.5, -1, (150, 1800))
    for spectrum in (ms2, ms3):
        assert (spectrum.mz.tolist(), spectrum.intensity.tolist()) == (MZ, HEIGHT)


def test_a_damaged_scan_is_counted_and_a_cut_file_refused(tmp_path, flagged):
    with flagged("io.damaged_spectra", "1 of 3.*scan=2"):
        found = read(tmp_path, NESTED.replace(PAIRS, peaks([1, 2])), ms_level=None)
    assert [spectrum.scan for spectrum in found] == [1, 3]
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, NESTED[:-20])


def test_a_profile_has_one_filter_and_no_calibration(tmp_path, flagged):
    kinds = ['filterLine="Full ms"', 'filterLine="SIM ms"', 'filterLine="Full ms"', 'scanType="calibration"']
    scans = "".join(
        f'<scan num="{n}" msLevel="1" peaksCount="3" {kind}>{PAIRS}</scan>' for n, kind in enumerate(kinds)
    )
    (tmp_path / "run").write_text(f"<mzXML><msRun>{scans}</msRun></mzXML>")
    with flagged("io.calibration_scans"):
        assert read_profile(tmp_path / "run")[1].tolist() == [10, 200, 40]


def test_mzxml_links_an_ms3_to_the_scan_it_names(tmp_path):
    packed = base64.b64encode(zlib.compress(np.column_stack([MZ, HEIGHT]).astype(">f4").tobytes())).decode()
    scans = "".join(
        f'<scan num="{number}" msLevel="{level}" peaksCount="3" retentionTime="PT{number}S">'
        f'<precursorMz precursorScanNum="{parent}" precursorIntensity="1" precursorCharge="2">{mz}</precursorMz>'
        f'<peaks precision="32" byteOrder="network" compressionType="zlib">{packed}</peaks></scan>'
        for number, level, parent, mz in [(2, 2, 1, 600.5), (3, 2, 1, 700.5), (4, 3, 2, 318.1)]
    )
    text = f'<?xml version="1.0"?>\n<mzXML><msRun scanCount="3">{scans}</msRun></mzXML>\n'
    first, _, ms3 = read(tmp_path, text, ms_level=None)
    assert (ms3.parent_id, ms3.precursor_mz, first.charge) == (first.id, 318.1, 2)
    assert first.mz.tolist() == MZ


def test_mzxml_with_both_precursors_possible_charges_or_a_wrong_count(tmp_path):
    packed = base64.b64encode(np.column_stack([MZ, HEIGHT]).astype(">f8").tobytes()).decode()
    peaks = f'<peaks precision="64" byteOrder="network">{packed}</peaks>'
    stage = '<precursorMz precursorScanNum="{}" precursorIntensity="1" possibleCharges="2,3">{}</precursorMz>'
    text = (
        f'<?xml version="1.0"?><mzXML><msRun scanCount="2"><scan num="2" msLevel="2" peaksCount="3">'
        f'{stage.format(1, 600.5)}{peaks}</scan><scan num="3" msLevel="3" peaksCount="3">'
        f"{stage.format(1, 600.5)}{stage.format(2, 318.1)}{peaks}</scan></msRun></mzXML>"
    )
    ms2, ms3 = read(tmp_path, text, ms_level=None)
    assert (ms2.possible_charges, ms3.parent_id, ms3.precursor_mz) == ((2, 3), "scan=2", 318.1)
    for count in (2, 9):
        with pytest.raises(InputError, match="damaged.*scan=2"):
            read(tmp_path, text.replace('peaksCount="3"', f'peaksCount="{count}"'))
