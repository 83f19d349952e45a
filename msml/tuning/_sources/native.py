"""Intact-mass spectra for experiment files."""

from pathlib import Path

from sklearn.utils import Bunch

from ... import datasets, io
from ...io._tables import ColumnRoles
from . import Source, only


def _profile(
    path: list[Path],
    time_range: list[float] | None = None,
    ms_level: int = 1,
    polarity: str | None = None,
    scans: str | int | None = None,
    sheet: str | int | None = None,
    columns: ColumnRoles | None = None,
    accept_short: bool = False,
) -> Bunch:
    X, y = io.read_profile(
        only(path),
        time_range,
        ms_level=ms_level,
        polarity=polarity,
        scans=scans,
        sheet=sheet,
        columns=columns,
        accept_short=accept_short,
    )
    return Bunch(X=X, y=y)


SOURCES = {
    "profile": Source(_profile, "InterleavedBlocks", ("ChampFitter", "MassDeconvolver")),
    "make_native_spectrum": Source(datasets.make_native_spectrum, "InterleavedBlocks", ("MassDeconvolver",)),
}
