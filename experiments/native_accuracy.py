"""How well MassDeconvolver finds simulated mixtures, whose spectra come from code that it does not share.

    python experiments/native_accuracy.py [--spectra 40] [--first-seed 2000]

A found mass counts for the nearest true one if it lies within 1.5 standard deviations of that peak, and else as a
mass that is not there. A spectrum is silently wrong if, with no unsafe flag, the most abundant species is missed or
over 2% of the abundance lies on masses that are not there. Seeds below 2000 were used during development.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from _intact_spectra import KINDS, make_mixture, make_noise

from msml import DataWarning, MassDeconvolver


def is_flagged(fit):
    return any(flag.level == "unsafe" for flag in fit.flags_)


def judge(kind, seed):
    """One row per true species, and one for the spectrum."""
    data = make_mixture(kind, seed)
    fit = MassDeconvolver(data.polarity).fit(data.mz, data.intensity)
    found = fit.species_
    nearest = np.abs(found["mass"].to_numpy()[:, None] - data.masses).argmin(axis=1)
    truth = data.masses[nearest]
    is_there = (np.abs(found["mass"] - truth) < 1.5 * data.widths[nearest]).to_numpy()
    abundance = np.bincount(nearest[is_there], found["abundance"][is_there], len(data.masses))
    false = found["abundance"][~is_there].sum()
    is_wrong = false > 0.02 or not abundance[data.abundances.argmax()]
    return {
        "species": len(data.masses),
        "found": np.count_nonzero(abundance),
        "within 10%": np.count_nonzero(np.abs(abundance / data.abundances - 1) < 0.1),
        "intervals": is_there.sum(),
        "hold": (is_there & (found["low"] <= truth) & (truth <= found["high"])).sum(),
        "false": false,
        "flagged": is_flagged(fit),
        "silently wrong": is_wrong and not is_flagged(fit),
    }


def summarise(rows):
    total = pd.DataFrame(rows).sum()
    return {
        "species": total["species"],
        "found (%)": 100 * total["found"] / total["species"],
        "abundance within 10% (%)": 100 * total["within 10%"] / total["species"],
        "interval holds (%)": 100 * total["hold"] / total["intervals"],
        "on false masses (%)": 100 * total["false"] / len(rows),
        "flagged": total["flagged"],
        "silently wrong": total["silently wrong"],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--spectra", type=int, default=40, help="of each kind")
    parser.add_argument("--first-seed", type=int, default=2000)
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    seeds = range(options.first_seed, options.first_seed + options.spectra)
    rows = {kind: [judge(kind, seed) for seed in seeds] for kind in KINDS}
    rows["all"] = [row for kind in KINDS for row in rows[kind]]
    print(pd.DataFrame({kind: summarise(each) for kind, each in rows.items()}).T.round(2).to_string())
    fits = [MassDeconvolver().fit(*make_noise(seeds.start + k)) for k in range(10 * len(seeds))]
    with_species = [fit for fit in fits if len(fit.species_)]
    n_silent = sum(not is_flagged(fit) for fit in with_species)
    print(
        f"Pure noise: {len(with_species)} of {len(fits)} spectra have a species, {n_silent} with no unsafe flag"
    )


if __name__ == "__main__":
    main()
