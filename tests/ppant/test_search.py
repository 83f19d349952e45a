import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from flag_checks import assert_unsafe
from ppant.ladders import ARM, PROTEINS, RUN, codes, ladder
from pyteomics import auxiliary, parser

from msml import InputError, Spectrum
from msml._core.flags import collect_flags
from msml.datasets import make_ppant_spectra
from msml.io import read_proteins, read_spectra
from msml.ppant import BreakScorer, PPantSearch, find_cargo, site_table, validation_counts
from msml.ppant._identify import digest
from msml.ppant._identify.significance import empirical_p, rank_p, winner_q_values
from msml.tuning import OptunaSearch

# The paper's Table 1: peptide, serine and [M+H]+, which it gives one electron too heavy.
TABLE_1 = [
    ("FFDLGGHSLLAVQLMSR", 8, 2288.0973),
    ("FFDLGGHSLLAVQLM", 8, 2044.9641),
    ("FFDLGGHSLLAVQL", 8, 1913.9237),
    ("IGIEDSFFELGGDSIK", 14, 2123.9612),
    ("KQIGIHDDFFALGGHSLK", 16, 2380.1525),
    ("QIGIHDDFFALGGHSLK", 15, 2252.0575),
    ("QVLGVNTISIDDDFFAIGGHSLR", 21, 2871.3752),
    ("TISIDDDFFAIGGHSLR", 15, 2261.0314),
]
pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")


def best(search, spectrum):
    return search.search([spectrum]).iloc[0]


@pytest.fixture(scope="module")
def search():
    return PPantSearch().fit(PROTEINS)


def test_table_1(search):
    found = search.search([ladder(peptide, site) for peptide, site, _ in TABLE_1])
    assert found["peptide"].tolist() == [peptide for peptide, _, _ in TABLE_1]
    assert found["mh"].to_numpy() == pytest.approx([mh for _, _, mh in TABLE_1], abs=0.001)
    assert (found["site"] - found["start"] + 1).tolist() == [site for _, site, _ in TABLE_1]
    assert found[["accepted", "known_site"]].all(axis=None)
    assert site_table(found).groupby("protein")["site"].nunique().to_dict() == dict.fromkeys(
        found["protein"], 1
    )
    assert validation_counts(found, 9)["accepted, on a known site"] == 8


def test_the_motif_against_the_annotation_of_b_subtilis(reference_data):
    folder = reference_data / "ppant/fasta"
    proteins = read_proteins(
        folder / "bsubtilis_swissprot.fasta", folder / "preprocessed_uniprot_bsubtilis.csv"
    )
    annotated, by_motif = (
        set(PPantSearch(specificity="full", sites=source).fit(proteins).sites_.itertuples(index=False))
        for source in ("annotation", "motif")
    )
    assert (len(annotated), len(annotated & by_motif), len(by_motif - annotated)) == (43, 42, 13)


def test_table_1_in_b_subtilis(reference_data):
    proteins = read_proteins(reference_data / "ppant/fasta/bsubtilis_swissprot.fasta")
    found = PPantSearch().fit(proteins).search([ladder(peptide, site) for peptide, site, _ in TABLE_1])
    expected = [("P45745", 2071)] * 3 + [("P39847", 2038)] + [("Q08787", 1003)] * 2 + [("O31827", 1010)] * 2
    assert list(zip(found["protein"], found["site"], strict=True)) == expected


@pytest.mark.parametrize(
    "changes",
    [
        {"offset": 2.0},
        {"offset": -18.01},
        {"offset": -2.3},
        {"arm": 340.08579},
        {"lost": 317.14093},
        {"lost": 415.11782},
        {"charge": 3, "stated": False},
    ],
)
def test_windows_thiols_losses_and_charges(search, changes):
    match = best(search, ladder("GASDAESVLTR", 7, **changes))
    assert (match["peptide"], match["protein"], match["site"]) == ("GASDAESVLTR", "other", 21)
    assert (match["charge"], match["known_site"]) == (changes.get("charge", 2), False)
    assert match["site_probability"] > (0.8 if "charge" in changes else 0.99)


def test_ppm_windows_are_narrow():
    narrow = PPantSearch(precursor_tolerance=10, precursor_unit="ppm", fragment_tolerance=0.02).fit(PROTEINS)
    found = narrow.search([ladder("GASDAESVLTR", 7, offset=offset) for offset in (0.005, 1.00335, 0.3)])
    assert found.loc[found["peptide"] == "GASDAESVLTR", "spectrum"].tolist() == [0, 1]


def test_modifications_and_cargo():
    settings = {"variable_modifications": {"M": 15.9949, "nterm": 42.0106}, "cargo": 86.0004}
    spectrum = ladder(
        "ATCPEMGSVDYNK", 8, 340.08579 + 86.0004, shifts=[(1, 42.0106), (3, 57.02146), (6, 15.9949)]
    )
    match = best(PPantSearch(**settings).fit(PROTEINS), spectrum)
    assert match["modified_peptide"] == "[+42.0106]-ATC[+57.0215]PEM[+15.9949]GS[+426.0862]VDYNK"
    assert match["mass_error"] == pytest.approx(0, abs=1e-3)
    cargo = find_cargo(spectrum).iloc[0]
    assert cargo["cargo"] == pytest.approx(86.0004, abs=0.01)
    assert "malonyl" in cargo["names"]
    assert find_cargo(Spectrum([], [])).empty


def test_a_variable_modification_may_take_every_serine():
    search = PPantSearch(variable_modifications={"S": 79.9663}).fit({"p": PROTEINS["other"]})
    assert best(search, ladder("GASDAESVLTR", 7, shifts=[(3, 79.9663)]))["site"] == 21
    # Both serines of this one are phosphorylated, which leaves none for the arm.
    found = search.search([ladder("GASDAESVLTR", 7, shifts=[(3, 79.9663), (7, 79.9663)])])
    assert "GASDAESVLTR" not in found["peptide"].tolist()


def test_a_site_without_evidence_is_uncertain(search):
    match = best(search, ladder("GASDAESVLTR", 7, lost=ARM))  # fragments without the arm hide where it was
    assert match["peptide"] == "GASDAESVLTR"
    assert match["site_probability"] < 0.9


def test_masked_peaks_do_not_change_the_score(search):
    spectrum = ladder("GASDAESVLTR", 7)
    louder = Spectrum([*spectrum.mz, 319.15, 398.11], [*spectrum.intensity, 20, 30], spectrum.precursor_mz, 2)
    louder.scan_window = spectrum.scan_window
    assert best(search, louder)["score"] == best(search, spectrum)["score"]


def test_the_search_and_the_scorer_agree(search):
    spectrum = ladder("GASDAESVLTR", 7, lost=415.11782)
    match = best(search, spectrum)
    assert search.scorer_.log_odds([spectrum], [match["modified_peptide"]]) == pytest.approx(
        match["log_odds"]
    )


@pytest.mark.parametrize(
    ("enzyme", "specificity"), [("trypsin", "full"), ("trypsin", "semi"), ("asp-n", "full")]
)
def test_candidates_are_those_of_pyteomics(enzyme, specificity):
    protein = "A" + RUN.proteins["protein1"]
    fitted = PPantSearch(enzyme=enzyme, specificity=specificity, missed_cleavages=1).fit({"p": protein})
    index = fitted._database.index
    targets = ~index.is_decoy(slice(None))
    ours = {
        protein[s - 1 : s - 1 + n] for s, n in zip(index.start[targets], index.length[targets], strict=True)
    }
    pieces = parser.cleave(protein, digest.ENZYMES[enzyme], 1, regex=True)
    if specificity == "semi":
        pieces = {
            part for piece in pieces for cut in range(len(piece)) for part in (piece[:cut], piece[cut:])
        }
    assert ours == {piece for piece in pieces if 6 <= len(piece) <= 80 and "S" in piece}


@pytest.mark.parametrize("enzyme", ["trypsin", "asp-n"])
def test_every_peptide_has_a_decoy_of_its_residues_ends_and_prior(enzyme):
    index = PPantSearch(enzyme=enzyme, specificity="full").fit(PROTEINS)._database.index
    is_decoy = index.is_decoy(slice(None))
    peptides = pd.Series(map(index.letters, range(is_decoy.size)))
    kinds = peptides.map(lambda text: text[0] + "".join(sorted(text)) + text[-1]) + index.prior.astype(str)
    assert sorted(kinds[is_decoy]) == sorted(kinds[~is_decoy])
    assert peptides[is_decoy].isin(peptides[~is_decoy]).mean() < 0.01


def test_whole_proteins_can_be_reversed_as_the_release_did():
    protein = PROTEINS["other"]
    index = (
        PPantSearch(specificity="full", ppant=False, decoys="proteins").fit({"p": protein})._database.index
    )
    decoys = set(map(index.letters, np.flatnonzero(index.is_decoy(slice(None)))))
    assert decoys == parser.cleave(protein[::-1], digest.ENZYMES["trypsin"], 2, min_length=6, regex=True)


def test_variants_are_those_of_pyteomics():
    settings = {"variable_modifications": {"M": 16, "T": 80, "nterm": 42}, "max_variable": 2}
    index = PPantSearch(specificity="full", ppant=False, **settings).fit({"p": "AMTGMTEK"})._database.index
    forms = parser.isoforms("AMTGMTEK", variable_mods={"ox": ["M"], "p": ["T"], "ac-": True})
    added = [16 * form.count("ox") + 80 * form.count("p") + 42 * form.count("ac-") for form in forms]
    at_most_two = [shift for shift in added if shift in (0, 16, 32, 42, 58, 80, 96, 122, 160)]
    masses = np.sort(index.mass[~index.is_decoy(slice(None))])
    assert masses - masses[0] == pytest.approx(sorted(at_most_two))


def test_q_values_are_those_of_pyteomics():
    rng = np.random.default_rng(0)
    target, decoy = rng.normal(rng.integers(0, 2, 300) * 3), rng.normal(size=300)
    table = pd.DataFrame({"score": np.maximum(target, decoy), "decoy": decoy > target})
    theirs = auxiliary.qvalues(
        table, key="score", reverse=True, is_decoy="decoy", remove_decoy=True, formula=1, correction=1
    )
    ours = winner_q_values(table["score"].to_numpy(), decoy > target)
    assert np.sort(ours[target > decoy]) == pytest.approx(np.sort(theirs["q"]))
    assert set(ours[target < decoy]) == {1}


def test_p_values():
    assert rank_p(np.array(0.04), np.array(3)) == pytest.approx(
        sum(0.04 * 0.96 ** (j - 1) for j in (1, 2, 3))
    )
    assert empirical_p(np.array([99.0, 50.0]), np.arange(100.0)).tolist() == [0.01, 0.5]


def test_error_rate_annotation_order_and_threads(search):
    truth = RUN.truth[(RUN.truth["label"] == 1) | (RUN.truth.index % 4 == 0)]  # a quarter of the negatives
    spectra = [RUN.scans[scan - 1] for scan in truth["scan"]]
    found = search.search(spectra)
    right = found["peptide"].to_numpy() == truth["peptide"].to_numpy()[found["spectrum"]]
    assert right.sum() >= 114
    assert (~right[found["q_value"] <= 0.05]).mean() < 0.12
    annotated = pd.DataFrame({"protein": list(PROTEINS), "sequence": list(PROTEINS.values())})
    annotated["sites"] = [(21,) if name == "other" else () for name in PROTEINS]
    other = PPantSearch(n_jobs=2).fit(annotated).search(spectra[::-1])[::-1]
    assert other["q_value"].tolist() == found["q_value"].tolist()
    assert found["known_site"].sum() > 50 > other["known_site"].sum()


def test_odd_input_and_storage(search):
    with collect_flags() as flags:
        found = search.search([Spectrum([], [], 900), ladder("GASDAESVLTR", 7), Spectrum([50], [1], 60, 1)])
    assert found["spectrum"].tolist() == [1]
    assert codes(flags) == ["ppant.not_searched"]
    assert search.flags_ == []
    assert list(search.search([])) == list(found)
    stored = pickle.dumps(search)
    assert len(stored) < 500_000
    assert best(pickle.loads(stored), ladder("GASDAESVLTR", 7))["score"] == found["score"].item()


@pytest.mark.parametrize(
    "params",
    [
        {"enzyme": "trypsine"},
        {"max_length": 121},
        {"fixed_modifications": {"Cys": 57}},
        {"sites": "annotation"},
    ],
)
def test_bad_parameters(params):
    with pytest.raises(InputError):
        PPantSearch(**params).fit(PROTEINS)


def test_the_limit_on_candidates(monkeypatch):
    monkeypatch.setattr(digest, "MAX_CANDIDATES", 1000)
    with pytest.raises(InputError, match="more than 1,000 candidates"):
        PPantSearch().fit(PROTEINS)


def test_settings_can_be_searched():
    spectra = [ladder("GASDAESVLTR", 7, offset=1.5)] * 6
    tuned = OptunaSearch(
        PPantSearch(precursor_offsets=[0]), {"precursor_tolerance": [0.5, 2]}, cv=2, track=False
    )
    assert tuned.fit(spectra, proteins={"p": PROTEINS["other"]}).best_params_ == {"precursor_tolerance": 2}


def test_a_scorer_learns_the_users_own_fragmentation(tmp_path):
    made = make_ppant_spectra(120, 0, thiol="alkylated", random_state=1).truth
    pairs = [(p, site) for p, site in zip(made["peptide"], made["site"], strict=True) if "C" not in p]
    X = [ladder(peptide, site, lost=ARM) for peptide, site in pairs]
    y = [f"{peptide[:site]}[+397.1073]{peptide[site:]}" for peptide, site in pairs]
    own = BreakScorer().fit([*X[:40], X[0]], [*y[:40], "PEPTIDEK"])
    assert codes(own.flags_) == ["ppant.annotations_left_out"]
    assert own.score(X[40:], y[40:]) > BreakScorer.pretrained().score(X[40:], y[40:]) + 5
    own.save(tmp_path / "scorer.json")
    assert np.array_equal(
        PPantSearch(scorer=tmp_path / "scorer.json").fit(PROTEINS).scorer_.cumulative_, own.cumulative_
    )


def test_a_scorer_of_plain_peptides_keeps_the_shipped_losses():
    scorer = BreakScorer().fit([ladder("GASDAESVLTR", 7, arm=0)], ["GASDAESVLTR"])
    assert codes(scorer.flags_) == ["ppant.shipped_losses"]
    assert np.array_equal(scorer.retention_, BreakScorer.pretrained().retention_)


def test_real_phosphopeptides_beat_their_reversals(reference_data):
    spectra = read_spectra(reference_data / "ppant/phospho/velos_phospho.mgf")
    peptides = [spectrum.metadata["SEQ"] for spectrum in spectra]
    reversals = ["".join(re.findall(r"[A-Z](?:\[.*?\])?", peptide)[::-1]) for peptide in peptides]
    scorer = BreakScorer().fit(spectra[:15], peptides[:15])
    assert (
        scorer.log_odds(spectra[15:], peptides[15:]) > scorer.log_odds(spectra[15:], reversals[15:])
    ).sum() >= 13


def test_real_spectra_with_the_modification_off(reference_data):
    proteins = read_proteins(reference_data / "ppant/fasta/small-yeast.fasta")
    plain = PPantSearch(ppant=False, specificity="full").fit(proteins)
    found = plain.search(read_spectra(reference_data / "ppant/cid/demo.ms2"))
    best_decoy = found["decoy_combined_score"].max()
    assert (found["combined_score"] > best_decoy).sum() >= 67  # what Comet has above its best decoy


@pytest.mark.parametrize("name", ["DECOY_{}", "rev_{}", "{}_REVERSED", "unmarked {}"])
def test_decoys_in_the_database_do_not_make_every_match_right(name):
    decoys = {name.format(protein): sequence[::-1] for protein, sequence in PROTEINS.items()}
    search = PPantSearch(fdr=0.05).fit(PROTEINS | decoys)
    assert codes(search.flags_) == ["ppant.decoys_left_out"]
    assert search.proteins_["protein"].tolist() == list(PROTEINS)
    if name.startswith("unmarked"):  # with the same proteins, the others would give the same
        assert search.search(make_ppant_spectra(0, 150, random_state=3).X)["accepted"].sum() <= 2


def test_databases_as_users_build_them():
    dhbf, other = PROTEINS["DhbF"], PROTEINS["other"]
    table = pd.DataFrame(
        {"protein": "Rev_1", "sequence": [other, f"{dhbf[:12]}\n{dhbf[12:]}"], "sites": [None, 15]}
    )
    search = PPantSearch().fit(table)
    assert codes(search.flags_) == ["ppant.proteins_renamed"]
    shifted = PPantSearch().fit(table.assign(protein=["a", "b"], sites=[20, 15]))
    assert codes(shifted.flags_) == ["ppant.sites_not_serine"]
    assert_unsafe(shifted.flags_, "ppant.sites_not_serine")
    match = search.search([ladder("FFDLGGHSLLAVQLMSR", 8)]).iloc[0]
    assert (match["protein"], match["site"], match["known_site"]) == ("Rev_1#2", 15, True)
    with pytest.raises(InputError, match="nucleotides"):
        PPantSearch().fit({"gene": "ATGGCTAGC" * 20})
    with pytest.raises(InputError, match="charges must be a list"):
        PPantSearch(charges=2).fit(PROTEINS)


def test_absurd_spectra_leave_the_others_alone():
    good = ladder("FFDLGGHSLLAVQLMSR", 8)
    changes = [{"precursor_mz": 1e9}, {"precursor_mz": 1e-9}, {"charge": 99}, {"mz": good.mz - 9000}]
    matches = PPantSearch().fit(PROTEINS).search([good, *(replace(good, **change) for change in changes)])
    assert matches["spectrum"][matches["accepted"]].tolist() == [0]
