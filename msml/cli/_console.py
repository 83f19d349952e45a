"""What the commands print."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def say(text: str, error: bool = False) -> None:
    """Print text; control characters from a user's file never reach the terminal."""
    shown = "".join(char if char.isprintable() or char == "\n" else " " for char in text)
    print(shown, file=sys.stderr if error else sys.stdout, flush=True)


def say_summary(summary: Mapping[str, Any], folder: Path) -> None:
    """Print the warnings, the few numbers that matter, and where the rest is."""
    from ..report._text import show

    for warning in summary["warnings"]:
        say(f"warning: {warning}", error=True)
    width = max(map(len, summary["headline"]), default=0)
    for name, value in summary["headline"].items():
        say(f"{name:<{width}}  {show(value)}")
    say(f"Report: {folder / 'report.html'}")
