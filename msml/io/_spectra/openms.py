"""mzML and mzXML through pyopenms, whose parser pushes spectra, turned into an iterator."""

import os
import queue
import sys
import threading
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

import pyopenms

from ..._core.errors import InputError, StrPath
from ..._core.spectrum import Spectrum
from .._xml import Record, parse_xml, scan_number
from .mzxml import survey_mzxml

_BATCH_POINTS = 50_000
_PROFILE = {"PROFILE": True, "CENTROID": False}
_POLARITY = {"POSITIVE": 1, "NEGATIVE": -1}


def iter_xml(path: StrPath, kind: str, levels: Collection[int] | None) -> Iterator[Record]:
    """Yield the spectra of these levels while a thread parses ahead by a few batches."""
    consumer = _Consumer(path, kind, levels)
    thread = threading.Thread(target=consumer.parse, daemon=True)
    thread.start()
    try:
        while (batch := consumer.batches.get()) is not None:
            yield from batch
    finally:
        consumer.abandoned = True
        while thread.is_alive() and not sys.is_finalizing():
            with suppress(queue.Empty):
                consumer.batches.get_nowait()
            thread.join(0.005)
    if isinstance(consumer.error, InputError):
        raise consumer.error
    if consumer.error:
        parse_xml(path)  # names the line if the XML itself is at fault
        cause = "a spectrum is damaged, or its peaks are not stored as floats; convert the run again"
        raise InputError(f"{cause} ({consumer.count} were read)", path) from consumer.error


class _Consumer:
    """Receives what pyopenms parses; it calls the methods with camel-case names."""

    def __init__(self, path: StrPath, kind: str, levels: Collection[int] | None) -> None:
        self.path, self.kind, self.levels = path, kind, levels
        self.extras = survey_mzxml(path) if kind == "mzxml" else {}
        self.batches: queue.Queue[list[Record] | None] = queue.Queue(maxsize=4)
        self.batch: list[Record] = []
        self.points = self.count = 0
        self.abandoned = False
        self.error: Exception | None = None

    def parse(self) -> None:
        try:
            reader = pyopenms.MzMLFile() if self.kind == "mzml" else pyopenms.MzXMLFile()
            options = reader.getOptions()
            options.setMaxDataPoolSize(20)
            if self.levels is not None and self.kind == "mzml":
                options.setMSLevels(list(self.levels))
            reader.setOptions(options)
            single_pass = (True, True) if self.kind == "mzml" else (True,)
            reader.transform(os.fspath(self.path), self, *single_pass)
            self.batches.put(self.batch)
        except Exception as error:
            self.error = self.error or error
        finally:
            self.batches.put(None)

    def setExpectedSize(self, *_: int) -> None: ...

    def setExperimentalSettings(self, _: Any) -> None: ...

    def consumeChromatogram(self, _: Any) -> None: ...

    def consumeSpectrum(self, scan: Any) -> None:
        if self.abandoned:
            raise InterruptedError
        self.count += 1
        if self.levels is not None and scan.getMSLevel() not in self.levels:
            return
        try:
            spectrum = self._convert(scan)
        except InputError as error:  # pyopenms would replace it with an error of its own
            self.error = InputError(f"spectrum {scan.getNativeID()!r}: {error.cause}", self.path)
            raise
        self.batch.append((spectrum, _PROFILE.get(scan.getType().name)))
        self.points += spectrum.mz.size + 50
        if self.points > _BATCH_POINTS:
            self.batches.put(self.batch)
            self.batch, self.points = [], 0

    def _convert(self, scan: Any) -> Spectrum:
        name, level, time = scan.getNativeID(), scan.getMSLevel(), scan.getRT()
        settings = scan.getInstrumentSettings()
        windows = [(part.begin, part.end) for part in settings.getScanWindows() if part.end > part.begin]
        mz, intensity = scan.get_peaks()
        spectrum = Spectrum(
            mz,
            intensity,
            ms_level=level,
            id=name,
            scan=scan_number(name),
            retention_time=time if time >= 0 else None,
            scan_window=(min(windows)[0], max(end for _, end in windows)) if windows else None,
            polarity=_POLARITY.get(settings.getPolarity().name),
        )
        if precursors := scan.getPrecursors():
            _set_precursor(spectrum, precursors)
        if extra := self.extras.get(name):
            spectrum.parent_id = extra.parent_id
            spectrum.precursor_mz = extra.precursor_mz or spectrum.precursor_mz
            spectrum.possible_charges = () if spectrum.charge else extra.possible_charges
        return spectrum


def _set_precursor(spectrum: Spectrum, precursors: list[Any]) -> None:
    """An MS3 scan may list the precursors of both stages; the last stage's is the one that counts."""
    precursor = precursors[0]
    if spectrum.ms_level > 2:  # where the stages are not marked, the last one's parent was recorded last
        parents = [scan_number(_meta(each, "spectrum_ref") or "") or 0 for each in precursors]
        precursor = precursors[parents.index(max(parents))] if all(parents) else precursor
    for other in precursors:
        if _meta(other, "ms level") == str(spectrum.ms_level - 1) != _meta(precursor, "ms level"):
            precursor = other
    mz, possible = precursor.getMZ(), tuple(precursor.getPossibleChargeStates())
    spectrum.precursor_mz = mz if mz > 0 else None
    spectrum.charge = precursor.getCharge() or (possible[0] if len(possible) == 1 else None)
    spectrum.possible_charges = () if spectrum.charge else possible
    spectrum.activation = "+".join(sorted(precursor.getActivationMethodsAsShortString())) or None
    spectrum.parent_id = _meta(precursor, "spectrum_ref")


def _meta(precursor: Any, name: str) -> str | None:
    return str(precursor.getMetaValue(name)) if precursor.metaValueExists(name) else None
