import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cli.results import assert_script_repeats, summary

from msml import InputError, MassDeconvolver
from msml.datasets import make_native_spectrum
from msml.report import make_report

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")


def write(name, masses, title="", **settings):
    data = make_native_spectrum(masses, resolution=1500, random_state=0, **settings)
    np.savetxt(name, np.column_stack([data.X, data.y]), fmt="%.4f", header=title, comments="")
    return name


def test_the_polarity_of_the_file_stoichiometries_and_a_command_that_runs(cli):
    path = write("my run.txt", [40_000, 20_000], "FTMS - p NSI Full ms", polarity="negative")
    assert cli("deconvolve", path, "--subunit", "<b>:20000").exit_code == 0
    result = summary("msml-deconvolve")
    assert result["flags"] == []
    assert result["headline"]["mass 1 (Da)"] == pytest.approx(40_000, abs=1)
    assert result["headline"]["stoichiometry 1"] == "2 <b>"
    assert "<b>" not in Path("msml-deconvolve/report.html").read_text("utf-8")
    assert cli(*shlex.split(result["headline"]["to fit the distribution"])[1:], "--no-report").exit_code == 0
    assert pd.read_csv("msml-champ/abundances.csv")["abundance"].tolist() == pytest.approx(
        [4 / 9, 5 / 9], abs=0.03
    )


def test_a_batch_gives_one_table_of_masses_by_file(cli):
    np.savetxt(
        "blank.txt", np.column_stack([np.arange(2000, 4000), np.random.default_rng(0).normal(9, 1, 2000)])
    )
    files = write("apo.txt", [50_000]), write("holo.txt", [50_700, 50_000]), "blank.txt"
    assert cli("deconvolve", *files, "--no-report").exit_code == 0
    table = pd.read_csv("msml-deconvolve/masses.csv")
    assert table["mass"].tolist() == pytest.approx([50_000, 50_700], abs=1)
    shares = table[["abundance apo", "abundance holo", "abundance blank"]]
    np.testing.assert_allclose(shares, [[1, 4 / 9, 0], [0, 5 / 9, 0]], atol=0.01)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("--subunit", "A:1,000"),
        ("--ligand", "ATP"),
        ("--charge-range", "1.5-3"),
        ("--noise", "low"),
        ("--mass-range", "5"),
    ],
)
def test_bad_options(cli, option, value):
    result = cli("deconvolve", "spectrum.txt", option, value)
    assert result.exit_code == 1
    assert f"error: {option} must" in result.output


def test_a_report_needs_the_spectrum_and_draws_one_without_species(tmp_path):
    mz = np.linspace(3000, 4000, 2000)
    peak = np.exp(-0.5 * ((mz - 3500) / 2) ** 2)
    fit = MassDeconvolver().fit(mz, peak)
    with pytest.raises(InputError, match="make_report"):
        make_report(fit)
    make_report(fit, mz, peak).save(tmp_path / "out")
    assert "no charge series" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_the_script_repeats_a_real_deconvolution(cli, reference_data):
    assert cli("deconvolve", reference_data / "native" / "23TAG.mzML.gz", "--no-report").exit_code == 0
    assert summary("msml-deconvolve")["headline"]["spacings (Da)"].endswith("(K)")
    assert_script_repeats("msml-deconvolve")
