"""Tell the spectra of PPant peptides from the others."""
