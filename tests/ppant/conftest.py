import numpy as np
import pytest

from msml import Spectrum

PROTON = 1.007276
# Typed from the formulas, not taken from the package: ejected ions and losses of the alkylated arm.
EJECTED = (318.14820, 416.12510, 398.11453)
LOSSES = (317.14093, 335.15149, 397.10726, 415.11782)


def spike(spectrum, rng):
    """Turn a spectrum into that of the same peptide with PPant; shares no code or numbers with msml's own."""
    less = rng.choice([0, 57.02146])
    charge = spectrum.charge if spectrum.charge in (2, 3, 4) else 2
    mass = (spectrum.precursor_mz - PROTON) * charge + 397.10726 - less
    precursor = mass / charge + PROTON
    ions = [mz - less for mz in EJECTED]
    ions += [(mass - loss + less) / z + PROTON for z in (charge - 1, charge) for loss in LOSSES]
    neutral = 0.25 if charge == 2 else 0.6
    shown = rng.random(11) < [0.95, 0.55, 0.25, 0.9, 0.7, 0.3, 0.6, neutral, neutral, neutral, neutral]
    heights = spectrum.intensity.max() * rng.lognormal(0, 0.7) * rng.lognormal(-0.5, 0.8, 11)
    heights *= [1, 0.4, 0.3, 1.5, 0.8, 0.3, 0.5, 0.4, 0.4, 0.4, 0.4]
    mz = np.r_[spectrum.mz, (ions + rng.normal(0, 0.1, 11))[shown]]
    intensity = np.r_[spectrum.intensity, heights[shown]]
    inside = (mz > 0.28 * precursor) & (mz < 2000)
    stated = precursor + rng.choice([0, 0, 1]) / charge + rng.normal(0, 0.1)
    return Spectrum(mz[inside], intensity[inside], precursor_mz=stated, charge=rng.choice([charge, None]))


@pytest.fixture(scope="session")
def spiked():
    return lambda spectra, seed=0: list(map(spike, spectra, [np.random.default_rng(seed)] * len(spectra)))
