"""What a fit cannot support, as flags and as a remark on each species."""

from .fit import departure_flags, fit_flags, no_signal, unlisted_flags
from .other_fits import other_fit_flags, rival_flags
from .species import edge_flags, has_signal, judge_species, unproven_flags
from .words import ABUNDANCES

__all__ = [
    "ABUNDANCES",
    "departure_flags",
    "edge_flags",
    "fit_flags",
    "has_signal",
    "judge_species",
    "no_signal",
    "other_fit_flags",
    "rival_flags",
    "unlisted_flags",
    "unproven_flags",
]
