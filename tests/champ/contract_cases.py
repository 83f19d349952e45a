import pandas as pd
from contract import Case

from msml import ChampFitter
from msml.datasets import make_assembly_spectrum


def fitter():
    """Seven species on 300 points. The surface is too simple for their saw-tooth, so there is a flag."""
    data = make_assembly_spectrum({"A": 17985}, {"A": (10, 16)}, n_points=300, resolution=200, random_state=0)
    estimator = ChampFitter(data.subunits, data.counts, stage="surface", adducts=(0, 0.1), tail=0)
    return Case(estimator, pd.DataFrame({"mz": data.X[:, 0]}), data.y)


CASES = {"ChampFitter": fitter}
