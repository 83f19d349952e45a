"""What the commands print."""

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ._encoding import encodable

KILLED_WORKER = "a worker process was killed, probably because memory ran out; try a lower --jobs"
_MOST_NOTES = 4  # kinds of note that are spelled out; the report has them all


def say(text: str, error: bool = False) -> None:
    """Print text; control characters from a user's file never reach the terminal."""
    shown = "".join(char if char.isprintable() or char == "\n" else " " for char in text)
    stream = sys.stderr if error else sys.stdout
    print(encodable(shown, getattr(stream, "encoding", None)), file=stream, flush=True)


def say_summary(summary: Mapping[str, Any], folder: Path) -> None:
    """Print the unsafe flags, the few numbers that matter, the gist of the notes, and where the rest is."""
    from ..report._flags import group_by_code, headline_lines
    from ..report._folder import REPORT

    for group in group_by_code(summary["flags"], "unsafe"):
        for message in group.messages:
            say(f"warning: UNSAFE [{group.code}] {message}", error=True)
    for line in headline_lines(summary):
        say(line)
    notes = group_by_code(summary["flags"], "note")
    for group in notes[:_MOST_NOTES]:
        first, *others = group.messages
        say(f"note: {first} (and {len(others)} like it)" if others else f"note: {first}", error=True)
    if unsaid := sum(len(group.messages) for group in notes[_MOST_NOTES:]):
        say(f"note: {unsaid} more in the report.", error=True)
    say(f"Report: {folder / REPORT}" if REPORT in summary["outputs"] else f"Results: {folder}")


def say_remarks(remarks: Iterable[str]) -> None:
    """Print what concerns the run and not its result, such as files that were moved or a log that failed."""
    for remark in remarks:
        say(f"warning: {remark}", error=True)
