import pytest


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """A folder with the demo's run.mgf, proteins.fasta and labels.csv for the PPant commands. Only read it."""
    from msml.cli._ppant import write_ppant_inputs

    folder = tmp_path_factory.mktemp("inputs")
    write_ppant_inputs(folder)
    return folder


@pytest.fixture
def ppant(cli):
    """Run `msml ppant ARGS` without the report, which takes most of the time."""
    return lambda *args: cli("ppant", *args, "--no-report")
