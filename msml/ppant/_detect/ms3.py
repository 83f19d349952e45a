"""The MS3 rule: the ejected pantetheine, fragmented again, has a signature of its own."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._core.checks import check_number
from ..._core.flags import warn
from ..._core.spectrum import Spectrum
from .. import _flags
from .._chemistry.ions import CARBAMIDOMETHYL, EJECTED_PANT, Thiol, thiol_shifts
from .._chemistry.spectra import as_spectra

MIN_MS3_IONS = 4  # of the signature; the paper's rule
TOP_PEAKS = 15
NOT_TESTED = -1
SIGNATURE = np.array([300.0, 288.0, 216.0, 184.0, 142.0, 118.0])  # of m/z 318, from Meluzzi et al. 2008
_HOLDS_THIOL = np.array([1, 1, 1, 0, 0, 1])  # 184 and 142 come from the pantoyl end
_ISOLATION = 1.5  # m/z; precursors this near are isolated together


def count_ms3_ions(
    spectrum: Spectrum, thiol: Thiol = "either", cargo: float = 0.0, top: int = 15, tolerance: float = 1.0
) -> int:
    """How many of pantetheine's six signature ions are among the most intense peaks of an MS3 scan.

    The paper calls a scan PPant from four on.

    Parameters
    ----------
    spectrum : Spectrum
        An MS3 scan.
    thiol : str, float or a sequence of them, default="either"
        The forms to try, as in `PPantFeatures`.
    cargo : float, default=0.0
        Mass on the thiol, in Da, in place of alkylation.
    top : int, default=15
        The number of peaks to look at.
    tolerance : float, default=1.0
        In m/z.

    Returns
    -------
    int
        0 to 6, or -1 if the scan isolated something other than the ejected pantetheine.

    Examples
    --------
    >>> count_ms3_ions(Spectrum([142.1, 184.1, 216.1, 300.1], [5, 9, 20, 40], precursor_mz=318.1, ms_level=3))
    4
    """
    check_number("top", top, 1, integer=True)
    check_number("tolerance", tolerance, 0)
    peaks = signature_peaks(spectrum, thiol_shifts(thiol, cargo), top, tolerance)
    return NOT_TESTED if peaks is None else int((peaks >= 0).sum())


def signature_peaks(
    spectrum: Spectrum, thiol: Thiol, top: int = TOP_PEAKS, tolerance: float = 1.0
) -> np.ndarray | None:
    """The position of each signature ion among the peaks, or -1; None for a scan of another ion."""
    order = np.argsort(-spectrum.intensity, kind="stable")[:top]
    strongest = np.append(order[spectrum.intensity[order] > 0], -1)
    by_form = []
    for shift in thiol_shifts(thiol, 0):
        if spectrum.precursor_mz is None or abs(spectrum.precursor_mz - EJECTED_PANT - shift) <= _ISOLATION:
            ions = SIGNATURE + _HOLDS_THIOL * (shift - CARBAMIDOMETHYL)
            is_near = np.abs(ions[:, None] - spectrum.mz[strongest[:-1]]) <= tolerance
            by_form.append(strongest[np.column_stack([is_near, np.ones(ions.size)]).argmax(axis=1)])
    return max(by_form, key=lambda peaks: (peaks >= 0).sum(), default=None)


@dataclass(slots=True)
class Parent:
    """An MS2 scan, with the best of the MS3 scans that name it."""

    spectrum: Spectrum
    count: int = NOT_TESTED
    ms3: Spectrum | None = None


def with_ms3_counts(
    spectra: Iterable[Spectrum], thiol: Thiol, cargo: float, lookback: float = 1000
) -> Iterator[Parent]:
    """Yield each MS2, once the MS3 scans that name it up to ``lookback`` MS2 later are counted."""
    waiting: deque[Parent] = deque()
    by_id: dict[str | None, Parent] = {}
    orphans: list[tuple[Spectrum, int]] = []

    def credit(ms3: Spectrum, count: int) -> bool:
        """Whether the parent is there to take the count."""
        parent = by_id.get(ms3.parent_id)
        if parent and count > parent.count:
            parent.count, parent.ms3 = count, ms3
        return parent is not None

    for spectrum in spectra:
        if spectrum.ms_level == 2:
            by_id[spectrum.id] = Parent(spectrum)
            waiting.append(by_id[spectrum.id])
            if len(waiting) > lookback:
                oldest = waiting.popleft()
                if by_id.get(oldest.spectrum.id) is oldest:
                    del by_id[oldest.spectrum.id]
                yield oldest
        elif spectrum.ms_level == 3:
            count = count_ms3_ions(spectrum, thiol, cargo)
            if count != NOT_TESTED and not credit(spectrum, count):
                orphans.append((spectrum, count))
    # A file may list an MS3 scan before its parent.
    lost = [count for ms3, count in orphans if not credit(ms3, count)]
    if lost:
        warn(_flags.ms3_without_parent(len(lost), sum(count >= MIN_MS3_IONS for count in lost)))
    yield from waiting


def label_by_ms3(spectra: Iterable[Spectrum], thiol: Thiol = "either", cargo: float = 0.0) -> pd.DataFrame:
    """Label the MS2 spectra of one run by the MS3 scans that name them as their parent.

    Parameters
    ----------
    spectra : iterable of Spectrum
        MS2 and MS3 together, as ``read_spectra(path, ms_level=(2, 3))`` gives them.
    thiol : str, float or a sequence of them, default="either"
        The forms to try, as in `PPantFeatures`.
    cargo : float, default=0.0
        Mass on the thiol, in Da, in place of alkylation.

    Returns
    -------
    DataFrame
        One row per MS2 spectrum, in order: ``spectrum``, ``ms3_ions`` (-1 without an MS3 of the pantetheine ion)
        and ``label``. That is 1 if the rule is met and otherwise 0, but NaN for an untested spectrum within
        1.5 m/z of a confirmed precursor, which may be the same peptide.
    """
    parents = with_ms3_counts(as_spectra(spectra), thiol, cargo, lookback=np.inf)
    pairs = [(parent.spectrum, parent.count) for parent in parents]
    table = pd.DataFrame(pairs, columns=["spectrum", "ms3_ions"]).astype({"ms3_ions": int})
    precursor = np.array([spectrum.precursor_mz or np.nan for spectrum in table["spectrum"]])
    passed = (table["ms3_ions"] >= MIN_MS3_IONS).to_numpy()
    near = np.zeros(len(table), dtype=bool)
    for confirmed in precursor[passed]:
        near |= np.abs(precursor - confirmed) <= _ISOLATION
    return table.assign(label=np.where(near & (table["ms3_ions"] == NOT_TESTED), np.nan, passed))
