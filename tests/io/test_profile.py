import base64
import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msml import InputError
from msml.io import read_profile

ROWS = [(8000.25, 0.0), (8000.75, 12.5), (8001.25, 1500.75), (9100.5, -3.0)]


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8", **options):
        (tmp_path / "spectrum.txt").write_bytes(text.encode(encoding))
        X, y = read_profile(tmp_path / "spectrum.txt", **options)
        return list(zip(X[:, 0], y, strict=True))

    return run


def lines(form, rows=ROWS):
    return "".join(form.format(*row, n=n) + "\n" for n, row in enumerate(rows))


@pytest.mark.parametrize(
    "text",
    [
        lines("{} {}"),
        "Points 4\nAV: 95\n" + lines("{} {}"),
        lines("{:.6e}\t{:.6e}\t"),
        "SPECTRUM - MS\nrun 7.RAW\nScan #: 4-98\nAV: 95\nData points: 4\nMass\tIntensity\n" + lines("{}\t{}"),
        '#"+ESI Scan (0.2 min)"\n#Point,X(Thompsons),Y(Counts)\n' + lines("{n},{},{}"),
        "m/z,Intensity,Relative\n" + lines("{},{},7"),
        "Intensity,m/z\n" + lines("{1},{0}"),
        "mass;signal\nTh;a.u.\n" + lines("{};{}").replace(".", ","),
        "My spectrum,,\n,,\n,x,y\n" + lines(",{},{}"),
    ],
)
def test_exports(read, text):
    assert read(text) == ROWS


@given(
    points=st.dictionaries(st.floats(1, 1e6), st.floats(-1e12, 1e12), min_size=2, max_size=15),
    separator=st.sampled_from([" ", "\t", ",", ";"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_points_come_back_sorted(read, points, separator, end, encoding):
    text = lines(f"{{!r}}{separator}{{!r}}", points.items()).replace("\n", end)
    assert read(text, encoding) == sorted(points.items())


def test_repeats_are_averaged_and_counted(read, flagged):
    with flagged("io.repeated_mz", "2 rows"):
        assert read("5 1\n6 9\n5 2\n5 6\n") == [(5, 3), (6, 9)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nothing here\n", "no rows of m/z and intensity"),
        ("8000 abc\n" + lines("{} {}"), "line 1.*not a number"),
        ("m/z,I\n#DIV/0!,5\n" + lines("{},{}"), "line 2.*not a number"),
        (",5\n" + lines("{},{}"), "line 1.*empty"),
        ("8000,\n" + lines("{},{}"), "line 1.*empty"),
        (lines("{} {}") + "9200 nan\n", "line 5"),
        (lines("{} {}") + "9200", "line 5.*cut short"),
        (lines("{:.6e} {:.6e}", [(n + 1, 1e5) for n in range(30)])[:-6], "line 30.*cut short"),
        ("Data points: 9\n" + lines("{}\t{}"), "declares 9 points but 4 follow"),
        (lines("{n} {} {}"), "3 columns"),
        ("Time (min),Intensity\n" + lines("{},{}"), "chromatogram"),
        (lines("{1} {0}"), "line 4.*negative"),
        ("8000 1\n", "at least two"),
    ],
)
def test_bad_tables(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_table_has_no_times(read):
    with pytest.raises(InputError, match="no scan times"):
        read(lines("{} {}"), time_range=(0, 60))


def write_mzml(path, scans):
    """Write (seconds, m/z, intensity, polarity) as MS1 scans."""

    def array(values, accession, name):
        text = base64.b64encode(np.asarray(values, "<f8").tobytes()).decode()
        terms = [("MS:1000523", "64-bit float"), ("MS:1000576", "no compression"), (accession, name)]
        content = f"{params(terms)}<binary>{text}</binary>"
        return f'<binaryDataArray encodedLength="{len(text)}">{content}</binaryDataArray>'

    def params(terms):
        return "".join(
            f'<cvParam cvRef="MS" accession="{accession}" name="{name}"/>' for accession, name in terms
        )

    body = ""
    for index, (seconds, mz, intensity, sign) in enumerate(scans):
        polarity = ("MS:1000130", "positive scan") if sign > 0 else ("MS:1000129", "negative scan")
        body += (
            f'<spectrum index="{index}" id="scan={index + 1}" defaultArrayLength="{len(mz)}">'
            '<cvParam cvRef="MS" accession="MS:1000511" name="ms level" value="1"/>'
            f'{params([polarity])}<scanList count="1"><scan><cvParam cvRef="MS" accession="MS:1000016" '
            f'name="scan start time" value="{seconds / 60}" unitAccession="UO:0000031" unitName="minute"/>'
            '</scan></scanList><binaryDataArrayList count="2">'
            f"{array(mz, 'MS:1000514', 'm/z array')}{array(intensity, 'MS:1000515', 'intensity array')}"
            "</binaryDataArrayList></spectrum>\n"
        )
    path.write_text(
        '<?xml version="1.0"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">'
        '<run id="r" defaultInstrumentConfigurationRef="i">'
        f'<spectrumList count="{len(scans)}" defaultDataProcessingRef="d">\n{body}'
        "</spectrumList></run></mzML>\n"
    )
    return path


def test_scans_are_summed_over_a_time_range(tmp_path):
    mz = np.arange(5000.0, 5020)
    path = write_mzml(tmp_path / "run.mzML", [(30 * n, mz, 2**n * (mz - 4999), 1) for n in range(4)])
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
    X, y = read_profile(write_mzml(tmp_path / "run.mzML", scans))
    np.testing.assert_allclose(y, 20 * peaks(X[:, 0], 5050, 5250) + 10 * peaks(X[:, 0], 5150), atol=0.1)
    assert len(y) < 150


def test_mixed_polarity_needs_a_choice(tmp_path):
    mz = np.arange(5000.0, 5020)
    path = write_mzml(tmp_path / "run.mzML", [(0, mz, 0 * mz + 1, 1), (1, mz, 0 * mz + 2, -1)])
    with pytest.raises(InputError, match="choose a polarity"):
        read_profile(path)
    assert (read_profile(path, polarity="negative")[1] == 2).all()


def test_centroids_are_warned_of(tmp_path, flagged):
    mz = np.sort(np.random.default_rng(0).uniform(4000, 9000, 80))
    with flagged("io.centroided"):
        read_profile(write_mzml(tmp_path / "run.mzML", [(0, mz, 0 * mz + 1, 1)]))


@pytest.mark.parametrize(
    ("name", "skip"), [("GroEL UniDec.txt", 8), ("Luc_1_01_sm1lin1.tst", 0), ("BSA.txt", 0)]
)
def test_real_exports(reference_data, name, skip):
    path = reference_data / "native" / name
    np.testing.assert_array_equal(np.column_stack(read_profile(path)), np.loadtxt(path, skiprows=skip))
