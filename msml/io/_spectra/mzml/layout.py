"""What a spectrum element means, apart from its values.

`describe` lists the element's texts that matter, and gives a `Layout` that says which is which. The layout depends
only on the names of elements and on the attributes in `STRUCTURAL`, so elements that agree in those share it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ..binary import Encoding
from ..scan import Unsupported
from . import terms

STRUCTURAL = ("accession", "name", "unitAccession", "unitName", "ref")

Slot = int  # a position among the texts; 0 holds "", for whatever is absent
Groups = Mapping[str, Element]  # the file's referenceableParamGroup elements, by id


class Array(NamedTuple):
    text: Slot
    length: Slot
    encoding: Encoding


class Ion(NamedTuple):
    """A selected ion, with what its precursor element says."""

    mz: Slot
    isolation_target: Slot
    isolation_below: Slot
    isolation_above: Slot
    energy: Slot
    charges: list[Slot]
    possible_charges: list[Slot]
    parent: Slot
    stage: Slot  # the MS level at which it was isolated, which msconvert notes
    activations: list[str]


@dataclass(slots=True)
class Layout:
    id: Slot
    level: Slot
    implied_level: int
    is_optical: bool
    is_profile: bool | None
    is_calibration: bool
    is_drift_bin: bool
    polarity: int | None
    time: Slot
    time_unit: str
    window_limits: list[Slot]  # the low and the high m/z of each scan window, in turn
    filter: Slot
    preset: Slot
    faims_voltage: Slot
    ions: list[Ion]
    length: Slot
    mz: Array | None = None
    intensity: Array | None = None
    mobility: Array | None = None
    other_arrays: tuple[Slot, ...] = ()  # the names of the non-standard ones


def describe(spectrum: Element, groups: Groups) -> tuple[Layout, list[str]]:
    reader = _Describer(groups)
    return reader.layout(spectrum), reader.texts


class _Describer:
    def __init__(self, groups: Groups) -> None:
        self.groups = groups
        self.texts = [""]

    def slot(self, text: str | None) -> Slot:
        if text is None:
            return 0
        self.texts.append(text)
        return len(self.texts) - 1

    def value(self, params: Mapping[str, Element], *names: str) -> Slot:
        """The value of the first of these parameters that is present."""
        return next((self.slot(params[name].get("value")) for name in names if name in params), 0)

    def each_param(self, element: Element) -> Iterator[tuple[str, Element]]:
        """An element's own parameters and those of its groups, by accession or, for a userParam, by name."""
        for child in element:
            if child.tag == "cvParam":
                yield child.get("accession", "").strip(), child
            elif child.tag == "userParam":
                yield child.get("name", "").lower(), child
            elif child.tag == "referenceableParamGroupRef":
                name = child.get("ref", "").strip()
                if name not in self.groups or element.tag == "referenceableParamGroup":
                    raise ValueError(f"the parameter group {name!r} is not defined")
                yield from self.each_param(self.groups[name])

    def params(self, *elements: Element | None) -> dict[str, Element]:
        """The parameters of these elements; of a repeated one, the first."""
        found: dict[str, Element] = {}
        for element in elements:
            for name, param in self.each_param(element) if element is not None else ():
                found.setdefault(name, param)
        return found

    def layout(self, spectrum: Element) -> Layout:
        scans = spectrum.findall("scanList/scan")
        # Writers differ in whether they put a term with the spectrum or with its scan.
        params = self.params(spectrum, *scans, spectrum.find("scanList"))
        time = params.get(terms.START_TIME, params.get(terms.ELUTION_TIME, Element("none")))
        windows = [self.params(window) for window in spectrum.iterfind("scanList/scan/scanWindowList/*")]
        ions = [
            ion for precursor in spectrum.iterfind("precursorList/precursor") for ion in self.ions(precursor)
        ]
        is_msn = terms.MSN_SPECTRUM in params or (ions and terms.MS1_SPECTRUM not in params)
        modes = params.keys() & {terms.PROFILE, terms.CENTROID}
        layout = Layout(
            id=self.slot(spectrum.get("id")),
            level=self.value(params, terms.MS_LEVEL),
            implied_level=2 if is_msn else 1,
            is_optical=not terms.OPTICAL.isdisjoint(params),
            is_profile=terms.PROFILE in modes if len(modes) == 1 else None,
            is_calibration=terms.CALIBRATION in params,
            is_drift_bin=not terms.DRIFT_BIN.isdisjoint(params) or "drift time" in params,
            polarity=next((sign for term, sign in terms.POLARITIES.items() if term in params), None),
            time=self.slot(time.get("value")),
            time_unit=time.get("unitAccession", "").strip()
            or time.get("unitName", "").lower().removesuffix("s"),
            window_limits=[
                self.value(each, end) for each in windows for end in (terms.WINDOW_LOW, terms.WINDOW_HIGH)
            ],
            filter=self.value(params, terms.FILTER, "filter string"),
            preset=self.value(params, terms.PRESET, "preset scan configuration"),
            faims_voltage=self.value(params, terms.FAIMS_VOLTAGE),
            ions=ions,
            length=self.slot(spectrum.get("defaultArrayLength")),
        )
        for array in spectrum.iterfind("binaryDataArrayList/binaryDataArray"):
            self.add_array(layout, array)
        return layout

    def ions(self, precursor: Element) -> Iterator[Ion]:
        """The selected ions; a precursor that has none, as in DIA, gives one with just its isolation target."""
        shared = self.params(precursor.find("isolationWindow"), precursor.find("activation"), precursor)
        activations = sorted({terms.ACTIVATIONS[term] for term in shared if term in terms.ACTIVATIONS})
        for selected in precursor.findall("selectedIonList/selectedIon") or [Element("selectedIon")]:
            own = list(self.each_param(selected))
            yield Ion(
                mz=self.value(self.params(selected), *terms.SELECTED_MZ),
                isolation_target=self.value(shared, terms.ISOLATION_TARGET),
                isolation_below=self.value(shared, terms.ISOLATION_BELOW),
                isolation_above=self.value(shared, terms.ISOLATION_ABOVE),
                energy=self.value(shared, terms.COLLISION_ENERGY, terms.NORMALISED_ENERGY),
                charges=self.values(own, terms.CHARGE),
                possible_charges=self.values(own, terms.POSSIBLE_CHARGE),
                parent=self.slot(precursor.get("spectrumRef")),
                stage=self.value(shared | dict(own), "ms level", terms.MS_LEVEL),
                activations=activations,
            )

    def values(self, params: list[tuple[str, Element]], term: str) -> list[Slot]:
        return [self.slot(param.get("value")) for name, param in params if name == term]

    def add_array(self, layout: Layout, element: Element) -> None:
        params = self.params(element)

        def array() -> Array:
            length = self.slot(element.get("arrayLength")) or layout.length
            return Array(self.slot(element.findtext("binary")), length, _encoding(params))

        if terms.MZ_ARRAY in params:
            layout.mz = layout.mz or array()
        elif terms.INTENSITY_ARRAY in params:
            layout.intensity = layout.intensity or array()
        elif not terms.MOBILITY_ARRAYS.isdisjoint(params):
            layout.mobility = layout.mobility or array()
        elif terms.NON_STANDARD_ARRAY in params:
            layout.other_arrays += (self.value(params, terms.NON_STANDARD_ARRAY),)
        elif not terms.OPTICAL.isdisjoint(params):
            layout.is_optical = True


def _encoding(params: Mapping[str, Element]) -> Encoding:
    for term, param in params.items():
        name = param.get("name", "")
        is_new = param.tag == "cvParam" and term not in terms.COMPRESSIONS and name.endswith("compression")
        if is_new or term in terms.UNREAD_COMPRESSIONS:
            raise Unsupported(
                f"its arrays are packed with {terms.UNREAD_COMPRESSIONS.get(term, name)} ({term})"
            )
    # Before it had terms for both together, msconvert named numpress and zlib one after the other.
    transform = compression = None
    for term in params.keys() & terms.COMPRESSIONS.keys():
        own_transform, own_compression = terms.COMPRESSIONS[term]
        transform, compression = transform or own_transform, compression or own_compression
    dtypes = [terms.DTYPES[term] for term in params if term in terms.DTYPES]
    if transform in ("linear", "pic", "slof"):
        dtypes = ["<f8"]  # numpress has a form of its own, whatever type is named
    if len(dtypes) != 1:
        raise ValueError("an array does not name one type of number")
    return Encoding(np.dtype(dtypes[0]), compression, transform)
