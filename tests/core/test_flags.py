import json
import re
from pathlib import Path

import pytest
from flag_checks import assert_unsafe, levels_in_source, unsafe_codes_without_a_test
from saving import save_as_command

from msml import DataWarning
from msml._core.flags import note, unsafe, warn
from msml.cli._console import say_summary
from msml.report._analysis import Analysis, Section
from msml.report._folder import flags_of, read_summary

ROOT = Path(__file__).parents[2]


def test_every_code_has_one_level_and_stands_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").rglob("*.md"))
    listed = re.findall(r"^\| `([\w.]+)` \| (unsafe|note) \|", manual, re.MULTILINE)
    assert levels_in_source() == {code: {level} for code, level in listed}


def test_every_unsafe_flag_has_a_test_that_checks_its_level():
    assert unsafe_codes_without_a_test() == []


def test_a_warning_carries_its_flag_and_points_at_the_caller():
    with pytest.warns(DataWarning, match="^Too tight.$") as caught:
        warn(unsafe("a.tight", "Too tight."))
    assert (caught[0].message.flag.code, caught[0].filename) == ("a.tight", __file__)


def analysis_with_flags():
    for row in range(21):
        warn(note("a.skipped", f"Row {row} was skipped."))
    warn(unsafe("a.tight", "Kd1 is <too> tight.", about="Kd1"))
    return Analysis(
        "Title",
        {"Kd1 (µM)": 1.5, "Kd2 (µM)": 20.0, "points": 9},
        sections=[Section("First", quantities=("Kd1",)), Section("Second", quantities=("Kd2",))],
        quantities={"Kd1 (µM)": "Kd1", "Kd2 (µM)": "Kd2"},
    )


def test_an_unsafe_flag_stands_first_and_beside_its_number_and_notes_are_summed_up(tmp_path, capsys):
    say_summary(save_as_command(tmp_path, analysis_with_flags), tmp_path)
    printed = capsys.readouterr()
    assert printed.out.splitlines()[:3] == ["Kd1 (µM)  1.5  UNSAFE [a.tight]", "Kd2 (µM)  20", "points    9"]
    assert printed.err.splitlines() == [
        "warning: UNSAFE [a.tight] Kd1 is <too> tight.",
        "note: Row 0 was skipped. (and 20 like it)",
    ]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert len(summary["flags"]) == len(summary["warnings"]) == 22
    assert summary["flags"][0]["headline"] == ["Kd1 (µM)"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("&lt;too&gt; tight") < page.index("<dt>") < page.index("21 notes")
    marked = [part.split("<")[0] for part in re.split("<dt>|<h2[^>]*>", page)[1:] if 'class="mark"' in part]
    assert marked == ["Kd1 (µM)", "First"]


def test_most_of_a_very_long_headline_is_folded_on_the_page(tmp_path):
    save_as_command(tmp_path, lambda: Analysis("Title", {f"state {number}": number for number in range(40)}))
    shown, folded = (tmp_path / "report.html").read_text("utf-8").split("25 more numbers")
    assert (shown.count("<dt>"), folded.count("<dt>")) == (15, 25)


def test_the_warnings_of_a_summary_of_version_1_become_flags(tmp_path):
    old = json.loads((ROOT / "tests/stored/v1/summary.json").read_text()) | {"warnings": ["Doubtful."]}
    (tmp_path / "summary.json").write_text(json.dumps(old))
    summary = read_summary(tmp_path)
    assert [(flag, flag.level) for flag in flags_of(summary)] == [("Doubtful.", "unsafe")]
    assert_unsafe(summary["flags"], "unclassified")
    assert summary["results"] == old["results"]
