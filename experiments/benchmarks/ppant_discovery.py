"""The CPU time of discovering diagnostic masses, by the number of spectra; and how often random labels give one.

python experiments/benchmarks/ppant_discovery.py
"""

import time
import warnings

import numpy as np
from _harness import REFERENCE_DATA

from msml import DataWarning, DiagnosticIonFeatures, Spectrum
from msml.io import read_spectra

N_PEAKS = 100


def random_spectra(count, rng):
    """A tenth have lost phosphoric acid."""
    spectra = []
    for at, precursor in enumerate(rng.uniform(400, 1200, count)):
        mz = rng.uniform(100, 1500, N_PEAKS)
        mz[0] = precursor - 97.977 / 2 if at % 10 == 0 else mz[0]
        spectra.append(Spectrum(mz, rng.lognormal(0, 1, N_PEAKS), precursor, 2))
    return spectra, np.arange(count) % 10 == 0


def main():
    warnings.simplefilter("ignore", DataWarning)
    rng = np.random.default_rng(0)
    for count in (2_500, 10_000, 40_000):
        X, y = random_spectra(count, rng)
        start = time.process_time()
        ions = DiagnosticIonFeatures(n_discover=5).fit(X, y, groups=np.arange(count)).ions_
        seconds = time.process_time() - start
        print(
            f"{count * N_PEAKS:,} simulated peaks: {seconds:.1f} CPU s; found {ions['mass'].round(3).tolist()}"
        )
    for name, tolerance in (("hcd/massivekb_500.mgf.gz", 20), ("cid/spectra_random_475.ms2", 800)):
        X = read_spectra(REFERENCE_DATA / "ppant" / name)
        features = DiagnosticIonFeatures(tolerance=tolerance, n_discover=1)
        n_found = sum(len(features.fit(X, rng.random(len(X)) < 0.15).ions_) for _ in range(100))
        print(f"{name} (real) with random labels: a mass in {n_found} of 100 trials")


if __name__ == "__main__":
    main()
