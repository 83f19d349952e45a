"""Error values and percent formats, in each format of workbook. A str in a row is text, unless it is an `Error`."""

import struct
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

from msml import InputError, KdEstimator
from msml.io import read_hdx, read_profile, read_titration
from msml.io._tables import read_grid

ERROR_CODES = {"#REF!": 23, "#DIV/0!": 7, "#N/A": 42}


class Percent(float):
    """A number that is formatted as percent."""


def write_xlsx(path, rows):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    sheet = book.create_sheet("Data")
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values, 1):
            cell = sheet.cell(row, column, float(value) if isinstance(value, Percent) else value)
            cell.number_format = "0.0%" if isinstance(value, Percent) else '0.0"%"'  # the latter is only text
    book.save(path)


def write_xls(path, rows):
    book = xlwt.Workbook()
    book.add_sheet("Notes")
    sheet = book.add_sheet("Data")
    percent, plain = xlwt.easyxf(num_format_str="0%"), xlwt.easyxf(num_format_str=r"0\%")
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            if value in ERROR_CODES:
                sheet.row(row).set_cell_error(column, ERROR_CODES[value])
            else:
                sheet.write(row, column, value, percent if isinstance(value, Percent) else plain)
    book.save(path)


def write_ods(path, rows):
    def cell(value):
        if value in ERROR_CODES:  # as LibreOffice writes it
            kind = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
        elif isinstance(value, str):
            kind = 'office:value-type="string"'
        else:
            name = "percentage" if isinstance(value, Percent) else "float"
            kind = f'office:value-type="{name}" office:value="{value}"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    names = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="Data">{body}</table:table>'
        archive.writestr("content.xml", f"<office:document-content {names}>{table}</office:document-content>")


def write_xlsb(path, rows):
    def record(kind, data=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(data)]) + data

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, isinstance(value, Percent))
        if value in ERROR_CODES:
            return record(3, place + bytes([ERROR_CODES[value]]))
        return (
            record(6, place + text(value))
            if isinstance(value, str)
            else record(5, place + struct.pack("<d", value))
        )

    def style(number_format):
        return record(47, struct.pack("<HH12x", 0, number_format))

    extent = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    cells = b"".join(
        record(0, struct.pack("<I21x", row)) + b"".join(cell(*each) for each in enumerate(values))
        for row, values in enumerate(rows)
    )
    relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    parts = {
        "_rels/.rels": f'<Relationships><Relationship Id="1" Type="{relation}/officeDocument" '
        'Target="xl/workbook.bin"/></Relationships>',
        "xl/workbook.bin": record(156, bytes(8) + text("r1") + text("Data")) + record(144) + record(132),
        "xl/_rels/workbook.bin.rels": f'<Relationships><Relationship Id="r1" Type="{relation}/worksheet" '
        'Target="worksheets/sheet1.bin"/></Relationships>',
        "xl/styles.bin": style(10) + record(617, struct.pack("<I", 2)) + style(0) + style(10),
        "xl/worksheets/sheet1.bin": extent + record(145) + cells + record(146),
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


@pytest.fixture(params=[write_xlsx, write_xls, write_ods, write_xlsb], ids=lambda write: write.__name__[6:])
def workbook(request, tmp_path):
    def write(rows):
        request.param(tmp_path / "book", rows)
        return tmp_path / "book"

    return write


def test_cells_read_as_a_spreadsheet_shows_them(workbook):
    rows = [["a", "b", "c"], [1, Percent(0.07), "#DIV/0!"], [Percent(1), 0.25, "#N/A"], [2, 3, "#REF!"]]
    assert read_grid(workbook(rows)).rows[1:] == [
        ["1", "7%", "#DIV/0!"],
        ["100%", "0.25", "#N/A"],
        ["2", "3", "#REF!"],
    ]


def test_an_error_value_is_refused_with_its_cell(workbook):
    rows = [["protein (uM)", "ligand (uM)", "I0", "I1"], [4, 5, 9, 1], [4, 10, 7, "#REF!"], [4, 20, 5, 5]]
    with pytest.raises(InputError, match="line 3: column 'I1': '#REF!' is not a number"):
        read_titration(workbook(rows))


@pytest.mark.filterwarnings("ignore::msml.DataWarning")
@pytest.mark.parametrize("header", ["occupancy (%)", "occupancy"])
def test_an_occupancy_formatted_as_percent_gives_its_constant(workbook, header):
    free = np.array([1.0, 3, 10, 30, 100])
    rows = [
        [1, float(ligand + share), Percent(share)]
        for ligand, share in zip(free, free / (free + 10), strict=True)
    ]
    titration = read_titration(workbook([["protein (uM)", "ligand (uM)", header], *rows]))
    assert KdEstimator().fit(titration).kd_ == pytest.approx([10], rel=1e-3)


@pytest.mark.filterwarnings("ignore::msml.DataWarning")
@pytest.mark.parametrize("header", ["uptake (%)", "fraction", "Deut %"])
def test_an_uptake_formatted_as_percent_is_that_share(tmp_path, header):
    rows = [["AAAKLLE", 1, 7, time, Percent(share)] for time, share in [(10, 0.2), (100, 0.55)]]
    write_xlsx(tmp_path / "book", [["sequence", "start", "end", "time (s)", header], *rows])
    table = read_hdx(tmp_path / "book")
    assert (table["uptake"] / table["full_uptake"]).tolist() == pytest.approx([0.2, 0.55])


def test_intensities_formatted_as_percent_are_read(tmp_path):
    write_xlsx(
        tmp_path / "book", [["m/z", "intensity"], *([1000 + step, Percent(step / 50)] for step in range(30))]
    )
    mz, intensity = read_profile(tmp_path / "book")
    assert (mz.size, intensity[20] / intensity[10]) == (30, pytest.approx(2))


def test_a_formula_that_was_never_calculated_is_refused(tmp_path):
    write_xlsx(
        tmp_path / "book", [["protein (uM)", "ligand (uM)", "I0", "I1"], [4, 5, 9, 1], [4, 10, 7, "=10-C3"]]
    )
    with pytest.raises(InputError, match="line 3: column 'I1': '=10-C3' is not a number"):
        read_titration(tmp_path / "book")
