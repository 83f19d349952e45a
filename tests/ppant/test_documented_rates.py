"""Small seeded runs of the experiments behind docs/figures.md, with the shipped models and the defaults."""

import numpy as np
import pandas as pd
import ppant_detector
import ppant_high_resolution
import pytest
from _carrier_spectra import Truth, carrier_spectrum
from scipy.stats import poisson

from msml.datasets import make_ppant_hcd_spectra, make_ppant_spectra
from msml.io import read_spectra
from msml.ppant import PPantSearch, load_pretrained, make_detector

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")
RATE = 0.0025
PLAIN = {
    "ion-trap": make_ppant_spectra(0, 400, random_state=5).X,
    "high-resolution": make_ppant_hcd_spectra(0, 40, random_state=5).X,
}


@pytest.fixture(scope="module")
def real(reference_data):
    """The ion-trap model was trained on all but the last three; its experiment leaves each run out."""
    runs = ["cid/nist_bsa.msp.gz", "cid/jmzReader_small.mgf", "cid/demo.ms2", "cid/F009154.mgf"]
    runs += ["hcd/massivekb_500.mgf.gz", "hcd/mouse_128.mgf", "phospho/velos_phospho.mgf"]
    return [each for run in runs for each in read_spectra(reference_data / "ppant" / run)]


@pytest.mark.parametrize("preset", PLAIN)
def test_the_shipped_model_is_that_of_the_recipe(preset):
    for shipped, untrained in zip(
        load_pretrained(preset), make_detector(preset, target_fpr=RATE), strict=True
    ):
        assert shipped.get_params() == untrained.get_params()


def test_real_runs_hold_the_false_positive_rate_at_each_charge(real):
    model = load_pretrained()
    called = pd.Series(model.predict(real)).groupby(model[0].describe(real)["charge"].clip(upper=3))
    assert called.size().index.tolist() == [1, 2, 3]
    assert (called.sum() <= np.ceil(RATE * called.size())).all()


def test_the_rate_holds_for_singly_charged_and_heavy_precursors(real):
    rng, light = np.random.default_rng(1), [s for s in real if s.charge == 2 and s.precursor_mz < 950]
    singly = [ppant_detector.singly_charged(each) for each in light]
    heavy = [ppant_detector.stretched(each, rng.uniform(950, 1600)) for each in light]
    for spectra in (singly, heavy):
        assert load_pretrained().predict(spectra).sum() <= poisson.ppf(0.95, RATE * len(spectra))


@pytest.mark.parametrize(("kind", "least"), [("dominant ejection", 0.94), ("weak ejection", 0.77)])
def test_the_share_found_in_an_ion_trap(real, kind, least):
    settings = ppant_detector.OTHER | {"ejection": ppant_detector.SIMULATIONS[kind]}
    made = make_ppant_spectra(600, 0, background=real, random_state=1, **settings)
    assert load_pretrained().predict(made.X).mean() >= least


def test_the_ion_trap_model_on_another_simulator(spiked):
    model = load_pretrained()
    assert model.predict(PLAIN["ion-trap"]).mean() <= 0.015
    assert model.predict(spiked(PLAIN["ion-trap"])).mean() > 0.8


def test_false_calls_and_weak_ejection_at_high_resolution(reference_data):
    model, rng = load_pretrained("high-resolution"), np.random.default_rng(1)
    runs = [read_spectra(reference_data / "ppant" / run) for run in ppant_high_resolution.RUNS]
    assert sum(model.predict(run).sum() for run in runs) <= RATE * sum(map(len, runs))
    for others, least in ((False, 0.8), (True, 0.98)):
        kind = {"ejected": ppant_high_resolution.EJECTION["weak"], "losses": others, "fragments": others}
        made = [ppant_high_resolution.positives(rng, run, ["free", "alkylated"], **kind)[:80] for run in runs]
        assert np.mean([model.predict(each) for each in made]) >= least


@pytest.mark.parametrize("preset", PLAIN)
def test_site_probabilities_are_calibrated_on_another_simulator(preset):
    rng, truths, spectra = np.random.default_rng(1), [], []
    for at in range(150):
        letters = rng.permutation([*rng.choice(list("ADEFGLNQTVY"), rng.integers(7, 15)), "S", "S"])
        serine = 1 + rng.choice(np.flatnonzero(letters == "S"))
        truths.append(Truth(f"p{at}", serine, "".join(letters) + "K", serine))
        forms = [None, (1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 0, 1)][at % 4]
        kind = {"beam": preset == "high-resolution", "coverage": rng.uniform(0.4, 0.95), "forms": forms}
        spectra.append(carrier_spectrum(truths[-1], PLAIN[preset][at % 40], rng, ejection=2, **kind))
    search = PPantSearch(specificity="full", preset=preset).fit(
        {each.protein: each.peptide for each in truths}
    )
    matches = search.search(spectra).join(pd.DataFrame(truths).add_prefix("true_"), on="spectrum")
    matches = matches.query("peptide == true_peptide")
    right, probability = matches["site"] == matches["true_site"], matches["site_probability"]
    assert len(matches) >= 140
    assert (probability >= 0.95).mean() >= 0.6
    assert right[probability >= 0.95].mean() >= 0.97
    assert right.mean() >= probability.mean() - 0.03
