import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from msml import DataWarning, InputError, KdEstimator, NonspecificCorrector
from msml.datasets import make_titration

pytestmark = pytest.mark.filterwarnings("error")


@contextmanager
def warns_of(code):
    with pytest.warns(DataWarning) as caught:
        yield
    assert code in [warning.message.flag.code for warning in caught]


def test_the_papers_equations_written_out():
    peaks = np.array([10, 30, 40, 12, 4.0])
    X = pd.DataFrame([peaks]).add_prefix("I").assign(protein=4.0, ligand=50.0)
    free = 50 - 4 * peaks @ np.arange(5) / peaks.sum()
    single = np.array([12 / 40, 4 / 12]) / free  # eq. 1
    load = single.mean() * free
    below = [0, *peaks]
    eq8 = np.array(
        [sum(load ** (i - 1) * peaks[n] - load**i * below[n] for i in range(1, 6)) for n in range(3)]
    )

    corrector = NonspecificCorrector(2, average="mean").fit(X)
    assert_allclose([corrector.kn_, corrector.kn_sd_], [single.mean(), single.std(ddof=1)])
    corrected = corrector.transform(X).iloc[0]
    assert_allclose(corrected[["I0", "I1", "I2"]], eq8 / eq8.sum())  # eq. 9
    assert corrected["ligand"] - 4 * (corrected["I1"] + 2 * corrected["I2"]) == pytest.approx(free)


@given(
    st.lists(st.floats(3, 80), min_size=1, max_size=4),
    st.floats(0.002, 0.02),
    st.sampled_from(["geometric", "poisson"]),
    st.sampled_from(["global", "regression"]),
)
def test_exact_data_give_the_true_constants(kd, kn, series, method):
    warnings.simplefilter("ignore", DataWarning)  # some draws bind too tightly
    X = make_titration(kd, kn, nonspecific=series, noise=0).X
    steps = NonspecificCorrector(len(kd), series, threshold=0.01), KdEstimator(len(kd), method=method)
    fit = make_pipeline(*steps).fit(X)
    assert_allclose([fit[0].kn_, *fit[1].kd_], [kn, *kd], rtol=1e-6)
    assert fit[0].ratios_agree_ is not False
    assert_allclose([fit.score(X), fit[0].score(X)], 1)


def test_a_reference_protein_removes_adducts_of_any_distribution():
    data = make_titration(kn=0, noise=0)
    adducts = np.array([[1 - 3 * share, share, 2 * share] for share in data.free_ligand / 1000])
    peaks = np.array([np.convolve(*pair) for pair in zip(data.fractions, adducts, strict=True)])
    X = pd.DataFrame(peaks).add_prefix("I").join(pd.DataFrame(7 * adducts).add_prefix("ref"))
    X = X.assign(protein=4.0, ligand=data.X["ligand"] + 4 * adducts @ [0, 1, 2])
    fit = make_pipeline(NonspecificCorrector(2, "reference"), KdEstimator(2)).fit(X)
    assert_allclose([*fit[1].kd_, fit[0].kn_, fit.score(X)], [12.6, 47, 0.005, 1])
    assert list(fit[0].transform(X))[:5] == ["protein", "ligand", "I0", "I1", "I2"]


@pytest.mark.parametrize("series", ["geometric", "poisson"])
def test_faint_adducts_count_if_they_agree(series):
    X = make_titration(kn=2e-4, nonspecific=series, noise=0).X
    fit = make_pipeline(NonspecificCorrector(2, series), KdEstimator(2)).fit(X)
    assert_allclose([fit[0].kn_, *fit[1].kd_], [2e-4, 12.6, 47], rtol=1e-6)
    for corrector, table in (
        (fit[0].set_params(threshold=0.05), X),
        (NonspecificCorrector(2), X.assign(I3=0.01)),
    ):
        with warns_of("binding.no_adducts"):
            assert corrector.fit(table).kn_ == 0


def test_the_threshold_keeps_noise_out_of_kn():
    X = make_titration(noise=0).X
    X.loc[1, ["I3", "I4", "I5"]] = 0.01
    corrector = NonspecificCorrector(2, average="mean")
    assert corrector.fit(X).kn_ == pytest.approx(0.007)
    with warns_of("binding.overcorrected"):
        assert corrector.set_params(threshold=0).fit(X).kn_ > 0.02


@pytest.mark.parametrize(("n_sites", "series"), [(2, "poisson"), (1, "geometric")])
def test_successive_ratios_expose_a_wrong_series_or_site_count(n_sites, series):
    with warns_of("binding.ratios_disagree"):
        corrector = NonspecificCorrector(n_sites).fit(make_titration(nonspecific=series, noise=0).X)
    assert corrector.ratios_agree_ is False
    assert_unsafe(corrector.flags_, "binding.ratios_disagree")


def test_without_adducts_nothing_changes():
    X = make_titration(kn=0, n_adducts=2, noise=0).X.assign(note="kept").set_axis(list("abcdefghi"))
    with warns_of("binding.no_adducts"):
        corrected = NonspecificCorrector(2).fit_transform(X)
    pd.testing.assert_frame_equal(corrected.iloc[:, :6], X[["protein", "ligand", "note", "I0", "I1", "I2"]])


def test_a_known_kn_needs_no_further_peaks_and_too_much_is_warned_of():
    X = make_titration(noise=0).X.drop(columns=["I3", "I4", "I5"])
    with pytest.raises(InputError, match="give kn"):
        NonspecificCorrector(2).fit(X)
    corrector = NonspecificCorrector(2, kn=0.06)
    with warns_of("binding.overcorrected"):
        assert corrector.fit_transform(X)["I2"].min() == 0
    assert [flag.code for flag in corrector.flags_] == ["binding.overcorrected"]
    assert_unsafe(corrector.flags_, "binding.overcorrected")


def test_too_few_ratios_are_flagged():
    X = make_titration(ligand=[1, 100], n_adducts=1, noise=0).X
    X.loc[0, "ligand"] = 0.01
    with warns_of("binding.single_ratio"):
        flags = NonspecificCorrector(2).fit(X).flags_
    assert_unsafe(flags, "binding.single_ratio")
    assert [(flag.code, flag.about) for flag in flags] == [
        ("binding.single_ratio", ("Kn",)),
        ("binding.no_free_ligand", ("Kn",)),
    ]


def test_charge_states_share_one_solution():
    X = make_titration(noise=0).X
    split = pd.concat([(X * ([1, 1] + [share] * 6)).assign(charge=z) for z, share in [(18, 1), (19, 5)]])
    fit = make_pipeline(NonspecificCorrector(2), KdEstimator(2)).fit(split)
    assert_allclose(fit[1].kd_, [12.6, 47])
    assert len(fit[1].points_) == len(X)
    assert fit.score(split) == pytest.approx(1)


def test_the_error_of_kn_reaches_the_constants():
    X = make_titration(random_state=0).X
    estimated = make_pipeline(NonspecificCorrector(2), KdEstimator(2)).fit(X)
    known = make_pipeline(NonspecificCorrector(2, kn=estimated[0].kn_), KdEstimator(2)).fit(X)
    assert_allclose(estimated[1].kd_, known[1].kd_)
    assert (np.diff(estimated[1].kd_interval_) > np.diff(known[1].kd_interval_)).all()


def test_hills_equation_takes_the_error_of_kn_too():
    X = make_titration(random_state=0).X
    estimated = make_pipeline(NonspecificCorrector(2), KdEstimator(2, "hill")).fit(X)
    known = make_pipeline(NonspecificCorrector(2, kn=estimated[0].kn_), KdEstimator(2, "hill")).fit(X)
    assert (np.diff(estimated[1].kd_interval_) > np.diff(known[1].kd_interval_)).all()


def test_the_error_of_kn_survives_the_sum_over_charge_states():
    X = make_titration(random_state=0).X
    split = pd.concat([(X * ([1, 1] + [share] * 6)).assign(charge=z) for z, share in [(18, 1), (19, 5)]])
    corrector = NonspecificCorrector(2).fit(X)
    summed, whole = (KdEstimator(2).fit(corrector.transform(each)) for each in (split, X))
    assert_allclose(summed.kd_interval_, whole.kd_interval_, rtol=1e-6)
