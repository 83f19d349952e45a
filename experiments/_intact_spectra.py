"""Simulated intact-mass spectra with a known answer. This file shares no code and no peak model with msml.

Each species is a distribution of masses: isotopes from an elemental formula, times any unresolved adducts. It is
blurred by an instrument's peak, sampled as that instrument samples, and given a hump, shot noise and detector noise.
An abundance is the area of a species' peaks over ln(m/z).
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, stats

PROTON = 1.007276
# Atoms in 111.1254 Da of protein (Senko et al., 1995), and the shares of their isotopes at +0, +1 and +2 Da.
AVERAGINE = {
    4.9384: (0.9893, 0.0107, 0),
    7.7583: (0.99988, 0.00012, 0),
    1.3577: (0.99636, 0.00364, 0),
    1.4773: (0.99757, 0.00038, 0.00205),
    0.0417: (0.95, 0.0075, 0.0425),
}
KINDS = (
    "native mixture",
    "denatured mixture",
    "oligomers",
    "ligand ladder",
    "glycoforms",
    "isotopes",
    "megadalton",
    "nanodiscs",
    "minor species",
    "broad peaks",
)


@dataclass
class Mixture:
    mz: np.ndarray
    intensity: np.ndarray
    masses: np.ndarray  # average, with any unresolved adducts
    abundances: np.ndarray
    widths: np.ndarray  # the standard deviation of each species' peaks, in Da
    polarity: str


def isotopes(mass):
    """Offsets from the average mass, and their probabilities."""
    size = 2048
    spectrum = np.prod(
        [np.fft.rfft(shares, size) ** (n * mass / 111.1254) for n, shares in AVERAGINE.items()], axis=0
    )
    probability = np.fft.irfft(spectrum, size)
    extra = np.flatnonzero(probability > 1e-4 * probability.max())
    probability = probability[extra] / probability[extra].sum()
    return 1.00235 * (extra - extra @ probability), probability


def native_charge(mass, random):
    return 0.078 * np.sqrt(mass) * random.uniform(0.65, 0.95)


def _spread_masses(random, low, high, count):
    while True:
        masses = np.sort(np.exp(random.uniform(np.log(low), np.log(high), count)))
        if count == 1 or np.diff(np.log(masses)).min() > 0.02:
            return masses


def _species(kind, random):
    """Masses, amounts, mean charges, the spread of the charges, and the resolving power (m/z over FWHM)."""
    count = random.integers(2, 6)
    amounts = random.uniform(0.15, 1, count)
    if kind == "native mixture":
        masses = _spread_masses(random, 12e3, 400e3, count)
        charges = native_charge(masses, random)
        return masses, amounts, charges, 0.7 + 0.015 * charges, random.uniform(500, 3000)
    if kind == "denatured mixture":
        masses = _spread_masses(random, 8e3, 70e3, count)
        charges = masses / random.uniform(800, 1400, count)
        return masses, amounts, charges, charges * random.uniform(0.12, 0.2), random.uniform(1500, 5000)
    if kind == "oligomers":
        sizes = [(1, 2), (1, 2, 4), (1, 2, 3), (2, 4), (1, 3, 6)][random.integers(5)]
        masses = random.uniform(12e3, 70e3) * np.array(sizes)
        charges = native_charge(masses, random)
        return (
            masses,
            random.uniform(0.15, 1, len(sizes)),
            charges,
            0.7 + 0.015 * charges,
            random.uniform(800, 3000),
        )
    if kind == "ligand ladder":
        protein, steps = random.uniform(20e3, 300e3), np.arange(random.integers(3, 9))
        masses = protein * (1 + steps * random.uniform(0.003, 0.012))
        amounts = 0.1 + stats.binom.pmf(steps, steps[-1], random.uniform(0.25, 0.6))
        charges = native_charge(masses, random)
        return masses, amounts, charges, 0.7 + 0.015 * charges, random.uniform(1000, 3000)
    if kind == "glycoforms":
        sugars = np.array([(a, b) for a in range(5) for b in range(4)])
        masses = random.uniform(25e3, 80e3) + sugars @ [365.3, 291.3]
        amounts = np.exp(
            -0.5 * ((sugars - [2, 1.5]) ** 2).sum(axis=1) / 1.5**2 + random.normal(0, 0.3, len(sugars))
        )
        charges = native_charge(masses, random)
        return masses, amounts, charges, 0.8 + 0.015 * charges, random.uniform(3000, 5000)
    if kind == "isotopes":
        masses = random.uniform(5e3, 18e3) + random.choice([21.982, 37.956]) * np.arange(count)
        charges = np.full(count, native_charge(masses[0], random))
        return (
            masses,
            0.6 ** np.arange(count),
            charges,
            np.full(count, 0.8),
            masses[0] * random.uniform(1.5, 3),
        )
    if kind == "nanodiscs":
        lipids = np.arange(-14, 15)
        masses = random.uniform(110e3, 180e3) + random.uniform(670, 790) * lipids
        charges = random.uniform(0.4, 0.6) * 0.078 * np.sqrt(masses)
        return (
            masses,
            np.exp(-0.5 * (lipids / 7) ** 2),
            charges,
            0.7 + 0.015 * charges,
            random.uniform(1500, 2500),
        )
    if kind == "minor species":
        masses = _spread_masses(random, 12e3, 400e3, count)
        amounts = random.permutation([1, *random.uniform(0.03, 0.1, count - 1)])
        charges = native_charge(masses, random)
        return masses, amounts, charges, 0.5 + 0.015 * charges, random.uniform(500, 3000)
    if kind == "broad peaks":
        masses = _spread_masses(random, 50e3, 800e3, 2)
        charges = native_charge(masses, random)
        return masses, amounts[:2], charges, 0.7 + 0.015 * charges, charges.max() * random.uniform(2.5, 5)
    masses = _spread_masses(random, 500e3, 1500e3, 2)
    charges = native_charge(masses, random)
    return masses, amounts[:2], charges, 0.7 + 0.015 * charges, random.uniform(500, 1500)


def make_mixture(kind, seed, n_points=None):
    random = np.random.default_rng([KINDS.index(kind), seed])
    masses, amounts, charges, spreads, power = _species(kind, random)
    sign = -1 if random.random() < 0.25 else 1
    is_orbitrap = random.random() < 0.5  # its resolving power falls with the root of m/z
    centre = np.exp(np.mean(np.log(masses / charges)))
    low = 0.9 * np.min(masses / (charges + 4 * spreads))
    high = 1.1 * np.max(masses / np.maximum(charges - 3 * spreads, 1.5))

    def peak_sd(mz):
        return mz / (2.355 * power) * (np.sqrt(mz / centre) if is_orbitrap else 1)

    exponent = -0.5 if is_orbitrap else 0.5  # the points are even in frequency, or in time of flight
    step = abs(exponent) * centre ** (exponent - 1) * peak_sd(centre) / random.uniform(1.5, 4)
    ends = np.array([low, high]) ** exponent
    mz = np.linspace(*ends, n_points or int(np.ptp(ends) / step)) ** (1 / exponent)
    signal, widths = np.zeros(len(mz)), []
    wings = random.uniform(0, 0.25)  # the Lorentzian part of the peak
    n_adducts = random.choice([0, 0, 1.5]) * (kind != "isotopes")
    for mass, amount, mean, spread in zip(masses, amounts, charges, spreads, strict=True):
        offsets, shares = isotopes(mass)
        sd = np.hypot(np.sqrt(shares @ offsets**2), mean * peak_sd(mass / mean))
        if kind != "isotopes":
            offsets, shares = _coarse(offsets, shares)
        bound = np.arange(8 if n_adducts else 1)
        offsets = (offsets[:, None] + 0.6 * sd * (bound - n_adducts)).ravel()
        shares = np.outer(shares, stats.poisson.pmf(bound, n_adducts)).ravel()
        widths.append(sd * np.sqrt(1 + 0.36 * n_adducts))
        z = np.arange(max(int(mean - 4 * spread), 1), int(mean + 4 * spread) + 2)
        weights = stats.skewnorm.pdf(z, 1, mean - 0.6 * spread, 1.2 * spread) * random.lognormal(
            0, 0.08, len(z)
        )
        is_recorded = (mass / z > low) & (mass / z < high)
        for charge, weight in zip(
            z[is_recorded], weights[is_recorded] / weights[is_recorded].sum(), strict=True
        ):
            lines = (mass + offsets) / charge + sign * PROTON
            width = peak_sd(mass / charge)
            near = slice(*np.searchsorted(mz, [lines.min() - 25 * width, lines.max() + 25 * width]))
            t = (mz[near, None] - lines) / width
            shape = (1 - wings) * np.exp(-t * t / 2) / 2.5066 + wings / (
                np.pi * 1.177 * (1 + (t / 1.177) ** 2)
            )
            signal[near] += amount * weight * mass / charge / width * (shape @ shares)
    intensity = _measure(mz, signal / signal.max(), centre, random)
    polarity = "positive" if sign > 0 else "negative"
    return Mixture(mz, intensity, masses, amounts / amounts.sum(), np.array(widths), polarity)


def _coarse(offsets, shares, count=40):
    group = np.arange(len(offsets)) * count // max(len(offsets), count)
    total = np.bincount(group, shares)
    return np.bincount(group, shares * offsets) / total, total


def _measure(mz, signal, centre, random):
    hump = random.choice([0, 0.05, 0.3]) * np.exp(-0.5 * (np.log(mz / centre) / 0.2) ** 2)
    clean = signal + hump + 0.01
    noise = random.normal(size=len(mz))
    if random.random() < 0.5:  # smoothed, or from a Fourier transform
        noise = ndimage.gaussian_filter1d(noise, 1.2)
    sd = np.exp(random.uniform(np.log(0.001), np.log(0.01)))
    return 1e4 * (clean + sd * np.sqrt(1 + 5 * clean) * noise / noise.std())


def make_noise(seed):
    """No ions: white, smoothed, counted or thresholded noise, on a hump or not."""
    random = np.random.default_rng([len(KINDS), seed])
    mz = np.geomspace(random.uniform(500, 3000), random.uniform(5000, 16000), random.integers(5000, 50000))
    level = 1 + random.choice([0, 10]) * np.exp(-0.5 * (np.log(mz / 4000) / 0.3) ** 2)
    white = random.normal(size=len(mz))
    smooth = ndimage.gaussian_filter1d(white, random.uniform(1, 6))
    smooth /= smooth.std()
    forms = (
        10 * level + white,
        level * (5 + smooth),
        random.poisson(level * 0.3),
        level * smooth * (smooth > 2),
    )
    return mz, np.asarray(forms[seed % 4], dtype=float)
