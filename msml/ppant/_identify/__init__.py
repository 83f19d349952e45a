"""Name the peptide and the serine of a spectrum."""
