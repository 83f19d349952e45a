import numpy as np
import pytest
from flag_checks import assert_unsafe

from msml.datasets import make_uptake
from msml.hdx import ResidueAverager, ResidueRateFitter, median_t50, median_t50_interval

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

GOOD = [0.2, 0.6, 0.9]


def levels(fit):
    return {flag.code: flag.level for flag in fit.flags_}


def separate(curves):
    """Peptides that share no residue."""
    return {(1 + 5 * index, "AAAAA"): curve for index, curve in enumerate(curves)}


@pytest.mark.parametrize(
    "model", [ResidueAverager(), ResidueRateFitter(n_fits=4)], ids=["averager", "fitter"]
)
def test_clean_data_are_quiet(model):
    data = make_uptake(random_state=3)
    assert model.fit(data.X, data.y).flags_ == []


@pytest.mark.parametrize(
    ("model", "stray", "code"),
    [
        (ResidueAverager(), [0.2, 0.6, 1.4], "hdx.many_out_of_range"),
        (ResidueAverager(), [0.2, 0.9, 0.6], "hdx.many_falling"),
        (ResidueRateFitter(n_fits=2), [0.9, 0.5, 0.1], "hdx.many_missed"),
    ],
    ids=["out of range", "falling", "missed"],
)
def test_a_stray_peptide_is_a_note_and_many_are_unsafe(samples, model, stray, code):
    few = levels(model.fit(*samples(separate([stray] + [GOOD] * 19))))
    assert few[code.replace("many", "few")] == "note"
    assert "unsafe" not in few.values()
    assert_unsafe(model.fit(*samples(separate([stray] * 8 + [GOOD] * 12))).flags_, code)


def test_pulsed_labelling_has_no_t50_and_one_flag(samples):
    X, y = samples(separate([[0.95, 0.6, 0.25]] * 3 + [[0.9, 0.9, 0.9]] * 3))
    fit = ResidueAverager().fit(X, y)
    assert len(fit.flags_) == 1
    assert_unsafe(fit.flags_, "hdx.pulsed_labelling")
    assert fit.residues_["t50"].isna().all()
    assert np.isnan(median_t50(fit).value)
    np.testing.assert_allclose(fit.predict(X), y)
    assert "hdx.many_falling" in levels(ResidueAverager(labelling="continuous").fit(X, y))
    assert ResidueAverager(labelling="pulsed").fit(*samples(separate([GOOD]))).peptides_["t50"].isna().all()


@pytest.mark.parametrize(
    ("curves", "expected"),
    [
        # The slow peptides have no t50 of their own, but move the median.
        ([[0.2, 0.7, 1], [0.2, 0.7, 1], [0, 0.1, 0.2], [0, 0.1, 0.2]], (10**2.5, "")),
        ([[0.8, 0.9, 1], [0.8, 0.9, 1], GOOD], (10, "upper")),
        ([GOOD, [0, 0.1, 0.2], [0, 0.1, 0.2]], (1000, "lower")),
    ],
)
def test_the_median_counts_every_peptide_or_is_a_limit(samples, curves, expected):
    fit = ResidueAverager().fit(*samples(separate(curves)))
    assert median_t50(fit) == (pytest.approx(expected[0]), expected[1])
    assert "unsafe" not in levels(fit).values()


def test_residues_under_a_stray_peptide_are_marked(samples):
    fit = ResidueAverager().fit(*samples(separate([GOOD, [0.2, 0.9, 0.6], GOOD])))
    assert fit.peptides_["stray"].tolist() == ["", "falling", ""]
    assert fit.residues_.query("stray_peptides > 0").index.tolist() == [8, 9, 10]


def test_mixed_chains_concern_the_whole_result(samples):
    (flag,) = ResidueAverager().fit(*samples({(1, "AAAA"): GOOD, (3, "GGGG"): GOOD})).flags_
    assert_unsafe([flag], "hdx.sequence_conflict")
    assert flag.about == ()
    assert "at 2 positions, first at 3" in flag


def test_a_wrong_ph_concerns_only_the_protection(digest):
    pytest.importorskip("hdxrate")
    X, y = digest("A" * 20, np.full(20, 0.02), (10, 30, 100, 300))
    (flag,) = ResidueRateFitter(ph=3, temperature=0, c_terminus=30).fit(X, y).flags_
    assert_unsafe([flag], "hdx.faster_than_intrinsic")
    assert flag.about == ("protection",)


@pytest.mark.parametrize(("half_life", "open_ends"), [(50, []), (1, [0]), (1e5, [np.inf])])
def test_the_interval_of_the_median_holds_a_single_rates_half_life(digest, half_life, open_ends):
    X, y = digest("MKTAYIAKQRQISFVK", np.full(16, np.log(2) / half_life), (10, 100, 1000))
    exact, noisy = (median_t50_interval(ResidueAverager().fit(X.assign(sd=sd), y)) for sd in (0, 0.05))
    assert noisy[0] <= exact[0] <= half_life * 1.001 <= exact[1] <= noisy[1]
    assert [end for end in exact if end in (0, np.inf)] == open_ends
    assert noisy != exact
