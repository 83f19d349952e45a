from contract import Case

from msml.binding import BoundStateExtractor, KdEstimator, NonspecificCorrector
from msml.datasets import make_titration, make_titration_spectra


def kd():
    X = make_titration(n_replicates=2, random_state=0).X
    return Case(KdEstimator(2, nonspecific="geometric", response=[1, 1, 1]), X)


def corrector():
    return Case(NonspecificCorrector(2), make_titration(n_replicates=2, random_state=0).X, method="transform")


def extractor():
    X = make_titration_spectra(ligand=[0, 2.5, 10, 30], charges=range(8, 11), random_state=0).X
    return Case(BoundStateExtractor(226, 3), X, method="transform")


CASES = {"KdEstimator": kd, "NonspecificCorrector": corrector, "BoundStateExtractor": extractor}
