"""A small simulated experiment: proteins, and a run with MS2 and MS3 scans."""

from dataclasses import replace

import numpy as np
from sklearn.utils import Bunch

from ..._core.spectrum import Spectrum
from ...ppant._detect.ms3 import SIGNATURE
from .peptide_peaks import random_peptide
from .spectra import make_ppant_spectra


def make_ppant_run(seed: int = 0) -> Bunch:
    """``proteins`` by name, ``scans`` with an MS3 after each MS2 that shows m/z 318, and the MS2's ``truth``."""
    rng = np.random.default_rng(seed)
    active = [random_peptide(rng, carrier=True) for _ in range(8)]

    def filler(count: int) -> str:
        return "".join(random_peptide(rng, carrier=False)[0] for _ in range(count))

    proteins = {f"synthetase{n}": f"M{filler(3)}{p}{filler(5)}" for n, (p, _) in enumerate(active, 1)}
    proteins |= {f"protein{n}": f"M{filler(15)}" for n in range(1, 201)}
    made = make_ppant_spectra(120, 480, peptides=active, thiol="alkylated", random_state=seed)
    scans: list[Spectrum] = []
    for spectrum, positive in zip(made.X, made.y, strict=True):
        number = len(scans) + 1
        scans.append(replace(spectrum, id=f"scan={number}", scan=number, retention_time=2.0 * number))
        if (np.abs(spectrum.mz - 318.15) < 0.5).any():
            mz, height = rng.uniform(90, 310, 30), rng.lognormal(0, 0.7, 30)
            if positive:
                mz[:6], height[:6] = SIGNATURE + 0.1, rng.lognormal(2, 0.7, 6)
            link = {"id": f"scan={number + 1}", "scan": number + 1, "parent_id": f"scan={number}"}
            scans.append(Spectrum(mz, height, precursor_mz=318.15, ms_level=3, **link))  # type: ignore[arg-type]
    truth = made.truth.assign(scan=[scan.scan for scan in scans if scan.ms_level == 2], label=made.y)
    return Bunch(proteins=proteins, scans=scans, truth=truth)
