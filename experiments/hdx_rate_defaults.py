"""Compare the settings of the rate fit's prior and errors with others, on simulated proteins.

    python experiments/hdx_rate_defaults.py [--proteins N]

Each setting is changed alone. The proteins take the departures in turn. Needs the extra `intrinsic`.
"""

import argparse
import warnings
from itertools import cycle
from unittest.mock import patch

import numpy as np
import pandas as pd
from hdx_departures import MAPS, judge
from hdx_proteins import DEPARTURES, Protein, simulate

from msml import DataWarning
from msml.hdx._residues import errors, posterior

LENGTH = 70
N_FITS = 16  # a third of the default's chains, which hardly changes the errors
ALTERNATIVES = [
    (posterior, "RANGE", (2.0, 6.0)),
    (posterior, "SMOOTH_SD", (1.5, 3.0)),
    (posterior, "ROUGH_SD", (0.7, 2.0)),
    (posterior, "MOST_SD", ((2.5, 2.6), (5.0, 2.6), (3.0, 2.0))),
    (posterior, "STRENGTH", (2.0, 20.0)),
    (errors, "LEAST", (np.array([0.005, 0.01]), np.array([0.01, 0.015]), np.array([0.01, 0.025]))),
    (errors, "SHIFT", (0.25,)),
    (errors, "SCALE", (0.35,)),
    (errors, "BEND_RANGE", (1.0, 4.0)),
    (errors, "FREEDOM", (10.0,)),
]


def scores(proteins: dict[tuple[str, int], Protein]) -> pd.Series:
    """The mean errors and coverage on each kind of map."""
    rows = [
        {"map": name} | judge(protein, intrinsic=seed % 2 == 1, n_fits=N_FITS)
        for (name, seed), protein in proteins.items()
    ]
    return pd.DataFrame(rows).groupby("map")[["error", "unlimited error", "coverage"]].mean().unstack()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--proteins", type=int, default=28, help="for each density of the map")
    seeds = range(parser.parse_args().proteins)
    warnings.simplefilter("ignore", DataWarning)
    proteins = {
        (name, seed): simulate(seed, LENGTH, round(density * LENGTH), departure=departure)
        for name, density in MAPS.items()
        for seed, departure in zip(seeds, cycle(DEPARTURES))
    }
    table = {"defaults": scores(proteins)}
    for module, setting, values in ALTERNATIVES:
        for value in values:
            with patch.object(module, setting, value):
                table[f"{setting} = {value}"] = scores(proteins)
    print(pd.DataFrame(table).T.round(3).to_string())


if __name__ == "__main__":
    main()
