"""Real titrations, against the constants that independent least-squares fits and their authors give."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from msml import DataWarning, KdEstimator, Spectrum
from msml.binding import BoundStateExtractor
from msml.io import read_profile, read_titration


@pytest.fixture(scope="module")
def groel(reference_data):
    return read_titration(
        sorted((reference_data / "binding" / "groel_adp").glob("*.csv")), protein=1, unit="M"
    )


@pytest.mark.parametrize(
    ("series", "kd", "kn", "ssr"),
    [
        ("geometric", [6.420, 14.18, 22.03, 32.40, 42.77, 37.01, 14.38], 0.003793, 0.04915),
        ("poisson", [6.443, 14.23, 22.09, 32.46, 42.67, 36.74, 14.47], 0.004335, 0.04658),
    ],
)
def test_groel(groel, series, kd, kn, ssr):
    fit = KdEstimator(7, nonspecific=series).fit(groel)
    assert_allclose([*fit.kd_, fit.kn_, fit.ssr_], [*kd, kn, ssr], rtol=1e-3)
    assert fit.cooperativity_ == "positive"
    assert len(fit.replicates_) == 3


def test_groel_mwc(groel):
    with pytest.warns(DataWarning):
        fit = KdEstimator(7, "mwc", "geometric").fit(groel)
    assert [(flag.code, flag.about) for flag in fit.flags_] == [("binding.not_determined", ("L",))]
    assert_allclose(
        [*fit.constants_.loc[["KT", "KR"], "estimate"], fit.ssr_], [41.04, 2.00, 0.06384], rtol=2e-3
    )


@pytest.mark.filterwarnings("ignore::msml.DataWarning")
def test_daubenfeld(reference_data):
    X = read_titration(reference_data / "binding" / "daubenfeld2006_table1.csv", protein=4)
    assert_allclose(KdEstimator(2, "identical", "poisson").fit(X).kd_, [12.15, 48.61], rtol=1e-3)
    fit = KdEstimator(2, nonspecific="geometric").fit(X)
    assert_allclose([*fit.kd_, fit.kn_], [11.89, 39.14, 0.008673], rtol=1e-3)


def test_trap(reference_data):
    X = read_titration(reference_data / "binding" / "trap_trp.csv", protein=100, unit="M")
    with pytest.warns(DataWarning):
        fit = KdEstimator(model="identical", fit_protein=True).fit(X)
    found = fit.constants_.loc[["Kd1", "protein"], ["estimate", "stderr"]]
    assert_allclose(found, [[1.058, 0.542], [86.61, 3.03]], rtol=1e-3)
    assert fit.flags_[-1].code == "binding.too_tight"


@pytest.mark.filterwarnings("ignore::msml.DataWarning")
def test_mthk_from_spectra_to_bound_fractions(reference_data):
    """The check is the height of each lipid's peak above its foot, read straight off the four tallest charges."""
    profiles = [
        read_profile(reference_data / "native" / f"MthK_{name}.txt.gz") for name in ("apo", "POPG_40uM")
    ]
    spectra = [Spectrum(mz[:, 0], intensity) for mz, intensity in profiles]
    extractor = BoundStateExtractor(749, n_sites=4)
    table = extractor.fit_transform(pd.DataFrame({"protein": 1.0, "ligand": [0, 40], "spectrum": spectra}))
    apo, bound = table.filter(like="I").to_numpy()

    def rise(mass, charge):
        near = spectra[1].intensity[abs((spectra[1].mz - 1) * charge - mass) < 375]
        return near.max() - near.min()

    heights = [sum(rise(302_362 + 749 * count, charge) for charge in range(25, 29)) for count in range(5)]
    assert extractor.protein_mass_ == pytest.approx(302_362, rel=2e-4)
    assert apo[0] > 0.99
    assert_allclose(bound, np.divide(heights, sum(heights)), atol=0.04)
