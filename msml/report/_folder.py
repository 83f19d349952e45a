"""Write an analysis into its folder, and tell whether a folder already holds a finished one."""

import json
import platform
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .. import __version__
from .._core.errors import InputError, without_password
from .._core.figures import FIGURES_FOLDER
from .._core.files import checksum, write_atomic
from .._core.flags import Flag, as_flag
from ._analysis import Analysis
from ._flags import flag_records
from ._headline import headline_texts, headline_values
from ._references import references
from ._text import jsonable, table_file

SUMMARY_VERSION = 2
REPORT = "report.html"
Summary = dict[str, Any]
_NEEDED = {"command", "settings", "versions", "inputs", "outputs", "headline", "warnings"}


def write_analysis(
    analysis: Analysis,
    folder: Path,
    command: str,
    settings: Mapping[str, Any],
    paths: Sequence[Path],
    report: bool = True,
) -> Summary:
    """Write the tables, the report with its figures and, last, summary.json: a folder that has one is complete."""
    files = dict(analysis.files)
    for name, table in analysis.tables.items():
        files[name] = table_file(table, "\t" if name.endswith(".tsv") else ",")
    inputs = _input_files([*paths, *settings.values(), *analysis.inputs])
    summary = _summary(analysis, command, settings, inputs) | {"outputs": list(files)}
    if report:
        files |= _report_files(analysis, summary)
    for name in files:
        if (folder / name).resolve() in inputs:
            raise InputError(
                "this input would be overwritten by a result; choose another --out", folder / name
            )
    try:
        earlier = read_summary(folder) or {"outputs": []}
        (folder / "summary.json").unlink(missing_ok=True)
        for name in set(earlier["outputs"]) - set(files):  # a file left behind would pass for a new one
            if _is_own_name(name) and (folder / name).resolve() not in inputs:
                (folder / name).unlink(missing_ok=True)
        for name, content in files.items():
            write_atomic(folder / name, content)
        write_atomic(folder / "summary.json", json.dumps(summary, indent=1, allow_nan=False) + "\n")
    except OSError as error:
        cause = (
            f"cannot write the results: {error.strerror or error}; is a file there open in another program?"
        )
        raise InputError(cause, folder) from None
    return summary


def _summary(analysis: Analysis, command: str, settings: Mapping[str, Any], inputs: list[Path]) -> Summary:
    return {
        "format": "msml-summary",
        "format_version": SUMMARY_VERSION,
        "command": command,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "headline": jsonable(headline_values(analysis.headline)),
        "headline_text": headline_texts(analysis.headline),
        "results": jsonable(analysis.results),
        "flags": flag_records(analysis.flags, analysis.quantities),
        "warnings": [str(flag) for flag in analysis.flags],
        "methods": analysis.methods,
        "references": references(analysis.methods),
        "settings": _recorded(settings),
        "inputs": [{"path": str(path), "sha256": checksum(path)} for path in inputs],
        "versions": {"msml": __version__, "python": platform.python_version()}
        | {name: version(name) for name in ("numpy", "scipy", "pandas", "scikit-learn")},
    }


def _report_files(analysis: Analysis, summary: Summary) -> dict[str, str | bytes]:
    """Make the page and all pictures, and add them to the summary's outputs."""
    from ._drawing import draw_all, print_style  # loads matplotlib
    from ._html import render

    drawings = draw_all([plot for section in analysis.sections for plot in section.figures])
    with print_style():
        files: dict[str, str | bytes] = {name: make() for name, make in analysis.pictures.items()}
    for drawing in drawings:
        files |= drawing.files
    summary["outputs"] += [*files, REPORT]
    return files | {REPORT: render(analysis, summary, drawings)}


def _is_own_name(name: str) -> bool:
    """Whether an output that a summary lists lies where results are written; a summary may have been edited."""
    bare = name.removeprefix(f"{FIGURES_FOLDER}/")
    return Path(bare).name == bare and bare not in ("", "..")


def _recorded(settings: Mapping[str, Any]) -> dict[str, Any]:
    plain = jsonable(settings)
    return {name: without_password(v) if isinstance(v, str) else v for name, v in plain.items()}


def _input_files(values: Iterable[Any]) -> list[Path]:
    found: list[Path] = []
    for value in values:
        if isinstance(value, list | tuple):
            found += _input_files(value)
        elif isinstance(value, Path) and value.is_file():
            found.append(value.resolve())
    return list(dict.fromkeys(found))


def read_summary(folder: Path) -> Summary | None:
    """The folder's summary, if it has one that this version wrote or can read."""
    try:
        summary = json.loads((folder / "summary.json").read_text("utf-8"))
    except (OSError, ValueError):
        return None
    if not isinstance(summary, dict) or summary.get("format") != "msml-summary" or _NEEDED - summary.keys():
        return None
    if summary.get("format_version") == 1:  # it had only the texts of its flags
        flags = [as_flag(text) for text in summary["warnings"]]
        summary |= {"format_version": 2, "flags": flag_records(flags, {})}
    if summary.get("format_version") != SUMMARY_VERSION or "flags" not in summary:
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
        (summary["command"], summary["settings"]) == (command, _recorded(settings))
        and summary["versions"]["msml"] == __version__
        and path.resolve() in recorded
        and (REPORT in summary["outputs"] or not report)
        and all((folder / name).is_file() for name in summary["outputs"])
        and all(file.is_file() and checksum(file) == digest for file, digest in recorded.items())
    )
    return summary if same else None
