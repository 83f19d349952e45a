import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from numpy.testing import assert_allclose
from scipy.interpolate import make_smoothing_spline
from scipy.stats import norm
from sklearn.pipeline import make_pipeline

from msml import DataWarning, InputError, KdEstimator, NonspecificCorrector, Spectrum
from msml.binding import BoundStateExtractor
from msml.binding._spectra.template import smoothing_spline
from msml.datasets import make_titration_spectra
from msml.io import read_profile

pytestmark = pytest.mark.filterwarnings("error")

FRACTIONS = np.array([[1, 0, 0], [0.6, 0.3, 0.1], [0.1, 0.2, 0.7]])
# Rows are the charges 9 to 12 and columns the bound states: binding lowers the charge.
SHARES = np.array([[0.0, 0.2, 0.5], [0.3, 0.4, 0.4], [0.5, 0.3, 0.1], [0.2, 0.1, 0.0]])


def codes(caught):
    return [warning.message.flag.code for warning in caught]


def titration(spectra):
    return pd.DataFrame({"protein": 1.0, "ligand": 10.0 * np.arange(len(spectra)), "spectrum": spectra})


def gaussians(sigma=12.0, sign=1, baseline=0.0):
    """A 30 kDa protein and a 300 Da ligand on a time-of-flight grid; areas are the numbers of ions."""
    mz = np.linspace(47, 63, 12_000) ** 2
    masses = 30_000 + 300 * np.arange(3)
    states = [norm.pdf(mz[:, None], masses / z + sign * 1.007276, sigma / z) for z in range(9, 13)]
    signal = sum(state * share for state, share in zip(states, SHARES, strict=True))
    return titration([Spectrum(mz, signal @ row + baseline * mz / 3000) for row in FRACTIONS])


@pytest.mark.parametrize(("polarity", "sign"), [("positive", 1), ("negative", -1)])
@pytest.mark.parametrize("method", ["free", "integrate"])
def test_all_charge_states_count(method, polarity, sign):
    extractor = BoundStateExtractor(300, 2, method, polarity=polarity)
    assert_allclose(
        extractor.fit_transform(gaussians(sign=sign, baseline=0.01)).filter(like="I"), FRACTIONS, atol=2e-3
    )
    assert extractor.charges_ == [9, 10, 11, 12]
    assert extractor.protein_mass_ == pytest.approx(30_000, abs=2)


def test_the_zero_charge_spectrum_keeps_the_area():
    X = gaussians()
    extractor = BoundStateExtractor(300, 2).fit(X)
    assert_allclose(extractor.zero_charge(X).sum(axis=1) * np.diff(extractor.mass_)[0], 1, rtol=1e-3)


def test_integration_by_charge_state():
    X = gaussians()
    table = BoundStateExtractor(300, 2, "integrate").fit(X).transform_by_charge(X)
    assert_allclose(table.query("ligand == 10")[["I0", "I1", "I2"]], SHARES * FRACTIONS[1], atol=1e-3)
    assert table.query("ligand == 0")["charge"].tolist() == [10, 11, 12]
    with pytest.warns(DataWarning, match="those that were chosen") as caught:
        one = BoundStateExtractor(300, 2, "integrate", charges=[10]).fit_transform(X)
    assert_unsafe(caught, "binding.charges_chosen")
    assert_allclose(
        one.filter(like="I").iloc[1], SHARES[1] * FRACTIONS[1] / (SHARES[1] @ FRACTIONS[1]), atol=1e-3
    )


def test_integration_needs_no_ligand_free_spectrum():
    table = BoundStateExtractor(300, 2, "integrate", protein_mass=30_000).fit_transform(gaussians()[1:])
    assert_allclose(table.filter(like="I"), FRACTIONS[1:], atol=2e-3)


def test_the_mass_shift_gives_the_mean():
    table = BoundStateExtractor(300, 2, "shift").fit_transform(gaussians(sigma=120))
    assert_allclose(table["mean_bound"], FRACTIONS @ [0, 1, 2], atol=0.01)


def test_exports_without_their_zeros():
    X = gaussians()
    X["spectrum"] = [
        Spectrum(s.mz[s.intensity > 2e-4], s.intensity[s.intensity > 2e-4]) for s in X["spectrum"]
    ]
    X["spectrum"] = [Spectrum([2200, *s.mz, 4000], [0, *s.intensity, 0]) for s in X["spectrum"]]
    assert_allclose(BoundStateExtractor(300, 2).fit_transform(X).filter(like="I"), FRACTIONS, atol=5e-3)


def test_resolved_isotopes():
    mass = np.arange(11_900, 12_800, 0.03)
    isotopes = np.arange(-12, 13)

    def envelope(centre):
        return norm.pdf(mass[:, None], centre + 1.00235 * isotopes, 0.08) @ norm.pdf(isotopes, 0, 2.7)

    states = np.column_stack([envelope(12_000 + 244.31 * k) for k in range(3)])
    X = titration([Spectrum(mass, states @ row) for row in FRACTIONS])
    assert_allclose(
        BoundStateExtractor(244.31, 2, axis="mass").fit_transform(X).filter(like="I"), FRACTIONS, atol=5e-3
    )


@pytest.mark.parametrize("charges", [None, range(7, 12)])
@pytest.mark.parametrize("method", ["free", "binomial"])
@pytest.mark.parametrize("kd", [1.7, 37])
def test_wendts_system(kd, method, charges):
    data = make_titration_spectra(kd, charges=charges, random_state=1)
    fit = make_pipeline(BoundStateExtractor(226, 3, method), KdEstimator(3, "identical")).fit(data.X)
    assert_allclose(fit[0].transform(data.X).filter(like="I"), data.fractions, atol=0.02)
    assert_allclose(fit[1].site_kd_, kd, rtol=0.05)


def test_free_amplitudes_show_cooperativity_and_a_binomial_says_that_it_cannot():
    X = make_titration_spectra([6, 3, 1], random_state=0).X
    fit = make_pipeline(BoundStateExtractor(226, 3), KdEstimator(3)).fit(X)
    assert_allclose(fit[1].site_kd_, [6, 3, 1], rtol=0.06)
    assert fit[1].cooperativity_ == "positive"
    with pytest.warns(DataWarning) as caught:
        fit.set_params(boundstateextractor__method="binomial").fit(X)
    assert_unsafe(caught, "binding.forced_binomial")
    assert fit[1].cooperativity_ == "not tested"


def test_all_three_steps_in_a_chain():
    X = make_titration_spectra(kn=0.01, random_state=0).X
    steps = BoundStateExtractor(226, 3, n_adducts=3), NonspecificCorrector(3), KdEstimator(3, "identical")
    fit = make_pipeline(*steps).fit(X)
    assert_allclose([fit[1].kn_, fit[2].site_kd_[0]], [0.01, 1.7], rtol=0.05)
    assert fit.score(X) > 0.995


def test_the_noise_of_the_template_reaches_the_constants():
    table = BoundStateExtractor(226, 3).fit_transform(make_titration_spectra(random_state=0).X)
    bare = table.drop(columns=table.filter(like="error"))
    with_doubt, without = (
        np.diff(KdEstimator(3, "identical").fit(each).kd_interval_) for each in (table, bare)
    )
    assert (with_doubt > 1.05 * without).all()


def test_the_template_is_a_smoothing_spline_within_the_tolerance():
    x = np.arange(400.0)
    peak = np.exp(-0.5 * ((x - 200) / 15) ** 2)
    noisy, on_peak = peak + 0.02 * np.random.default_rng(0).normal(size=400), peak > 0.01
    smooth = smoothing_spline(noisy, 0.02, None, on_peak)
    others = [make_smoothing_spline(x, noisy, lam=lam)(x) for lam in np.logspace(0, 4, 17)]
    assert min(np.abs(other - smooth)[40:-40].max() for other in others) < 1e-4
    assert np.std(smooth - peak) < 0.008
    assert np.sqrt(np.mean((smoothing_spline(noisy, 0.015, 0.016, on_peak) - noisy)[on_peak] ** 2)) <= 0.016


@pytest.mark.parametrize(("name", "mass"), [("BSA.txt", 66_430), ("ADH.txt", 147_900)])
def test_real_peak_shapes(reference_data, name, mass):
    mz, intensity = read_profile(reference_data / "native" / name)
    mz = mz[:, 0]
    states = np.column_stack(
        [np.interp((mz - 1) * mass / (mass + 600 * k) + 1, mz, intensity) for k in range(3)]
    )
    X = titration([Spectrum(mz, states @ row) for row in FRACTIONS])
    extractor = BoundStateExtractor(600, 2)
    assert_allclose(extractor.fit_transform(X).filter(like="I"), FRACTIONS, atol=0.01)
    assert extractor.protein_mass_ == pytest.approx(mass, rel=5e-4)


@pytest.mark.parametrize(
    ("simulated", "settings", "code"),
    [
        ({}, {"method": "integrate"}, "binding.not_resolved"),
        ({"kn": 0.01}, {}, "binding.signal_beyond_last_peak"),
        ({}, {"ligand_mass": 150}, "binding.poor_peak_shape"),
        ({"width": 500, "noise": 0.03}, {}, "binding.peaks_overlap"),
        ({"drift": 40, "noise": 0.002}, {"drift": 50}, "binding.peaks_moved"),
        (
            {"ligand_mass": 1500, "charges": range(7, 12)},
            {"ligand_mass": 1500, "method": "free"},
            "binding.charges_overlap",
        ),
        ({"charges": range(7, 12)}, {"protein_mass": 43_500 / 3}, "binding.other_species"),
    ],
)
def test_doubtful_spectra_are_warned_of(simulated, settings, code):
    X = make_titration_spectra(ligand=[0, 5, 45], random_state=0, **simulated).X
    extractor = BoundStateExtractor(**{"ligand_mass": 226, "n_sites": 3, "n_adducts": 0} | settings)
    with pytest.warns(DataWarning) as caught:
        extractor.fit_transform(X)
    assert_unsafe(caught, code)
    assert codes(caught) == [flag.code for flag in extractor.flags_]


def test_a_spectrum_that_ends_early_is_warned_of():
    X = make_titration_spectra(37, ligand=[0, 1, 2], random_state=0).X
    last = X.loc[2, "spectrum"]
    X.loc[2, "spectrum"] = Spectrum(last.mz[last.mz < 44_200], last.intensity[last.mz < 44_200])
    with pytest.warns(DataWarning, match="At 2 µM") as caught:
        BoundStateExtractor(226, 3).fit_transform(X)
    assert codes(caught) == ["binding.spectrum_cut_short"]
    assert_unsafe(caught, "binding.spectrum_cut_short")


def test_a_charge_state_that_the_range_cuts_is_left_out():
    X = gaussians()
    X["spectrum"] = [Spectrum(s.mz[s.mz < 3380], s.intensity[s.mz < 3380]) for s in X["spectrum"]]
    with pytest.warns(DataWarning) as caught:
        assert BoundStateExtractor(300, 2).fit(X).charges_ == [10, 11, 12]
    assert codes(caught) == ["binding.charges_left_out"]
    assert_unsafe(caught, "binding.charges_left_out")


def with_last(X, spectrum):
    return X.assign(spectrum=[*X["spectrum"][:-1], spectrum])


@pytest.mark.parametrize(
    ("settings", "change", "text"),
    [
        ({"ligand_mass": None}, None, "ligand_mass"),
        ({"protein_mass": 41_234}, None, "strongest charge series has 3000"),
        ({"method": "binomial", "n_adducts": 1}, None, "no room for adducts"),
        ({"charges": [-9]}, None, "without its sign"),
        ({"mass_range": (29_000, 30_200)}, None, "must hold all peaks"),
        ({}, lambda X: X[1:], "without ligand"),
        ({}, lambda X: X.assign(spectrum="a.txt"), "msml.Spectrum"),
        ({}, lambda X: with_last(X, Spectrum([3001, 3031], [5, 3])), "too short"),
        ({}, lambda X: with_last(X, Spectrum(np.arange(2300, 3600), np.zeros(1300))), "shows no protein"),
        (
            {},
            lambda X: X.assign(
                spectrum=[Spectrum(s.mz[s.mz > 2900], s.intensity[s.mz > 2900]) for s in X["spectrum"]]
            ),
            "no series",
        ),
    ],
)
def test_bad_input(settings, change, text):
    X = gaussians()
    with pytest.raises(InputError, match=text):
        BoundStateExtractor(**{"ligand_mass": 300, "n_sites": 2} | settings).fit_transform(
            change(X) if change else X
        )
