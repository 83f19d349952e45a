"""Simulated PPant spectra, and training sets from a user's runs."""

from ..._core.lazy import lazy_exports

_EXPORTS = {
    "load_labelled_spectra": ".labelled",
    "make_ppant_hcd_spectra": ".spectra",
    "make_ppant_spectra": ".spectra",
    "write_example": ".run",
}
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
