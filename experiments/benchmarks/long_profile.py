"""Reading a long profile against numpy.loadtxt, and what it costs to refuse a file that is past a limit.

python experiments/benchmarks/long_profile.py [--points 3000000] [--limits]

The profile is simulated. With --limits, files of up to 600 MB are written, and read under a cap of 3 GB.
"""

import argparse
import gzip
import sys
import tempfile
from pathlib import Path

import numpy as np
from _harness import measure

READERS = {
    "numpy.loadtxt": "import sys, numpy; print(len(numpy.loadtxt(sys.argv[1])))",
    "read_profile": "import sys; from msml.io import read_profile; print(len(read_profile(sys.argv[1])[1]))",
}
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
import msml.io
try:
    getattr(msml.io, sys.argv[2])(sys.argv[1])
except msml.InputError as error:
    print(error.cause[:70])
"""
# What is repeated, to how many MB, whether it is gzipped, and who reads it.
PAST_A_LIMIT = [
    (b"8000.12345678901234 12345.678901234\n", 600, False, "read_profile"),
    (b"8000.12345678901234 12345.678901234\n", 600, True, "read_profile"),
    (b"1 2\n", 400, False, "read_profile"),
    (b"8000.1234 12345.678\n", 400, False, "read_titration"),
    (b"1.5," * 250 + b"\n", 500, False, "read_hdx"),
    (b"1 ", 400, False, "read_profile"),
]


def compare(path, n_points):
    mz = np.linspace(1000, 20_000, n_points)
    np.savetxt(path, np.column_stack([mz, np.random.default_rng(0).gamma(1, 3000, n_points)]), "%.4f %.2f")
    print(f"{n_points} points, {path.stat().st_size / 1e6:.0f} MB; the quickest of three runs, with start-up")
    rounds = [
        {name: measure(sys.executable, "-c", code, path) for name, code in READERS.items()} for _ in range(3)
    ]
    best = {name: min((each[name] for each in rounds), key=lambda usage: usage.cpu) for name in READERS}
    for name, usage in best.items():
        ratio = usage.cpu / best["numpy.loadtxt"].cpu
        print(
            f"{name}: {usage.output.strip()} points in {usage.cpu:.2f} CPU s ({ratio:.1f}×), {usage.peak_mb:.0f} MB"
        )


def refuse(path):
    noise = np.random.default_rng(0).bytes(4000).hex().encode() + b"\n"  # keeps gzip from packing too well
    for unit, megabytes, is_packed, reader in PAST_A_LIMIT:
        block = unit * (10**6 // len(unit))
        with gzip.open(path, "wb", 1) if is_packed else path.open("wb") as stream:
            for _ in range(megabytes):
                stream.write(block + noise if is_packed else block)
        usage = measure(sys.executable, "-c", CAPPED, path, reader)
        print(
            f"{reader}, {megabytes} MB: {usage.cpu:.1f} CPU s, {usage.peak_mb:.0f} MB: {usage.output.strip()}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=3_000_000)
    parser.add_argument("--limits", action="store_true")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        compare(Path(folder, "profile.txt"), args.points)
        if args.limits:
            refuse(Path(folder, "large.txt"))


if __name__ == "__main__":
    main()
