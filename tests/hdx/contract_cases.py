from contract import Case

from msml.datasets import make_uptake
from msml.hdx import ResidueAverager, ResidueRateFitter


def case(estimator):
    data = make_uptake(times=(0.05, 0.1, 0.2, 0.45, 1.0, 2.0, 3.5), random_state=0)
    return Case(estimator, data.X, data.y)


CASES = {
    "ResidueAverager": lambda: case(ResidueAverager()),
    "ResidueRateFitter": lambda: case(ResidueRateFitter(n_fits=4)),
}
