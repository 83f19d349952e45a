"""Files to arrays and tables."""

from .._core.lazy import lazy_exports

_EXPORTS = {
    "iter_spectra": "._spectra",
    "read_hdx": "._hdx",
    "read_hits": "._hits",
    "read_polarity": "._spectra.profile",
    "read_profile": "._spectra.profile",
    "read_proteins": "._proteins",
    "read_psms": "._psms",
    "read_series": "._series",
    "read_series_spectra": "._series",
    "read_tandem": "._series",
    "read_spectra": "._spectra",
    "read_tracks": "._hdx.tracks",
    "read_titration": "._titration",
    "write_mgf": "._spectra.mgf",
}
__all__ = list(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
