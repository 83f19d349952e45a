"""Labelled spectra from a user's runs, for training and for experiment files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._core.errors import InputError
from ..._core.flags import warn
from ..._core.spectrum import Spectrum
from ...io import read_spectra
from ...io._labels import read_labels
from ...ppant import label_by_ms3
from ...ppant._chemistry.assignment import why_unusable
from ...ppant._split import precursor_groups
from .training import simulated_training_set


class Labelled(NamedTuple):
    X: list[Spectrum]
    y: np.ndarray
    groups: np.ndarray
    real: np.ndarray
    source: str  # a sentence on where the labels came from


def labelled_spectra(
    paths: Sequence[Path],
    labels: Path | None = None,
    from_ms3: bool = False,
    simulate: int = 0,
    unlisted_negative: bool = False,
    max_negatives: int = 10_000,
    seed: int = 0,
    thiol: str = "either",
    cargo: float = 0.0,
) -> Labelled:
    """Read the runs and label their MS2 spectra in the one way that is asked for."""
    if (labels is not None) + from_ms3 + bool(simulate) != 1:
        raise InputError("choose one source of labels: --labels TABLE, --from-ms3, or --simulate N")
    if max_negatives < 1:
        raise InputError(f"--max-negatives must be at least 1, not {max_negatives}")
    rows: list[tuple[Spectrum, Any, str]] = []
    runs = {path: read_spectra(path, ms_level=(2, 3) if from_ms3 else 2) for path in paths}
    listed = read_labels(labels, runs) if labels else {}
    default = 0 if simulate or unlisted_negative else np.nan
    for path, spectra in runs.items():
        if from_ms3:
            rows += [
                (row.spectrum, row.label, "") for row in label_by_ms3(spectra, thiol, cargo).itertuples()
            ]
        else:
            rows += [
                (spectrum, *listed.get((path, at), (default, ""))) for at, spectrum in enumerate(spectra)
            ]
    X, y, groups = _usable(rows, max_negatives, seed)
    if simulate and X:
        made = simulated_training_set(X, groups, simulate, thiol=thiol, cargo=cargo, random_state=seed)
        return Labelled(
            *made, f"{len(X)} real spectra are negatives and the backbones of the simulated ones."
        )
    if not (y == 0).any():
        raise InputError(
            "no spectrum is a negative" + "; add some, or use --unlisted-negative" * bool(labels)
        )
    if not y.any():
        cause = "no MS3 scan passes the pantetheine rule" if from_ms3 else "no spectrum is labelled 1"
        raise InputError(f"{cause}, so there is nothing to learn from; try --simulate 1000")
    return Labelled(
        X,
        y,
        groups,
        np.ones(y.size, dtype=bool),
        f"The labels come from {labels.name if labels else 'the MS3 scans'}.",
    )


def _usable(
    rows: list[tuple[Spectrum, Any, str]], most: int, seed: int
) -> tuple[list[Spectrum], np.ndarray, Any]:
    labelled = [row for row in rows if not np.isnan(row[1])]
    usable = [row for row in labelled if why_unusable(row[0]) is None]
    negatives = [index for index, row in enumerate(usable) if row[1] == 0]
    surplus = set(np.random.default_rng(seed).permutation(negatives)[most:].tolist())
    left_out = {
        "without a label": len(rows) - len(labelled),
        "without peaks or a positive precursor": len(labelled) - len(usable),
        "negatives drawn at random, to keep to --max-negatives": len(surplus),
    }
    if any(left_out.values()):
        warn("Spectra left out: " + "; ".join(f"{n} {why}" for why, n in left_out.items() if n) + ".")
    kept = [row for index, row in enumerate(usable) if index not in surplus]
    X = [spectrum for spectrum, _, _ in kept]
    groups = [name or f"m/z {2 * near}" for (_, _, name), near in zip(kept, precursor_groups(X), strict=True)]
    return X, np.array([label for _, label, _ in kept], dtype=int), np.array(groups)
