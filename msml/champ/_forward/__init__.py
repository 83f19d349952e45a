"""From species and their amounts to a spectrum: peaks, distributions and the baseline."""
