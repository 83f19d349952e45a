"""Compare the settings of the rate fit's prior and errors with others, on simulated proteins.

    python experiments/hdx_rate_defaults.py [--proteins N]

Needs the extra `intrinsic`.
"""

import argparse
import warnings
from unittest.mock import patch

import pandas as pd
from hdx_departures import MAPS, judge
from hdx_proteins import simulate

from msml import DataWarning
from msml.hdx._residues import errors, posterior

LENGTH = 60
ALTERNATIVES = [
    (posterior, "RANGE", (posterior.RANGE, 2.0, 10.0)),
    (posterior, "SMOOTH_SD", (1.5, 3.5)),
    (posterior, "ROUGH_SD", (0.7, 2.0)),
    (posterior, "STRENGTH", (2.0, 20.0)),
    (errors, "SHIFT", (0.25,)),
    (errors, "SCALE", (0.35,)),
    (errors, "BEND_RANGE", (1.0, 4.0)),
    (errors, "FREEDOM", (10.0,)),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--proteins", type=int, default=20, help="for each density of the map")
    seeds = range(parser.parse_args().proteins)
    warnings.simplefilter("ignore", DataWarning)
    proteins = [
        (name, seed, simulate(seed, LENGTH, round(MAPS[name] * LENGTH))) for name in MAPS for seed in seeds
    ]
    rows = []
    for module, setting, values in ALTERNATIVES:
        for value in values:
            label = "defaults" if value == getattr(module, setting) else f"{setting} = {value:g}"
            with patch.object(module, setting, value):
                for name, seed, protein in proteins:
                    rows.append({"setting": label, "map": name} | judge(protein, intrinsic=seed % 2 == 1))
    table = pd.DataFrame(rows).groupby(["setting", "map"], sort=False)[["error", "coverage"]].mean()
    print(table.unstack("map").round(3).to_string())


if __name__ == "__main__":
    main()
