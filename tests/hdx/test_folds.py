import numpy as np
import pytest
from sklearn.model_selection import KFold, LeaveOneOut, cross_val_score

from msml._core.flags import collect_flags
from msml.datasets import make_uptake
from msml.hdx import PeptideKFold, ResidueAverager, compare_states, fractional_uptake

DATA = make_uptake(peptide_step=2, random_state=0)
X, y = DATA.X[:200], DATA.y[:200]  # 20 peptides, so that five blocks split none


def advice(call):
    with collect_flags() as flags:
        call()
    return [flag for flag in flags if flag.code == "folds.unsuitable"]


@pytest.mark.parametrize("scoring", [None, "neg_mean_squared_error"])
@pytest.mark.parametrize(
    "cv", [5, 3, KFold(shuffle=True, random_state=0), list(LeaveOneOut().split(X))[:2]], ids=type
)
@pytest.mark.filterwarnings("ignore:R.2 score")
def test_folds_of_rows_name_the_splitter(cv, scoring):
    flags = advice(lambda: cross_val_score(ResidueAverager(), X, y, cv=cv, scoring=scoring))
    assert "PeptideKFold()" in flags[0]


def test_fair_tests_are_quiet():
    assert not advice(lambda: cross_val_score(ResidueAverager(), X, y, cv=ResidueAverager()._splitter(4)))
    (_, one), (_, other), *_ = PeptideKFold().split(X)
    held_out = np.isin(np.arange(len(X)), np.r_[one, other])
    fit = ResidueAverager().fit(X[~held_out], y[~held_out])
    assert not advice(lambda: fit.score(X[held_out], y[held_out]))
    assert not advice(lambda: fit.score(X, y))
    later = make_uptake(times=(0.25, 0.5), random_state=1)
    assert not advice(lambda: fit.score(later.X, later.y))
    assert not advice(lambda: ResidueAverager().fit(X[1:], y[1:]).predict(X[:1]))


def test_a_weight_multiplies_that_of_its_peptide(samples):
    X, y = samples({(1, "AAAAAA"): [0.5, 0.8, 0.9], (2, "AAAAAA"): [0.2, 0.5, 0.9]})
    fit = ResidueAverager().fit(X, y, sample_weight=[1, 1, 1, 2, 2, 2])
    assert fit.residues_.loc[5, "t50"] == pytest.approx((10 + 2 * 100) / 3)


def test_polars_tables_serve_the_splitter_and_the_functions():
    polars = pytest.importorskip("polars")
    table = polars.DataFrame(X.to_dict("list"))
    assert len(list(PeptideKFold().split(table))) == 5
    assert not compare_states((table, y), (table, y))["difference"].any()
    raw = {"start": [1, 1], "end": [4, 4], "sequence": ["AAAA"] * 2, "time": [10, np.inf], "uptake": [1, 2]}
    assert fractional_uptake(polars.DataFrame(raw, strict=False))[1].tolist() == [0.5]
