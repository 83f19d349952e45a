"""Labelled spectra from a user's runs, for training and for experiment files."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import Bunch

from ..._core.checks import check_number
from ..._core.choices import choice_table
from ..._core.errors import InputError, StrPath
from ..._core.flags import note, warn
from ..._core.origin import reader
from ..._core.spectrum import Spectrum
from ...io import read_spectra
from ...io._labels import Labels, read_labels
from ...io._psms import try_psms
from ...ppant._chemistry.ions import Thiol, thiol_shifts
from ...ppant._chemistry.spectra import WITHOUT_COLLISIONS, why_unusable
from ...ppant._detect.ms3 import label_by_ms3
from ...ppant._detect.presets import AUTO, ION_TRAP, PRESETS, check_preset, common_preset
from ...ppant._detect.recalibration import recalibrated_runs, widened_preset
from ...ppant._split import GROUP_WIDTH, precursor_groups
from .identified import annotation_labels, search_labels
from .modifications import TargetModification, target_modification
from .training import simulated_training_set

Runs = Mapping[Path, list[Spectrum]]
_SOURCES = "labels (--labels), from_ms3 (--from-ms3) or simulate (--simulate N)"


class _Sample(NamedTuple):
    spectrum: Spectrum
    label: float  # NaN if it has none
    group: str = ""


@reader
def load_labelled_spectra(
    paths: StrPath | Sequence[StrPath],
    labels: StrPath | Sequence[StrPath] | None = None,
    *,
    modification: str | float = "ppant",
    q_value: float = 0.01,
    from_ms3: bool = False,
    simulate: int = 0,
    unlisted_negative: bool = False,
    max_negatives: int = 10_000,
    preset: str = "auto",
    thiol: Thiol = "either",
    cargo: float = 0.0,
    sheet: str | int | None = None,
    columns: Any = None,
    random_state: int = 0,
) -> Bunch:
    """Read runs, and label their MS2 spectra for training a detector.

    Spectra that are annotated, by ``SEQ`` in an MGF file or in an MSP library, need no other labels. A run of
    high resolution whose masses are off is corrected, as in a detection.

    Parameters
    ----------
    paths : path or sequence of paths
        The runs.
    labels : path or sequence of paths, optional
        Search results, as `msml.io.read_psms` reads them, or tables with a ``label`` for each scan or run.
    modification : str or float, default="ppant"
        What makes an identified peptide positive: "ppant", "glycan", a name such as "phospho" or "oxidation" (of
        methionine), or a mass in Da, as 79.966 or "STY=79.966".
    q_value : float, default=0.01
        Up to which a match gives a label. Decoys give none.
    from_ms3 : bool, default=False
        Label the spectra by PPant's MS3 rule.
    simulate : int, default=0
        Take the runs as negatives, and build this many PPant spectra on them.
    unlisted_negative : bool, default=False
        Spectra without a label are negatives. Otherwise they are left out.
    max_negatives : int, default=10000
        Beyond this, a random sample is kept.
    preset : {"auto", "ion-trap", "high-resolution"}, default="auto"
        The kind of instrument.
    thiol : str, float or a sequence of them, default="either"
        PPant's forms, as in `msml.ppant.PPantFeatures`.
    cargo : float, default=0.0
        Mass on the thiol, in Da.
    sheet : str or int, optional
        Of a workbook with labels.
    columns : str, sequence or dict, optional
        The roles of the columns in a table of labels.
    random_state : int, default=0
        For the sample of negatives and the simulation.

    Returns
    -------
    Bunch
        ``X`` (list of Spectrum), ``y`` (1 or 0), ``groups`` (peptides, or else stretches of precursor m/z), ``real``
        (not simulated), the ``preset``, the ``tolerance`` that the spectra need, the ``modification``, a sentence on
        the ``source``, and the ``choices``.
    """
    files = _listed(labels)
    if bool(files) + bool(from_ms3) + bool(simulate) > 1:
        raise InputError(f"choose one source of labels: {_SOURCES}")
    if not files and (sheet is not None or columns is not None):
        raise InputError("--sheet and --columns are for the table of --labels")
    check_preset(preset)
    check_number("max_negatives (--max-negatives)", max_negatives, 1, integer=True)
    check_number("q_value (--q-value)", q_value, 0, 1)
    wanted = target_modification(modification, thiol_shifts(thiol, cargo))
    if (from_ms3 or simulate) and wanted.name != "PPant":
        raise InputError(
            f"the MS3 rule and the simulation are for PPant, so {wanted.name} needs labels or annotations"
        )
    runs = {path: read_spectra(path, ms_level=(2, 3) if from_ms3 else 2) for path in _listed(paths)}
    suited = common_preset([spectrum for spectra in runs.values() for spectrum in spectra])
    choices = [suited.choice()] if preset == AUTO else []
    preset = suited.preset.name if preset == AUTO else preset

    if from_ms3:
        samples, source = _by_ms3(runs, thiol, cargo), "The labels come from the MS3 scans."
    else:
        listed, source = ({}, "") if simulate else _given_labels(files, runs, wanted, q_value, sheet, columns)
        unlisted = (0 if simulate or unlisted_negative else np.nan, "")
        samples = [
            _Sample(spectrum, *listed.get((path, position), unlisted))
            for path, spectra in runs.items()
            for position, spectrum in enumerate(spectra)
        ]
    tolerance = PRESETS[preset].mask_tolerance
    if preset != ION_TRAP:
        corrected, corrections = recalibrated_runs([sample.spectrum for sample in samples], tolerance)
        samples = [sample._replace(spectrum=each) for sample, each in zip(samples, corrected, strict=True)]
        choices, tolerance = choices + corrections, widened_preset(PRESETS[preset], corrected).mask_tolerance
    data = _as_set(_usable(samples, max_negatives, random_state), source)
    if simulate and data.X:
        simulation = {"thiol": thiol, "cargo": cargo, "random_state": random_state}
        data = simulated_training_set(data.X, data.groups, simulate, preset, **simulation)
    if not (data.y == 0).any():
        raise InputError(
            f"no spectrum is a negative{'' if from_ms3 else '; add some, or use --unlisted-negative'}"
        )
    if not data.y.any():
        cause = (
            "no MS3 scan passes the pantetheine rule"
            if from_ms3
            else f"no spectrum is labelled as {wanted.name}"
        )
        raise InputError(
            f"{cause}, so there is nothing to learn from; check --modification, or try --simulate 1000"
        )
    return Bunch(
        **data, preset=preset, tolerance=tolerance, modification=wanted.name, choices=choice_table(choices)
    )


def _listed(paths: StrPath | Sequence[StrPath] | None) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | PathLike) else list(map(Path, paths or ()))


def _by_ms3(runs: Runs, thiol: Thiol, cargo: float) -> list[_Sample]:
    text = (
        "Every positive that an MS3 scan confirms shows the ejected ion. So this model misses most PPant spectra "
        "without that ion, and its ROC does not count them."
    )
    warn(note("ppant.ms3_labels", text))
    tables = (label_by_ms3(spectra, thiol, cargo) for spectra in runs.values())
    return [_Sample(*row) for table in tables for row in table[["spectrum", "label"]].itertuples(index=False)]


def _given_labels(
    files: list[Path],
    runs: Runs,
    wanted: TargetModification,
    q_value: float,
    sheet: str | int | None,
    columns: Any,
) -> tuple[Labels, str]:
    """The labels from the files, or from annotations for runs that no file lists; and a note of their source."""
    labels: Labels = {}
    is_identified = False
    for path in files:
        psms = None if "label" in str(columns).lower() else try_psms(path, sheet)
        is_identified |= psms is not None
        if psms is None:
            labels |= read_labels(path, runs, sheet=sheet, columns=columns)
        else:
            labels |= search_labels(path, psms, runs, wanted, q_value)
    covered = {run for run, _ in labels}
    annotated = annotation_labels({run: each for run, each in runs.items() if run not in covered}, wanted)
    if not files and not annotated:
        raise InputError(f"the spectra are not annotated, so choose one source of labels: {_SOURCES}")
    names = [path.name for path in files] + ["the spectra's annotations"] * bool(annotated)
    rule = f": a positive is a peptide with {wanted.name}" if is_identified or annotated else ""
    confidence = f", at a q-value of at most {q_value:g}" if is_identified else ""
    return annotated | labels, f"The labels come from {' and '.join(names)}{rule}{confidence}."


def _usable(samples: list[_Sample], max_negatives: int, seed: int) -> list[_Sample]:
    labelled = [sample for sample in samples if not np.isnan(sample.label)]
    usable = [
        sample
        for sample in labelled
        if why_unusable(sample.spectrum) is None and sample.spectrum.activation not in WITHOUT_COLLISIONS
    ]
    negatives = [position for position, sample in enumerate(usable) if sample.label == 0]
    surplus = set(np.random.default_rng(seed).permutation(negatives)[max_negatives:].tolist())
    left_out = {
        "without a label": len(samples) - len(labelled),
        "without peaks, a positive precursor or collisions": len(labelled) - len(usable),
        "negatives drawn at random, to keep to --max-negatives": len(surplus),
    }
    counted = "; ".join(f"{count} {reason}" for reason, count in left_out.items() if count)
    if counted:
        warn(note("ppant.training_left_out", f"Spectra left out: {counted}."))
    return [sample for position, sample in enumerate(usable) if position not in surplus]


def _as_set(samples: list[_Sample], source: str) -> Bunch:
    X = [sample.spectrum for sample in samples]
    by_precursor = [f"m/z {GROUP_WIDTH * group}" for group in precursor_groups(X)]
    return Bunch(
        X=X,
        y=np.array([sample.label for sample in samples], dtype=int),
        groups=np.array([sample.group or other for sample, other in zip(samples, by_precursor, strict=True)]),
        real=np.ones(len(X), dtype=bool),
        source=source,
    )
