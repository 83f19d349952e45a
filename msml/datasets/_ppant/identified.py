"""Label spectra by their peptides: those of a search's results, or those that annotate them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..._core.errors import InputError, choices_text
from ..._core.flags import note, warn
from ..._core.spectrum import Spectrum
from ...io._labels import Labels
from ...io._psms.confidence import from_decoys
from ...io._psms.notation import parse_peptide
from ...io._spectrum_names import SpectrumNames, runs_named
from .modifications import TargetModification

Runs = Mapping[Path, Sequence[Spectrum]]
_SAME_PRECURSOR = 3.5  # m/z; an engine may have corrected the isotope
_MOSTLY = 0.9
_ISOLATED = 1.5  # m/z; precursors this near may be of one peptide


def annotation_labels(runs: Runs, wanted: TargetModification) -> Labels:
    """By ``SEQ``. Several peptides in one, with commas, give a label only if they agree."""
    labels = {}
    for run, spectra in runs.items():
        for position, spectrum in enumerate(spectra):
            if written := spectrum.metadata.get("SEQ"):
                try:
                    peptides = [parse_peptide(text) for text in _alternatives(written)]
                except ValueError as error:
                    raise InputError(f"the SEQ of {spectrum.id[:60]!r}: {error}", run) from None
                found = {wanted.label(peptide) for peptide in peptides}
                if found in ({0}, {1}):
                    labels[run, position] = int(found.pop()), _group(peptides[0].sequence)
    return labels


def _alternatives(written: str) -> list[str]:
    return [written] if "[" in written or "(" in written else written.split(",")


def _group(sequence: str) -> str:
    return sequence.replace("I", "L")


def search_labels(
    path: Path, psms: pd.DataFrame, runs: Runs, wanted: TargetModification, q_value: float
) -> Labels:
    """A spectrum is positive if a confident target match has the modification, and negative if none has."""
    layout = psms.attrs["format"]
    psms = _located(path, psms, runs)
    psms["label"] = [wanted.label(parse_peptide(text)) for text in psms["modified_peptide"]]
    if not (psms["label"] == 1).any():
        written = (
            str(found.name or round(found.mass, 3))
            for text in psms["modified_peptide"]
            for found in parse_peptide(text).modifications
        )
        common = ", ".join(name for name, _ in Counter(written).most_common(6)) or "none"
        warn(
            note(
                "ppant.modification_absent",
                f"No match in {path.name} has {wanted.name}; its modifications are: {common}.",
            )
        )
    psms = _with_confidence(path, psms, q_value)
    targets = psms[~psms["is_decoy"]]
    in_doubt = set(targets["place"][targets["label"] != 0])
    labels = {
        row.place: (int(row.label), _group(row.peptide))
        for row in targets[targets["passes"] & targets["label"].notna()].sort_values("label").itertuples()
        if row.label or row.place not in in_doubt
    }
    left_out = {
        "decoys": psms["is_decoy"].sum(),
        f"matches above a q-value of {q_value:g}": (~targets["passes"]).sum(),
    }
    if counted := " and ".join(f"{count} {what}" for what, count in left_out.items() if count):
        warn(note("ppant.matches_left_out", f"{path.name} ({layout}): {counted} give no label."))
    if psms["accepted"].any() and (psms["label"] != 0).all():
        labels = _others_as_negatives(labels, {run: runs[run] for run, _ in psms["place"]})
    return labels


def _with_confidence(path: Path, psms: pd.DataFrame, q_value: float) -> pd.DataFrame:
    """Add ``passes``. Where the file has no q-values, each spectrum keeps only its best match."""
    if psms["q_value"].notna().any():
        return psms.assign(passes=(psms["q_value"] <= q_value) | psms["accepted"].fillna(False).astype(bool))
    psms = psms.sort_values("score", ascending=False, kind="stable").drop_duplicates("place")
    passes = psms["accepted"].fillna(True).astype(bool)
    if psms["is_decoy"].any():
        modified = psms[psms["label"] == 1]
        passes[modified.index] &= (
            from_decoys(modified["score"].to_numpy(), modified["is_decoy"].to_numpy()) <= q_value
        )
        text = (
            "has no q-values. Those of the modified peptides were estimated from their own decoys, by the file's best "
            "single score; every unmodified target is a negative."
        )
    else:
        text = "has neither q-values nor decoys, so its matches are taken to be filtered already."
    warn(note("ppant.no_q_values", f"{path.name} {text}"))
    return psms.assign(passes=passes)


def _others_as_negatives(labels: Labels, runs: Runs) -> Labels:
    """msml's own search names only PPant peptides. Spectra of their precursors are left without a label."""
    others: Labels = {}
    for run, spectra in runs.items():
        precursors = np.array([spectrum.precursor_mz or np.nan for spectrum in spectra])
        is_free = np.ones(precursors.size, bool)
        for at in [at for each, at in labels if each == run]:
            is_free &= ~(np.abs(precursors - precursors[at]) <= _ISOLATED)
        others |= {(run, int(at)): (0, "") for at in np.flatnonzero(is_free)}
    text = (
        "The positives are matches that msml's search accepted, and all spectra of other precursors are negatives. The "
        "search needs ejection ions and a good backbone, and by default sees only what a detector called. So the ROC "
        "is optimistic for weaker PPant spectra. Any that the search missed count as negatives, and raise the cut-off."
    )
    warn(note("ppant.search_labels", text))
    return others | labels


def _located(path: Path, psms: pd.DataFrame, runs: Runs) -> pd.DataFrame:
    """The matches of the given runs, each with its ``place``: the run, and the position there."""
    names = {run: SpectrumNames(spectra) for run, spectra in runs.items()}
    parts, n_unplaced, of_others = [], 0, []
    for name, matches in psms.groupby("run", sort=False):
        named = runs_named(str(name), runs)
        # The one run of a result may have been renamed since. It is then known by its spectra.
        tried = named or (list(runs) if psms["run"].nunique() == 1 else [])
        positions = {run: _positions(matches, names[run], runs[run]) for run in tried}
        fitting = [run for run in tried if (positions[run] >= 0).mean() >= _MOSTLY]
        if len(fitting) == 1:
            found = positions[fitting[0]]
            parts.append(matches.assign(place=[(fitting[0], int(at)) for at in found])[found >= 0])
            n_unplaced += (found < 0).sum()
        elif fitting:
            raise InputError(
                f"its matches fit several runs; give the file that was searched the name {name!r}", path
            )
        elif tried:
            first = matches["spectrum"].iloc[int(positions[tried[0]].argmin())]
            raise InputError(
                f"its matches do not fit {tried[0].name}, which has no one MS2 spectrum {first!r} with that precursor; "
                "give the very file that was searched",
                path,
            )
        else:
            of_others.append(str(name))
    if not parts:
        raise InputError(
            f"{of_others[0]!r} is not a run; {choices_text(of_others[0], [run.name for run in runs])}", path
        )
    if n_unplaced or of_others:
        text = f"{path.name}: {n_unplaced} matches fit no spectrum, and {len(of_others)} of its runs were not given."
        warn(note("ppant.matches_left_out", text))
    return pd.concat(parts, ignore_index=True)


def _positions(matches: pd.DataFrame, names: SpectrumNames, spectra: Sequence[Spectrum]) -> np.ndarray:
    """Of each match's spectrum; -1 unless exactly one has its name and its precursor."""
    positions = []
    for name, title, mz in matches[["spectrum", "title", "precursor_mz"]].itertuples(index=False):
        found = names.find(name, title)
        misses = np.nan_to_num([abs((spectra[at].precursor_mz or np.nan) - mz) for at in found])
        is_clear = len(found) == 1 or (found and np.count_nonzero(misses == misses.min()) == 1)
        positions.append(found[misses.argmin()] if is_clear and misses.min() <= _SAME_PRECURSOR else -1)
    return np.array(positions)
