"""Simulators (``make_*``) and small examples (``load_*``)."""

from .._lazy import lazy_exports

_EXPORTS = {
    "load_creatine_kinase": "._binding",
    "make_assembly_spectrum": "._champ",
    "make_ppant_spectra": "._ppant",
    "make_titration": "._binding",
    "make_titration_spectra": "._binding",
    "make_uptake": "._hdx",
}
__all__ = list(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
