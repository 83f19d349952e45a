"""Simulated PPant spectra, and training sets from a user's runs."""

from ..._core.lazy import lazy_exports

_EXPORTS = {
    "make_ppant_hcd_spectra": ".spectra",
    "make_ppant_spectra": ".spectra",
    # For the commands and experiment files.
    "Labelled": ".training",
    "Labelling": ".labelled",
    "labelled_spectra": ".labelled",
    "make_ppant_run": ".run",
}
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
