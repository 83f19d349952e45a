"""The plots of the paper's Figure 4."""

from ..._core.lazy import lazy_exports

# Lazy, so that detection does not import the search and numba.
__getattr__, __dir__ = lazy_exports(
    __name__, {"PPantMatchDisplay": ".match", "PPantSpectrumDisplay": ".spectrum"}
)
