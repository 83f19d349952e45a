"""What the commands print."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_MOST_NOTES = 4  # kinds of note that are spelled out; the report has them all


def say(text: str, error: bool = False) -> None:
    """Print text; control characters from a user's file never reach the terminal."""
    shown = "".join(char if char.isprintable() or char == "\n" else " " for char in text)
    print(shown, file=sys.stderr if error else sys.stdout, flush=True)


def say_summary(summary: Mapping[str, Any], folder: Path) -> None:
    """Print the unsafe flags, the few numbers that matter, the gist of the notes, and where the rest is."""
    from ..report._flags import group_by_code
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


def headline_lines(summary: Mapping[str, Any]) -> list[str]:
    """A line for each headline number, with the codes of its unsafe flags beside it."""
    from ..report._flags import unsafe_codes

    width = max(map(len, summary["headline_text"]), default=0)
    lines = []
    for label, text in summary["headline_text"].items():
        line = f"{label:<{width}}  {text}"
        codes = unsafe_codes(summary["flags"], label)
        lines.append(f"{line}  UNSAFE [{', '.join(codes)}]" if codes else line)
    return lines
