"""Run the plain command on every real file that has a known answer, and judge the result.

    python experiments/real_data.py [METHOD ...] [-k TEXT] [--jobs N] [--record]

A row is "right" if it agrees with the answer and has no unsafe flag, "flagged" if it has an unsafe flag or was
refused, and "silently wrong" otherwise. The run fails if a row that was recorded as right no longer is. A row whose
files are absent is left out; `msml fetch` downloads them.
"""

import argparse
import contextlib
import json
import shlex
import sys
import tempfile
import time
from collections import Counter
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from _reference import REFERENCE_DATA
from joblib import Parallel, delayed
from real_rows import Result, Row
from typer.testing import CliRunner

from msml.cli import make_app

ROWS_FOLDER = Path(__file__).with_name("real_rows")
METHODS = sorted(path.stem for path in ROWS_FOLDER.glob("[!_]*.py"))
RIGHT, FLAGGED, WRONG, ABSENT = "right", "flagged", "silently wrong", "absent"


class Judgement(NamedTuple):
    verdict: str
    found: str = ""
    seconds: float = 0.0  # of CPU


def judge(row: Row, data: Path) -> Judgement:
    words = [data / word[5:] if word.startswith("data/") else word for word in shlex.split(row.command)]
    if not all(word.exists() for word in words if isinstance(word, Path)):
        return Judgement(ABSENT)
    start = time.process_time()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        try:
            if row.prepare:
                row.prepare(data, Path(scratch))
        except FileNotFoundError:
            return Judgement(ABSENT)
        arguments = [*map(str, words), "--out", "out", "--no-report"]
        run = CliRunner().invoke(make_app(), arguments, catch_exceptions=False)
        if run.exit_code:
            verdict, found = FLAGGED, f"refused: {run.output.strip().splitlines()[-1]}"
        else:
            verdict, found = _verdict(row, Result(Path(scratch, "out")))
    return Judgement(verdict, found, time.process_time() - start)


def _verdict(row: Row, result: Result) -> tuple[str, str]:
    agrees, found = row.judge(result)
    if codes := sorted({flag["code"] for flag in result.summary["flags"] if flag["level"] == "unsafe"}):
        return FLAGGED, f"{found} ({'agrees' if agrees else 'disagrees'}; unsafe: {', '.join(codes)})"
    return RIGHT if agrees else WRONG, found


def recorded_verdicts(method: str) -> dict[str, str]:
    path = ROWS_FOLDER / f"{method}.json"
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


def no_longer_right(recorded: dict[str, str], now: dict[str, str]) -> list[str]:
    """Also a row that was deleted or renamed."""
    return [
        name
        for name, verdict in recorded.items()
        if verdict == RIGHT and now.get(name) not in (RIGHT, ABSENT)
    ]


def run_method(method: str, options: argparse.Namespace) -> list[str]:
    """Print the method's rows, and return those that are no longer right."""
    every_row = import_module(f"real_rows.{method}").ROWS
    rows = [row for row in every_row if options.k in row.name]
    running = Parallel(options.jobs, return_as="generator")(
        delayed(judge)(row, REFERENCE_DATA) for row in rows
    )
    verdicts = dict.fromkeys((row.name for row in every_row), ABSENT)
    for row, (verdict, found, seconds) in zip(rows, running, strict=True):
        verdicts[row.name] = verdict
        if verdict != ABSENT:
            print(f"[{verdict}] {method}: {row.name} ({seconds:.1f} s)")
            print(
                f"    msml {row.command}\n    answer: {row.answer} ({row.source})\n    found:  {found}",
                flush=True,
            )
    counts = Counter(verdicts[row.name] for row in rows)
    print(
        f"{method}: " + ", ".join(f"{counts[each]} {each}" for each in (RIGHT, FLAGGED, WRONG, ABSENT)) + "\n"
    )
    recorded = recorded_verdicts(method)
    if options.record:
        kept = {name: recorded.get(name, ABSENT) if now == ABSENT else now for name, now in verdicts.items()}
        (ROWS_FOLDER / f"{method}.json").write_text(json.dumps(kept, indent=1) + "\n", "utf-8")
    return [f"{method}: {name}" for name in no_longer_right(recorded, verdicts)]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "methods", nargs="*", metavar="METHOD", help=f"of {', '.join(METHODS)}; by default all"
    )
    parser.add_argument("-k", default="", help="only the rows whose name holds this text")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--record", action="store_true", help="store the verdicts as those to keep")
    options = parser.parse_args()
    if unknown := set(options.methods) - set(METHODS):
        parser.error(f"there is no method {', '.join(unknown)}")
    worse = [name for method in options.methods or METHODS for name in run_method(method, options)]
    if worse:
        sys.exit("No longer right:\n  " + "\n  ".join(worse))


if __name__ == "__main__":
    main()
