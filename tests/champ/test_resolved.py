"""What resolved spectra have beyond the paper's model: own charges, side peaks, isotopes, gaps and a mass axis."""

import numpy as np
import pytest
from scipy import stats

from msml import ChampFitter

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")

SODIUM = [(0, 1), (22, 0.35), (44, 0.15)]


def spectrum(mz, species, side_peaks=((0, 1),), resolution=2000, noise=0.002):
    """Each species is a mass, an amount, a mean charge and the standard deviation of its charges."""
    y = np.zeros(len(mz))
    for mass, amount, centre, width in species:
        charges = np.arange(1, 100)
        weights = stats.norm.pdf(charges, centre, width)
        for charge, weight in zip(charges, amount * weights / weights.sum(), strict=True):
            for offset, height in side_peaks if weight > 1e-6 else ():
                y += (
                    weight
                    * height
                    * np.exp(-0.5 * (resolution * (mz / ((mass + offset) / charge + 1.007276) - 1)) ** 2)
                )
    return y / y.max() + np.random.default_rng(0).normal(0, noise, len(mz))


def fitted(mz, y, subunits, counts, **settings):
    fit = ChampFitter(subunits, counts, **{"mass_tolerance": 0, "tail": 0} | settings).fit(mz, y)
    assert [flag for flag in fit.flags_ if flag.level == "unsafe"] == []
    return fit


@pytest.fixture(scope="module")
def oligomers():
    mz = np.geomspace(1500, 4800, 5000)
    species = [(13760, 0.3, 6.5, 0.7), (27520, 0.1, 10, 0.7), (55040, 0.6, 14.5, 0.8)]
    return mz, fitted(mz, spectrum(mz, species, SODIUM), {"T": 13760}, {"T": (1, 5)})


def test_salt_adducts_count_for_their_species(oligomers):
    _, fit = oligomers
    assert fit.abundances_["abundance"].tolist() == pytest.approx([0.3, 0.1, 0, 0.6, 0], abs=0.015)
    np.testing.assert_allclose(fit.fine_structure_.nlargest(2, "height"), SODIUM[1:], rtol=0.1)
    assert fit.unlisted_.empty


def test_the_selection_is_a_table_and_its_steps_are_choices(oligomers):
    _, fit = oligomers
    taken = fit.models_[fit.models_["accepted"]]
    assert taken["step"].tolist() == list(range(1, len(taken) + 1))
    assert (taken["gain"] > taken["penalty"]).all()
    assert "fine_structure" in taken["setting"].tolist()
    assert fit.choices_["value"].tolist() == [*taken["candidate"], fit.stage_]


def test_the_products_of_dissociation_have_their_own_charges_and_the_precursor_is_one_peak():
    mz = np.geomspace(1200, 13000, 5000)
    species = [(25000, 0.4, 13, 1.6), (125000, 0.45, 14, 1.2), (150000, 0.15, 27, 0.1)]
    y = spectrum(mz, species, resolution=800)
    fit = fitted(mz, y, {"A": 25000}, {"A": (1, 6)})
    assert fit.abundances_["abundance"].tolist() == pytest.approx([0.47, 0, 0, 0, 0.53, 0], abs=0.015)
    assert fit.unlisted_["mz"].tolist() == pytest.approx([150000 / 27 + 1], abs=1)
    assert fit.unlisted_["mass"].isna().all()
    for count, charge in ((1, 13), (5, 14)):
        ions = fit.charge_states({"A": count})
        assert ions["share"] @ ions["charge"] == pytest.approx(charge, abs=0.1)
    assert fit.composition(125000 / 14 + 1)["A"][0] == 5
    assert fit.score(mz, y) > 0.99


def test_glycoforms_on_every_step_give_the_drug_ratio_and_drugs_add_no_charge():
    mz, shares = np.linspace(5400, 6800, 2500), stats.poisson.pmf(np.arange(7), 2)
    species = [(148057 + 957.5 * count, share, 24.5, 1) for count, share in enumerate(shares)]
    y = spectrum(mz, species, [(0, 1), (162, 1.3), (324, 0.7)], resolution=4000)
    fit = fitted(mz, y, {"mAb": 148057, "drug": 957.5}, {"mAb": 1, "drug": (0, 8)})
    mean = fit.mean_counts().loc["drug"]
    assert mean["low"] < np.average(np.arange(7), weights=shares) < mean["high"] < mean["low"] + 0.1
    assert fit.ligand_charge_ < 0.1


UNFOLDED = {8: 0.15, 9: 0.3, 10: 0.6, 11: 0.7, 12: 0.8, 13: 1, 14: 0.95, 15: 0.5}  # no Gaussian


def test_a_dimer_needs_peaks_of_its_own_where_runs_of_zeros_are_omitted():
    mz = np.geomspace(600, 1500, 3000)
    y = spectrum(
        mz, [(10031, height, charge, 0.1) for charge, height in UNFOLDED.items()], resolution=1200, noise=0
    )
    y[y < 1e-3] = 0
    kept = np.convolve(y > 0, np.ones(5), "same") > 0
    fit = fitted(mz[kept], y[kept], {"U": 10031}, {"U": (1, 3)})
    assert fit.abundances_["abundance"][0] > 0.995
    assert fit.choices_["value"].value_counts().max() <= 2  # a search that gains nothing is not repeated


def test_the_centroids_of_an_unfolded_protein():
    offsets = np.arange(-6, 7)
    mz = np.ravel([(10031 + offsets) / charge + 1.007276 for charge in UNFOLDED])
    y = np.outer(list(UNFOLDED.values()), stats.norm.pdf(offsets, 0, 2.5)).ravel()
    mz += np.random.default_rng(0).normal(0, 0.004, len(mz))
    assert fitted(mz, y, {"U": 10031}, {"U": (1, 2)}).abundances_["abundance"][0] > 0.995


def test_resolved_isotopes_are_merged():
    mz, shares = np.arange(1445, 1860, 0.03), [0.1, 0.5, 0.3, 0.1]
    isotopes = [(offset - 3.5, height) for offset, height in enumerate(stats.poisson.pmf(np.arange(11), 3.5))]
    species = [(7275 + 38 * count, share, 4.3, 0.5) for count, share in enumerate(shares)]
    y = spectrum(mz, species, isotopes, resolution=50_000)
    fit = fitted(mz, y, {"DNA": 7275, "K": 38}, {"DNA": 1, "K": (0, 4)})
    assert fit.abundances_["abundance"].tolist() == pytest.approx([*shares, 0], abs=0.015)
    assert fit.merged_isotopes_ == 7275
    assert fit.score(mz, y) > 0.98


def test_a_mass_axis():
    mass = np.arange(200e3, 1000e3, 5e3)
    y = sum(
        height * np.exp(-0.5 * (25 * (mass / centre - 1)) ** 2) for centre, height in ((465e3, 3), (800e3, 2))
    )
    y += np.random.default_rng(0).normal(0, 0.02, len(y))
    fit = fitted(mass, y, {"A": 465e3, "B": 800e3}, {"A": (0, 1), "B": (0, 1)})
    assert (fit.axis_, fit.choices_["setting"][0]) == ("mass", "axis")
    assert fit.abundances_["abundance"].tolist() == pytest.approx([0.4, 0.6, 0], abs=0.015)


def test_a_total_and_excluded_combinations(small):
    subunits, counts = {"A": 17985, "B": 18500, "L": 900}, {"A": (18, 21), "B": (0, 2), "L": (0, 1)}
    fixed = {
        "adducts": 0,
        "charge_offset": 0,
        "mass_tolerance": 0,
        "tail": 0,
        "unlisted": False,
        "own_charges": False,
    }
    fit = small.fit(
        subunits=subunits, counts=counts, total={"A+B": 20}, exclude=[{"B": (1, 2), "L": 1}], **fixed
    )
    assert fit.abundances_[list(subunits)].to_numpy().tolist() == [
        [18, 2, 0],
        [19, 1, 0],
        [20, 0, 0],
        [20, 0, 1],
    ]
    assert fit.abundances_["abundance"].sum() == pytest.approx(1)
