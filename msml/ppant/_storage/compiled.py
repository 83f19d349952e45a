"""Check the stored state of the classifiers that predict in compiled code, which trusts its indices and sizes.

Each checks the width of X against its ``n_features_in_``, so the indices are checked against that.
"""

from typing import Any

import numpy as np
from sklearn._loss.loss import ExponentialLoss, HalfBinomialLoss
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import GradientBoostingClassifier, HistGradientBoostingClassifier
from sklearn.ensemble._hist_gradient_boosting.common import PREDICTOR_RECORD_DTYPE
from sklearn.ensemble._hist_gradient_boosting.predictor import TreePredictor
from sklearn.neighbors._base import NeighborsBase
from sklearn.svm import SVC, NuSVC
from sklearn.tree import BaseDecisionTree, DecisionTreeRegressor
from sklearn.tree._tree import NODE_DTYPE, TREE_LEAF, Tree

# What is stored of a tree's nodes. scikit-learn 1.10 has more, for categorical splits, which a file does not hold.
_NODE_FIELDS = [
    *("left_child", "right_child", "feature", "threshold", "missing_go_to_left"),
    *("impurity", "n_node_samples", "weighted_n_node_samples"),
]
_HAS_CATEGORIES = "split_kind" in NODE_DTYPE.names
_NUMERIC_SPLIT, _NO_SPLIT, _NOT_CATEGORICAL = 0, -1, -1


def _require(condition: Any, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def check_names(kind: type, state: dict[str, Any]) -> None:
    """Refuse a state that would hide a method, and with it a check, or switch the check of X off."""
    for name in state:
        is_hiding = name.startswith("__") or callable(getattr(kind, name, None))
        _require(not is_hiding and name not in ("_impl", "_in_fit"), f"it sets {name} of a {kind.__name__}")


def make_safe(model: Any) -> None:
    """Check an object that was just decoded, and make its compiled parts; or raise a ValueError."""
    if isinstance(model, BaseDecisionTree) and hasattr(model, "tree_"):
        _make_tree(model)
    elif isinstance(model, GradientBoostingClassifier) and hasattr(model, "estimators_"):
        _check_boosting(model)
    elif isinstance(model, HistGradientBoostingClassifier) and hasattr(model, "_predictors"):
        _check_histogram_boosting(model)
    elif isinstance(model, SVC | NuSVC) and hasattr(model, "support_vectors_"):
        _check_svm(model)
    elif isinstance(model, NeighborsBase) and hasattr(model, "_fit_X"):
        # Its fit checks the stored rows, and only builds an index of them.
        model.fit(
            np.array(model._fit_X, dtype=float), model.classes_[model._y] if hasattr(model, "_y") else None
        )


def _n_features(model: Any) -> int:
    n_features = getattr(model, "n_features_in_", None)
    _require(isinstance(n_features, int | np.integer) and n_features > 0, "the number of features is missing")
    return int(model.n_features_in_)


def _as_nodes(stored: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The nodes in the layout of this version of scikit-learn."""
    _require(stored.ndim == 1 and stored.size, "a tree has no nodes")
    nodes = np.zeros(stored.size, dtype)
    for name in set(dtype.names or ()) & set(stored.dtype.names or ()):
        nodes[name] = stored[name]
    return nodes


def _check_branches(
    is_leaf: np.ndarray, children: list[np.ndarray], feature: np.ndarray, n_features: int
) -> None:
    """Every path must run forwards, and so end in a leaf."""
    inner = np.flatnonzero(~is_leaf)
    for child in children:
        _require(
            ((child[inner] > inner) & (child[inner] < is_leaf.size)).all(), "a tree's node points outside it"
        )
    _require(
        ((feature[inner] >= 0) & (feature[inner] < n_features)).all(), "a tree asks for no known feature"
    )


def tree_arrays(tree: Tree) -> dict[str, Any]:
    state = tree.__getstate__()
    return {"max_depth": state["max_depth"], "nodes": state["nodes"][_NODE_FIELDS], "values": state["values"]}


def _make_tree(model: Any) -> None:
    _require(
        getattr(model, "is_categorical_", None) is None, "trees with categorical features are not supported"
    )
    nodes = _as_nodes(model.tree_["nodes"][_NODE_FIELDS], NODE_DTYPE)
    values = np.ascontiguousarray(model.tree_["values"], dtype=float)
    _require(values.shape in ((nodes.size, 1, 1), (nodes.size, 1, 2)), "a tree's values do not fit its nodes")
    children = [nodes["left_child"], nodes["right_child"]]
    _check_branches(nodes["left_child"] == TREE_LEAF, children, nodes["feature"], _n_features(model))
    arguments = [_n_features(model), np.array([values.shape[2]], dtype=np.intp), 1]
    if _HAS_CATEGORIES:
        model.is_categorical_ = None
        nodes["split_kind"] = np.where(nodes["left_child"] == TREE_LEAF, _NO_SPLIT, _NUMERIC_SPLIT)
        arguments.append(np.full(_n_features(model), _NOT_CATEGORICAL, dtype=np.intp))
    tree = Tree(*arguments)
    depth = int(np.clip(model.tree_["max_depth"], 0, nodes.size))
    tree.__setstate__({"max_depth": depth, "node_count": nodes.size, "nodes": nodes, "values": values})
    model.tree_ = tree


def _check_boosting(model: Any) -> None:
    """The trees add to one column with a row for each sample, whose first values come from ``init_``."""
    stages = model.estimators_
    is_column = (
        isinstance(stages, np.ndarray) and stages.shape[1:] == (1,) and model.n_trees_per_iteration_ == 1
    )
    _require(is_column, "boosting needs one tree a stage")
    for stage in stages[:, 0]:
        is_tree = type(stage) is DecisionTreeRegressor and stage.tree_.n_features == _n_features(model)
        _require(is_tree, "a stage of boosting is no tree of these features")
    start = model.init_
    if not (isinstance(start, str) and start == "zero"):
        is_prior = type(start) is DummyClassifier and start._strategy == "prior" and start.n_outputs_ == 1
        _require(
            is_prior and np.shape(start.class_prior_) == (2,), "boosting must start from the prior or zero"
        )
    model._loss = ExponentialLoss() if model.loss == "exponential" else HalfBinomialLoss()


def _check_histogram_boosting(model: Any) -> None:
    is_plain = model._preprocessor is None and not np.any(model._bin_mapper.is_categorical_)
    _require(is_plain, "boosting with categorical features is not supported")
    for stage in model._predictors:
        for tree in stage:
            _require(type(tree) is TreePredictor, "a stage of boosting is no tree")
            tree.nodes = nodes = _as_nodes(tree.nodes, PREDICTOR_RECORD_DTYPE)
            _require(not nodes["is_categorical"].any(), "a tree has a categorical node")
            children = [nodes["left"], nodes["right"]]
            _check_branches(nodes["is_leaf"] != 0, children, nodes["feature_idx"], _n_features(model))
    model._loss = HalfBinomialLoss()


def _check_svm(model: Any) -> None:
    n_vectors = len(model.support_vectors_)
    shapes: dict[str, list[tuple[int, ...]]] = {
        "support_vectors_": [(n_vectors, _n_features(model))],
        "support_": [(n_vectors,)],
        "_dual_coef_": [(1, n_vectors)],
        "_intercept_": [(1,)],
        "_n_support": [(2,)],
        "_probA": [(0,), (1,)],
        "_probB": [np.shape(model._probA)],
    }
    for name, allowed in shapes.items():
        _require(getattr(model, name).shape in allowed, f"the SVM's {name} has the wrong shape")
    counts = model._n_support.tolist()
    _require(min(counts) > 0 and sum(counts) == n_vectors, "the SVM's support vectors are miscounted")
    _require(
        model.kernel in ("rbf", "linear", "poly", "sigmoid") and not model._sparse,
        "the SVM's kernel is unknown",
    )
