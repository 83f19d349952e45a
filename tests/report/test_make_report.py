"""The public result: flags and choices of all steps, `make_report`, and how it shows in a notebook."""

import copy
import html
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from contract import ESTIMATORS, case_for
from sklearn.calibration import CalibratedClassifierCV
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from msml import InputError, KdEstimator, NonspecificCorrector, PPantClassifier, get_choices, get_flags
from msml._core.flags import unsafe
from msml._core.origin import origin_of
from msml.binding import TitrationSplit
from msml.datasets import make_titration
from msml.io import read_profile, read_titration
from msml.report import make_report
from msml.tuning import OptunaSearch

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

QUICK = {"interval": "covariance", "plateau": False, "offset": False}


@pytest.fixture(scope="module")
def titration():
    return make_titration(random_state=0).X


def test_the_flags_of_an_early_step_reach_the_pipeline_and_its_report(titration):
    pipeline = make_pipeline(make_pipeline(NonspecificCorrector(2)), KdEstimator(2, **QUICK)).fit(titration)
    doubt = unsafe("test.doubt", "The correction is in doubt.")
    pipeline[0][0].flags_.append(doubt)
    assert doubt not in pipeline[-1].flags_
    assert get_flags(pipeline) == [*pipeline[0][0].flags_, *pipeline[-1].flags_]
    assert "UNSAFE [test.doubt]" in repr(make_report(pipeline, titration))


def test_flags_come_from_the_fitted_copies_of_a_meta_estimator_and_not_from_its_template():
    X = np.random.default_rng(0).normal(size=(60, 2))
    template = PPantClassifier(n_folds=0).fit(X, X[:, 0] > 0)
    template.flags_ = [unsafe("test.template", "Of another fit.")]
    calibrated = CalibratedClassifierCV(template, cv=2).fit(X, X[:, 0] > 0)
    calibrated.calibrated_classifiers_[1].estimator.flags_.append(unsafe("test.copy", "Of a copy."))
    assert [flag.code for flag in get_flags(calibrated) if flag.code.startswith("test")] == ["test.copy"]


def test_what_is_not_fitted_never_passes_for_free_of_flags():
    for unfitted in (KdEstimator(), make_pipeline(KdEstimator()), GridSearchCV(KdEstimator(), {})):
        with pytest.raises(NotFittedError):
            get_flags(unfitted)
    with pytest.raises(InputError, match="not DataFrame"):
        make_report(pd.DataFrame())


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_estimator_has_a_report(name):
    case = case_for(name)
    report = make_report(case.fitted, case.X, case.y)
    assert report.title and report.methods and len(report.tables)
    assert set(case.fitted.flags_) <= set(report.flags)


def test_a_report_holds_what_it_saves_and_lists_its_choices(titration, tmp_path):
    fit = KdEstimator(2).fit(titration)
    report = make_report(fit, titration, title="ADP <b>")
    folder = report.save(tmp_path / "results")
    for name, table in report.tables.items():
        assert pd.read_csv(folder / f"{name}.csv").shape == table.shape
    assert set(report.figures) == {path.stem for path in folder.glob("figures/*.svg")}
    assert next(iter(report.figures.values())).axes
    assert report.headline["Kd2 (µM)"] == pytest.approx(47, rel=0.1)
    assert "nonspecific" in set(report.choices["setting"])
    pd.testing.assert_frame_equal(report.tables["choices"].head(len(fit.choices_)), get_choices(fit))
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["methods"], summary["settings"]["KdEstimator.n_sites"]) == (report.methods, 2)
    assert "<h1>ADP &lt;b&gt;</h1>" in (folder / "report.html").read_text("utf-8")
    with pytest.raises(KeyError, match="did you mean 'constants'"):
        report.tables["constant"]
    with pytest.raises(InputError, match="no option 'colour'"):
        make_report(fit, titration, colour="red")


@pytest.mark.parametrize("kind", [OptunaSearch, GridSearchCV])
def test_a_search_gives_its_trials_and_the_tables_of_its_best_estimator(titration, kind):
    more = {"track": False, "n_outer": 1} if kind is OptunaSearch else {}
    space = {"nonspecific": [None, "geometric"]}
    search = kind(KdEstimator(2, **QUICK), space, cv=TitrationSplit(3), **more).fit(titration)
    report = make_report(search, titration)
    assert report.headline["best nonspecific"] == "geometric"
    assert len(report.tables["trials"]) == 2
    assert report.tables["constants"].equals(
        make_report(search.best_estimator_, titration).tables["constants"]
    )
    assert report.figures["history"].axes


def test_an_estimator_of_another_library_is_reported_by_its_settings():
    report = make_report(Ridge(alpha=3).fit([[0], [1]], [0, 1]))
    assert report.tables["settings"].set_index("setting").loc["Ridge.alpha", "value"] == 3


def test_a_readers_flags_and_checksums_stay_with_its_data(titration, tmp_path):
    pd.concat([titration, titration.tail(1)]).to_csv(tmp_path / "a.csv", index=False)
    table = read_titration(tmp_path / "a.csv", unit="uM")
    kept = copy.deepcopy(table[table["ligand"] > 0])
    report = make_report(KdEstimator(2, **QUICK).fit(kept), kept)
    assert "io.repeated_rows" in [flag.code for flag in report.flags]
    summary = json.loads((report.save(tmp_path / "out", tables_only=True) / "summary.json").read_text())
    assert [Path(each["path"]).name for each in summary["inputs"]] == ["a.csv"]
    assert b"msml" not in pickle.dumps(table)

    (tmp_path / "b.txt").write_text("0 5\n1000 1\n1001 2\n1002 1\n")
    X, y = read_profile(tmp_path / "b.txt")
    assert [flag.code for flag in origin_of(X, y).flags] == ["io.zero_mz"]
    assert origin_of(X.copy()).inputs == {}


def test_a_report_an_roc_and_a_spectrum_show_themselves_in_a_jupyter_kernel(tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    cells = [
        """from msml import KdEstimator, report
from msml.datasets import make_titration
titration = make_titration([5], 0, random_state=0).X
report.make_report(KdEstimator().fit(titration), titration, title='"><script>')""",
        """from sklearn.pipeline import make_pipeline
from msml.datasets import make_ppant_spectra
from msml.ppant import PPantClassifier, PPantFeatures, cross_validate_roc
data = make_ppant_spectra(20, 40, random_state=0)
cross_validate_roc(make_pipeline(PPantFeatures(), PPantClassifier()), data.X, data.y, n_repeats=1)""",
        "data.X[0]",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    nbclient.execute(notebook, cwd=tmp_path, kernel_name="python3")
    report, roc, spectrum = (cell.outputs[-1].data for cell in notebook.cells)
    page = html.unescape(re.search('srcdoc="([^"]*)"', report["text/html"])[1])
    assert "Kd1 (µM)" in page and "data:image/svg+xml" in page
    assert 'href="./' not in page and '"><script>' not in page
    assert "Kd1 (µM)" in report["text/plain"]
    assert "<table" in roc["text/html"] and "data:image/png" in roc["text/html"]
    assert spectrum["image/png"].startswith("iVBOR")
