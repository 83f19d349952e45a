"""Read what a command wrote."""

import json
from pathlib import Path


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def unsafe_numbers(folder):
    """The headline numbers that each unsafe flag marks, by its code."""
    return {flag["code"]: flag["headline"] for flag in summary(folder)["flags"] if flag["level"] == "unsafe"}
