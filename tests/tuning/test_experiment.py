import json
from pathlib import Path

import optuna
import pandas as pd
import pytest

from msml import InputError
from msml.datasets import make_assembly_spectrum, make_titration
from msml.datasets._hdx.example import example_table
from msml.datasets._ppant import write_example
from msml.io import read_spectra, write_mgf
from msml.ppant import BreakScorer, load_model
from msml.tuning import read_experiment

EXPERIMENTS = Path(__file__).parents[2] / "experiments"
GOOD = """
[data]
source = "titration"
path = "peaks.csv"
unit = "uM"
[[pipeline]]
estimator = "KdEstimator"
n_sites = 2
[space]
"KdEstimator.nonspecific" = ["none", "geometric"]
[splitter]
n_splits = 3
[search]
n_outer = 1
"""


@pytest.fixture
def write(tmp_path):
    make_titration(random_state=0).X.to_csv(tmp_path / "peaks.csv", index=False)

    def write(text, name="experiment.toml"):
        (tmp_path / name).write_text(text, "utf-8-sig")
        return tmp_path / name

    return write


@pytest.mark.filterwarnings("ignore::msml.DataWarning")
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("binding", "'geometric'"),
        ("nonspecific", "'geometric'"),
        ("hdx", "ResidueRateFitter"),
        ("champ", "'free'"),
    ],
)
def test_the_shipped_experiments_find_what_was_simulated(name, expected):
    experiment = read_experiment(EXPERIMENTS / f"{name}.toml")
    first_fold = next(experiment.search.cv.split(experiment.X))
    experiment.search.set_params(cv=[first_fold], n_outer=0, refit=False, track=False)
    search = experiment.run()
    assert expected in repr(search.best_params_)
    assert set(search.cv_results_["state"]) <= {"complete", "pruned"}


def test_a_detector_is_written_with_the_verdict_on_it(cli, write):
    text = (EXPERIMENTS / "ppant.toml").read_text("utf-8")
    small = (
        text.replace("20, 60, 200, 800", "60")
        .replace("= 800", "= 240")
        .replace("n_splits = 5", "n_splits = 3")
    )
    result = cli("tune", write(small), "--no-track")
    headline = json.loads(Path("msml-tune/summary.json").read_text())["headline"]
    assert headline["best tolerance"] == load_model("msml-tune/model.json")[0].tolerance == 60
    assert headline["held-out score"] > headline["untuned score"] > 0.85
    assert f"  {headline['verdict on tuning']}" in result.output


@pytest.mark.parametrize(
    "step",
    [
        'estimator = "RandomForestClassifier"\nn_estimators = 8',
        'estimator = "PPantClassifier"\nclassifier = { estimator = "RandomForestClassifier", n_estimators = 8 }',
    ],
)
def test_another_classifier_is_searched_and_written(cli, write, step):
    text = f"""
        [data]
        source = "make_ppant_spectra"
        n_positives = 40
        n_negatives = 80
        [[pipeline]]
        estimator = "PPantFeatures"
        [[pipeline]]
        name = "forest"
        target_fpr = 0.05
        {step}
        [space]
        forest.max_depth = [1, 4]
        [fast]
        forest.n_folds = 0
        [splitter]
        n_splits = 3
        [search]
        n_outer = 0
    """
    assert cli("tune", write(text), "--no-track", "--no-report").exit_code == 0
    best = json.loads(Path("msml-tune/summary.json").read_text())["headline"]["best max_depth"]
    holder = load_model("msml-tune/model.json")[1]
    assert (holder.target_fpr, holder.n_folds, holder.flags_) == (0.05, 5, [])
    assert [tree.max_depth for tree in holder.classifier_.estimators_] == [best] * 8


def test_a_list_of_grids_with_several_scores(write):
    grids = '[[space]]\nKdEstimator.model = ["identical"]\n[[space]]'
    text = GOOD.replace("[space]", grids).replace("n_outer = 1", 'score = ["default", "r2"]')
    search = read_experiment(write(text)).search
    assert search.param_space == [
        {"KdEstimator__model": ["identical"]},
        {"KdEstimator__nonspecific": [None, "geometric"]},
    ]
    assert search.scoring == {"default": None, "r2": "r2"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"KdEstimator"', '"os.system"', r"pipeline\[1\].estimator cannot be 'os.system'.*'KdEstimator'"),
        ('"KdEstimator"', '"ChampFitter"', "with this data.source"),
        ("n_sites", "nsites", r"unknown key pipeline\[1\].nsites; did you mean 'n_sites'"),
        (
            "KdEstimator.nonspecific",
            "KdEstimator.adducts",
            "unknown key space.KdEstimator.adducts.*'nonspecific'",
        ),
        ("KdEstimator.nonspecific", "Kd.model", "unknown key space.Kd.*'KdEstimator'"),
        ('["none", "geometric"]', '"none"', "space.KdEstimator.nonspecific must be a list"),
        ('["none", "geometric"]', "{ low = 2, high = 1 }", "space.KdEstimator.nonspecific: .*low"),
        ('"titration"', '"titrations"', "data.source cannot be.*did you mean 'titration'"),
        ('path = "peaks.csv"', "", "data.path is missing"),
        ("peaks.csv", "gone.csv", "gone.csv: cannot be read"),
        ("peaks.csv", r"C:\Users\x.csv", "single quotes"),
        ("n_splits = 3", 'name = "Folds"', "splitter.name.*'KFold'"),
        ("n_outer = 1", 'sampler = "best"', "search: sampler cannot be.*'tpe'"),
        ("n_outer = 1", 'score = "luck"', "search.score.*'roc_auc'"),
        ("n_outer = 1", "storage = 5", "search.storage must be an address"),
        ("n_splits = 3", 'name = "KFold"\nshuffle = "false"', "splitter: shuffle must be true or false"),
        ("[search]", "[serach]", "unknown key serach; did you mean 'search'"),
        ("[data]", "format_version = 3\n[data]", "upgrade"),
        ("[[pipeline]]", "[pipeline]", "two brackets"),
    ],
)
def test_a_mistake_names_the_key_and_the_choices(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read_experiment(write(GOOD.replace(old, new)))


def test_every_kind_of_file_can_be_a_source(write, tmp_path):
    write_example(tmp_path)
    write(example_table(), "hdx.csv")
    spectrum = make_assembly_spectrum(n_points=500, random_state=0)
    pd.DataFrame({"m/z": spectrum.X[:, 0], "intensity": spectrum.y}).to_csv(tmp_path / "s.csv", index=False)
    cases = {
        'source = "hdx"\npath = "hdx.csv"\nstate = "free"': (
            "ResidueAverager",
            "",
            "n_skipped",
            "PeptideKFold",
        ),
        'source = "profile"\npath = "s.csv"': (
            "ChampFitter",
            "subunits={}\ncounts={}",
            "tail",
            "InterleavedBlocks",
        ),
        'source = "labelled_spectra"\npath = "run.mgf"\nlabels = "labels.csv"': (
            "PPantClassifier",
            "",
            "C",
            "Group",
        ),
        'source = "spectra"\npath = ["run.mgf"]\nfasta = "proteins.fasta"': (
            "PPantSearch",
            "",
            "cargo",
            "KFold",
        ),
    }
    for data, (name, fixed, varied, splitter) in cases.items():
        first = '[[pipeline]]\nestimator = "PPantFeatures"\n' * (name == "PPantClassifier")
        text = f'[data]\n{data}\n{first}[[pipeline]]\nestimator = "{name}"\n{fixed}\n[space]\n{name}.{varied} = [1]'
        experiment = read_experiment(write(text))
        assert splitter in type(experiment.search.cv).__name__
        assert len(experiment.X) > 50
        assert all(path.is_file() for path in experiment.inputs)


def test_a_batch_of_experiments(cli, write):
    result = cli("tune", write(GOOD, "a.toml"), write("[", "b.toml"), "--no-track")
    assert result.exit_code == 1
    assert pd.read_csv("msml-tune/batch.csv")["status"].tolist() == ["done", "failed"]
    assert pd.read_csv("msml-tune/a/trials.csv")["rank_test_score"].tolist() == [2, 1]


def test_the_false_discovery_rate_is_no_setting_to_search(write):
    text = '[data]\nsource = "spectra"\n[[pipeline]]\nestimator = "PPantSearch"\n[space]\nPPantSearch.fdr = [0.9]'
    with pytest.raises(InputError, match="fdr cannot be searched"):
        read_experiment(write(text))


def test_the_scorer_lies_beside_the_file_and_a_study_knows_it_by_its_content(write, tmp_path, monkeypatch):
    write_example(tmp_path)
    write_mgf(read_spectra("run.mgf")[:12], "few.mgf")
    scorer = BreakScorer.pretrained()
    scorer.save("scorer.json")
    path = write("""
        data = { source = "spectra", path = "few.mgf", fasta = "proteins.fasta" }
        pipeline = [{ estimator = "PPantSearch", scorer = "scorer.json" }]
        space = { PPantSearch = { missed_cleavages = [1] } }
        splitter = { n_splits = 2 }
        search = { n_outer = 0 }
    """)
    monkeypatch.chdir(tmp_path.parent)
    experiment = read_experiment(path)
    assert tmp_path / "scorer.json" in experiment.inputs
    experiment.search.set_params(storage=optuna.storages.InMemoryStorage(), track=False)
    assert experiment.run().best_estimator_[0].scorer_.n_spectra_ == scorer.n_spectra_
    scorer.n_spectra_ += 1
    scorer.save(tmp_path / "scorer.json")
    with pytest.raises(InputError, match="begun with other setting PPantSearch__scorer"):
        experiment.run()


def test_a_storage_lies_beside_the_file(write, tmp_path, monkeypatch):
    path = write(GOOD + 'storage = "sqlite:///here.db"')
    monkeypatch.chdir(tmp_path.parent)
    assert read_experiment(path).search.storage == f"sqlite:///{tmp_path.as_posix()}/here.db"
