"""PyHDX's side of hdx.py, run in its own environment: prints CPU seconds as JSON, without its imports."""

import json
import statistics
import sys
import time

from pyhdx import HDXMeasurement
from pyhdx.fileIO import read_dynamx
from pyhdx.fitting import fit_gibbs_global, fit_rates_half_time_interpolate
from pyhdx.legacy import filter_peptides
from pyhdx.process import apply_control, correct_d_uptake


def load_and_average(path):
    table = read_dynamx(path)
    control = filter_peptides(
        table, state="Full deuteration control", exposure={"value": 0.167, "unit": "min"}
    )
    peptides = apply_control(filter_peptides(table, state="SecB WT apo"), control)
    peptides = correct_d_uptake(peptides, drop_first=2, d_percentage=90)
    measurement = HDXMeasurement(peptides, temperature=303.15, pH=8.0, c_term=155)
    return measurement, measurement.rfu_residues


seconds = []
for _ in range(15):
    start = time.process_time()
    measurement, _ = load_and_average(sys.argv[1])
    seconds.append(time.process_time() - start)
guess = measurement.guess_deltaG(fit_rates_half_time_interpolate(measurement).output["rate"])
start = time.process_time()
fit_gibbs_global(measurement, guess)
print(json.dumps({"average": statistics.median(seconds), "fit": time.process_time() - start}))
