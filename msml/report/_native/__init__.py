"""Deconvolutions as tables and a report."""

from collections.abc import Mapping, Sequence

from ..._core.errors import InputError
from ...native import MassDeconvolver
from .._analysis import Analysis
from .._fitted import Fitted
from .batch import combine
from .spectrum import describe_spectrum

__all__ = ["combine", "describe"]


def describe(
    fitted: Fitted,
    *,
    subunits: Mapping[str, float] | None = None,
    counts: Mapping[str, int | Sequence[int]] | None = None,
    ligands: Mapping[str, float] | None = None,
) -> Analysis:
    """The species of a `MassDeconvolver`, as counts of ``subunits`` if given; ``ligands`` name spacings."""
    fit, X = fitted.last, fitted.X
    if not isinstance(fit, MassDeconvolver) or X is None or fitted.y is None:
        raise InputError("this report needs a MassDeconvolver and its spectrum: make_report(fit, X, y)")
    if counts and not subunits:
        raise InputError("counts are those of the subunits; give subunits too")
    if len(fitted.steps) > 1:
        X = fitted.estimator[:-1].transform(X)
    return describe_spectrum(fit, X, fitted.y, subunits or {}, counts or {}, ligands or {})
