"""scikit-learn's contract, on domain data, for every estimator of every registered method."""

import copy
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import skops.io
from contract import ESTIMATORS, case_for, take
from joblib import hash as content_hash
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks, get_tags
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from msml import DataWarning, Flag
from msml._core.estimator import Estimator
from msml._core.packing import pack
from msml._core.registry import registered

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

CLASSES = registered(Estimator)


def cases_where(condition):
    return pytest.mark.parametrize(
        "case", [name for name in CLASSES if condition(CLASSES[name])], indirect=True
    )


@pytest.fixture(params=ESTIMATORS)
def case(request):
    return case_for(request.param)


@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_estimator_cloneable,
        estimator_checks.check_estimator_repr,
        estimator_checks.check_no_attributes_set_in_init,
        estimator_checks.check_get_params_invariance,
        estimator_checks.check_set_params,
        estimator_checks.check_do_not_raise_errors_in_init_or_set_params,
        estimator_checks.check_valid_tag_types,
        estimator_checks.check_mixin_order,
    ],
    ids=lambda check: check.__name__,
)
def test_scikit_learn_checks_that_need_no_data(case, check):
    check(type(case.estimator).__name__, clone(case.estimator))


@cases_where(lambda each: each.__name__ == "PPantClassifier")
def test_all_scikit_learn_checks_where_X_is_any_matrix(case):
    results = estimator_checks.check_estimator(type(case.estimator)(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_a_clone_is_unfitted_and_fits_the_same(case):
    twin = clone(case.fitted)
    assert not [name for name in vars(twin) if name.endswith("_")]
    assert_allclose(case.output(case.fit(twin)), case.expected, rtol=1e-12)


def test_fit_returns_self_and_leaves_parameters_and_input_alone(case):
    estimator = clone(case.estimator)
    parameters = estimator.get_params()
    data = case.X, case.y, case.fit_params
    before = content_hash(pack(copy.deepcopy([parameters, data])))
    assert case.fit(estimator) is estimator
    case.call(estimator)
    if hasattr(estimator, "score"):
        estimator.score(case.X, case.y)
    assert all(estimator.get_params()[name] is value for name, value in parameters.items())
    assert content_hash(pack(copy.deepcopy([parameters, data]))) == before
    added = set(vars(estimator)) - set(parameters)
    assert [name for name in added if not (name.endswith("_") or name.startswith("_"))] == []


def test_a_refit_forgets_the_first_fit(case):
    estimator = case.fit(rows=slice(0, 3 * len(case.X) // 4))
    case.fit(estimator)
    assert_allclose(case.output(estimator), case.expected, rtol=1e-12)
    assert estimator.flags_ == case.fitted.flags_
    assert estimator.__getstate__().keys() == case.fitted.__getstate__().keys()


def test_the_order_of_the_rows_does_not_matter(case):
    order = np.random.default_rng(0).permutation(len(case.X))
    assert_allclose(case.output(case.fit(rows=order)), case.expected, atol=case.tolerance)
    assert_allclose(case.output(case.fitted, order), case.expected[order], atol=1e-9)


@pytest.mark.parametrize("rows", [slice(1, 2), slice(None, None, 3)], ids=["one", "a third"])
def test_a_subset_gives_its_rows_of_the_whole(case, rows):
    assert_allclose(case.output(case.fitted, rows), case.expected[rows], atol=1e-9)


@pytest.mark.parametrize("store", ["pickle", "skops"])
def test_a_stored_copy_is_the_same(case, store):
    if store == "pickle":
        twin = pickle.loads(pickle.dumps(case.fitted))
    else:  # with no private class in the file
        trusted = [f"{each.__module__}.{name}" for name, each in CLASSES.items()]
        twin = skops.io.loads(skops.io.dumps(case.fitted), trusted=trusted)
    assert_allclose(case.output(twin), case.expected, rtol=1e-12)
    assert [flag.as_dict() for flag in twin.flags_] == [flag.as_dict() for flag in case.fitted.flags_]
    if hasattr(twin, "score"):
        assert twin.score(case.X, case.y) == pytest.approx(case.fitted.score(case.X, case.y))


def test_an_unfitted_estimator_says_so(case):
    estimator = clone(case.estimator)
    if not get_tags(estimator).requires_fit:
        assert_allclose(case.output(estimator), case.expected)
        return
    with pytest.raises(NotFittedError):
        check_is_fitted(estimator)
    with pytest.raises(NotFittedError):
        case.call(estimator)
    if hasattr(estimator, "score"):
        with pytest.raises(NotFittedError):
            estimator.score(case.X, case.y)


def test_data_of_another_kind_are_refused(case):
    with pytest.raises(ValueError, match=r"\w"):
        case.output(clone(case.estimator).fit(case.wrong_X, case.y))


def test_every_flag_has_a_code_and_is_warned_of_at_the_callers_line(case):
    pipeline = make_pipeline(clone(case.estimator))
    step = pipeline.steps[0][0]
    with warnings.catch_warnings(record=True, action="always") as caught:
        pipeline.fit(case.X, case.y, **{f"{step}__{name}": value for name, value in case.fit_params.items()})
    ours = [warning for warning in caught if warning.category is DataWarning]
    assert all(warning.filename == __file__ for warning in ours)
    for flag in pipeline[0].flags_:
        assert isinstance(flag, Flag)
        assert flag.code != "unclassified"
        assert flag in [warning.message.flag for warning in ours]


def test_the_columns_of_a_table_are_noted(case):
    if isinstance(case.X, pd.DataFrame):
        assert case.fitted.feature_names_in_.tolist() == list(case.X)
        assert case.fitted.n_features_in_ == case.X.shape[1]
    else:
        assert not hasattr(case.fitted, "feature_names_in_")


@cases_where(lambda each: hasattr(each, "transform"))
def test_set_output_gives_a_table_with_the_feature_names(case):
    estimator = copy.deepcopy(case.fitted).set_output(transform="pandas")
    X = take(case.X, slice(None, None, -1))
    table = estimator.transform(X)
    assert list(table) == estimator.get_feature_names_out().tolist()
    assert_allclose(table[case.columns or list(table)].to_numpy(float), case.expected[::-1], atol=1e-9)
    if isinstance(X, pd.DataFrame):
        assert table.index.equals(X.index)
    at_once = clone(estimator).fit_transform(case.X, case.y)
    pd.testing.assert_frame_equal(at_once, estimator.transform(case.X))


@cases_where(lambda each: "n_jobs" in each._get_param_names())
def test_n_jobs_changes_no_result(case):
    parallel = case.fit(clone(case.estimator).set_params(n_jobs=2))
    assert_allclose(case.output(parallel), case.expected, rtol=1e-9)


def test_a_polars_table_is_taken_like_one_of_pandas(case):
    polars = pytest.importorskip("polars")
    y = None if case.y is None else polars.Series(list(case.y))
    if isinstance(case.X, pd.DataFrame):
        kinds = {"spectrum": polars.Object}  # polars would take a Spectrum apart, as it is a dataclass
        X = polars.DataFrame(
            [polars.Series(name, column.tolist(), kinds.get(name)) for name, column in case.X.items()]
        )
    elif isinstance(case.X, np.ndarray):
        X = polars.DataFrame(case.X)
    else:
        X = case.X
    same = replace(case, X=X, y=y)
    assert_allclose(same.output(same.fit()), case.expected, atol=1e-9)


@cases_where(lambda each: has_fit_parameter(each, "sample_weight"))
def test_equal_weights_change_nothing_and_a_weight_of_zero_drops_its_row(case):
    def fit(weights):
        return replace(case, fit_params=case.fit_params | {"sample_weight": weights}).fit()

    kept = np.arange(len(case.X)) % 5 != 3
    assert_allclose(case.output(fit(np.ones(len(kept)))), case.expected, atol=case.tolerance)
    assert_allclose(case.output(fit(1.0 * kept)), case.output(case.fit(rows=kept)), atol=case.tolerance)
    assert not np.allclose(case.output(fit(np.where(kept, 1.0, 30.0))), case.expected, rtol=0, atol=1e-7)
    with pytest.raises(ValueError, match="sample_weight"):
        fit(np.ones(3))


@cases_where(lambda each: hasattr(each, "score"))
def test_a_pipeline_is_scored_with_metadata_routing_on(case):
    with config_context(enable_metadata_routing=True):
        assert make_pipeline(case.fitted).score(case.X, case.y) == case.fitted.score(case.X, case.y)
