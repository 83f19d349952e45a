import tracemalloc

import numpy as np
import pytest
from flag_checks import assert_unsafe
from hypothesis import given
from hypothesis import strategies as st

from msml import DataWarning, InputError
from msml.io import _text, read_polarity, read_profile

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


def test_swapped_columns_are_flagged(read):
    with pytest.warns(DataWarning) as caught:
        read(lines("{1} {0}", [(8000 + n, 1 + n * 37 % 101) for n in range(50)]))
    assert_unsafe(caught, "io.swapped_columns")


def test_a_table_has_no_times(read):
    with pytest.raises(InputError, match="no scan times"):
        read(lines("{} {}"), time_range=(0, 60))


LONG = [(8000 + n / 8, n * 7 % 1000 / 4) for n in range(1500)]


@pytest.fixture
def short_blocks(monkeypatch):
    """Make LONG a file of many blocks."""
    monkeypatch.setattr(_text, "_BLOCK", 1500)


@pytest.mark.parametrize(
    "text",
    [
        lines("{} {}", LONG),
        "Data points: 1500\nMass\tIntensity\n" + lines("{}\t{}\t", LONG),
        "m/z;Intensity\n" + lines("{};{}", LONG).replace(".", ","),
        "Intensity,note,m/z\n" + lines('"{1}",peak {n},{0}', LONG),
        lines("{},{}", LONG[:700]) + "\n# comment\n,\n" + lines("{}, {}", LONG[700:]),
        lines("{:,.3f};{}", LONG).translate(str.maketrans(".,", ",.")),
        lines("{} {}", LONG[::-1]),
    ],
    ids=["plain", "titles", "decimal commas", "text column", "comment", "thousands", "descending"],
)
def test_long_tables(read, short_blocks, text):
    assert read(text) == LONG


@pytest.mark.parametrize("line", ["8100 nan", "8100", "8100 1 2", "-8100 1", "8100 1_0", "8100 1e999", "end"])
def test_a_bad_line_deep_in_a_long_table_is_named(read, short_blocks, line):
    with pytest.raises(InputError, match="line 801"):
        read(lines("{} {}", LONG[:800]) + line + "\n" + lines("{} {}", LONG[800:]))


def test_a_long_table_that_is_cut(read, short_blocks):
    with pytest.raises(InputError, match="line 1500.*cut short"):
        read(lines("{:.3f} {:.3f}", LONG)[:-3])
    with pytest.raises(InputError, match="declares 1501 points but 1500"):
        read("Data points: 1501\n" + lines("{}\t{}", LONG))


def test_a_long_table_costs_little_more_than_its_arrays(tmp_path):
    (tmp_path / "long.txt").write_text("".join(f"{8000 + n / 64} {n % 977}\n" for n in range(100_000)))
    tracemalloc.start()
    X, y = read_profile(tmp_path / "long.txt")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert y.sum() == sum(n % 977 for n in range(100_000))
    assert peak < 5 * (X.nbytes + y.nbytes)  # as rows of text it would be 30 times


@pytest.mark.parametrize(
    ("name", "skip"), [("GroEL UniDec.txt", 8), ("Luc_1_01_sm1lin1.tst", 0), ("BSA.txt", 0)]
)
def test_real_exports(reference_data, name, skip):
    path = reference_data / "native" / name
    np.testing.assert_array_equal(np.column_stack(read_profile(path)), np.loadtxt(path, skiprows=skip))


def test_a_short_export_is_read_on_request(read, flagged):
    text = "Data points: 9\n" + lines("{}\t{}")
    with pytest.raises(InputError, match="accept_short=True"):
        read(text)
    with flagged("io.short_export", "declares 9 points but 4"):
        assert read(text, accept_short=True) == ROWS


@pytest.mark.parametrize(
    ("title", "polarity"),
    [
        ("SPECTRUM - MS\nFTMS + p NSI Full ms [2000-8000]", "positive"),
        ("#SPECTRUM - MS\n#FTMS - p NSI Full ms [2000-8000]", "negative"),
        ("FTMS {1,2}  - p ESI Full ms", "negative"),
        ('#"-ESI Scan (0.2 min)"', "negative"),
        ("TOF MS ES+", "positive"),
        ("FTMS – p NSI Full ms", "negative"),
        ("SPECTRUM - MS\nnano-ESI of run 7", None),
    ],
)
def test_the_polarity_in_a_title(tmp_path, title, polarity):
    (tmp_path / "spectrum.txt").write_text(title + "\n" + lines("{}\t{}"), "utf-8")
    assert read_polarity(tmp_path / "spectrum.txt") == polarity
