"""Simulated PPant spectra, and training sets from a user's runs."""

from .spectra import make_ppant_spectra

__all__ = ["make_ppant_spectra"]
