"""Time a four-site fit and 100 bootstraps against UniFit, on the same simulated titrations.

    python experiments/benchmarks/binding.py [--titrations 3] [--out FOLDER]

Both programs run in a process of their own on one thread, and time their calls in CPU seconds, after the
imports and one warm-up fit. msml's fit includes its intervals and checks. UniFit minimises fourth powers of
the residuals, so its constants are shown only to confirm that it fitted the same thing.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _harness import measure, peer_python

from msml.datasets import make_titration

KD = [5.0, 15.0, 40.0, 120.0]

DRIVER = """
import json, sys, time
import numpy as np

def timed(call):
    start = time.process_time()
    return call(), time.process_time() - start

tables = np.load(sys.argv[1])
{program}
fit(tables[0])
rows = []
for table in tables:
    runs = [timed(lambda: fit(table)) for _ in range(9)]
    fitted, seconds = runs[0][0], sorted(run[1] for run in runs)[4]
    rows.append(dict(fit=seconds, bootstrap=timed(lambda: resample(table, fitted))[1], kd=constants(fitted)))
print("\\n" + json.dumps(rows))
"""

MSML = """
import pandas as pd
from msml import KdEstimator

def fit(table, **settings):
    X = pd.DataFrame(table, columns=["protein", "ligand", "I0", "I1", "I2", "I3", "I4"])
    return KdEstimator(n_sites=4, **settings).fit(X)

def resample(table, fitted):
    fit(table, interval="bootstrap", n_bootstrap=100, random_state=0)

def constants(fitted):
    return fitted.kd_.tolist()
"""

UNIFIT = """
import matplotlib
matplotlib.use("Agg")
from unidec.modules.UniFit import KDmodel
np.random.seed(0)

def fit(table):
    return KDmodel(table[:, 2:].T.copy(), table[:, 0].copy(), table[:, 1].copy(), plot=0)

def resample(table, fitted):
    fitted.Bootstrap(fitted.stdres, 100)

def constants(fitted):
    return np.concatenate(fitted.fit).tolist()
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--titrations", type=int, default=3)
    parser.add_argument("--out", type=Path, default=Path("results/benchmark_binding"))
    options = parser.parse_args()
    tables = [make_titration(KD, 0, random_state=seed).X.to_numpy() for seed in range(options.titrations)]
    programs = {"msml": (sys.executable, MSML), "UniFit": (peer_python("unidec", "unidec==9.0.0"), UNIFIT)}

    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "tables.npy"), tables)
        for name, (python, program) in programs.items():
            usage = measure(python, "-c", DRIVER.format(program=program), "tables.npy", cwd=Path(folder))
            runs = pd.DataFrame(json.loads(usage.output.splitlines()[-1]))
            errors = np.array(runs["kd"].tolist()) / KD - 1
            rows[name] = {
                "fit (CPU s)": runs["fit"].median(),
                "100 bootstraps (CPU s)": runs["bootstrap"].median(),
                "RMS error of Kd (%)": 100 * np.sqrt(np.mean(errors**2)),
                "peak memory (MB)": usage.peak_mb,
            }
    table = pd.DataFrame(rows)
    table["UniFit / msml"] = table["UniFit"] / table["msml"]
    print(table.to_string(float_format="{:.4g}".format))
    options.out.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.out / "binding.csv")


if __name__ == "__main__":
    main()
