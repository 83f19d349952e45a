from contract import Case

from msml.binding import (
    BoundStateExtractor,
    EquilibriumEstimator,
    KdEstimator,
    NonspecificCorrector,
    SpeciesExtractor,
)
from msml.datasets import make_titration, make_titration_spectra


def kd():
    X = make_titration(n_replicates=2, random_state=0).X
    return Case(KdEstimator(2, nonspecific="geometric", response=[1, 1, 1]), X)


def corrector():
    return Case(NonspecificCorrector(2), make_titration(n_replicates=2, random_state=0).X, method="transform")


def extractor():
    X = make_titration_spectra(ligand=[0, 2.5, 10, 30], charges=range(8, 11), random_state=0).X
    return Case(BoundStateExtractor(226, 3), X, method="transform")


def equilibrium():
    X = make_titration(kn=0, n_replicates=2, random_state=0).X
    X = X.set_axis(["total P", "total L", "replicate", "P", "PL", "PL2"], axis=1)
    return Case(EquilibriumEstimator(["P + L = PL", "PL + L = PL2"], response=None), X)


def species():
    shape = {"width": 9, "tail": 9, "shoulder": 0}
    X = make_titration_spectra(10, 1, ligand=[0, 2.5, 10, 30], ligand_mass=900, **shape, random_state=0).X
    return Case(SpeciesExtractor(masses={"P": 43_467, "L": 900}), X, method="transform")


CASES = {
    "EquilibriumEstimator": equilibrium,
    "SpeciesExtractor": species,
    "KdEstimator": kd,
    "NonspecificCorrector": corrector,
    "BoundStateExtractor": extractor,
}
