"""Time the demo's search from start to report, where drawing takes most of the time.

    python experiments/benchmarks/small_search.py [--against CHECKOUT] [--repeats 5]

The run is simulated: 600 MS2 spectra, in which about a dozen sites are found and drawn. The checkouts take turns,
after one run each that compiles their kernels.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import median

from _harness import ROOT, measure

from msml.datasets._ppant import write_example


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="another checkout of msml, to time too")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    variants = {"with the report": (ROOT, []), "--no-report": (ROOT, ["--no-report"])}
    if arguments.against:
        variants["the other checkout"] = (arguments.against, [])

    seconds = {name: [] for name in variants}
    with tempfile.TemporaryDirectory() as folder:
        write_example(Path(folder))
        run, fasta = Path(folder, "run.mgf"), Path(folder, "proteins.fasta")
        for repeat in range(arguments.repeats + 1):
            for position, (name, (checkout, options)) in enumerate(variants.items()):
                out = Path(folder, f"{repeat}-{position}")
                command = ["-m", "msml", "ppant", "search", run, "--fasta", fasta, "--out", out, *options]
                seconds[name].append(measure(sys.executable, *command, cwd=checkout).cpu)

    ours = median(seconds["with the report"][1:])
    for name, (_, *times) in seconds.items():
        spread = f"{min(times):.1f} to {max(times):.1f}"
        print(f"{name:<20} {median(times):5.1f} CPU s ({spread}), {median(times) / ours:.2f} times as long")


if __name__ == "__main__":
    main()
