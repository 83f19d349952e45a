import pandas as pd
from contract import Case

from msml import MassDeconvolver
from msml.datasets import make_native_spectrum


def deconvolver():
    """Two species; the window ends within the charge states of one, so there is a flag."""
    data = make_native_spectrum([60000, 90000], resolution=500, random_state=0)
    return Case(MassDeconvolver(mz_range=(3700, 9000)), pd.DataFrame({"mz": data.X[:, 0]}), data.y)


CASES = {"MassDeconvolver": deconvolver}
