import numpy as np
import pytest

from msml.datasets import make_uptake
from msml.hdx import ResidueAverager, ResidueRateFitter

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
    ("model", "stray", "kind"),
    [
        (ResidueAverager(), [0.2, 0.6, 1.4], "out_of_range"),
        (ResidueAverager(), [0.2, 0.9, 0.6], "falling"),
        (ResidueRateFitter(n_fits=2), [0.9, 0.5, 0.1], "missed"),
    ],
    ids=["out of range", "falling", "missed"],
)
def test_a_stray_peptide_is_a_note_and_many_are_unsafe(samples, model, stray, kind):
    few = levels(model.fit(*samples(separate([stray] + [GOOD] * 19))))
    assert few[f"hdx.few_{kind}"] == "note"
    assert "unsafe" not in few.values()
    many = levels(model.fit(*samples(separate([stray] * 5 + [GOOD] * 15))))
    assert many[f"hdx.many_{kind}"] == "unsafe"


@pytest.mark.parametrize(
    ("curves", "code"),
    [
        ([[0.8, 0.9, 1], GOOD, GOOD, GOOD, [0.1, 0.2, 0.3]], "hdx.t50_bounds"),
        ([[0.8, 0.9, 1], [0.8, 0.9, 1], GOOD], "hdx.median_unmeasured"),
        # The two slow peptides are left out, so the median falls on GOOD, though the third is the middle one.
        ([GOOD, GOOD, [0.1, 0.2, 0.6], [0.1, 0.2, 0.3], [0.1, 0.2, 0.3]], "hdx.median_unmeasured"),
    ],
)
def test_bounds_are_unsafe_when_they_decide_the_median(samples, curves, code):
    assert ResidueAverager().fit(*samples(separate(curves))).flags_[-1].code == code


def test_mixed_chains_concern_the_whole_result(samples):
    (flag,) = ResidueAverager().fit(*samples({(1, "AAAA"): GOOD, (3, "GGGG"): GOOD})).flags_
    assert (flag.code, flag.level, flag.about) == ("hdx.sequence_conflict", "unsafe", ())
    assert "at 2 positions, first at 3" in flag


def test_a_wrong_ph_concerns_only_the_protection(digest):
    pytest.importorskip("hdxrate")
    X, y = digest("A" * 20, np.full(20, 0.02), (10, 30, 100, 300))
    (flag,) = ResidueRateFitter(ph=3, temperature=0, n_fits=2).fit(X, y).flags_
    assert (flag.code, flag.about) == ("hdx.faster_than_intrinsic", ("protection",))
