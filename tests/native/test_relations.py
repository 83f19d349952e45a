import numpy as np
import pandas as pd
import pytest

from msml import InputError
from msml.native import assign_stoichiometries, find_ratios, find_spacings, match_species, suggest_subunits


def table(*masses, resolution=3000):
    """Species whose abundances fall in the order given."""
    mass, abundance = np.array(masses, dtype=float), 0.8 ** np.arange(len(masses))
    columns = {"mass": mass, "low": mass - 1, "high": mass + 1, "width": mass / resolution}
    return pd.DataFrame(columns | {"abundance": abundance / max(abundance.sum(), 1)})


def test_spacings_are_named_once_and_their_sums_are_not_listed():
    species = table(30_000, 30_162.1, 30_324.3, 30_022, 30_184.1, 30_486.4)
    spacings = find_spacings(species)
    assert spacings[["name", "pairs"]].to_numpy().tolist() == [["hexose", 4], ["Na", 2]]
    assert spacings.loc[0, ["first", "last"]].tolist() == [30_000, 30_486.4]


def test_an_unnamed_step_must_repeat_and_a_ligand_names_it():
    assert find_spacings(table(80_000, 80_733)).empty
    assert find_spacings(table(80_000, 80_733), {"lipid": 734})["name"].tolist() == ["lipid"]
    assert find_spacings(table(80_000, 80_733, 81_468))["spacing"].tolist() == pytest.approx([734], abs=0.2)


def test_a_ladder_with_scatter_gives_its_step_and_no_multiple():
    masses = 120_000 + 760 * np.arange(20) + np.resize([0, 0, 0, 7], 20)
    assert find_spacings(table(*masses).assign(abundance=0.05))["spacing"].tolist() == pytest.approx(
        [760], abs=2
    )


def test_ratios():
    ratios = find_ratios(table(801_100, 57_196, 57_218, 858_700, 300_000))
    assert ratios[["mass", "copies"]].to_numpy().tolist() == [[57_196, 1], [801_100, 14], [858_700, 15]]
    assert find_ratios(table(147_950, 110_920))[["unit", "copies"]].round().to_numpy().tolist() == [
        [36_973, 3],
        [36_973, 4],
    ]


def test_unrelated_masses_are_seldom_in_a_ratio():
    pairs = np.exp(np.random.default_rng(0).uniform(np.log(1e4), np.log(5e5), (200, 2)))
    assert np.mean([len(find_ratios(table(*pair))) > 0 for pair in pairs]) < 0.05


def test_stoichiometries_allow_for_adducts_and_prefer_few_parts():
    subunits = {"channel": 302_360, "lipid": 1457}
    assigned = assign_stoichiometries(table(306_760, 210 * 1457, 500), subunits, {"lipid": (0, 20)})
    assert assigned["stoichiometry"].tolist() == ["1 channel + 3 lipid", "1 channel + 2 lipid", ""]
    assert assigned.loc[0, ["count lipid", "excess"]].tolist() == [3, 29]
    assert assign_stoichiometries(table(306_760), subunits)["stoichiometry"][0] == "1 channel + 3 lipid"


def test_an_equally_good_stoichiometry_is_named():
    (row,) = assign_stoichiometries(table(60_000), {"A": 20_000, "B": 30_000}).itertuples()
    assert (row.stoichiometry, row.alternatives) == ("2 B", "3 A")


@pytest.mark.parametrize(
    ("subunits", "counts", "message"),
    [
        ({}, None, "at least one"),
        ({"A": -5}, None, "mass of A"),
        ({"A": 5000}, {"B": 1}, "not among"),
        ({"A": 5000}, {"A": (3, 1)}, "highest count"),
        ({"A": 20, "B": 30, "C": 40}, None, "limit the counts"),
    ],
)
def test_bad_subunits(subunits, counts, message):
    with pytest.raises(InputError, match=message):
        assign_stoichiometries(table(60_000), subunits, counts)


@pytest.mark.parametrize(
    ("masses", "subunits", "counts"),
    [
        ((56_000, 14_000, 28_000), {"P": 14_000}, {"P": (1, 4)}),
        ((80_700, 80_000, 81_400), {"P": 80_000, "L": 700}, {"P": (1, 1), "L": (0, 4)}),
        ((80_000,), {"P": 80_000}, {"P": (1, 2)}),
        ((), {}, {}),
    ],
)
def test_suggested_subunits(masses, subunits, counts):
    assert suggest_subunits(table(*masses)) == (pytest.approx(subunits), counts)


def test_species_are_matched_across_spectra():
    matched = match_species({"a": table(30_000, 30_100), "b": table(30_101), "blank": table()})
    assert matched["mass b"].tolist() == pytest.approx([np.nan, 30_101], nan_ok=True)
    assert matched["abundance b"].tolist() == [0, 1]
    assert matched["mass a"].tolist() == [30_000, 30_100]


def test_a_common_name_must_lie_within_the_intervals_of_the_masses():
    """NAD is 7.4 Da heavier than a sialylated antenna, which is far less than these peaks are wide."""
    species = table(147_360, 148_024, 148_688, resolution=1000)
    assert find_spacings(species)["name"].tolist() == [""]
    assert suggest_subunits(species)[0] == pytest.approx({"P": 147_360, "L": 664})
    vague = species.assign(low=species["mass"] - 10, high=species["mass"] + 10)
    assert find_spacings(vague)["name"].tolist() == ["hexose + HexNAc + NeuAc"]
