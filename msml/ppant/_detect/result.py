"""What a detection found in a run."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._core.flags import Flag
from ..._core.spectrum import Spectrum
from .detector import Detector
from .ms3 import MIN_MS3_IONS, Parent
from .presets import Suited
from .spill import Spill
from .tags import tagged

_KEPT = 200  # of the best spectra, for the report


@dataclass
class DetectionCounts:
    """How many of a run's spectra were called, and by what."""

    ms2: int = 0
    called: int = 0
    by_svm: int = 0
    ms3_tested: int = 0
    by_ms3: int = 0
    not_scored: Counter[str] = field(default_factory=Counter)  # by reason
    by_thiol: Counter[str] = field(default_factory=Counter)  # of the called

    def add(self, table: pd.DataFrame) -> None:
        self.ms2 += len(table)
        self.called += int(table["called"].sum())
        self.by_svm += int((table["score"] > 0).sum())
        self.ms3_tested += int(table["ms3_ions"].count())
        self.by_ms3 += int((table["ms3_ions"] >= MIN_MS3_IONS).sum())
        self.by_thiol.update(table["thiol"][table["called"]])
        self.not_scored.update(filter(None, table["note"].tolist()))


class DetectionResult:
    """What `detect_run` found. Its table and its hits wait on disk until they are asked for.

    Attributes
    ----------
    detector : str
        What called the spectra: "svm", "ms3", "both" or "none".
    preset : str
        The one that was given, or else the one that suits the run.
    run : str or None
        The path of the spectra's file.
    mass_error : dict or None
        At high resolution, in ppm: the fragments' ``offset``, ``sd`` and ``sd_within_spectra``, the ``n_ions`` that
        they rest on, ``precursor_offset`` and ``precursor_sd``, and whether the run was ``corrected``.
    tolerance : float
        The widest that was used, in ppm.
    dia : DataFrame or None
        Of a DIA run, the windows and stretches of time that show the ejected ion.
    energies : DataFrame or None
        Of an averaged infusion, `ejection_by_energy` for the called precursors that have several energies.
    flags : list of Flag
        Of the run and of the model.
    choices : DataFrame
        What was chosen automatically: ``setting``, ``value`` and ``reason``.
    """

    detector: str
    preset: str
    run: str | None
    mass_error: dict[str, Any] | None = None
    tolerance: float
    dia: pd.DataFrame | None = None
    energies: pd.DataFrame | None = None
    flags: list[Flag]
    choices: pd.DataFrame
    _scorer: Detector
    _suited: Suited
    _is_shipped: bool
    _is_dia: bool = False
    _is_averaged: bool = False
    _counts: DetectionCounts
    _tables: Spill[pd.DataFrame]
    _hits: Spill[list[Spectrum]]
    _best: pd.DataFrame  # with each one's `Parent`

    @classmethod
    def _empty(cls, scorer: Detector, detector: str, preset: str, suited: Suited, is_shipped: bool) -> Self:
        result = cls()
        result.detector, result.preset, result.run = detector, preset, None
        result._scorer, result._suited, result._is_shipped = scorer, suited, is_shipped
        result._counts, result._tables, result._hits, result._best = (
            DetectionCounts(),
            Spill(),
            Spill(),
            pd.DataFrame(),
        )
        return result

    @property
    def model(self) -> Any:
        """The fitted detector, with the settings that were used."""
        return self._scorer.model

    @property
    def table(self) -> pd.DataFrame:
        """The table of `detect`."""
        return best_first(pd.concat(self._tables))

    @property
    def hits(self) -> list[Spectrum]:
        """The spectra that were called, in the order of the run and with any correction, for `PPantSearch`."""
        return [hit for block in self._hits for hit in block]

    @property
    def expected_by_chance(self) -> float:
        """How many calls the model's cut-off allows in a run without the modification; NaN if that is unknown."""
        n_scored = self._counts.ms2 - self._counts.not_scored.total()
        return (self._scorer.rate or np.nan) * n_scored

    def __repr__(self) -> str:
        return f"DetectionResult({self._counts.called} of {self._counts.ms2} MS2 spectra called)"

    def _add(self, block: list[Parent], table: pd.DataFrame) -> None:
        self.run = self.run or block[0].spectrum.run
        self._counts.add(table)
        self._tables.append(table)
        table = table.assign(parent=block)
        self._hits.append(self._tagged(table[table["called"]]))
        contenders = best_first(table).head(_KEPT)
        self._best = best_first(pd.concat([self._best, contenders]) if len(self._best) else contenders).head(
            _KEPT
        )

    def _tagged(self, rows: pd.DataFrame) -> list[Spectrum]:
        by_svm = (rows["score"] > 0) & (self.detector != "none")
        rows = rows.assign(
            score=rows["score"].round(4), by_svm=by_svm, preset=self.preset, dia=self._is_dia or None
        )
        return [tagged(row["parent"].spectrum, row) for row in rows.to_dict("records")]


def best_first(table: pd.DataFrame) -> pd.DataFrame:
    """Detections with the called spectra first, and then by score."""
    return table.sort_values(["called", "score"], ascending=False, kind="stable", ignore_index=True)
