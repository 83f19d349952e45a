import gzip
import zlib

import numpy as np
import pytest
import zstandard
from flag_checks import assert_unsafe
from input_files import HEIGHT, MZ, array, cv, mzml, packed_array, precursor, spectrum

from msml import InputError
from msml.io import iter_spectra, read_spectra

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        (tmp_path / "run").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_spectra(tmp_path / "run", **options)

    return run


@pytest.fixture
def read_one(read):
    """Read an element four times over, so that both the parser and a template get it."""

    def run(element, **options):
        first, *_, last = read(mzml([element] * 4), ms_level=None, **options)
        np.testing.assert_equal(first._fields(), last._fields())
        return last

    return run


def test_the_fields_of_a_spectrum(read_one):
    title = cv(1000796, "a.7.7.2 File:&quot;größe.raw&quot;")
    found = read_one(spectrum("controllerType=0 scan=7", params=cv(1000129) + title))
    assert (found.mz.tolist(), found.intensity.tolist()) == (MZ, HEIGHT)
    assert (found.scan, found.ms_level, found.retention_time, found.polarity) == (7, 2, 30, -1)
    assert (found.precursor_mz, found.charge, found.parent_id) == (500.5, 2, "scan=0")
    assert (found.scan_window, found.activation) == ((150, 1800), "CID")


def shuffled(values, dtype="<f8"):
    data = np.asarray(values, dtype).tobytes()
    size = np.dtype(dtype).itemsize
    return b"".join(data[byte::size] for byte in range(size))


VALUES = [0, 5, 100, 70_000, 2e9, 16]
RAW = np.array(VALUES, "<f8").tobytes()
DICTIONARY = np.array([64, 6], "<u8").tobytes() + shuffled(sorted(VALUES)) + bytes([0, 1, 3, 4, 5, 2])
# Encoded by OpenMS 3.6, which holds the reference code of MS-Numpress.
PIC = bytes.fromhex("875646307111000495377601")
SLOF = bytes.fromhex("40a7e600000000000000691526374f85e9ffdb21")
LINEAR = bytes.fromhex("41493eb780000000149e7e27901fbe3e08e79c9b507f5803d8710115dbbf70")
LINEAR_VALUES = [200.25, 318.125, 900.5, 900.75, 901.0, 1548.9]
ENCODINGS = {
    "none": (RAW, 1000523, 1000576),
    "32-bit integers": (np.array(VALUES, "<i4").tobytes(), 1000519, 1000576),
    "64-bit integers": (zlib.compress(np.array(VALUES, "<i8").tobytes()), 1000522, 1000574),
    "zstd": (zstandard.compress(RAW), 1000523, 1003780),
    "shuffled zstd": (zstandard.compress(shuffled(VALUES, "<f4")), 1000521, 1003781),
    "dictionary zstd": (zstandard.compress(DICTIONARY), 1000523, 1003782),
    "pic": (PIC, 1000519, 1002313),
    "pic and zlib": (zlib.compress(PIC), 1000523, 1002747),
    "pic, then zlib": (zlib.compress(PIC), 1002313, 1000574),
    "slof and zstd": (zstandard.compress(SLOF), 1000521, 1003785),
}


@pytest.mark.parametrize("name", ENCODINGS)
def test_encodings(read_one, name):
    arrays = packed_array(1000514, LINEAR, 1000523, 1002312) + packed_array(1000515, *ENCODINGS[name])
    found = read_one(spectrum("scan=1", VALUES, arrays=arrays))
    np.testing.assert_allclose(found.mz, LINEAR_VALUES, atol=1e-6)
    np.testing.assert_allclose(found.intensity, VALUES, rtol=3e-4 if "slof" in name else 0)


def test_array_length_overrides_the_default(read_one):
    own = ' arrayLength="3"'
    arrays = array(1000514, MZ, attributes=own) + array(1000515, HEIGHT, attributes=own)
    noise = array(1002744, [1.0], attributes=' arrayLength="1"')
    assert read_one(spectrum("scan=1", [], arrays=noise + arrays)).mz.tolist() == MZ


@pytest.mark.parametrize(
    ("unit", "seconds"),
    [
        ('unitAccession="UO:0000028"', 0.0005),
        ('unitAccession="UO:0000032"', 1800),
        ('unitName="second"', 0.5),
    ],
)
def test_units_of_time(read_one, unit, seconds):
    element = spectrum("scan=1").replace('unitAccession="UO:0000031" unitName="minute"', unit)
    assert read_one(element).retention_time == seconds


def test_a_time_without_a_unit_is_said(read_one, flagged):
    with flagged("io.assumed_seconds"):
        element = spectrum("scan=1").replace('unitAccession="UO:0000031" unitName="minute"', "")
        assert read_one(element).retention_time == 0.5


STAGE = '<userParam name="ms level" value="{}"/>'


@pytest.mark.parametrize(
    ("level", "precursors", "expected"),
    [
        (2, precursor(mz=0), {"precursor_mz": 501, "charge": 2}),
        (2, precursor(mz="NaN", charge=None), {"precursor_mz": 501, "charge": None}),
        (2, precursor(mz="", target=0), {"precursor_mz": None}),
        (2, precursor(charge="3.0"), {"charge": 3}),
        (2, precursor(charge=0, more=cv(1000633, 2) + cv(1000633, 3)), {"possible_charges": (2, 3)}),
        (2, precursor(charge=2) + precursor(charge=3), {"charge": None, "possible_charges": (2, 3)}),
        (2, precursor(activation=1000598) + precursor(activation=1000422), {"activation": "ETD+HCD"}),
        (3, precursor(parent="scan=1") + precursor(318.1, 1, "scan=2"), {"precursor_mz": 318.1, "charge": 1}),
        (3, precursor(318.1, 1, "scan=2") + precursor(parent="scan=1"), {"parent_id": "scan=2"}),
        (
            3,
            precursor(more=STAGE.format(1)) + precursor(318.1, more=STAGE.format(2)),
            {"precursor_mz": 318.1},
        ),
    ],
    ids=range(10),
)
def test_precursors(read_one, level, precursors, expected):
    found = read_one(spectrum("scan=3", level=level, precursors=precursors))
    assert {name: getattr(found, name) for name in expected} == expected


def test_of_several_ions_the_first_counts_with_its_own_charge(read_one, flagged):
    with flagged("io.several_precursors", "4 MS2"):
        found = read_one(spectrum("scan=1", precursors=precursor(600.5, None) + precursor(700.5, 3)))
    assert (found.precursor_mz, found.charge) == (600.5, None)


def test_a_product_window_is_no_precursor(read_one):
    product = f"<productList><product><isolationWindow>{cv(1000827, 318.1)}</isolationWindow></product></productList>"
    assert (
        read_one(
            spectrum("scan=1", precursors="").replace(
                "<binaryDataArrayList", product + "<binaryDataArrayList"
            )
        ).precursor_mz
        is None
    )


def test_peaks_that_ion_mobility_splits_are_merged(read_one):
    mz, height = [318.148, 700.0, 318.151, 318.148, 319.15], [30, 50, 20, 10, 5]
    arrays = array(1000514, mz) + array(1000515, height) + array(1003006, [1, 1, 2, 3, 3])
    element = spectrum("scan=1", mz, arrays=arrays, params=cv(1000127))
    found = read_one(element)
    assert found.mz == pytest.approx([318.149, 319.15, 700], abs=1e-9)
    assert found.intensity.tolist() == [60, 5, 50]
    assert read_one(element, centroid=False).intensity.tolist() == [40, 20, 5, 50]


def test_optical_spectra_are_left_out(read, flagged):
    light = spectrum("scan=2", level=0, arrays=array(1000617, MZ) + array(1000515, HEIGHT))
    with flagged("io.optical_spectra"):
        assert len(read(mzml([spectrum("scan=1"), light]), ms_level=None)) == 1


RUN = [spectrum(f"scan={number}") for number in range(6)]


def test_what_only_looks_like_a_spectrum_is_not_read(read):
    hidden = f"<!-- {RUN[0]}{RUN[1]} -->"
    empty = '<spectrum index="0" id="scan=9" defaultArrayLength="0"/>'
    found = read(mzml([*RUN[:3], empty + hidden + RUN[3], hidden + RUN[4]]), ms_level=None)
    assert [each.scan for each in found] == [0, 1, 2, 9, 3, 4]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "GBK", "Shift_JIS", "cp949"])
def test_declared_encodings(read, encoding):
    text = mzml(RUN).replace("utf-8", encoding).replace("scan=", "file=表 scan=")
    assert [each.id for each in read(text.encode(encoding))] == [
        f"file=表 scan={number}" for number in range(6)
    ]


DAMAGE = {
    "base64": ("<binary>", "<binary>*"),
    "zlib": ("<binary>eJ", "<binary>AA"),
    "length": ('Length="3"', 'Length="4"'),
    "short length": ('Length="3"', 'Length="2"'),
    "huge length": ('Length="3"', 'Length="2000000000"'),
    "no array": ("MS:1000515", "MS:1000516"),
    "number": ('"500.5"', '"5oo.5"'),
    "not finite": (array(1000515, HEIGHT), array(1000515, [1, np.nan, 2])),
    "group": ("<scanList>", '<referenceableParamGroupRef ref="none"/><scanList>'),
    "XML": ("<scan>", "<sc\0\0\0"),
    "ampersand": ('value=""', 'value="R&D"'),
}


@pytest.mark.parametrize("position", [0, 4, 5])
@pytest.mark.parametrize("kind", DAMAGE)
def test_one_damaged_spectrum_is_counted_and_the_run_is_read(read, flagged, kind, position):
    run = list(RUN)
    run[position] = run[position].replace(*DAMAGE[kind])
    with flagged("io.damaged_spectra", f"1 of 6 .*'scan={position}'"):
        found = read(mzml(run))
    assert [each.scan for each in found] == [number for number in range(6) if number != position]


def test_much_damage_is_unsafe_and_lost_spectra_are_said(read, flagged):
    with pytest.warns(UserWarning, match="2 of 6") as caught:
        read(mzml(RUN).replace(*DAMAGE["length"], 2))
    assert_unsafe(caught, "io.damaged_run")
    with flagged("io.missing_spectra", "declares 6 spectra but holds 5"):
        read(mzml(RUN).replace(RUN[3], ""))


WHOLE = mzml(RUN)
REFUSED = {
    r"line 7.*cut short": WHOLE[: WHOLE.index("scan=4")],
    r"line 9.*cut short": gzip.compress(WHOLE[: WHOLE.index("</spectrumList>")].encode()),
    "mismatched tag": WHOLE.replace("</mzML>", "<indexList><offset></index></indexList></mzML>"),
    "gzip file is cut short": gzip.compress(WHOLE.encode())[:-30],
    "DOCTYPE": WHOLE.replace("?>", '?><!DOCTYPE x [<!ENTITY e SYSTEM "secret.txt">]>'),
    "all 6 spectra are damaged": WHOLE.replace(*DAMAGE["base64"]),
    "this is mzML 1.0": WHOLE.replace("1.1.0", "1.0").replace("scanList", "spectrumDescription"),
    "delta prediction": WHOLE.replace("MS:1000574", "MS:1003089"),
    "unknown unit": WHOLE.replace("UO:0000031", "UO:0000008"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message])


def test_a_stream_can_be_abandoned(tmp_path):
    (tmp_path / "run").write_text(WHOLE)
    stream = iter_spectra(tmp_path / "run")
    assert next(stream).scan == 0
    stream.close()
