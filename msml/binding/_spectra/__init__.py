"""From spectra to the peaks of the bound states."""
