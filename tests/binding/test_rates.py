"""Small seeded runs of the experiments whose rates docs/figures.md gives."""

import runpy
from pathlib import Path

import pandas as pd

EXPERIMENTS = Path(__file__).parents[2] / "experiments"


def test_few_departures_from_the_model_are_silently_wrong():
    experiment = runpy.run_path(str(EXPERIMENTS / "binding_departures.py"))
    kinds = {
        name: change for name, change in experiment["DEPARTURES"].items() if not name.startswith("spectra")
    }
    verdicts = [experiment["trial"](*kind, seed)["verdict"] for kind in kinds.items() for seed in (0, 1)]
    assert verdicts.count("silently wrong") <= 2
    assert verdicts.count("right") >= len(verdicts) / 2


def test_the_intervals_of_schemes_hold_and_few_clean_titrations_are_unsafe():
    experiment = runpy.run_path(str(EXPERIMENTS / "binding_schemes.py"))
    trials = pd.DataFrame(
        experiment["trial"](kind, seed) for kind in experiment["KINDS"] for seed in range(5)
    )
    assert 0.88 <= trials["interval holds"].mean() < 1
    assert trials["unsafe"].sum() <= 3
