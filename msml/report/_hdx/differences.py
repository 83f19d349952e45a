"""The part of the report that compares two states."""

from collections.abc import Sequence

import pandas as pd

from ...hdx import largest_differences, quantities, residue_differences
from .._analysis import Analysis, Section
from . import figures
from .state import State

_SHOWN_COLUMNS = ["start", "end", "sequence", "time", "difference", "se", "q_value"]
_SHOWN_ROWS = 12
_TESTED = (quantities.DIFFERENCE, quantities.SIGNIFICANCE)


def add_differences(analysis: Analysis, states: Sequence[State], differences: pd.DataFrame) -> None:
    first, second = states
    largest = largest_differences(differences)
    changes = largest.loc[largest["significant"], "difference"]
    n_tested = int(differences["p_value"].notna().sum())
    verdicts = {
        # Without a test, 0 would read as "no difference".
        "Peptides protected": int((changes < 0).sum()) if n_tested else None,
        "Peptides deprotected": int((changes > 0).sum()) if n_tested else None,
    }
    counts = {
        "Compared with": second.name,
        "Peptides compared": len(largest),
        "Points tested": n_tested,
        **verdicts,
    }
    analysis.headline |= counts
    analysis.quantities |= dict.fromkeys(verdicts, _TESTED)
    analysis.results["difference"] = counts
    by_residue = residue_differences(differences, first.averager.n_skipped, first.averager.weight_exponent)
    analysis.tables |= {"differences.csv": differences, "residue_differences.csv": by_residue.reset_index()}

    significant = differences[differences["significant"]].sort_values("difference", key=abs, ascending=False)
    analysis.sections += [
        Section(
            "Difference",
            f"Uptake in “{second.name}” less that in “{first.name}” (Woods plots). Blue bars are protected and "
            "orange ones deprotected, by Welch's test with the false discovery rate held over all peptides "
            "and times. The test sees only the scatter between replicates: a small shift that all peptides "
            "share is more likely a difference between days or buffers (see --min-difference).",
            [figures.woods(differences)],
            quantities=_TESTED,
        ),
        Section(
            "Largest differences",
            "Time is in s, the difference and its standard error in Da. differences.csv holds every point.",
            [figures.differing_curves(differences, first.name, second.name)],
            table=significant[_SHOWN_COLUMNS].head(_SHOWN_ROWS),
            quantities=_TESTED,
        ),
    ]
