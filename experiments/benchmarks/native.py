"""Compare MassDeconvolver with UniDec on the real spectra, and measure how it scales to a million points.

    python experiments/benchmarks/native.py [--profile]

msml has no settings but the polarity. UniDec is given, for each file, ranges of m/z, mass and charge that hold the
species, a mass step below the tolerance, and a low threshold for its peaks. It runs without a peak width, which
is quickest, and again with its automatic one if that missed a mass. A mass is right if any reported peak lies within
the tolerance of expected.csv. The time is in CPU seconds from points in memory to the list of masses. "First" is the
first spectrum of a process, which loads each program's compiled code, and "later" is the mean of two more.
UniDec's binary needs the Debian packages libhdf5-103-1, libhdf5-hl-100 and libfftw3-single3.
"""

import argparse
import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _harness import REFERENCE_DATA, ROOT, measure, peer_python
from _intact_spectra import make_mixture

from msml.io import read_profile

# m/z, mass, charge and the mass step, as a user would set them after a look at the spectrum.
# Species far apart get a run each, which is much quicker than one run with fine steps over both.
RANGES = {
    "ADH.txt": [((3500, 8000), (50e3, 200e3), (10, 40), 10)],
    "BSA.txt": [((3500, 7000), (50e3, 150e3), (10, 30), 1)],
    "GroEL UniDec.txt": [((10000, 14000), (700e3, 900e3), (50, 85), 10)],
    "GroEL_shoulder.txt.gz": [((10000, 14000), (700e3, 900e3), (50, 85), 100)],
    "GroEL_HCD.txt": [
        ((1500, 5000), (50e3, 65e3), (10, 40), 1),
        ((15000, 25000), (700e3, 800e3), (28, 50), 10),
    ],
    "GroEL_15mer.txt.gz": [
        ((3000, 5500), (50e3, 65e3), (10, 20), 1),
        ((10000, 15000), (750e3, 900e3), (55, 80), 10),
    ],
    "MthK_apo.txt.gz": [((9000, 14000), (280e3, 330e3), (20, 35), 10)],
    "MthK_CDL_40uM.txt.gz": [((9000, 14000), (280e3, 330e3), (20, 35), 10)],
    "23TAG.mzML.gz": [((1400, 2250), (7000, 8000), (3, 6), 1)],
    "hGH.mzML": [((1000, 2250), (20e3, 25e3), (8, 25), 1)],
    "ubiquitin.mzML": [((600, 1700), (8e3, 12e3), (5, 20), 1)],
    "EPO_beta_1.txt.gz": [((2000, 4500), (25e3, 35e3), (6, 16), 1)],
    "EPO_beta_2.txt.gz": [((2000, 4500), (25e3, 35e3), (6, 16), 1)],
}
BINS = {"GroEL_shoulder.txt.gz": 4}  # in m/z; these peaks are so broad that UniDec needs minutes otherwise
N_RUNS = 3

UNIDEC = f"""
import json, os, sys
from unidec import engine

path, settings, finds_width = sys.argv[1], json.loads(sys.argv[2]), sys.argv[3] == "auto"
times = []
run = engine.UniDec()
run.open_file(path)
for _ in range({N_RUNS}):
    for name, value in settings.items():
        setattr(run.config, name, value)
    start = os.times()
    run.process_data()
    if finds_width:
        run.get_auto_peak_width()
    run.run_unidec()
    run.pick_peaks()
    times.append(sum(os.times()[:4]) - sum(start[:4]))
print("\\n" + json.dumps(dict(times=times, masses=[float(peak.mass) for peak in run.pks.peaks])))
"""

MSML = f"""
import cProfile, json, pstats, sys, time, warnings
import numpy as np
from msml.native import MassDeconvolver

warnings.simplefilter("ignore")
mz, intensity = np.load(sys.argv[1])
profile, times = cProfile.Profile(), []
for run in range({N_RUNS}):
    if run and len(sys.argv) > 3:
        profile.enable()
    start = time.process_time()
    fit = MassDeconvolver(polarity=sys.argv[2]).fit(mz, intensity)
    times.append(time.process_time() - start)
if len(sys.argv) > 3:
    pstats.Stats(profile).strip_dirs().sort_stats("tottime").print_stats(12)
print("\\n" + json.dumps(dict(times=times, masses=fit.species_["mass"].tolist())))
"""


def result(usage):
    return json.loads(usage.output.splitlines()[-1])


def run_msml(folder, mz, intensity, polarity, *extra):
    np.save(folder / "points.npy", [mz, intensity])
    return measure(sys.executable, "-c", MSML, folder / "points.npy", polarity, *extra, cwd=ROOT)


def run_unidec(python, name, mz, intensity, polarity, width):
    runs = []
    for mzs, masses, charges, step in RANGES[name]:
        names = "minmz", "maxmz", "masslb", "massub", "startz", "endz"
        settings = dict(zip(names, mzs + masses + charges, strict=True))
        settings |= {"massbins": step, "peakwindow": 8 * step, "peakthresh": 0.01, "mzsig": 0}
        settings["adductmass"] = 1.007276467 * (1 if polarity == "positive" else -1)
        if name in BINS:
            settings |= {"mzbins": BINS[name], "linflag": 0}
        with tempfile.TemporaryDirectory() as folder:  # UniDec keeps settings beside its input
            np.savetxt(path := Path(folder, "spectrum.txt"), np.column_stack([mz, intensity]))
            runs.append(result(measure(python, "-c", UNIDEC, path, json.dumps(settings), width, cwd=folder)))
    return {
        "times": np.sum([run["times"] for run in runs], axis=0),
        "masses": [mass for run in runs for mass in run["masses"]],
    }


def judge(found, expected):
    errors = np.abs(np.subtract.outer(expected["mass"].to_numpy(), found["masses"]))
    right = int((errors.min(axis=1, initial=np.inf) <= expected["tolerance"]).sum())
    return {
        "right": right,
        "peaks": len(found["masses"]),
        "first": found["times"][0],
        "later": np.mean(found["times"][1:]),
    }


def compare(folder):
    python, rows = peer_python("unidec", "unidec==9.0.0"), {}
    for name, expected in pd.read_csv(REFERENCE_DATA / "native" / "expected.csv").groupby("file", sort=False):
        X, y = read_profile(REFERENCE_DATA / "native" / name, accept_short=True)
        points = X[:, 0], y, expected["polarity"].iloc[0]
        best = judge(run_unidec(python, name, *points, "none"), expected)
        if best["right"] < len(expected):
            other = judge(run_unidec(python, name, *points, "auto"), expected)
            best = max(best, other, key=lambda each: each["right"])
        ours = judge(result(run_msml(folder, *points)), expected)
        print(f"{name}: done", file=sys.stderr)
        rows[name] = {("", "masses"): len(expected)} | {
            (program, column): value
            for program, row in (("msml", ours), ("UniDec", best))
            for column, value in row.items()
        }
    table = pd.DataFrame(rows).T
    print(table.round(3).to_string())
    ours, theirs = table["msml"], table["UniDec"]
    print(
        f"Right of {table['', 'masses'].sum():.0f}: msml {ours['right'].sum():.0f}, UniDec {theirs['right'].sum():.0f}"
    )
    for column in ("first", "later"):
        print(f"UniDec's time over msml's, {column}: median {(theirs[column] / ours[column]).median():.1f}")


def scale(folder):
    print("A simulated mixture, sampled more and more finely:")
    for n_points in (10_000, 100_000, 1_000_000):
        data = make_mixture("native mixture", 0, n_points)
        usage = run_msml(folder, data.mz, data.intensity, data.polarity)
        found = result(usage)
        print(
            f"{n_points:9,} points: {np.median(found['times'][1:]):.3f} s, {usage.peak_mb:.0f} MB in all, "
            f"{len(found['masses'])} species of {len(data.masses)}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--profile", action="store_true", help="only show where the time goes, on EPO")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        if options.profile:
            X, y = read_profile(REFERENCE_DATA / "native" / "EPO_beta_1.txt.gz")
            print(run_msml(Path(name), X[:, 0], y, "positive", "profile").output.rpartition("\n{")[0])
            return
        compare(Path(name))
        scale(Path(name))


if __name__ == "__main__":
    main()
