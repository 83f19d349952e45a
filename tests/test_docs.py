"""Run the demo, then every example of the README and the docs beside its files; and check the docstrings."""

import json
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from docstrings import PACKAGES, package_faults
from examples import BLOCK, ROOT, TUTORIALS, agree, run_python
from reference_folder import skip_without
from typer.testing import CliRunner

import msml
from msml._core.registry import METHODS
from msml.cli import make_app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
N_STEPS = sum(len(method.commands().COMMANDS) for method in METHODS)  # the demo runs every analysis
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))]


def page_name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Any attempt to reach the network during the demo is recorded."""
    folder, attempts, watching = tmp_path_factory.mktemp("demo") / "msml-demo", [], [True]
    events = ("socket.connect", "socket.getaddrinfo")
    sys.addaudithook(lambda event, args: attempts.append(args) if watching and event in events else None)
    result = CliRunner().invoke(make_app(), ["demo", "--out", str(folder)], catch_exceptions=False)
    watching.clear()
    assert result.exit_code == 0
    return folder, result.output, attempts


@pytest.fixture
def no_download(monkeypatch, reference_data):
    """An example finds the real files where the tests do, and is skipped if it would have to download one."""
    monkeypatch.setenv("MSML_REFERENCE_DATA", str(reference_data))
    monkeypatch.setattr("msml.datasets._reference.fetch.download", lambda file, _: skip_without(file.name))


def test_the_demo_leaves_reports_and_an_mlflow_run_without_the_network(demo):
    import mlflow

    folder, output, attempts = demo
    assert attempts == []
    results = json.loads((folder / "summary.json").read_text())["results"]
    assert results["kd"]["Kd1 (µM)"] == pytest.approx(12.6, rel=0.1)
    assert all((folder / name / "report.html").exists() for name in results)
    overview = (folder / "report.html").read_text("utf-8")
    assert overview.count("<img") == len(results) == N_STEPS
    assert ">Titration: " in overview
    assert "MLFLOW_DISABLE_TELEMETRY=true" in output
    client = mlflow.MlflowClient(re.search(r"mlflow ui --backend-store-uri (\S+)", output)[1])
    assert len(client.search_runs(client.get_experiment_by_name("msml").experiment_id)) == N_STEPS + 1


def test_no_report_of_the_demo_shows_a_number_as_a_computer_writes_it(demo):
    reports = [demo[0] / "report.html", *demo[0].glob("*/report.html")]
    assert len(reports) == N_STEPS + 1
    for report in reports:
        text = re.sub(r"(?s)<(script|style)\b.*?</\1>|<[^>]*>", " ", report.read_text("utf-8"))
        assert re.findall(r".{0,40}(?:\b\d[\d.]*e[+-]\d+|\binf|\bnan)\b", text) == [], report


@pytest.mark.filterwarnings("ignore::msml.DataWarning")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=page_name)
@pytest.mark.usefixtures("no_download")
def test_examples(cli, demo, page):
    shutil.copytree(demo[0] / "inputs", "msml-demo/inputs")
    shutil.copy(demo[0] / "mlflow.db", ".")  # making a new store takes longer than most examples
    namespace, printed = {}, ""
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            printed = run_python(code, page, namespace)
        elif language == "output":
            assert agree(code, printed), f"run tests/examples.py, and reread the text around:\n{printed}"
        elif language == "toml":  # its first line is a comment with its name
            Path(code.split()[1]).write_text(code, "utf-8")
        for line in code.splitlines() if language == "sh" else ():
            if line.startswith("msml ") and line != "msml demo":
                # The demo has drawn each kind of report, and tests/cli looks at them.
                result = cli(*shlex.split(line, comments=True)[1:], "--no-report")
                assert result.exit_code == 0, f"{line}\n{result.output}"
    if page.parent == TUTORIALS:
        assert namespace["search"].model_uri_ is not None
        assert Path(f"{page.stem}.png").exists()
    plt.close("all")


def test_shown_output_may_differ_only_by_rounding():
    assert agree("Kd1  6.4\n[0.65 120]", "Kd1 6.5\n[0.66 122]\n")
    assert not any(
        agree("Kd1 6.4 of 23 []", other)
        for other in ("Kd1 6.7 of 23 []", "Kd1 6.4 of 24 []", "Kd1 6.4 of 23 ['a']")
    )


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_described_in_full(package):
    assert package_faults(package) == []


def test_the_citation_names_this_version():
    assert f"\nversion: {msml.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_page_of_commands_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "_site" / "command_reference.py"))
    assert generator["PAGE"].read_text("utf-8") == generator["page_text"](), (
        "run docs/_site/command_reference.py"
    )


def test_the_guides_and_tutorials_stay_short():
    guides = [
        page
        for page in PAGES
        if page.parent.name != "reference" and page.stem not in ("figures", "architecture")
    ]
    assert sum(len(page.read_text("utf-8").split()) for page in guides) <= 15_000
