"""What ``msml kd`` hands to the report."""

from dataclasses import dataclass

import pandas as pd

from ...binding import BoundStateExtractor, KdEstimator, NonspecificCorrector


@dataclass(frozen=True)
class FittedTitration:
    """The steps of an analysis, and the table after each. A step that is None passed its table on."""

    given: pd.DataFrame
    extractor: BoundStateExtractor | None
    peaks: pd.DataFrame
    corrector: NonspecificCorrector | None
    corrected: pd.DataFrame
    fit: KdEstimator
