from itertools import islice

import pytest


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """A folder with the demo's run.mgf, proteins.fasta and labels.csv for the PPant commands. Only read it."""
    from msml.datasets._ppant import write_example

    folder = tmp_path_factory.mktemp("inputs")
    write_example(folder)
    return folder


@pytest.fixture(scope="session")
def short_run(inputs, tmp_path_factory):
    """The first six MS2 spectra of that run.mgf, under the same name."""
    from msml.io import iter_spectra, write_mgf

    path = tmp_path_factory.mktemp("short") / "run.mgf"
    write_mgf(islice(iter_spectra(inputs / "run.mgf"), 6), path)
    return path


@pytest.fixture
def ppant(cli):
    """Run `msml ppant ARGS` without the report, which takes most of the time."""
    return lambda *args: cli("ppant", *args, "--no-report")
