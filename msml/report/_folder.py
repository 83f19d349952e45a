"""Write an analysis into its folder, and tell whether a folder already holds a finished one."""

import json
import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from .. import __version__
from .._core.draft import draft_in
from .._core.errors import InputError, without_password
from .._core.figures import FIGURES_FOLDER
from .._core.files import Content, checksum
from .._core.flags import Flag, as_flag
from .._core.garbage import import_quickly
from .._core.origin import Checksums
from ._analysis import Analysis
from ._flags import flag_records
from ._headline import headline_texts, headline_values
from ._references import references
from ._text import jsonable, table_file

SUMMARY_VERSION = 3
REPORT, SUMMARY = "report.html", "summary.json"
Summary = dict[str, Any]
_NEEDED = {"command", "settings", "versions", "inputs", "outputs", "headline", "warnings"}


@dataclass(frozen=True)
class Provenance:
    """How a result was made."""

    made_by: Literal["command", "python"]
    command: str
    settings: Mapping[str, Any]
    inputs: Checksums  # as the files were when they were read
    script: Mapping[str, Any] | None = None  # the calls of analysis.py, from which a batch makes its own


def write_analysis(analysis: Analysis, provenance: Provenance, folder: Path, report: bool = True) -> Summary:
    """Write the tables, the report with its figures and summary.json, which marks the folder as complete."""
    files = dict(analysis.files)
    for name, table in analysis.tables.items():
        files[name] = table_file(table, separator(name))
    summary = make_summary(analysis, provenance)
    summary["outputs"] = list(files)
    if report:
        files |= _report_files(analysis, summary)
    inputs = provenance.inputs
    for name in [*files, SUMMARY]:
        if (folder / name).resolve() in inputs:
            raise InputError(
                "this input would be overwritten by a result; choose another folder", folder / name
            )
    with draft_in(folder) as draft:
        summary["checksums"] = {name: draft.write(name, content) for name, content in files.items()}
        draft.write(SUMMARY, json.dumps(summary, indent=1, allow_nan=False) + "\n")
        own, displaced = _earlier_result(folder, provenance)
        draft.swap_in([name for name in own if (folder / name).resolve() not in inputs], displaced)
    return summary


def separator(name: str) -> str:
    return "\t" if name.endswith(".tsv") else ","


def make_summary(analysis: Analysis, provenance: Provenance) -> Summary:
    return {
        "format": "msml-summary",
        "format_version": SUMMARY_VERSION,
        "command": provenance.command,
        "made_by": provenance.made_by,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "headline": jsonable(headline_values(analysis.headline)),
        "headline_text": headline_texts(analysis.headline),
        "results": jsonable(analysis.results),
        "flags": flag_records(analysis.flags, analysis.quantities),
        "warnings": [str(flag) for flag in analysis.flags],
        "methods": analysis.methods,
        "references": references(analysis.methods),
        "settings": _recorded({**provenance.settings, **analysis.used_settings}),
        "script": provenance.script,
        "inputs": [{"path": str(path), "sha256": digest} for path, digest in provenance.inputs.items()],
        "versions": {"msml": __version__, "python": platform.python_version()}
        | {name: version(name) for name in ("numpy", "scipy", "pandas", "scikit-learn")},
    }


def _report_files(analysis: Analysis, summary: Summary) -> dict[str, Content]:
    """Make the page and all pictures, and add them to the summary's outputs."""
    import_quickly("matplotlib.backends.backend_pdf")
    from ._drawing import draw_all, print_style
    from ._html import render

    drawings = draw_all(analysis.plots)
    with print_style():
        files: dict[str, Content] = {name: make() for name, make in analysis.pictures.items()}
    for drawing in drawings:
        files |= drawing.files
    summary["outputs"] += [*files, REPORT]
    return files | {REPORT: render(analysis, summary, drawings)}


def _earlier_result(folder: Path, provenance: Provenance) -> tuple[list[str], list[str]]:
    """Of the result that the folder holds: the files that may be deleted, and those that must move aside.

    Only the same command may delete a file, and only one that nobody has changed since. Otherwise the page and the
    figures go with their summary, and the tables and models stay where a script expects them.
    """
    earlier = read_summary(folder)
    if earlier is None:
        return [], []
    outputs = [name for name in earlier["outputs"] if _is_own_name(name)]
    own = []
    if (earlier["made_by"], earlier["command"]) == (provenance.made_by, provenance.command):
        own = [SUMMARY, *(name for name in outputs if _is_unchanged(folder, name, earlier))]
    return own, [name for name in outputs if name == REPORT or name.startswith(f"{FIGURES_FOLDER}/")]


def _is_own_name(name: Any) -> bool:
    """Whether an output that a summary lists lies where results are written; a summary may have been edited."""
    bare = str(name).removeprefix(f"{FIGURES_FOLDER}/")
    return isinstance(name, str) and Path(bare).name == bare and bare not in ("", "..")


def _is_unchanged(folder: Path, name: str, summary: Summary) -> bool:
    with suppress(OSError, ValueError):
        if name in summary["checksums"]:
            return checksum(folder / name) == summary["checksums"][name]
        # Formats 1 and 2 had no checksums of their outputs, but wrote the summary last.
        return (folder / name).is_file() and (folder / name).stat().st_mtime <= (
            folder / SUMMARY
        ).stat().st_mtime
    return False


def _recorded(settings: Mapping[str, Any]) -> dict[str, Any]:
    plain = jsonable(settings)
    return {name: without_password(v) if isinstance(v, str) else v for name, v in plain.items()}


def read_summary(folder: Path) -> Summary | None:
    """The folder's summary, if it has one that this version wrote or can read."""
    try:
        summary = json.loads((folder / SUMMARY).read_text("utf-8"))
    except (OSError, ValueError):
        return None
    if not isinstance(summary, dict) or summary.get("format") != "msml-summary" or _NEEDED - summary.keys():
        return None
    if summary.get("format_version") == 1:  # it had only the texts of its flags
        flags = [as_flag(text) for text in summary["warnings"]]
        summary |= {"format_version": 2, "flags": flag_records(flags, {})}
    if summary.get("format_version") == 2:
        summary |= {"format_version": 3, "made_by": "command", "script": None, "checksums": {}}
    if summary.get("format_version") != SUMMARY_VERSION or {"flags", "made_by", "checksums"} - summary.keys():
        return None
    return {"headline_text": headline_texts(summary["headline"]), "methods": "", "references": []} | summary


def flags_of(summary: Summary) -> list[Flag]:
    return [Flag(each["message"], each["code"], each["level"], each["about"]) for each in summary["flags"]]


def finished(
    folder: Path, command: str, settings: Mapping[str, Any], path: Path, report: bool = True
) -> Summary | None:
    """The folder's summary, if the same version made it from the same files and settings, with a report if asked."""
    summary = read_summary(folder)
    if summary is None:
        return None
    recorded = {Path(entry["path"]): entry["sha256"] for entry in summary["inputs"]}
    same = (
        (summary["made_by"], summary["command"], summary["settings"])
        == ("command", command, _recorded(settings))
        and summary["versions"]["msml"] == __version__
        and path.resolve() in recorded
        and (REPORT in summary["outputs"] or not report)
        and all((folder / name).is_file() for name in summary["outputs"])
        and all(file.is_file() and checksum(file) == digest for file, digest in recorded.items())
    )
    return summary if same else None
