"""``msml ppant train``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..._core.errors import InputError
from .._options import Out, RunOptions, TableOptions
from .._run import run_pooled
from .._script import Script
from .._task import Task
from .options import AUTO, FeatureOptions, PresetOption, Runs
from .parsing import SVM, parse_classifiers, parse_masses

if TYPE_CHECKING:
    from ...report import Report

_NAMED_SETS = ("ppant", "phospho", "glycan", "oxidation")
_GRID = {"ppantclassifier__C": [1.0, 10.0, 100.0], "ppantclassifier__gamma": [0.01, 0.04, 0.16, 0.64]}


@dataclass(frozen=True)
class IonOptions:
    """Which modification, and by which ions to know it."""

    modification: Annotated[
        str | None,
        Option(
            help="What makes an identified peptide positive: ppant, phospho, glycan, oxidation, another name, or a "
            "mass as STY=79.966.  [default: the set of --ions, else ppant]"
        ),
    ] = None
    ions: Annotated[
        str | None,
        Option(
            help="A set (ppant, phospho, glycan, oxidation), or m/z with commas.  [default: the modification's]"
        ),
    ] = None
    neutral_losses: Annotated[str | None, Option(help="Masses in Da, with commas.")] = None
    charged_losses: Annotated[str | None, Option(help="Neutral masses that leave with a proton.")] = None
    discover: Annotated[int, Option(min=0, help="Find up to this many ions and losses from the labels.")] = 0

    def wanted(self) -> str:
        return self.modification or (self.ions if str(self.ions).lower() in _NAMED_SETS else None) or "ppant"

    def parameters(self) -> dict[str, Any]:
        """Those of `make_detector`."""
        lists = {"neutral_losses": self.neutral_losses, "charged_losses": self.charged_losses}
        given: dict[str, Any] = {
            name: parse_masses(f"--{name.replace('_', '-')}", text) for name, text in lists.items() if text
        }
        given |= {"n_discover": self.discover} if self.discover else {}
        if self.ions:
            return given | {
                "ions": self.ions if self.ions[0].isalpha() else parse_masses("--ions", self.ions)
            }
        if not given and self.wanted().lower() not in _NAMED_SETS:
            raise InputError(f"no ions are known for {self.wanted()}; give --ions or losses, or --discover 5")
        return given | {"ions": () if given else self.wanted().lower()}


@dataclass(frozen=True)
class Settings:
    labels: Annotated[
        list[Path] | None,
        Option(
            help="A search's results, or a table with scan, label and run; repeatable. Annotated spectra need none."
        ),
    ] = None
    q_value: Annotated[float, Option(help="Up to which a search's match gives a label.")] = 0.01
    wanted: IonOptions = field(default_factory=IonOptions)
    table: TableOptions = field(default_factory=TableOptions)
    from_ms3: Annotated[bool, Option("--from-ms3", help="Label the spectra by their MS3 scans.")] = False
    simulate: Annotated[
        int, Option(min=0, help="Build this many positives on the runs, taken as negatives.")
    ] = 0
    unlisted_negative: Annotated[
        bool, Option("--unlisted-negative", help="Spectra without a label are negatives.")
    ] = False
    tune: Annotated[bool, Option("--tune", help="Search C and gamma, with a nested ROC.")] = False
    target_fpr: Annotated[float, Option(help="The false-positive rate of the cut-off, a fraction.")] = 0.005
    features: FeatureOptions = field(default_factory=FeatureOptions)
    folds: Annotated[int, Option(min=2, help="Folds of the cross-validation.")] = 5
    repeats: Annotated[int, Option(min=1, help="Its rounds; with --tune there is one.")] = 30
    max_negatives: Annotated[int, Option(help="Beyond this, a random sample is used.")] = 10_000
    seed: Annotated[int, Option(min=0, max=2**32 - 1)] = 0
    classifier: Annotated[
        list[str] | None,
        Option(
            help="svm, or one of scikit-learn's, as LogisticRegression or 'RandomForestClassifier(max_depth=8)'. "
            "Repeatable: the first is saved, and all are compared with the SVM."
        ),
    ] = None
    preset: PresetOption = AUTO


def command(
    runs: Runs, *, settings: Settings, out: Out = Path("msml-ppant-train"), options: RunOptions
) -> None:
    """Train and cross-validate a detector on your own runs."""
    if settings.tune and settings.folds < 3:
        raise InputError("--tune needs at least 3 --folds: one to test on, and two to choose the settings by")
    if settings.tune and next(iter(parse_classifiers(settings.classifier or []))) != SVM:
        raise InputError(
            "--tune searches the SVM's C and gamma. To compare the tuned SVM with others, put --classifier svm "
            "first; to tune another classifier, name it in an experiment file for msml tune"
        )
    run_pooled(
        Task("ppant train", partial(analyse, track_trials=options.track), settings), runs, out, options
    )


def analyse(paths: Sequence[Path], settings: Settings, script: Script, track_trials: bool = False) -> Report:
    from ...datasets import load_labelled_spectra
    from ...ppant import make_detector, train_detector

    features, seed = settings.features.parameters(), settings.seed
    recipe = (
        settings.wanted.parameters() | features | {"target_fpr": settings.target_fpr, "random_state": seed}
    )
    make_detector(**recipe)  # refuse a mistake before the runs are read
    classifiers = parse_classifiers(settings.classifier) if settings.classifier else None
    data = script.call(
        "data",
        load_labelled_spectra,
        paths if len(paths) > 1 else paths[0],
        labels=settings.labels or None,
        modification=settings.wanted.wanted(),
        q_value=settings.q_value,
        from_ms3=settings.from_ms3,
        simulate=settings.simulate,
        unlisted_negative=settings.unlisted_negative,
        max_negatives=settings.max_negatives,
        preset=settings.preset,
        random_state=seed,
        **{name: features[name] for name in ("thiol", "cargo") if name in features},
        **vars(settings.table),
    )
    detector = script.call("detector", make_detector, data.preset, **{"tolerance": data.tolerance} | recipe)
    if settings.tune:
        from ...tuning import OptunaSearch

        fast = {"ppantclassifier__n_folds": 0}
        search = OptunaSearch(
            detector, _GRID, fast_params=fast, study_name="ppant train: tuning", track=track_trials
        )
        detector = script.let("search", search)
    folds = {"n_splits": settings.folds, "n_repeats": settings.repeats, "random_state": seed}
    return script.report(
        script.call("training", train_detector, detector, data, classifiers=classifiers, **folds)
    )
