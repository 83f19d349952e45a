import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

from msml import ChampFitter, InputError
from msml.champ import compare_tandem
from msml.io import read_tandem


def test_map_marginals_means_and_even_share_match_the_truth(chaperone):
    fit, truth = chaperone.fitted, chaperone.truth.reshape(36, 5)
    layout = fit.distribution_map()
    assert (layout.index.name, layout.columns.name) == ("Luc", "HSP")
    np.testing.assert_allclose(layout, truth.T, atol=0.004)
    pd.testing.assert_frame_equal(fit.distribution_map(rows="HSP"), layout.T)
    np.testing.assert_allclose(fit.marginal("Luc")["abundance"], truth.sum(axis=0), atol=0.01)
    one = fit.marginal("HSP", where={"Luc": 1})
    assert one.index.tolist() == list(range(10, 46))
    np.testing.assert_allclose(one["abundance"], truth[:, 1] / truth[:, 1].sum(), atol=0.005)

    means, expected = fit.mean_counts(), chaperone.truth @ chaperone.rows
    np.testing.assert_allclose(means["mean"], expected, rtol=0.01)
    np.testing.assert_allclose(
        means["sd"] ** 2, chaperone.truth @ (chaperone.rows - expected) ** 2, rtol=0.06
    )
    assert ((means["low"] < expected) & (expected < means["high"])).all()
    parity = fit.even_odd("HSP")
    assert parity["ratio"] == pytest.approx(1 / 0.6, rel=0.03)
    assert 0.5 < parity["low"] < 1 / 1.6 < parity["high"]


def test_sub_populations_add_up_and_match_their_own_spectra(chaperone, by_ions):
    fit, mz = chaperone.fitted, chaperone.X[:, 0]
    parts = [fit.predict_species(mz, {"Luc": count}) for count in range(5)]
    np.testing.assert_allclose(sum(parts) + fit.predict_baseline(mz), fit.predict(mz), atol=1e-9)
    np.testing.assert_allclose(fit.predict_species(mz, {"Luc": (1, 2)}), parts[1] + parts[2], atol=1e-9)
    two = fit.abundances_["Luc"] == 2
    np.testing.assert_allclose(fit.predict_species(mz, two), parts[2])
    expected = by_ions(mz, fit.abundances_["mass"], chaperone.truth * two, F=-1.7, Q=0.13, tof=True)
    assert np.corrcoef(parts[2], expected)[0, 1] > 0.999


def test_the_composition_of_a_peak(chaperone, by_ions):
    fit = chaperone.fitted
    mz = chaperone.X[chaperone.signal.argmax(), 0]
    window = np.linspace(mz - 20, mz + 20, 41)
    signals = np.array(
        [
            by_ions(window, [mass], [share], F=-1.7, Q=0.13, tof=True).sum()
            for mass, share in zip(fit.abundances_["mass"], chaperone.truth, strict=True)
        ]
    )
    table = fit.composition(mz, width=40)
    assert table["share"].sum() == pytest.approx(1)
    assert table.loc[0, ["HSP", "Luc"]].tolist() == chaperone.rows[signals.argmax()].tolist()
    assert table.loc[0, "share"] == pytest.approx(signals.max() / signals.sum(), abs=0.01)
    assert table.loc[0, "mass"] / table.loc[0, "charge"] == pytest.approx(mz, rel=0.01)


def test_a_tandem_distribution_stands_beside_the_composition(chaperone, by_ions, tmp_path):
    fit = chaperone.fitted
    mz = round(chaperone.X[chaperone.signal.argmax(), 0])
    (tmp_path / "tandem.csv").write_text(f"m/z;HSP;Luc;Intensity;error\n{mz};18;1;30;2\n{mz};22;1;10;2\n")
    shares, centroids = compare_tandem(fit, read_tandem(tmp_path / "tandem.csv"), width=40)
    assert shares.set_index("HSP")["tandem"][[18, 22]].tolist() == [0.75, 0.25]
    by_fit, by_tandem = centroids.itertuples()
    assert (by_tandem.centroid, by_tandem.error) == pytest.approx((19, np.hypot(2, 6) / 40))
    one, window = chaperone.rows[:, 1] == 1, np.linspace(mz - 20, mz + 20, 41)
    signals = [
        by_ions(window, [mass], [share], F=-1.7, Q=0.13, tof=True).sum()
        for mass, share in zip(fit.abundances_["mass"][one], chaperone.truth[one], strict=True)
    ]
    assert by_fit.low < np.average(chaperone.rows[one, 0], weights=signals) < by_fit.high < by_fit.low + 0.5
    with pytest.raises(InputError, match="needs the columns"):
        compare_tandem(fit, pd.DataFrame({"mz": [mz], "abundance": [1]}))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.marginal("luc"), "did you mean 'Luc'"),
        (lambda fit: fit.marginal(where={"Luc": 9}), "no species"),
        (lambda fit: fit.marginal(where={"Luc": (1, 2, 3)}), "lowest, highest"),
        (lambda fit: fit.predict_species([9000], [1, 2]), "180 booleans"),
        (lambda fit: fit.distribution_map("Luc", "Luc"), "different subunits"),
        (lambda fit: fit.composition(100), "at least 5500"),
    ],
)
def test_bad_questions(chaperone, ask, message):
    with pytest.raises(InputError, match=message):
        ask(chaperone.fitted)


@pytest.mark.parametrize(
    "ask",
    [
        ChampFitter.marginal,
        ChampFitter.distribution_map,
        ChampFitter.mean_counts,
        ChampFitter.even_odd,
        lambda fit: fit.composition(9000),
    ],
)
def test_readouts_need_a_fit(ask):
    with pytest.raises(NotFittedError):
        ask(ChampFitter({"A": 17985}, {"A": (10, 36)}))
