"""Labelled spectra from a user's runs, for training and for experiment files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._core.checks import check_choice
from ..._core.errors import InputError
from ..._core.flags import note, warn
from ..._core.spectrum import Spectrum
from ...io import ColumnRoles, read_labels, read_spectra
from ...ppant import label_by_ms3
from ...ppant._chemistry.ions import Thiol
from ...ppant._chemistry.spectra import why_unusable
from ...ppant._detect.presets import ION_TRAP, PRESETS
from ...ppant._split import GROUP_WIDTH, precursor_groups
from .training import Labelled, simulated_training_set


@dataclass(frozen=True)
class Labelling:
    """As the options of ``msml ppant train``."""

    labels: Path | None
    from_ms3: bool
    simulate: int
    unlisted_negative: bool
    max_negatives: int
    seed: int
    sheet: str | int | None = None
    columns: ColumnRoles | None = None
    preset: str = ION_TRAP


class _Sample(NamedTuple):
    spectrum: Spectrum
    label: float  # NaN if it has none
    group: str = ""


def labelled_spectra(paths: Sequence[Path], how: Labelling, thiol: Thiol, cargo: float) -> Labelled:
    """Read the runs and label their MS2 spectra in the one way that is asked for."""
    if [how.labels is not None, bool(how.from_ms3), bool(how.simulate)].count(True) != 1:
        raise InputError("choose one source of labels: --labels TABLE, --from-ms3, or --simulate N")
    if how.labels is None and (how.sheet is not None or how.columns is not None):
        raise InputError("--sheet and --columns are for the table of --labels")
    check_choice("preset", how.preset, PRESETS)
    if how.max_negatives < 1:
        raise InputError(f"--max-negatives must be at least 1, not {how.max_negatives}")
    samples = _usable(_read_samples(paths, how, thiol, cargo), how)
    X = [sample.spectrum for sample in samples]
    y = np.array([sample.label for sample in samples], dtype=int)
    by_precursor = [f"m/z {GROUP_WIDTH * group}" for group in precursor_groups(X)]
    groups = [sample.group or other for sample, other in zip(samples, by_precursor, strict=True)]
    if how.simulate and X:
        return simulated_training_set(
            X, groups, how.simulate, how.preset, thiol=thiol, cargo=cargo, random_state=how.seed
        )
    if not (y == 0).any():
        advice = "; add some, or use --unlisted-negative" if how.labels else ""
        raise InputError(f"no spectrum is a negative{advice}")
    if not y.any():
        cause = "no MS3 scan passes the pantetheine rule" if how.from_ms3 else "no spectrum is labelled 1"
        raise InputError(f"{cause}, so there is nothing to learn from; try --simulate 1000")
    if how.from_ms3:
        text = (
            "Every positive that an MS3 scan confirms shows the ejected ion. So this model misses most PPant spectra "
            "without that ion, and its ROC does not count them."
        )
        warn(note("ppant.ms3_labels", text))
    source = f"The labels come from {how.labels.name if how.labels else 'the MS3 scans'}."
    return Labelled(X, y, np.array(groups), real=np.ones(y.size, dtype=bool), source=source)


def _read_samples(paths: Sequence[Path], how: Labelling, thiol: Thiol, cargo: float) -> list[_Sample]:
    runs = {path: read_spectra(path, ms_level=(2, 3) if how.from_ms3 else 2) for path in paths}
    listed = read_labels(how.labels, runs, sheet=how.sheet, columns=how.columns) if how.labels else {}
    unlisted = 0 if how.simulate or how.unlisted_negative else np.nan
    samples = []
    for path, spectra in runs.items():
        if how.from_ms3:
            table = label_by_ms3(spectra, thiol, cargo)
            samples += [_Sample(row.spectrum, row.label) for row in table.itertuples()]
        else:
            for position, spectrum in enumerate(spectra):
                label, group = listed.get((path, position), (unlisted, ""))
                samples.append(_Sample(spectrum, label, group))
    return samples


def _usable(samples: list[_Sample], how: Labelling) -> list[_Sample]:
    labelled = [sample for sample in samples if not np.isnan(sample.label)]
    usable = [sample for sample in labelled if why_unusable(sample.spectrum) is None]
    negatives = [position for position, sample in enumerate(usable) if sample.label == 0]
    surplus = set(np.random.default_rng(how.seed).permutation(negatives)[how.max_negatives :].tolist())
    left_out = {
        "without a label": len(samples) - len(labelled),
        "without peaks or a positive precursor": len(labelled) - len(usable),
        "negatives drawn at random, to keep to --max-negatives": len(surplus),
    }
    counted = "; ".join(f"{count} {reason}" for reason, count in left_out.items() if count)
    if counted:
        warn(note("ppant.training_left_out", f"Spectra left out: {counted}."))
    return [sample for position, sample in enumerate(usable) if position not in surplus]
