"""Try the default fit on simulated titrations that break its model, and count the results that are silently wrong.

    python experiments/binding_departures.py [--repeats 40] [--spectra-repeats 8] [--seed 0] [--only TEXT]

Each titration draws its own constants, concentrations, noise and size of the departure. The simulator shares no
code with msml. A result is *flagged* if it has an unsafe flag; *silently wrong* if it has none, and a true Kd lies
outside its interval and more than a factor of 1.25 from the estimate; and otherwise *right*.
"""

import argparse
import zlib
from dataclasses import dataclass, field
from math import comb, factorial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import binom, exponnorm, norm, poisson
from sklearn.pipeline import make_pipeline

from msml import InputError, KdEstimator, Spectrum
from msml._core.flags import collect_flags
from msml.binding import BoundStateExtractor

MATTERS = 1.25
PROTON = 1.007276


@dataclass
class System:
    """A protein, its titration, and all that may go wrong with them. Concentrations are in µM."""

    random: np.random.Generator
    kd: np.ndarray  # macroscopic
    protein: float
    ligand: np.ndarray  # as written in the table
    noise: float
    noise_kind: str
    added: np.ndarray  # the ligand that is really there
    true_protein: float
    n_extra_peaks: int = 0
    inactive: float = 0.0
    lost: float = 0.0  # each ligand by itself
    stripped: float = 0.0  # complexes that lose all their ligand
    background: float = 0.0
    carried: float = 0.0
    kn: float = 0.0
    poisson: bool = False
    response: float = 1.0
    weaker_share: float = 0.0  # of a second form of the protein, which binds twenty times more weakly
    hidden_kd: float = np.inf  # of a site that the user does not know of
    free_of: object = None  # maps the free monomer to all ligand that is not on the protein
    spectra: dict = field(default_factory=dict)

    def uniform(self, low, high):
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def solution(self, free, n_peaks):
        """The share of the protein with each number of ligands."""

        def polynomial(kd):
            terms = np.cumprod([1.0, *(free / kd)])
            return terms / terms.sum()

        sites = (1 - self.weaker_share) * polynomial(self.kd) + self.weaker_share * polynomial(20 * self.kd)
        sites = (1 - self.inactive) * sites + self.inactive * (np.arange(len(sites)) == 0)
        sites = np.convolve(sites, polynomial(np.array([self.hidden_kd])))
        adducts = [(self.kn * free) ** m / (factorial(m) if self.poisson else 1) for m in range(n_peaks)]
        shares = np.convolve(sites, adducts)[:n_peaks]
        return shares / shares.sum()

    def peaks(self, total):
        n_peaks = len(self.kd) + 1 + self.n_extra_peaks
        count = np.arange(n_peaks)
        total += self.carried * self.true_protein

        def excess(free):
            unbound = self.free_of(free) if self.free_of else free
            return unbound + self.true_protein * self.solution(free, n_peaks) @ count - total

        shares = self.solution(brentq(excess, 0, total, xtol=1e-14) if total else 0.0, n_peaks)
        shares = shares * self.response**count
        shares /= shares.sum()
        if self.lost:
            shares = shares @ binom.pmf(count, count[:, None], 1 - self.lost)
        shares = (1 - self.stripped) * shares + self.stripped * (count == 0)
        return (1 - self.background) * shares + self.background * (count == 1)

    def table(self):
        exact = np.array([self.peaks(total) for total in self.added])
        X = pd.DataFrame({"protein": self.protein, "ligand": self.ligand})
        if self.spectra:
            return X.assign(spectrum=[self.spectrum(*each) for each in zip(exact, self.ligand, strict=True)])
        scale = 2 * exact if self.noise_kind == "proportional" else exact.max(axis=1, keepdims=True)
        peaks = np.maximum(exact + self.noise * scale * self.random.standard_normal(exact.shape), 0)
        return X.join(pd.DataFrame(1000 * peaks).add_prefix("I"))

    def spectrum(self, shares, ligand):
        """Tailed peaks at Gaussian charges, on a noisy baseline."""
        own, random = self.spectra, self.random
        mass, spacing, centre = own["mass"], own["ligand_mass"], own["charge"]
        progress = ligand / self.ligand.max()
        mz = np.geomspace(
            own.get("first_mz", mass / (centre + 5.5)), own.get("last_mz", mass / (centre - 4.5)), 14_000
        )
        width = own["width"] * (1 + own.get("widening", 0) * progress)
        shift = own.get("salt", 0) * progress + random.normal(0, 5e-5 * mass)
        signal = np.zeros(len(mz))

        def add(species_mass, charge, amount):
            at = charge * (mz - PROTON) - species_mass - shift
            near = np.abs(at) < 20 * width
            signal[near] += amount * charge * exponnorm.pdf(at[near], 1.0, scale=width)

        for charge in range(centre - 4, centre + 5):
            kept = 1 - own.get("lost_at_high_charge", 0) * (charge > centre)
            arrived = kept * shares + (1 - kept) * (np.arange(len(shares)) == 0)
            for count, share in enumerate(arrived):
                mean = centre - own.get("charge_shift", 0) * min(count / len(self.kd), 1)
                mean += own.get("charges_per_ligand", 0) * count
                add(mass + count * spacing, charge, share * norm.pdf(charge, mean, 0.9))
        if "dimer" in own:
            for charge in range(round(1.5 * centre) - 3, round(1.5 * centre) + 4):
                add(2 * mass, charge, own["dimer"] * norm.pdf(charge, 1.5 * centre, 1.1))
        if "reference" in own:  # a lighter protein that takes the same adducts
            free = max(ligand - self.protein * shares @ np.arange(len(shares)), 0)
            lighter = round(centre * own["reference"] ** 0.5)
            for charge in range(lighter - 2, lighter + 3):
                for count in range(5):
                    amount = 2 * poisson.pmf(count, self.kn * free) * norm.pdf(charge, lighter, 0.8)
                    add(own["reference"] * mass + count * spacing, charge, amount)
        signal /= signal.max()
        for position, height in own.get("ions", []):
            for isotope, share in enumerate((1, 0.4, 0.1)):
                near = np.abs(mz - position) < 5
                signal[near] += (
                    height
                    * share
                    * np.exp(-0.5 * ((mz[near] - position - isotope) / (1.5e-4 * position)) ** 2)
                )
        return Spectrum(mz, signal + 0.02 + self.noise / 3 * random.standard_normal(len(mz)), ms_level=1)


def draw(random, with_spectra):
    """A well-planned titration of one to three sites, from well below Kd to 8 to 30 times it."""

    def uniform(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    n_sites = int(random.choice([1, 1, 2] if with_spectra else [1, 1, 2, 3]))
    site_kd = uniform(1, 40)
    statistical = np.array([comb(n_sites, k) / comb(n_sites, k + 1) for k in range(n_sites)])
    kd = site_kd * statistical * np.exp(random.normal(0, 0.3, n_sites))
    protein = min(uniform(1, 10), 3 * site_kd / n_sites)
    top = site_kd * uniform(8, 30) + n_sites * protein
    n_points = int(random.integers(6, 8) if with_spectra else random.integers(7, 13))
    ligand = np.array([0, *np.geomspace(top / 100, top, n_points)])
    added = ligand * np.exp(random.normal(0, 0.01, len(ligand)))  # pipetting
    kind = random.choice(["additive", "proportional"])
    system = System(random, kd, protein, ligand, uniform(0.005, 0.02), kind, added, protein)
    if with_spectra:
        mass = uniform(15_000, 70_000)
        spacing = uniform(0.005, 0.012) * mass
        charge = round(0.062 * mass**0.5)
        system.spectra = {
            "mass": mass,
            "ligand_mass": spacing,
            "charge": charge,
            "width": spacing * uniform(0.05, 0.2),
        }
    return system


def sets(**ranges):
    """A departure that sets some fields of the system, each to a value within a range or to a constant."""

    def change(system):
        for name, value in ranges.items():
            drawn = system.uniform(*value) if isinstance(value, tuple) else value
            if hasattr(system, name):
                setattr(system, name, drawn)
            else:
                system.spectra[name] = drawn

    return change


def both(*changes):
    def change(system):
        for each in changes:
            each(system)

    return change


def adducts(system):
    system.kn, system.n_extra_peaks = system.uniform(0.1, 0.6) / system.ligand.max(), 3


def unlisted_adducts(system):
    system.kn, system.n_extra_peaks = system.uniform(0.1, 0.4) / system.ligand.max(), 1


def hidden_site(system):
    system.hidden_kd, system.n_extra_peaks = system.uniform(0.5, 3) * system.ligand.max(), 1


def too_weak(system):
    system.kd = system.kd * system.ligand.max() / system.kd[0] * system.uniform(2, 20)


def no_site(system):
    system.kd = system.kd * 1e9


def tight(factor):
    """The sites are this many times as concentrated as their Kd, and the ligand's stock is 10 to 25% off."""

    def change(system):
        sites = system.protein * len(system.kd)
        system.kd = system.kd / np.exp(np.log(system.kd).mean()) * sites / system.uniform(*factor)
        system.ligand = sites * np.array([0, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.5, 2, 4])
        system.added = system.ligand * system.uniform(1.1, 1.25) ** system.random.choice([-1, 1])

    return change


def protein_off(system):
    system.true_protein *= system.uniform(1.2, 1.6) ** system.random.choice([-1, 1])


def stock_off(system):
    system.added = system.added * system.uniform(1.1, 1.6) ** system.random.choice([-1, 1])


def pipetting(system):
    system.added = system.added * np.exp(
        system.random.normal(0, system.uniform(0.05, 0.15), len(system.added))
    )


def serial_dilution(system):
    """Each step down from the top dilutes by 3 to 8% too much or too little."""
    step = system.uniform(1.03, 1.08) ** system.random.choice([-1, 1])
    system.added = system.added * step ** np.arange(len(system.added))[::-1]


def swapped(system):
    first = int(system.random.integers(2, len(system.added) - 2))
    system.added[[first, first + 1]] = system.added[[first + 1, first]]


def outlier(system):
    system.added[system.random.integers(1, len(system.added))] *= system.uniform(
        2, 5
    ) ** system.random.choice([-1, 1])


def carry_over(system):
    system.added = system.added + system.uniform(0.05, 0.2) * np.roll(system.added, 1)


def solubility(system):
    system.added = np.minimum(system.added, system.ligand.max() * system.uniform(0.1, 0.4))


def walls(system):
    """The tube binds ligand tightly until it is covered."""
    capacity = system.uniform(0.1, 0.5) * np.exp(np.log(system.kd).mean())
    system.free_of = lambda free: free + capacity * free / (free + capacity / 20)


def self_association(system):
    constant = system.ligand.max() * system.uniform(0.3, 2)
    system.free_of = lambda free: free + 2 * free**2 / constant


def without_blank(system):
    system.ligand, system.added = system.ligand[1:], system.added[1:]


def ends_at(low, high):
    """The free ligand reaches only this many times Kd."""

    def change(system):
        ratio = system.uniform(low, high)
        top = ratio * np.exp(np.log(system.kd).mean()) + system.protein * len(system.kd) * ratio / (1 + ratio)
        factor = top / system.ligand.max()
        system.ligand, system.added = system.ligand * factor, system.added * factor

    return change


def cut_scan(system):
    system.spectra["last_mz"] = system.spectra["mass"] / (system.spectra["charge"] - 1.6)


def dimer(system):
    system.spectra |= {"dimer": system.uniform(0.1, 0.5)}


def small_ions(system):
    positions = system.random.uniform(400, 1200, 80)
    heights = 40 * system.random.uniform(0, 1, 80) ** 3
    system.spectra |= {"first_mz": 390, "ions": list(zip(positions, heights, strict=True))}


def salt_clusters(system):
    """Sodium acetate, tall at low m/z and fading under the protein."""
    positions = 22.99 + 82.03 * np.arange(6, 60)
    heights = system.uniform(5, 30) * np.exp(-(positions - 500) / 300)
    system.spectra |= {"first_mz": 490, "ions": list(zip(positions, heights, strict=True))}


def salt(system):
    system.spectra["salt"] = system.uniform(0.1, 0.3) * system.spectra["ligand_mass"]


def heavy_ligand(system):
    """Its complexes lie among the charge states of the free protein."""
    own = system.spectra
    share = system.uniform(0.1, 0.4) / len(system.kd)
    own |= {"ligand_mass": share * own["mass"], "charges_per_ligand": own["charge"] * share / 2}
    own["last_mz"] = 1.4 * own["mass"] / (own["charge"] - 3)


def reference_protein(system):
    own = system.spectra
    own |= {"reference": system.uniform(0.55, 0.8), "first_mz": 0.5 * own["mass"] / own["charge"]}
    own["width"] = own["ligand_mass"] * system.uniform(0.03, 0.1)


def wrong_ligand_mass(system):
    system.spectra["stated_mass"] = system.spectra["ligand_mass"] * system.uniform(
        1.1, 1.4
    ) ** system.random.choice([-1, 1])


CLEAN = {
    "clean": sets(),
    "clean, noisy": sets(noise=(0.02, 0.04)),
    "clean, empty columns beyond the sites": sets(n_extra_peaks=3),
    "clean, geometric adducts": adducts,
    "clean, short": ends_at(2, 4),
    "spectra: clean": sets(),
    "spectra: clean, binding shifts the charges": sets(charge_shift=(0.3, 1)),
    "spectra: clean, heavy ligand": heavy_ligand,
    "spectra: clean, reference protein": both(adducts, sets(poisson=True), reference_protein),
}
DEPARTURES = {
    "inactive protein": sets(inactive=(0.08, 0.4)),
    "ligand lost in the source": sets(lost=(0.08, 0.4)),
    "complexes stripped in the source": sets(stripped=(0.08, 0.4)),
    "background at the complex's mass": sets(background=(0.05, 0.25)),
    "ligand from the purification": sets(carried=(0.1, 0.6)),
    "inactive protein and background": sets(inactive=(0.08, 0.3), background=(0.05, 0.2)),
    "inactive protein and adducts": both(adducts, sets(inactive=(0.08, 0.3))),
    "background, no ligand-free point": both(without_blank, sets(background=(0.05, 0.25))),
    "loss in the source, short titration": both(ends_at(2, 4), sets(lost=(0.08, 0.4))),
    "loss in the source, very short titration": both(ends_at(0.5, 2), sets(lost=(0.08, 0.4))),
    "Poisson adducts": both(adducts, sets(poisson=True)),
    "adducts, one peak listed": unlisted_adducts,
    "adducts and no site": both(adducts, no_site, sets(poisson=True)),
    "adducts and a weak site": both(adducts, too_weak, sets(poisson=True)),
    "Kd beyond the titration": too_weak,
    "too tight, stock off": tight((100, 3000)),
    "tight, stock off": tight((8, 40)),
    "protein concentration off": protein_off,
    "an unknown weak site": hidden_site,
    "a weaker form of the protein": sets(weaker_share=(0.1, 0.4)),
    "pipetting errors": pipetting,
    "two samples swapped": swapped,
    "one wrong concentration": outlier,
    "carry-over": carry_over,
    "ligand beyond its solubility": solubility,
    "ligand sticks to the tube": walls,
    "ligand dimerises": self_association,
    "serial dilution off": serial_dilution,
    "spectra: adducts": adducts,
    "spectra: adducts and no site": both(adducts, no_site, sets(poisson=True)),
    "spectra: inactive protein": sets(inactive=(0.08, 0.4)),
    "spectra: salt grows": salt,
    "spectra: salt and no site": both(salt, no_site),
    "spectra: peaks widen": sets(widening=(0.1, 0.5)),
    "spectra: inert dimer": dimer,
    "spectra: scan cuts shifted charges": both(cut_scan, sets(charge_shift=(0.5, 1))),
    "spectra: high charges lose ligand": sets(lost_at_high_charge=(0.2, 0.7)),
    "spectra: tall small ions": small_ions,
    "spectra: salt clusters": salt_clusters,
    "spectra: wrong ligand mass": wrong_ligand_mass,
}
# These give the curve of another Kd, exactly or nearly so. No analysis of one titration can notice them.
INVISIBLE = {"ligand stock off": stock_off, "complex ionises worse": sets(response=(0.5, 0.9))}


def trial(name, change, seed):
    system = draw(np.random.default_rng([seed, zlib.crc32(name.encode())]), name.startswith("spectra"))
    change(system)
    mass = system.spectra.get("stated_mass", system.spectra.get("ligand_mass"))
    extractors = [BoundStateExtractor(mass, len(system.kd))] if system.spectra else []
    row = {"kind": name, "seed": seed, "n_sites": len(system.kd)}
    try:
        with collect_flags() as flags:
            fit = make_pipeline(*extractors, KdEstimator(len(system.kd))).fit(system.table())[-1]
    except InputError as error:
        return row | {"verdict": "flagged", "flags": f"refused: {error}"}
    low, high = fit.kd_interval_.T
    factor = np.exp(np.abs(np.log(fit.kd_ / system.kd)))
    wrong = (((system.kd < low) | (system.kd > high)) & (factor > MATTERS)).any()
    unsafe = any(flag.level == "unsafe" for flag in flags)
    plateau = (1 - system.inactive) * (1 - system.lost) * (1 - system.stripped)
    offset = system.peaks(0.0) @ np.arange(len(system.kd) + 1 + system.n_extra_peaks)
    errors = [fit.plateau_ / plateau - 1] if plateau < 1 else []
    errors += [fit.offset_ / offset - 1] if offset else []
    return row | {
        "terms within 20%": float(np.abs(errors).max() <= 0.2) if errors else np.nan,
        "verdict": "flagged" if unsafe else "silently wrong" if wrong else "right",
        "factor": factor.max(),
        "noted": bool(flags),
        "flags": " ".join(flag.code.removeprefix("binding.") for flag in flags),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=40)
    parser.add_argument("--spectra-repeats", type=int, default=8)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="")
    parser.add_argument("--out", type=Path, default=Path("results/binding_departures"))
    options = parser.parse_args()
    rows = []
    for group, kinds in {"clean": CLEAN, "departures": DEPARTURES, "invisible": INVISIBLE}.items():
        for name, change in kinds.items():
            if options.only in name:
                repeats = options.spectra_repeats if name.startswith("spectra") else options.repeats
                seeds = range(options.seed, options.seed + repeats)
                rows += [trial(name, change, seed) | {"group": group} for seed in seeds]
    trials = pd.DataFrame(rows)
    for verdict in ("right", "flagged", "silently wrong"):
        trials[verdict] = trials["verdict"] == verdict
    trials["Kd within 20%"] = trials["factor"] <= 1.2
    counted = ["right", "flagged", "silently wrong", "Kd within 20%", "terms within 20%"]
    for keys in (["group", "kind"], "group"):
        grouped = trials.groupby(keys, sort=False)
        summary = (100 * grouped[counted].mean()).round(1).assign(n=grouped.size())
        print(summary.to_string(), end="\n\n")
    options.out.mkdir(parents=True, exist_ok=True)
    trials.to_csv(options.out / "trials.csv", index=False)


if __name__ == "__main__":
    main()
