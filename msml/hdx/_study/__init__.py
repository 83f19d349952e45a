"""A whole study: its states read from their files, mapped onto residues and compared."""
