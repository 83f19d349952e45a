"""Estimators as JSON. Only the types listed here are made, and no function is called."""

import inspect
import math
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
import sklearn
from sklearn.base import BaseEstimator

from ..._core.errors import InputError
from ..._core.estimator import Estimator
from . import compiled

# By module. A type belongs here only if it predicts with numpy alone, or `compiled` checks its state.
_TRUSTED = {
    "calibration": "CalibratedClassifierCV _CalibratedClassifier _SigmoidCalibration _TemperatureScaling",
    "decomposition": "PCA",
    "discriminant_analysis": "LinearDiscriminantAnalysis QuadraticDiscriminantAnalysis",
    "dummy": "DummyClassifier",
    "ensemble": "AdaBoostClassifier BaggingClassifier ExtraTreesClassifier GradientBoostingClassifier "
    "HistGradientBoostingClassifier RandomForestClassifier StackingClassifier VotingClassifier",
    "ensemble._hist_gradient_boosting.binning": "_BinMapper",
    "ensemble._hist_gradient_boosting.predictor": "TreePredictor",
    "feature_selection": "GenericUnivariateSelect RFE RFECV SelectFdr SelectFpr SelectFromModel SelectFwe "
    "SelectKBest SelectPercentile SequentialFeatureSelector VarianceThreshold",
    "frozen": "FrozenEstimator",
    "gaussian_process": "GaussianProcessClassifier",
    "gaussian_process._gpc": "_BinaryGaussianProcessClassifierLaplace",
    "gaussian_process.kernels": "ConstantKernel DotProduct Matern Product RBF RationalQuadratic Sum WhiteKernel",
    "isotonic": "IsotonicRegression",
    "linear_model": "LogisticRegression LogisticRegressionCV PassiveAggressiveClassifier Perceptron "
    "RidgeClassifier RidgeClassifierCV SGDClassifier",
    "model_selection": "FixedThresholdClassifier TunedThresholdClassifierCV",
    "multiclass": "OneVsOneClassifier OneVsRestClassifier OutputCodeClassifier _ConstantPredictor",
    "naive_bayes": "BernoulliNB CategoricalNB ComplementNB GaussianNB MultinomialNB",
    "neighbors": "KNeighborsClassifier NearestCentroid NearestNeighbors RadiusNeighborsClassifier",
    "neural_network": "MLPClassifier",
    "pipeline": "Pipeline",
    "preprocessing": "LabelBinarizer LabelEncoder MaxAbsScaler MinMaxScaler RobustScaler StandardScaler",
    "semi_supervised": "LabelPropagation LabelSpreading SelfTrainingClassifier",
    "svm": "LinearSVC NuSVC SVC",
    "tree": "DecisionTreeClassifier DecisionTreeRegressor ExtraTreeClassifier",
    "utils": "Bunch",
}
_MODULES = {name: f"sklearn.{module}" for module, names in _TRUSTED.items() for name in names.split()}
_MODULES |= dict.fromkeys(("DiagnosticIonFeatures", "PPantClassifier", "PPantFeatures"), "msml.ppant")
_SCORE_FUNCTIONS = ("chi2", "f_classif", "mutual_info_classif")  # which only a selector's fit calls
# Attributes that only a fit needs, or that `compiled` makes again.
_LEFT_OUT = {
    *("_rng", "rng", "_random_state", "_feature_subsample_rng", "_optimizer", "_loss_function_", "_scorer"),
    *("_curve_scorer", "_sklearn_version", "_loss", "_tree", "tree_", "_sample_weight", "_raw_predict"),
    *("_trained", "_metadata_request"),
}
_HARMLESS = {"n_jobs": None, "verbose": 0, "memory": None}  # a file starts no workers and names no folder
_MOST_NUMBERS = 10**7  # in one array; more would not fit into a model file
_WIDEST_TEXT = 1024  # bytes of an item in an array of labels


@cache
def _trusted_type(name: str) -> Any:
    if name not in _MODULES:
        raise ValueError(f"{name!r} is not among the types that a model file may hold")
    return getattr(import_module(_MODULES[name]), name)


def encode(value: Any) -> Any:
    """Plain data, in which every dict names its kind."""
    kind = type(value)
    if isinstance(value, np.generic):
        return {"scalar": _encode_array(np.asarray(value))}
    if value is None or kind in (bool, int, str):
        return value
    if kind is float:
        return value if math.isfinite(value) else {"float": str(value)}
    if kind is list:
        return list(map(encode, value))
    if kind is tuple:
        return {"tuple": list(map(encode, value))}
    if kind is dict:
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if kind is np.ndarray:
        return {"array": _encode_array(value)}
    if kind is np.random.RandomState:  # a seed, which only a fit needs
        return None
    if inspect.isfunction(value) and value.__name__ in _SCORE_FUNCTIONS:
        return {"score_function": value.__name__}
    name = kind.__name__
    if name not in _MODULES or kind is not _trusted_type(name):
        raise InputError(
            f"a model file cannot hold a {name}: it takes only a fixed list of scikit-learn's types, so that "
            "loading it runs no code"
        )
    attributes = value if isinstance(value, dict) else kind.__getstate__(value)
    state = {key: item for key, item in attributes.items() if key not in _LEFT_OUT}
    if not isinstance(state.get("cv"), int | str | None):  # a splitter, or the folds themselves
        del state["cv"]
    if hasattr(value, "tree_"):
        state["tree_"] = compiled.tree_arrays(value.tree_)
    return {"object": name, "state": {key: encode(item) for key, item in state.items()}}


def _encode_array(array: np.ndarray) -> dict[str, Any]:
    if array.size > _MOST_NUMBERS:
        raise InputError(
            f"the classifier holds an array of {array.size:,} numbers, too many for a model file"
        )
    if array.dtype.names:
        return {"fields": {name: _encode_array(array[name]) for name in array.dtype.names}}
    values = array.ravel().tolist()
    if array.dtype.kind == "O":
        values = list(map(encode, values))
    elif array.dtype.kind == "f" and not np.isfinite(array).all():
        values = list(map(str, values))
    return {"dtype": array.dtype.str, "shape": list(array.shape), "values": values}


def decode(data: Any) -> Any:
    """The inverse of `encode`."""
    match data:
        case list():
            return list(map(decode, data))
        case {"float": text}:
            return float(text)
        case {"tuple": items}:
            return tuple(map(decode, items))
        case {"dict": pairs}:
            return {decode(key): decode(item) for key, item in pairs}
        case {"scalar": array}:
            return _decode_array(array)[()]
        case {"array": array}:
            return _decode_array(array)
        case {"score_function": name} if name in _SCORE_FUNCTIONS:
            return getattr(import_module("sklearn.feature_selection"), name)
        case {"object": name, "state": state}:
            return _make(_trusted_type(name), {key: decode(item) for key, item in state.items()})
        case dict():
            raise ValueError("it holds a value of an unknown kind")
    return data


def _decode_array(data: dict[str, Any]) -> np.ndarray:
    if "fields" in data:
        columns = {name: _decode_array(column) for name, column in data["fields"].items()}
        fields = [(name, column.dtype) for name, column in columns.items()]
        return np.asarray(np.rec.fromarrays(list(columns.values()), fields))
    dtype, values = np.dtype(str(data["dtype"])), data["values"]
    if dtype.kind not in "biufUO" or dtype.itemsize > _WIDEST_TEXT:
        raise ValueError(f"it holds an array of the type {dtype}")
    if dtype.kind == "O":
        return np.fromiter(map(decode, values), dtype, len(values)).reshape(data["shape"])
    return np.array(values, dtype.newbyteorder("=")).reshape(data["shape"])


def _make(kind: Any, state: dict[str, Any]) -> Any:
    if issubclass(kind, dict):
        return kind(**state)
    made = kind.__new__(kind)
    # What a later version of scikit-learn has added takes its default.
    parameters = inspect.signature(kind).parameters
    defaults = {name: each.default for name, each in parameters.items() if each.default is not each.empty}
    if not isinstance(made, Estimator):  # which knows the former values of its own
        state = defaults | state
    state |= {name: value for name, value in _HARMLESS.items() if name in state}
    compiled.check_names(kind, state)
    if isinstance(made, Estimator):
        made.__setstate__(state)
    elif isinstance(made, BaseEstimator):
        made.__setstate__(state | {"_sklearn_version": sklearn.__version__})  # the probes test the version
    else:
        vars(made).update(state)
    compiled.make_safe(made)
    return made
