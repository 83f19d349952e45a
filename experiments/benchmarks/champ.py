"""Compare ChampFitter with UniDec on simulated spectra, and measure a fit of 2,000 species.

    python experiments/benchmarks/champ.py [--spectra 3] [--profile] [--against CHECKOUT] [--out FOLDER]

Each program runs in a process of its own on one thread, and times the way from the file to the result in CPU
seconds, after its imports. Loading the compiled kernels counts; compiling them, once after installing, does not.
UniDec's binary needs the Debian packages libhdf5-103-1, libhdf5-hl-100 and
libfftw3-single3. "Informed" UniDec is given the true masses with their adducts, the true peak width and
close ranges of mass and charge; the best of three mass tolerances counts. Its abundances are the intensities
of its mass spectrum, each assigned to the nearest true mass.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _harness import ROOT, measure, peer_python

from msml import ChampFitter
from msml.datasets import make_assembly_spectrum

LARGE = "msml, 2,000 species on 100,000 points"
OTHER = "the other checkout, 2,000 species"

UNIDEC = """
import json, os, sys
import numpy as np
from unidec import engine

path, settings = sys.argv[1], json.loads(sys.argv[2])
start = os.times()
run = engine.UniDec()
run.open_file(path)
for name, value in settings.items():
    setattr(run.config, name, np.array(value) if name == "masslist" else value)
run.process_data()
run.run_unidec()
run.pick_peaks()
cpu = sum(os.times()[:4]) - sum(start[:4])
print("\\n" + json.dumps(dict(cpu=cpu, masses=run.data.massdat.tolist())))
"""

MSML = """
import cProfile, json, pstats, sys, time
from msml import ChampFitter
from msml.io import read_profile

profile = cProfile.Profile()
if len(sys.argv) > 3:
    profile.enable()
start = time.process_time()
fit = ChampFitter(*json.loads(sys.argv[2])).fit(*read_profile(sys.argv[1]))
cpu = time.process_time() - start
if len(sys.argv) > 3:
    pstats.Stats(profile).strip_dirs().sort_stats("tottime").print_stats(12)
print("\\n" + json.dumps(dict(cpu=cpu, abundances=fit.abundances_["abundance"].tolist())))
"""


def result(usage):
    return json.loads(usage.output.splitlines()[-1])


def distance(amounts, data):
    return float(np.abs(amounts / np.sum(amounts) - data.abundances["abundance"]).sum() / 2)


def run_msml(path, data, *extra, code=ROOT, subunits=None):
    return measure(
        sys.executable,
        "-c",
        MSML,
        path,
        json.dumps([subunits or data.subunits, data.counts]),
        *extra,
        cwd=code,
    )


def row(program, usage, amounts, data):
    return {
        "program": program,
        "cpu": result(usage)["cpu"],
        "peak_mb": usage.peak_mb,
        "distance": distance(amounts, data),
    }


def compare(folder, data, python):
    mass = data.abundances["mass"].to_numpy()
    mass = mass + data.conditions["adducts"] * mass**0.76

    def saved(name):
        # UniDec keeps settings beside its input, so each run has a file of its own.
        np.savetxt(folder / name, np.column_stack([data.X, data.y]))
        return folder / name

    def unidec(program, name, settings):
        usage = measure(python, "-c", UNIDEC, saved(name), json.dumps(settings), cwd=folder)
        axis, intensity = np.transpose(result(usage)["masses"])
        order = np.argsort(mass)
        nearest = order[np.searchsorted((mass[order][1:] + mass[order][:-1]) / 2, axis)]
        return row(program, usage, np.bincount(nearest, intensity, len(mass)), data)

    informed = {
        "mfileflag": 1,
        "masslist": mass.tolist(),
        "masslb": 0.95 * mass.min(),
        "massub": 1.05 * mass.max(),
        "massbins": 100,
        "startz": 15,
        "endz": 90,
        "nativezlb": -5,
        "nativezub": 2,
        "mzsig": 2.355 * data.X[data.signal.argmax(), 0] / data.conditions["resolution"],
    }
    tried = [
        unidec("UniDec, informed", f"informed{tolerance}.txt", informed | {"mtabsig": tolerance})
        for tolerance in (100, 400, 1000)
    ]
    usage = run_msml(saved("msml.txt"), data)
    return [
        row("msml", usage, np.array(result(usage)["abundances"]), data),
        unidec("UniDec, defaults", "defaults.txt", {}),
        min(tried, key=lambda each: each["distance"]),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--spectra", type=int, default=3)
    parser.add_argument("--profile", action="store_true", help="print where the large fit spends its time")
    parser.add_argument(
        "--against", type=Path, help="another checkout of msml, to time the large fit with too"
    )
    parser.add_argument("--out", type=Path, default=Path("results/benchmark_champ"))
    arguments = parser.parse_args()
    python = peer_python("unidec", "unidec==9.0.0")
    small = make_assembly_spectrum({"A": 17985}, {"A": (10, 30)}, n_points=2000, random_state=0)
    ChampFitter(small.subunits, small.counts).fit(small.X, small.y)  # compiles the kernels
    rows = []
    for seed in range(arguments.spectra):
        with tempfile.TemporaryDirectory() as folder:
            rows += compare(Path(folder), make_assembly_spectrum(random_state=seed), python)

    large = make_assembly_spectrum(
        {"HSP": 17985, "MDH": 33100},
        {"HSP": (10, 109), "MDH": (0, 19)},
        n_points=100_000,
        resolution=3000,
        random_state=0,
    )
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "large.txt"), np.column_stack([large.X, large.y]))
        runs = {
            LARGE: run_msml(path, large, *["profile"] * arguments.profile),
            "the same, a mass given 0.7% off": run_msml(
                path, large, subunits=large.subunits | {"HSP": 18116}
            ),
        }
        if arguments.against:
            runs[OTHER] = run_msml(path, large, code=arguments.against)
    rows += [row(name, usage, np.array(result(usage)["abundances"]), large) for name, usage in runs.items()]
    print(*runs[LARGE].output.splitlines()[:-1], sep="\n")

    table = pd.DataFrame(rows)
    arguments.out.mkdir(parents=True, exist_ok=True)
    table.to_csv(arguments.out / "runs.csv", index=False)
    medians = table.groupby("program", sort=False).median()
    print(medians.round(4).to_string())
    time, error = (medians[column] / medians.loc["msml", column] for column in ("cpu", "distance"))
    print(f"UniDec with its defaults takes {time['UniDec, defaults']:.1f} times as long.")
    print(f"Informed, it is {error['UniDec, informed']:.0f} times as far from the truth.")
    if arguments.against:
        print(f"On 2,000 species the other checkout takes {time[OTHER] / time[LARGE]:.1f} times as long.")


if __name__ == "__main__":
    main()
