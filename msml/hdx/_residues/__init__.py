"""From the curves of peptides to values for residues."""
