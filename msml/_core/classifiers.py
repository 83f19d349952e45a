"""The classifiers of scikit-learn that an option or an experiment file may name."""

from functools import cache

from sklearn.utils import all_estimators


@cache
def sklearn_classifiers() -> dict[str, type]:
    """By the name of the class. Listing them imports all of scikit-learn, so ask only when one is named."""
    return dict(all_estimators(type_filter="classifier"))
