import gzip
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from input_files import workbook

from msml import InputError
from msml.io import _text
from msml.io._tables import read_grid

CLEAN = "name,conc (µM),signal\nréf,0.5,1234.5\nb,12.25,7\nc,100,0.125\n"


def read(tmp_path, content, name="table.csv"):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_grid(path).table(lambda keys: "signal" in keys)


def values(table):
    return [table.numbers(table.require(name)).tolist() for name in ("conc", "signal")]


def german(text):
    return text.replace(",", ";").replace(".", ",")


FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": german(CLEAN),
    "thousands points": german(CLEAN).replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "spaces": CLEAN.replace(" (", "(").replace(",", "   "),
    "spaces and decimal commas": german(CLEAN.replace(" (", "(")).replace(";", " "),
    "titles": "My titration, day 2\n\nOperator;X\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("\nb", "\n,,\n  \nb") + ",,\n\n",
    "header case": CLEAN.replace("conc", " CONC ").replace("signal", "Signal "),
    "units row": CLEAN.replace(" (µM),signal", ",signal\n,µM,"),
    "greek mu": CLEAN.replace("µ", "μ"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_ordinary_form_gives_the_clean_result(tmp_path, form):
    table = read(tmp_path, FORMS[form])
    assert values(table) == [[0.5, 12.25, 100], [1234.5, 7, 0.125]]
    assert table.text(0) == ["réf", "b", "c"]
    assert table.unit(1) == "µM"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("name,conc,signal\n", "no rows"),
        ("a,b\n1,2\n", "no header row"),
        (CLEAN.replace("12.25", "#DIV/0!"), r"line 3: column 'conc \(µM\)'.*not a number"),
        (CLEAN.replace("12.25", "nan"), "line 3.*not a number"),
        (CLEAN.replace("12.25", "1_0"), "line 3.*not a number"),
        (CLEAN.replace("12.25", ""), "line 3.*empty"),
        (CLEAN.replace("12.25", "12,25"), "line 3: 4 cells"),
        (CLEAN[:-7], "line 4.*cut short"),
        (CLEAN.replace("b,", '"b,'), "line 3.*quotation mark"),
        ("conc\tsignal\n1,234\t5\n2\t6\n", "can be 1234 or 1.234"),
        ("conc,signal,signal\n1,2,3\n", "several columns"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (bytes(range(256)) * 4, "not a text file"),
    ],
)
def test_bad_tables_name_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        values(read(tmp_path, content))


def test_another_code_page_keeps_the_numbers_and_warns(tmp_path, flagged):
    with flagged("io.code_page"):
        table = read(tmp_path, "name,conc,signal\nобразец,1.5,2\n".encode("cp1251"))
    assert values(table) == [[1.5], [2]]


def test_size_limits(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="times its size"):
        read(tmp_path, gzip.compress((b"0" * 2**20 + b"\n") * 70, 6))
    far_cell = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    with pytest.raises(InputError, match="1,048,576 rows and 16,384 columns"):
        read(tmp_path, workbook(tmp_path / "a.xlsx", data=far_cell))
    with pytest.raises(InputError, match="limit of 15,000,000 cells"):
        read(tmp_path, ("1," * 5000 + "\n") * 3001)
    monkeypatch.setattr(_text, "MAX_TEXT_BYTES", 20)
    for content in (CLEAN, FORMS["gzip"]):
        with pytest.raises(InputError, match="larger than the limit"):
            read(tmp_path, content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_too_many_rows_are_refused_before_any_is_kept(tmp_path, pack):
    content = pack(b"1,2\r" * 1_200_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 1,100,000 lines"):
        read(tmp_path, content)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10e6  # the rows would take 400 MB


def test_workbooks(tmp_path):
    rows = [["conc", "signal"], [1.234, 5], ["2,5", 6.5]]
    content = workbook(tmp_path / "a.xlsx", notes=[["read me"]], data=rows)
    assert values(read(tmp_path, content)) == [[1.234, 2.5], [5, 6.5]]
    with pytest.raises(InputError, match="several sheets.*'one', 'two'"):
        read(tmp_path, workbook(tmp_path / "b.xlsx", one=rows, two=rows))
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, content[:-40])


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9, allow_nan=False)] * 2), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), (" ", ".")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_numbers_survive_any_dialect(tmp_path, rows, marks, end, encoding):
    separator, decimal = marks
    lines = [("conc", "signal"), *([repr(x).replace(".", decimal) for x in row] for row in rows)]
    content = "".join(separator.join(line) + end for line in lines).encode(encoding)
    assert np.array_equal(values(read(tmp_path, content)), np.transpose(rows))


@given(st.one_of(st.binary(max_size=60), st.text('01.,; \t"\n#-e', max_size=40).map(str.encode)))
def test_junk_is_refused_or_finite(tmp_path, junk):
    try:
        found = values(read(tmp_path, b"conc,signal\n" + junk))
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert np.isfinite(found).all()
