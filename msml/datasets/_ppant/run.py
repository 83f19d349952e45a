"""A small simulated experiment: proteins, and a run with MS2 and MS3 scans."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.utils import Bunch

from ..._core.files import write_atomic
from ..._core.spectrum import Spectrum
from ...io import write_mgf
from ...ppant._detect.ms3 import SIGNATURE
from .peptide_peaks import random_peptide
from .spectra import make_ppant_spectra

_PANT = 318.15  # m/z of the alkylated pantetheine


def make_ppant_run(seed: int = 0) -> Bunch:
    """``proteins`` by name, ``scans`` with an MS3 after each MS2 that shows m/z 318, and the MS2's ``truth``."""
    rng = np.random.default_rng(seed)
    active = [random_peptide(rng, carrier=True) for _ in range(8)]

    def filler(count: int) -> str:
        return "".join(random_peptide(rng, carrier=False)[0] for _ in range(count))

    proteins = {}
    for number, (peptide, _) in enumerate(active, 1):
        proteins[f"synthetase{number}"] = f"M{filler(3)}{peptide}{filler(5)}"
    for number in range(1, 201):
        proteins[f"protein{number}"] = f"M{filler(15)}"
    made = make_ppant_spectra(120, 480, peptides=active, thiol="alkylated", random_state=seed)
    scans: list[Spectrum] = []
    for spectrum, positive in zip(made.X, made.y, strict=True):
        number = len(scans) + 1
        scans.append(replace(spectrum, id=f"scan={number}", scan=number, retention_time=2.0 * number))
        if (np.abs(spectrum.mz - _PANT) < 0.5).any():
            mz, height = rng.uniform(90, 310, 30), rng.lognormal(0, 0.7, 30)
            if positive:
                mz[: SIGNATURE.size] = SIGNATURE + 0.1
                height[: SIGNATURE.size] = rng.lognormal(2, 0.7, SIGNATURE.size)
            ms3 = Spectrum(mz, height, precursor_mz=_PANT, ms_level=3, parent_id=f"scan={number}")
            scans.append(replace(ms3, id=f"scan={number + 1}", scan=number + 1))
    truth = made.truth.assign(scan=[scan.scan for scan in scans if scan.ms_level == 2], label=made.y)
    return Bunch(proteins=proteins, scans=scans, truth=truth)


def write_example(folder: Path) -> None:
    """Write the demo's run.mgf, proteins.fasta and labels.csv."""
    made = make_ppant_run()
    write_mgf(made.scans, folder / "run.mgf")
    fasta = (f">{name} simulated\n{text}\n" for name, text in made.proteins.items())
    write_atomic(folder / "proteins.fasta", fasta)
    write_atomic(folder / "labels.csv", made.truth[["scan", "label", "peptide"]].to_csv(index=False))
