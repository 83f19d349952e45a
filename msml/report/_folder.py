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
from .._core.files import checksum, write_atomic
from .._core.flags import Flag, as_flag
from ._analysis import Analysis
from ._flags import flag_records
from ._html import render
from ._text import jsonable, table_text

SUMMARY_VERSION = 2
Summary = dict[str, Any]
_NEEDED = {"command", "settings", "versions", "inputs", "outputs", "headline", "warnings"}


def write_analysis(
    analysis: Analysis, folder: Path, command: str, settings: Mapping[str, Any], paths: Sequence[Path]
) -> Summary:
    """Write the tables, the report and, last, summary.json: a folder that has one is complete."""
    files = dict(analysis.files)
    for name, table in analysis.tables.items():
        text = table_text(table, "\t" if name.endswith(".tsv") else ",")
        files[name] = text if text.isascii() else "\ufeff" + text  # Excel needs the mark to read µ
    inputs = _input_files([*paths, *settings.values(), *analysis.inputs])
    outputs = [*files, "report.html"]
    for name in outputs:
        if (folder / name).resolve() in inputs:
            raise InputError(
                "this input would be overwritten by a result; choose another --out", folder / name
            )
    summary = {
        "format": "msml-summary",
        "format_version": SUMMARY_VERSION,
        "command": command,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "headline": jsonable(analysis.headline),
        "results": jsonable(analysis.results),
        "flags": flag_records(analysis.flags, analysis.quantities),
        "warnings": [str(flag) for flag in analysis.flags],
        "settings": _recorded(settings),
        "inputs": [{"path": str(path), "sha256": checksum(path)} for path in inputs],
        "outputs": outputs,
        "versions": {"msml": __version__, "python": platform.python_version()}
        | {name: version(name) for name in ("numpy", "scipy", "pandas", "scikit-learn")},
    }
    files["report.html"] = render(analysis, summary)
    try:
        earlier = read_summary(folder) or {"outputs": []}
        (folder / "summary.json").unlink(missing_ok=True)
        for name in set(earlier["outputs"]) - set(outputs):  # a table left behind would pass for a new one
            if Path(name).name == name and (folder / name).resolve() not in inputs:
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
    return summary if summary.get("format_version") == SUMMARY_VERSION and "flags" in summary else None


def flags_of(summary: Summary) -> list[Flag]:
    return [Flag(each["message"], each["code"], each["level"], each["about"]) for each in summary["flags"]]


def finished(folder: Path, command: str, settings: Mapping[str, Any], path: Path) -> Summary | None:
    """The folder's summary, if the same version made it from the same files and settings."""
    summary = read_summary(folder)
    if summary is None:
        return None
    recorded = {Path(entry["path"]): entry["sha256"] for entry in summary["inputs"]}
    same = (
        (summary["command"], summary["settings"]) == (command, _recorded(settings))
        and summary["versions"]["msml"] == __version__
        and path.resolve() in recorded
        and all((folder / name).is_file() for name in summary["outputs"])
        and all(file.is_file() and checksum(file) == digest for file, digest in recorded.items())
    )
    return summary if same else None
