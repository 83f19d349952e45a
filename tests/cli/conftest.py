import pytest


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """A folder with the demo's run.mgf, proteins.fasta and labels.csv for the PPant commands. Only read it."""
    from msml.datasets._ppant import write_example

    folder = tmp_path_factory.mktemp("inputs")
    write_example(folder)
    return folder


@pytest.fixture
def ppant(cli):
    """Run `msml ppant ARGS` without the report, which takes most of the time."""
    return lambda *args: cli("ppant", *args, "--no-report")
