"""Files to arrays and tables."""

from .._core.lazy import lazy_exports

_EXPORTS = {
    "iter_spectra": "._spectra",
    "read_hdx": "._hdx",
    "read_polarity": "._spectra.profile",
    "read_profile": "._spectra.profile",
    "read_proteins": "._proteins",
    "read_series": "._series",
    "read_spectra": "._spectra",
    "read_titration": "._titration",
    "write_mgf": "._spectra.mgf",
}
# For the rest of msml. They are not in __all__, so they are private and may change.
_INTERNAL = {
    "ColumnRoles": "._tables",
    "NO_VALUE": "._structure",
    "SECONDS": "._hdx.common",
    "Structure": "._structure",
    "instrument_resolution": "._spectra.analysers",
    "iter_mgf": "._spectra.mgf",
    "iter_with_resolution": "._spectra.analysers",
    "mgf_record": "._spectra.mgf",
    "mztab_text": "._mztab",
    "read_labels": "._labels",
    "read_lines": "._text",
    "read_structure": "._structure",
    "spectrum_format": "._spectra",
}
__all__ = list(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS | _INTERNAL)
