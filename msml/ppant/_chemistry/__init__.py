"""What detection and identification share: the ions of the arm, peptides, and usable spectra."""
