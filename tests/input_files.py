"""Write mzML and workbooks for tests, with no code of msml."""

import base64
import zipfile
import zlib

import numpy as np

MZ, HEIGHT = [200.25, 318.125, 900.5], [5.0, 100.0, 20.0]
_TYPES = {"<f8": 1000523, "<f4": 1000521, "<i4": 1000519, "<i8": 1000522}


def cv(number, value="", more=""):
    return f'<cvParam cvRef="MS" accession="MS:{number}" name="term" value="{value}"{more}/>'


def packed_array(kind, data, *terms, attributes=""):
    text = base64.b64encode(data).decode()
    params = "".join(map(cv, (*terms, kind)))
    return f'<binaryDataArray encodedLength="{len(text)}"{attributes}>{params}<binary>{text}</binary></binaryDataArray>'


def array(kind, values, dtype="<f8", attributes=""):
    data = zlib.compress(np.asarray(values, dtype).tobytes())
    return packed_array(kind, data, _TYPES[dtype], 1000574, attributes=attributes)


def precursor(mz=500.5, charge=2, parent="scan=0", target=501.0, activation=1000133, more=""):
    ion = cv(1000744, mz) + (cv(1000041, charge) if charge else "") + more
    return (
        f'<precursor spectrumRef="{parent}"><isolationWindow>{cv(1000827, target)}</isolationWindow>'
        f'<selectedIonList count="1"><selectedIon>{ion}</selectedIon></selectedIonList>'
        f"<activation>{cv(activation)}</activation></precursor>"
    )


def spectrum(
    name, mz=MZ, intensity=HEIGHT, *, level=2, seconds=30, params="", scan="", precursors=None, arrays=None
):
    """``params`` and ``scan`` are more children of the spectrum and of its scan."""
    time = cv(1000016, seconds / 60, ' unitAccession="UO:0000031" unitName="minute"')
    window = (
        f"<scanWindowList><scanWindow>{cv(1000501, 150)}{cv(1000500, 1800)}</scanWindow></scanWindowList>"
    )
    if precursors is None:
        precursors = precursor() if level > 1 else ""
    if arrays is None:
        arrays = array(1000514, mz) + array(1000515, intensity)
    return (
        f'<spectrum index="0" id="{name}" defaultArrayLength="{len(mz)}">{cv(1000511, level)}{params}'
        f"<scanList><scan>{time}{scan}{window}</scan></scanList><precursorList>{precursors}</precursorList>"
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>\n"
    )


def mzml(spectra):
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">'
        f'<run id="r"><spectrumList count="{len(spectra)}">\n{"".join(spectra)}</spectrumList></run></mzML>\n'
    )


def write_mzml(path, spectra):
    path.write_text(mzml(spectra), "utf-8")
    return path


def workbook(path, **sheets):
    """Each sheet is a list of rows, or the XML of its rows."""

    def cell(value):
        return (
            f'<c t="inlineStr"><is><t>{value}</t></is></c>'
            if isinstance(value, str)
            else f"<c><v>{value}</v></c>"
        )

    relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    with zipfile.ZipFile(path, "w") as archive:
        names = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
        archive.writestr(
            "xl/workbook.xml", f'<workbook xmlns:r="{relation}"><sheets>{names}</sheets></workbook>'
        )
        links = "".join(
            f'<Relationship Id="{name}" Type="{relation}/worksheet" Target="worksheets/{name}.xml"/>'
            for name in sheets
        )
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        main = f'<Relationship Id="1" Type="{relation}/officeDocument" Target="xl/workbook.xml"/>'
        archive.writestr("_rels/.rels", f"<Relationships>{main}</Relationships>")
        for name, rows in sheets.items():
            body = (
                rows
                if isinstance(rows, str)
                else "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
            )
            archive.writestr(
                f"xl/worksheets/{name}.xml", f"<worksheet><sheetData>{body}</sheetData></worksheet>"
            )
    return path.read_bytes()
