"""The part of a model file that holds another classifier than the SVM, with rows to test it on."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import sklearn
from sklearn.base import clone

from ..._core.errors import InputError
from ..._core.model_file import Content, stored_array
from .._classifier import PPantClassifier
from .._detect.custom_classifier import output_of
from .objects import decode, encode

_N_PROBES = 32
_TOLERANCE = 1e-6  # far above what another machine's rounding does to a score


def custom_classifier_content(holder: PPantClassifier) -> Content:
    """What `restore_custom_classifier` takes. It is tried at once, so that no file is written that will not load."""
    probes = _probes(holder)
    content = {
        "scikit-learn": sklearn.__version__,
        "unfitted": encode(clone(holder.classifier)),
        "fitted": encode(holder.classifier_),
        "probes": probes,
        "outputs": output_of(holder.classifier_, probes),
    }
    restored = PPantClassifier()
    restored.n_features_in_ = holder.n_features_in_
    try:
        restore_custom_classifier(restored, content)
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"a model file cannot hold {holder.classifier!r}: {error}") from None
    return content


def _probes(holder: PPantClassifier) -> np.ndarray:
    """Scaled rows. A classifier of neighbours may refuse those that lie far from all of its own."""
    if hasattr(holder.classifier_, "radius_neighbors"):
        return holder.classifier_._fit_X[:_N_PROBES]
    return np.random.default_rng(0).beta(0.5, 0.5, (_N_PROBES, holder.n_features_in_)).round(4)


def restore_custom_classifier(holder: PPantClassifier, content: Content) -> None:
    """Give the holder its classifier, or raise a ValueError if that no longer scores as it did."""
    probes = stored_array(content["probes"], -1, holder.n_features_in_)
    with reproducing(stored_array(content["outputs"], len(probes)), content["scikit-learn"]) as check:
        holder.classifier, holder.classifier_ = decode(content["unfitted"]), decode(content["fitted"])
        check(output_of(holder.classifier_, probes))


@contextmanager
def reproducing(expected: np.ndarray, version: str) -> Iterator[Callable[[np.ndarray], None]]:
    """Give a check of a stored model's scores. Whatever fails within is a ValueError."""

    def check(outputs: np.ndarray) -> None:
        if not np.allclose(outputs, expected, rtol=_TOLERANCE, atol=_TOLERANCE):
            raise ValueError("its classifier no longer gives the scores that it gave when it was saved")

    try:
        with warnings.catch_warnings(action="ignore"):
            yield check
    except Exception as error:  # an edited or outdated state may fail anywhere within scikit-learn
        advice = f"; it was saved with scikit-learn {version}: install that, or train again"
        raise ValueError(f"{error}{advice if version != sklearn.__version__ else ''}") from None
