"""The search's confidence: what is accepted, what is confident, and what it says that it left out."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sklearn
from flag_checks import assert_unsafe
from ppant.ladders import ARM, PROTEINS, codes, ladder
from pyteomics import mass
from sklearn.pipeline import make_pipeline

from msml import Spectrum
from msml._core.flags import collect_flags
from msml.datasets import make_ppant_spectra
from msml.io import read_proteins, read_spectra
from msml.ppant import BreakScorer, PPantMatchDisplay, PPantSearch, site_table
from msml.ppant._identify.calibration import e_values, precursor_log_odds
from msml.ppant._identify.confidence import match_table
from msml.ppant._identify.learning import learned_scores
from msml.ppant._identify.significance import winner_q_values

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")
HIGH = {"precursor_tolerance": 20, "precursor_unit": "ppm", "fragment_tolerance": 0.02}
GOOD = ladder("GASDAESVLTR", 7)
LONG = "VPADTETETITAEALMDELTAGLAEVLYADQNEIDPDEAFIDIGADAITGLEWNQVNDAYGTDSAQMVYDYPTIR"


@pytest.fixture(scope="module")
def search():
    return PPantSearch(**HIGH).fit(PROTEINS)


def only(spectrum, kept):
    return replace(spectrum, mz=spectrum.mz[kept], intensity=spectrum.intensity[kept])


def test_a_lone_match_is_judged_by_its_e_value(search):
    weak = only(GOOD, (GOOD.intensity == 50) | (GOOD.mz < 200))
    with collect_flags() as flags:
        found = search.search([GOOD, weak])
    assert found["peptide"].tolist() == ["GASDAESVLTR"] * 2
    assert found["q_value"].tolist() == [0.5, 0.5]  # no decoy, plus one, over two targets
    assert found["accepted"].tolist() == found["confident"].tolist() == [True, False]
    assert codes(flags) == ["ppant.few_matches"]


def test_e_values_count_the_wrong_matches():
    rng = np.random.default_rng(0)
    e = e_values(rng.exponential(size=200_000), np.log(rng.beta(0.3, 3, 200_000)))
    assert (e <= 400).sum() == pytest.approx(400, rel=0.15)


def test_an_ejection_ion_is_required_where_one_could_be_seen(search):
    backbone = only(GOOD, GOOD.intensity < 50)
    with collect_flags() as flags:
        found = search.search([backbone, replace(backbone, scan_window=(420, 1050))])
    assert found["doubt"].tolist() == ["no ejection ion", ""]
    assert found["accepted"].tolist() == [False, True]
    assert "ppant.matches_in_doubt" in codes(flags)


def test_a_plain_peptide_is_not_taken_for_its_own_end_with_the_arm():
    # EHM weighs 397.14, nearly what the alkylated arm does, and its b ions are at those of PPant less water.
    plain = ladder("EHMSAGDAEVVLTR", 1, arm=0)
    plain = replace(plain, intensity=np.where(np.abs(plain.mz - 398.15) < 0.1, 9, plain.intensity))
    match = PPantSearch().fit(PROTEINS | {"p": "MAKEHMSAGDAEVVLTR"}).search([plain]).iloc[0]
    assert (match["peptide"], match["doubt"]) == ("SAGDAEVVLTR", "a plain peptide fits better")
    assert match["score"] > 17
    assert not match["accepted"]


def test_twins_that_the_spectrum_cannot_tell_apart_are_not_accepted():
    search = PPantSearch(**HIGH).fit(PROTEINS | {"twin": "MKGASDAESVITRGASDAESLVTR"})
    tells = (np.abs(GOOD.mz - mass.fast_mass("LTR", "y", 1)) < 0.01) | (
        np.abs(GOOD.mz - mass.fast_mass("GASDAESV", "b", 1) - ARM) < 0.01
    )
    found = search.search([GOOD, only(GOOD, ~tells)])
    assert found["doubt"].tolist() == ["", "another peptide fits as well"]  # I for L makes no other peptide
    assert found["accepted"].tolist() == [True, False]


@pytest.mark.parametrize(
    ("lead", "tolerance", "accepted", "confident"),
    [(1.5, 0.5, True, False), (4, 0.5, True, True), (1.5, 0.02, False, False), (4, 0.02, True, False)],
)
def test_a_twin_must_lie_further_behind_where_scores_run_higher(search, lead, tolerance, accepted, confident):
    (outcome,) = search._outcomes([GOOD])
    outcome.row["delta"] = outcome.winner.lead = lead
    (match,) = match_table([0], [GOOD], [outcome], tolerance, 0.01).itertuples()
    assert (match.accepted, match.confident) == (accepted, confident)


def test_spectra_without_ppant_do_not_crowd_out_weak_ones():
    peptides = [("FFDLGGHSLLAVQLMSR", 8), ("GASDAESVLTR", 7), ("IGIEDSFFELGGDSIK", 14)]
    made = make_ppant_spectra(120, 0, peptides=peptides, random_state=0).X
    # Of the backbone, only every third peak is left.
    weak = [
        only(s, (s.intensity >= np.sort(s.intensity)[-6]) | (np.arange(s.mz.size) % 3 == 0)) for s in made
    ]
    found = PPantSearch(fdr=0.02).fit(PROTEINS).search(weak + make_ppant_spectra(0, 300, random_state=1).X)
    is_true = found["spectrum"] < 120
    best = found[["score", "decoy_score"]].max(axis=1).to_numpy()
    by_backbone = winner_q_values(best, (found["decoy_score"] >= found["score"]).to_numpy()) <= 0.02
    assert found["accepted"][is_true].sum() > by_backbone[is_true].sum() + 5
    assert found["accepted"][~is_true].sum() < 10  # 2.4 are expected


def test_weights_are_learned_without_flattering_the_q_values():
    rng = np.random.default_rng(0)
    is_true = np.arange(3000) < 800
    is_decoy = ~is_true & (rng.random(3000) < 0.5)
    features = rng.normal(size=(3000, 60))  # two tell the truth, and the rest invite overfitting
    features[:, :2] += 2.8 * is_true[:, None]
    shipped, groups = features[:, 0], np.arange(3000)
    passed = winner_q_values(learned_scores(features, shipped, is_decoy, groups), is_decoy) <= 0.05
    assert passed.sum() > (winner_q_values(shipped, is_decoy) <= 0.05).sum() + 50
    assert (~is_true[passed]).mean() < 0.065
    assert learned_scores(features[::10], shipped[::10], is_decoy[::10], groups[::10]) is None
    assert learned_scores(features, shipped, is_decoy, 3 * groups) is None  # all in one fold


def test_fragments_that_scatter_within_the_tolerance_count_for_less(search):
    off = np.where(GOOD.intensity < 50, 0.008, 0) * (-1) ** np.arange(GOOD.mz.size)
    found = search.search([GOOD, replace(GOOD, mz=GOOD.mz * (1 + 8e-6)), replace(GOOD, mz=GOOD.mz + off)])
    exact, miscalibrated, scattered = np.log(found["e_value"])
    assert miscalibrated == pytest.approx(exact, abs=0.5)
    assert scattered > exact + 4


def test_a_precursor_is_weighed_against_those_of_the_sure_matches():
    errors = np.r_[np.random.default_rng(0).normal(0.5, 0.05, 30), 0.5, 0.0]
    winners = pd.DataFrame({"place": np.arange(32), "off_centre": errors})
    like_them, centred = precursor_log_odds(winners, is_sure=np.arange(32) < 30)[30:]
    assert like_them > 1 > -1 > centred
    like_them, centred = precursor_log_odds(winners, is_sure=np.arange(32) < 3)[30:]
    assert centred > 0 > like_them


def test_the_precursor_decides_between_peptides_that_the_fragments_do_not():
    peptides = [f"GASDAEVLTFYE{letter}WDIPENHMTR" for letter in "KQ"]  # 14 ppm apart
    search = PPantSearch(enzyme="arg-c", ppant=False, **HIGH).fit({"p": "".join(peptides)})
    spectra = [ladder(peptide, 1, arm=0) for peptide in peptides]
    found = search.search([only(spectrum, spectrum.mz < 600) for spectrum in spectra])
    assert found["peptide"].tolist() == peptides
    assert (found["delta"] > 3).all()


def test_sites_have_their_own_error_rate(search):
    """Many spectra of one site let a poor match pass among spectra, and a stray one names another serine."""
    poor = ladder("IGIEDSFFELGGDSIK", 14)
    poor = only(poor, (poor.intensity == 50) | (poor.mz < 200))
    found = search.search([*[GOOD] * 150, poor, ladder("GASDAESVLTR", 3)])
    assert found["accepted"].all()
    sites = site_table(found).set_index(["protein", "site"])
    assert sites["confident"].to_dict() == {("other", 21): True, ("other", 17): False, ("PpsC", 11): False}
    assert found["site_probability"].iloc[-2] == pytest.approx(0.5)  # no fragment tells its two serines apart


def test_matches_of_the_release_still_make_a_table(search):
    old = search.search([GOOD]).loc[:, :"carrier_rank"]
    with collect_flags() as flags:
        assert site_table(old)["confident"].tolist() == [True]
    assert codes(flags) == ["ppant.old_matches"]
    assert_unsafe(flags, "ppant.old_matches")


def test_long_peptides_are_found_or_flagged():
    serine = LONG.index("S") + 1
    proteins = pd.DataFrame({"protein": ["long", "other"], "sequence": ["MK" + LONG, PROTEINS["other"]]})
    proteins["sites"] = [(serine + 2,), ()]
    spectrum = ladder(LONG, serine, shifts=[(serine + 3, 15.9949)], charge=5)
    with collect_flags() as flags:
        assert not PPantSearch(max_length=50, **HIGH).fit(proteins).search([spectrum])["accepted"].any()
    assert codes(flags) == ["ppant.sites_out_of_reach", "ppant.heavy_spectra"]
    search = PPantSearch(max_length=80, variable_modifications={"M": 15.9949}, **HIGH).fit(proteins)
    match = search.search([spectrum]).iloc[0]
    assert match["modified_peptide"] == LONG.replace("SAQM", "S[+397.1073]AQM[+15.9949]")
    assert match["confident"]
    assert search.flags_ == []


def test_a_serine_is_placed_by_the_fragments_that_lack_it(search):
    whole = ladder("GASDAESVLTR", 3)
    match = search.search(
        [only(whole, (whole.intensity == 50) | np.isin(whole.mz, ladder("DAESVLTR", 1, 0).mz))]
    )
    assert (match["site"].item(), match["confident"].item()) == (17, True)


def test_several_thiol_forms_in_one_search():
    forms = {"free": 0, "alkylated": 57.02146, "NEM": 125.04768, "acetyl": 42.01057}
    spectra = [ladder("GASDAESVLTR", 7, ARM - 57.02146 + shift) for shift in forms.values()]
    search = PPantSearch(thiol=list(forms), **HIGH).fit(PROTEINS)
    found = search.search(spectra)
    assert found["thiol"].tolist() == list(forms)
    assert found["confident"].all()
    assert PPantMatchDisplay.from_estimator(search, spectra[2], found.iloc[2]).ax_.texts


def test_score_takes_weights_through_a_pipeline(search):
    spectra = [GOOD, Spectrum([300], [1], 700, 2), GOOD]
    assert search.score(spectra, sample_weight=[3, 1, 0]) == 0.75
    with sklearn.config_context(enable_metadata_routing=True):
        assert make_pipeline(search).score(spectra) == pytest.approx(2 / 3)


def test_the_scorer_follows_the_tolerance(search):
    assert search.scorer_.tolerance == 0.02
    assert PPantSearch().fit(PROTEINS).scorer_.tolerance == 0.5


def test_the_hcd_scorer_is_the_better_on_real_hcd_spectra_that_it_never_saw(reference_data):
    spectra = read_spectra(reference_data / "ppant/hcd/mouse_128.mgf")
    spectra = [spectrum for spectrum in spectra if spectrum.metadata["SEQ"].isalpha()]
    peptides = [spectrum.metadata["SEQ"] for spectrum in spectra]
    trap = BreakScorer.pretrained().set_params(tolerance=0.02)
    assert BreakScorer.pretrained("high-resolution").score(spectra, peptides) > trap.score(spectra, peptides)


@pytest.mark.parametrize("settings", [{}, HIGH], ids=["ion-trap", "high-resolution"])
def test_a_real_run_without_ppant_has_no_accepted_match(reference_data, settings):
    search = PPantSearch(**settings).fit(read_proteins(reference_data / "ppant/fasta/smalldb.fasta"))
    found = search.search(read_spectra(reference_data / "ppant/hcd/yeast.mzML.gz"))
    assert len(found) > 30
    assert not found["accepted"].any()
