"""Files to arrays and tables."""

from .._core.lazy import lazy_exports

_EXPORTS = {
    "iter_spectra": "._spectra",
    "read_hdx": "._hdx",
    "read_profile": "._profile",
    "read_proteins": "._proteins",
    "read_spectra": "._spectra",
    "read_titration": "._titration",
    "write_mgf": "._mgf",
}
__all__ = list(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
