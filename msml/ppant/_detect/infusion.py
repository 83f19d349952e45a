"""An infused standard: many scans of a few precursors, perhaps at several collision energies."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._core.checks import check_number
from ..._core.masses import ISOTOPE
from ..._core.spectrum import Spectrum
from .._chemistry.spectra import as_spectra, why_unusable
from .._features import PPantFeatures
from .presets import ION_TRAP, suited_preset

N_SCANS_TAG = "MSML_SCANS"
_SAME_PRECURSOR = 0.3  # m/z
_TRAP_WIDTH = 0.35  # m/z within which an ion trap's peak scatters
CLASSES = {"ejected": "ejected ions", "charged": "charged losses", "neutral": "neutral losses"}


def average_scans(spectra: Iterable[Spectrum], tolerance: float | None = None) -> list[Spectrum]:
    """Average the MS2 and MS3 scans of an infusion, for each precursor, activation and collision energy.

    Parameters
    ----------
    spectra : iterable of Spectrum
        The scans of one infusion, as ``read_spectra(path, ms_level=(2, 3))`` gives them. Precursors within m/z 0.3
        count as one, so the peptides of a chromatographic run would be mixed.
    tolerance : float, optional
        Within which peaks are joined, in m/z. By default 0.35 for an ion trap, and 20 ppm at high resolution.

    Returns
    -------
    list of Spectrum
        With the mean intensities, and the number of scans in ``metadata["MSML_SCANS"]``. An MS3 average names as its
        parent the average of the MS2 scans that its own named, or that came last before them.

    Examples
    --------
    >>> scans = [Spectrum([318.1], [6], 933.9), Spectrum([318.2, 700], [6, 1], 933.9)]
    >>> (mean,) = average_scans(scans)
    >>> mean.mz.round(2).tolist(), mean.intensity.tolist()
    ([318.15, 700.0], [6.0, 0.5])
    """
    scans = [each for each in as_spectra(spectra) if each.ms_level in (2, 3) and each.precursor_mz]
    width, ppm = tolerance, 0.0
    if width is not None:
        check_number("tolerance", width, 0, strict=True)
    elif (preset := suited_preset(scans).preset).name == ION_TRAP:
        width = _TRAP_WIDTH
    else:
        width, ppm = 0.0, preset.mask_tolerance
    precursors = np.array([scan.precursor_mz for scan in scans], dtype=float)
    cluster = _clusters(precursors, np.ones(len(scans)), np.full(len(scans), _SAME_PRECURSOR))
    groups: dict[Any, list[Spectrum]] = defaultdict(list)
    group_of: dict[str | None, Any] = {}  # by the id of an MS2 scan; None is the latest
    for scan, precursor in zip(scans, cluster.tolist(), strict=True):
        parent = group_of.get(scan.parent_id, group_of.get(None)) if scan.ms_level == 3 else None
        key = (scan.ms_level, precursor, scan.activation, scan.collision_energy, parent)
        groups[key].append(scan)
        if scan.ms_level == 2:
            group_of[scan.id] = group_of[None] = key
    means = {key: _mean(group, width, ppm, number) for number, (key, group) in enumerate(groups.items(), 1)}
    for (*_, parent), mean in means.items():
        mean.parent_id = means[parent].id if parent else None
    return list(means.values())


def _mean(scans: list[Spectrum], width: float, ppm: float, number: int) -> Spectrum:
    mz = np.concatenate([scan.mz[scan.intensity > 0] for scan in scans])
    height = np.concatenate([scan.intensity[scan.intensity > 0] for scan in scans])
    peak = np.unique(_clusters(mz, height, width + 1e-6 * ppm * mz), return_inverse=True)[1]
    total = np.bincount(peak, height)
    first = scans[0]
    energy = "" if first.collision_energy is None else f" at energy {first.collision_energy:g}"
    return replace(
        first,
        mz=np.bincount(peak, mz * height) / total,
        intensity=total / len(scans),
        precursor_mz=float(np.median([scan.precursor_mz or 0 for scan in scans])),
        charge=next((scan.charge for scan in scans if scan.charge), None),
        id=f"average {number}: {len(scans)} MS{first.ms_level} scans of m/z {first.precursor_mz:.2f}{energy}",
        metadata={N_SCANS_TAG: str(len(scans))},
    )


def _clusters(values: np.ndarray, weights: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """A number for each value. The densest one that is left takes all that are left within its width."""
    order = np.argsort(values, kind="stable")
    values, widths, passed = values[order], widths[order], np.r_[0, np.cumsum(weights[order])]
    core = values.searchsorted(values - widths / 2), values.searchsorted(values + widths / 2, "right")
    firsts, lasts = values.searchsorted(values - widths), values.searchsorted(values + widths, "right")
    cluster = np.full(values.size, -1)
    for seed in np.argsort(passed[core[0]] - passed[core[1]], kind="stable").tolist():
        if cluster[seed] < 0:
            near = cluster[firsts[seed] : lasts[seed]]
            near[near < 0] = seed
    return cluster[np.argsort(order)]


def ejection_by_energy(spectra: Sequence[Spectrum], features: Any = None) -> pd.DataFrame:
    """How a precursor's intensity divides among the classes of ions at each collision energy, as in Figure 2b.

    Parameters
    ----------
    spectra : sequence of Spectrum
        MS2 spectra that state their ``collision_energy``, best as `average_scans` gives them.
    features : PPantFeatures or DiagnosticIonFeatures, optional
        What finds the ions; by default PPant's, at the tolerance that suits the spectra.

    Returns
    -------
    DataFrame
        One row per spectrum, by ``precursor_mz`` and ``collision_energy``: ``id``, ``n_scans``, and the shares of the
        intensity in the surviving ``precursor``, the ``ejected`` ions, the ``charged`` and the ``neutral`` losses,
        each with its isotopes, and the ``other`` peaks.
    """
    spectra = [each for each in as_spectra(spectra) if each.ms_level == 2 and not why_unusable(each)]
    spectra = [each for each in spectra if each.collision_energy is not None]
    features = features or PPantFeatures(suited_preset(spectra).preset.mask_tolerance)
    found, rules = features._match(spectra), features._rules()
    charges, kinds = rules.ions.charges(found.charge).clip(1), np.array(rules.ions.classes)
    rows = []
    for row, spectrum in enumerate(spectra):
        lowest = (spectrum.precursor_mz or 0) - found.isotope[row] * ISOTOPE / found.charge[row]
        ions = {"precursor": (np.array([lowest]), found.charge[[row]])}
        for kind in CLASSES:
            shown = found.present[row] & (kinds == kind)
            ions[kind] = found.expected[row, shown], charges[row, shown]
        left, shares = spectrum.intensity.clip(0) / spectrum.intensity.clip(0).sum(), {}
        for kind, (mz, charge) in ions.items():
            envelopes = (mz + np.arange(3)[:, None] * ISOTOPE / charge).reshape(-1, 1)
            is_own = (np.abs(spectrum.mz - envelopes) <= 1e-6 * rules.tolerance * envelopes).any(axis=0)
            shares[kind], left = left[is_own].sum(), left * ~is_own
        n_scans = int(spectrum.metadata.get(N_SCANS_TAG, 1))
        rows.append(
            (
                spectrum.precursor_mz,
                spectrum.collision_energy,
                spectrum.id,
                n_scans,
                *shares.values(),
                left.sum(),
            )
        )
    names = ["precursor_mz", "collision_energy", "id", "n_scans", "precursor", *CLASSES, "other"]
    table = pd.DataFrame(rows, columns=names)
    precursors = table["precursor_mz"].to_numpy(float)
    cluster = _clusters(precursors, np.ones(len(table)), np.full(len(table), _SAME_PRECURSOR))
    table["precursor_mz"] = table["precursor_mz"].groupby(cluster).transform("median")
    return table.sort_values(["precursor_mz", "collision_energy"], ignore_index=True)
