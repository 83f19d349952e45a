"""Write a sample of each estimator whose state version has none yet. A released sample is never made again.

python tests/stored/make_samples.py
"""

import sys
import warnings
from pathlib import Path

import skops.io

from msml import DataWarning
from msml._core.estimator import Estimator

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent))

from contract import ESTIMATORS, case_for, take  # noqa: E402

ROWS = slice(0, 2)  # few, to keep the files small


def main():
    warnings.simplefilter("ignore", DataWarning)
    for name in ESTIMATORS:
        case = case_for(name)
        path = HERE / f"v{case.estimator._state_version}" / f"{name}.skops"
        if path.exists():
            continue
        sample = Estimator()  # only a holder, which stores tables and spectra
        sample.estimator, sample.method, sample.columns = case.fitted, case.method, case.columns
        sample.attributes = list(vars(case.fitted))
        sample.X, sample.expected = take(case.X, ROWS), case.output(case.fitted, ROWS)
        if case.method_takes_y:
            sample.y = take(case.y, ROWS)
        path.parent.mkdir(exist_ok=True)
        skops.io.dump(sample, path, compression=8)
        print(path)


if __name__ == "__main__":
    main()
