"""Time the HDX methods against PyHDX on SecB, and see how they grow with the protein.

    python experiments/benchmarks/hdx.py [--out DIR] [--no-peer]

Times are CPU seconds on one thread, without imports. Needs the extra `intrinsic`.
"""

import argparse
import json
import statistics
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from _harness import REFERENCE_DATA, measure, peer_python
from threadpoolctl import threadpool_limits

from msml import DataWarning
from msml.hdx import ResidueAverager, ResidueRateFitter, fractional_uptake
from msml.io import read_hdx

sys.path.append(str(Path(__file__).parents[1]))
from hdx_proteins import SCHEDULES, simulate

SECB = REFERENCE_DATA / "hdx" / "dynamx_state" / "ecSecB_apo.csv"
SECA = REFERENCE_DATA / "hdx" / "dynamx_cluster" / "SecA_six_states.csv.gz"


def cpu(task: Callable[[], object], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        task()
        seconds.append(time.process_time() - start)
    return statistics.median(seconds)


def peak_mb(task: Callable[[], object]) -> float:
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def load_and_average(path: Path, *names: str) -> ResidueAverager:
    return ResidueAverager().fit(*fractional_uptake(read_hdx(path), *names))


def against_pyhdx() -> pd.DataFrame:
    names = ("SecB WT apo", "Full deuteration control")
    X, y = fractional_uptake(read_hdx(SECB), *names)
    ours = {
        "average": cpu(partial(load_and_average, SECB, *names), 15),
        "fit": cpu(partial(ResidueRateFitter(ph=8.0, temperature=30, d2o=0.9, c_terminus=155).fit, X, y), 5),
    }
    python = peer_python("pyhdx", "pyhdx==0.4.5", "setuptools<80", "torch==2.13.0")
    printed = measure(python, Path(__file__).with_name("hdx_pyhdx_peer.py"), SECB).output
    table = pd.DataFrame({"msml": ours, "PyHDX": json.loads(printed.splitlines()[-1])})
    return table.assign(ratio=table["PyHDX"] / table["msml"])


def growth(out: Path) -> pd.DataFrame:
    rows = []
    small = simulate(0, 40, 10)
    ResidueRateFitter().fit(small.X, small.y)  # loads the compiled code
    for residues in (400, 800, 1600, 3200):
        protein = simulate(0, residues, residues // 2, SCHEDULES[1])
        path = out / f"uptake_{residues}.csv"
        protein.X.rename(columns={"time": "time (s)"}).assign(fraction=protein.y).to_csv(path, index=False)
        tasks = {
            "average": partial(load_and_average, path),
            "fit": partial(ResidueRateFitter().fit, protein.X, protein.y),
        }
        rows.append({"residues": residues, "peptides": len(protein.X.drop_duplicates(["start", "end"]))})
        for name, task in tasks.items():
            rows[-1] |= {f"{name} s": cpu(task, 1 if name == "fit" else 3), f"{name} MB": peak_mb(task)}
    table = pd.DataFrame(rows).set_index("residues").astype(float)
    table.loc["exponent"] = np.polyfit(np.log(table.index.to_numpy(float)), np.log(table.to_numpy(float)), 1)[
        0
    ]
    return table


def six_states(out: Path) -> pd.DataFrame:
    """The whole command with its report, imports included."""
    states = ("--protein", "SecA", "--state", "SecA", "--all-states")
    usage = measure(sys.executable, "-m", "msml", "hdx", SECA, *states, "--out", out / "six_states")
    return pd.DataFrame(
        {"CPU s": [usage.cpu], "page MB": (out / "six_states/report.html").stat().st_size / 1e6}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/hdx_benchmark"))
    parser.add_argument("--no-peer", action="store_true")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", DataWarning)
    parts = {"growth": partial(growth, arguments.out), "six_states": partial(six_states, arguments.out)} | (
        {} if arguments.no_peer else {"pyhdx": against_pyhdx}
    )
    with threadpool_limits(1):
        for name, part in parts.items():
            table = part()
            table.to_csv(arguments.out / f"{name}.csv")
            print(table.round(4).to_string(), flush=True)


if __name__ == "__main__":
    main()
