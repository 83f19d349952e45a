"""Like with like: peptides across mutations and tags, and residue maps of several states."""

import numpy as np
import pandas as pd
import pytest

from msml.hdx import (
    ResidueRateFitter,
    absolute_uptake,
    average_states,
    compare_states,
    fit_states,
    fractional_uptake,
)

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")
PROTEIN = "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQAGILSRV"
SPANS = [(1, 8), (5, 14), (9, 18), (13, 22), (15, 24), (23, 32), (25, 34), (31, 40)]


def state(protein=PROTEIN, spans=SPANS, protected=(), **columns):
    """In Da at one time: 0.6 an amide, or 0.1 if it is protected."""
    rows = []
    for start, end in spans:
        amides = [at for at in range(start + 2, end + 1) if protein[at - 1] != "P"]
        rows.append(
            (start, end, protein[start - 1 : end], sum(0.1 if at in protected else 0.6 for at in amides))
        )
    table = pd.DataFrame(rows, columns=["start", "end", "sequence", "uptake"])
    return table.assign(time=60.0, sd=0.02, n=3, **columns)


def changed(table):
    return table.loc[table["significant"], "start"].tolist()


def test_peptides_over_a_mutation_or_a_modification_are_compared(flagged):
    mutant = state(PROTEIN.replace("HFSR", "HFAR"), protected=[20])
    with flagged("hdx.variants", "2 peptides"):
        table = compare_states(state(), mutant)
    assert changed(table) == [13, 15]
    assert table["variant"].tolist() == ["", "", "", "S20A", "S20A", "", "", ""]
    modified = state(protected=[20], modification=["", "", "", "phospho", "phospho", "", "", ""])
    assert changed(compare_states(state(), modified)) == [13, 15]
    both_forms = compare_states(state(), pd.concat([state(), modified[3:5]]))
    assert both_forms.loc[both_forms["significant"], "variant"].tolist() == ["phospho"] * 2


def test_a_lost_amide_is_no_protection():
    proline = PROTEIN.replace("HFSR", "HFPR")
    table = compare_states(state(), state(proline))
    np.testing.assert_allclose(table["difference"], 0, atol=1e-12)
    for first, second in [(state(protected=[20]), state(proline)), (state(proline), state(protected=[20]))]:
        assert changed(compare_states(first, second)) == []  # the lost amide was not an average one
    assert changed(compare_states(state(), state(proline, protected=[19, 21, 22]))) == [13, 15]


def test_tags_and_insertions_shift_the_numbering(flagged):
    longer = "GSH" + PROTEIN[:24] + "WWWW" + PROTEIN[24:]
    spans = [(start + 3, end + 3) for start, end in SPANS[:6]] + [(32, 41), (38, 47)]
    with flagged("hdx.renumbered", "+3 or +7"):
        table = compare_states(state(), state(longer, spans, protected=[45]))
    assert table["start"].tolist() == [1, 5, 9, 13, 15, 25, 31]  # without the one over the insertion
    assert changed(table) == [31]


def test_repeats_are_not_confused():
    repeats = PROTEIN[:20] * 2
    first, second = (
        state(repeats, [(1, 8), (5, 14), (21, 28), (30, 40)]),
        state(repeats, [(1, 8), (21, 28), (25, 34)]),
    )
    assert compare_states(first, second)["start"].tolist() == [1, 21]


def test_da_need_no_control():
    controls = state().assign(time=np.inf, uptake=6.0).drop(index=3)
    table = pd.concat([state(state="a"), state(protected=[20], state="b"), controls.assign(state="a")])
    assert 13 not in fractional_uptake(table, "a")[0]["start"].tolist()
    found = compare_states(absolute_uptake(table, "a"), absolute_uptake(table, "b")).set_index("start")
    assert found.loc[13, "difference"] == pytest.approx(-0.5)
    assert found.loc[13, "fractional_difference"] == pytest.approx(-0.5 / 6)


def test_without_replicates_a_threshold_classifies_and_says_so(flagged):
    first, second = (each.drop(columns=["sd", "n"]) for each in (state(), state(protected=[20])))
    assert set(compare_states(first, second)["basis"]) == {"not tested"}
    with flagged("hdx.threshold_only", "no test"):
        table = compare_states(first, second, min_difference=0.3)
    assert (changed(table), set(table["basis"])) == ([13, 15], {"threshold"})


def test_no_residue_moves_against_all_its_peptides(samples):
    rng = np.random.default_rng(0)
    for _ in range(10):
        curves = {(start, PROTEIN[start - 1 : end]): np.sort(rng.random(3)) for start, end in SPANS}
        X, y = samples(curves)
        kept = rng.random(len(X)) > 0.2
        maps = average_states({"apo": (X, y), "bound": (X[kept], (y * rng.uniform(0.4, 1, len(y)))[kept])})
        apo, bound = (each.residues_ for each in maps.values())
        assert (bound["t50"] >= apo["t50"] * (1 - 1e-12)).all()
        assert maps["apo"].peptides_["weight"].equals(maps["bound"].peptides_["weight"])
        assert set(bound["bound"]) & {"lower", "both"}


def test_no_fitted_rate_moves_against_all_its_peptides(digest):
    pytest.importorskip("hdxrate")
    rates = np.exp(np.random.default_rng(0).normal(-4, 2, 40))
    X, free = digest(PROTEIN, rates, (10, 100, 1000), length=12, step=7)
    _, bound = digest(PROTEIN, rates / np.repeat([1.2, 30], 20), (10, 100, 1000), length=12, step=7)
    states = {"free": (X, free), "bound": (X, bound), "looser": (X, free + 0.01)}
    fits = fit_states(states, ResidueRateFitter(ph=7, temperature=25, n_fits=2))
    for name, sign in (("bound", 1), ("looser", -1)):
        own, reference = fits[name].residues_, fits["free"].residues_
        results = ["t50", "protection_factor", "delta_g"]
        assert (sign * (own[results] - reference[results]) >= 0).all(axis=None)
        ranks = ["slowest_rate", "median_rate", "fastest_rate"]
        assert (sign * (fits[name].segments_[ranks] - fits["free"].segments_[ranks]) <= 0).all(axis=None)
        assert own["t50"].between(own["t50_low"], own["t50_high"]).all()
        np.testing.assert_allclose(own["protection_factor"], own["intrinsic_rate"] / own["rate"])
        assert own["held"].any()
        assert own["held"].equals(own["t50"] == reference["t50"])
    ratio = fits["bound"].residues_["t50"] / fits["free"].residues_["t50"]
    assert 10 < ratio.loc[24:].median() < 90


def test_a_rate_that_is_held_against_its_own_fit_is_flagged(digest, flagged):
    slower = np.full(40, 0.001)
    slower[19] = 0.1
    X, free = digest(PROTEIN, np.full(40, 0.01), (3, 30, 300, 3000), length=6, step=1)
    _, bound = digest(PROTEIN, slower, (3, 30, 300, 3000), length=6, step=1)
    with flagged("hdx.rates_held", "1 amides, first 20"):
        fit_states({"free": (X, free), "bound": (X, bound)}, ResidueRateFitter(n_fits=2))


def test_a_change_needs_support_in_da_too(digest):
    X, y = digest(PROTEIN, np.full(40, 0.01), (10, 100, 1000), length=12, step=7)
    states = {"a": (X.assign(control=8.0), y), "weaker control": (X.assign(control=7.0), y * 1.05)}
    first, second = (fit.residues_ for fit in fit_states(states, ResidueRateFitter(n_fits=2)).values())
    assert second["rate"].equals(first["rate"])
