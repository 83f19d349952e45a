"""What every method shares: errors and flags, the estimator and its stored state, spectra, files, plots."""
