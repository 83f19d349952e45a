import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from msml import ChampFitter, InputError
from msml._core.flags import collect_flags
from msml.champ import SeriesAbundanceDisplay, SeriesMeanDisplay, fit_series, with_reference
from msml.champ._kinetics import fit_relaxation
from msml.io import read_series
from msml.report import make_report

pytestmark = pytest.mark.filterwarnings("ignore::msml.DataWarning")


def test_a_series_shares_its_masses_and_follows_the_variable(case):
    def spectrum(centre, F):
        def shape(n):
            return np.exp(-(((n - centre) / 1.5) ** 2) / 2)

        return case(
            counts={"A": (15, 29)}, shape=shape, window=(7000, 12000), n=800, F=F, Q=0.05, seed=centre
        )

    made = [spectrum(19, 0), spectrum(22, 0), spectrum(25, -0.6)]
    fitter = ChampFitter({"A": 18100}, {"A": (15, 29)}, tail=0, second_share=0, unlisted=False)
    series = fit_series(fitter, [(each.X, each.y) for each in made], [1, 2, 4], "ratio")
    assert series.pooled.masses_.loc["A", "found"] == pytest.approx(17985, rel=0.003)
    means = series.mean_counts().set_index("ratio")["mean"]
    assert means.to_dict() == pytest.approx({1: 19, 2: 22, 4: 25}, abs=0.1)
    assert series.abundances().groupby("spectrum")["abundance"].sum().tolist() == pytest.approx([1, 1, 1])
    assert "champ.own_conditions" in [flag.code for flag in series.flags]
    left, right = Figure().subplots(2)
    assert SeriesMeanDisplay.from_series(series, ax=left).ax_.lines[0].get_ydata().tolist() == means.tolist()
    assert SeriesAbundanceDisplay.from_series(series, ax=right).ax_.get_xlabel() == "ratio"


def test_a_reference_tells_adducts_from_ligands(case):
    def spectrum(shares):
        counts = {"P": (1, 1), "L": (0, 4)}
        return case(
            {"P": 150_000, "L": 750}, counts, lambda _, n: np.array(shares)[n], (4600, 7000), Q=0.1, R=1500
        )

    bare, bound = spectrum([1.0, 0, 0, 0, 0]), spectrum([0, 0.7, 0.3, 0, 0])  # the adducts weigh 860 Da
    fitter = ChampFitter({"P": 150_000, "L": 750}, {"P": 1, "L": (0, 4)}, tail=0)
    fit = with_reference(fitter, bare.X, bare.y).fit(bound.X, bound.y)
    assert bound.distance(fit) < 0.02
    assert fit.flags_ == []
    same = fitter.set_params(reference=(bare.X, bare.y)).fit(bound.X, bound.y)
    pd.testing.assert_frame_equal(same.abundances_, fit.abundances_)


def test_the_side_peaks_of_a_reference_may_be_lower_in_the_sample(by_ions):
    mz = np.linspace(4900, 6500, 2500)

    def spectrum(shares, side):
        masses = 150_000 + 750 * np.arange(3)
        y = by_ions(mz, [*masses, *(masses + 300)], np.kron([1, side], shares), R=3000, width=1)
        return mz, y / y.max() + np.random.default_rng(0).normal(0, 0.003, len(mz))

    fitter = ChampFitter({"P": 150_000, "L": 750}, {"P": 1, "L": (0, 3)}, tail=0, mass_tolerance=0)
    fit = with_reference(fitter, *spectrum([1, 0, 0], side=0.4)).fit(*spectrum([0.5, 0.3, 0.2], side=0.1))
    assert fit.fine_structure_.to_numpy().tolist() == [pytest.approx([300, 0.1], rel=0.05)]
    assert fit.abundances_["abundance"].tolist() == pytest.approx([0.5, 0.3, 0.2, 0], abs=0.005)


def test_other_peaks_in_a_reference_are_only_noted_while_the_protein_dominates(case, by_ions):
    bare = case({"P": 150_000}, {"P": (1, 1)}, window=(4600, 7000), n=1200, R=1000)
    other = by_ions(bare.X[:, 0], [153_000], [1], R=1000)
    fitter = ChampFitter(
        {"P": 150_000, "L": 750},
        {"P": 1, "L": (0, 4)},
        tail=0,
        mass_tolerance=0,
        unlisted=False,
        own_charges=False,
        fine_structure=None,
        charge_offset=(-2, 2),
    )
    for height, code in ((0.55, "champ.impure_reference"), (0.95, "champ.poor_fit")):
        with collect_flags() as flags:
            with_reference(fitter, bare.X, bare.y + height * other / other.max())
        assert [flag.code for flag in flags] == [code]


QUICK = {"mass_tolerance": 0, "adducts": 0, "charge_offset": 0, "tail": 0, "baseline": "none"}


def spectrum_of(by_ions, masses, shares, seed=0):
    mz = np.linspace(3200, 5200, 1200)
    y = by_ions(mz, masses, shares, R=1000, width=0.8)
    return mz, y / y.max() + np.random.default_rng(seed).normal(0, 0.003, len(mz))


def test_subunit_exchange_gives_its_rate(by_ions):
    times, heavy = [0, 10, 30, 90], np.arange(5)
    start, end = np.array([0.5, 0, 0, 0, 0.5]), np.array([1, 4, 6, 4, 1]) / 16
    spectra = [
        spectrum_of(by_ions, 55040 + 400 * heavy, end + (start - end) * np.exp(-t / 30), t) for t in times
    ]
    fitter = ChampFitter(
        {"light": 13760, "heavy": 14160}, {"light": (0, 4), "heavy": (0, 4)}, total=4, **QUICK
    )
    series = fit_series(fitter, spectra, times, "time (min)")
    assert series.fits[0].abundances_["abundance"].tolist() == pytest.approx(start, abs=0.005)
    (rate,) = series.kinetics()[0].itertuples()
    assert rate.time_constant == pytest.approx(1800, rel=0.03)
    assert 0.7 / 1800 < rate.low < 1 / 1800 < rate.high < 1.3 / 1800
    assert series.kinetics("s")[0]["rate"][0] == pytest.approx(60 * rate.rate)
    assert make_report(series).tables["progress"]["progress"].tolist() == pytest.approx(
        1 - np.exp(-np.array(times) / 30), abs=0.02
    )


def test_the_interval_of_a_rate_holds_the_truth_and_is_open_if_nothing_changes():
    rng, times = np.random.default_rng(0), np.array([0, 5, 10, 20, 40, 80.0])
    held = []
    for _ in range(60):  # the sprays scatter five times as much as each spectrum's interval says
        bound = 0.2 + 0.6 * (1 - np.exp(-times / 15)) + rng.normal(0, 0.01, 6)
        found = fit_relaxation(times, np.column_stack([bound, 1 - bound]), np.full((6, 2), 0.002))
        held.append(found.low < 1 / 15 < found.high)
    assert np.mean(held) > 0.88
    flat = fit_relaxation(times, 0.5 + rng.normal(0, 0.001, (6, 2)), np.full((6, 2), 0.01))
    assert (flat.low, flat.high) == (0, np.inf)


def test_a_series_across_targets(by_ions):
    sheet = pd.DataFrame(
        {"file": list("abcd"), "ratio": [0.1, 1, 0.1, 1], "mass of T": [3000, 3000, 5000, 5000]}
    )
    bound = [0.2, 0.6, 0.1, 0.5]
    spectra = [
        spectrum_of(by_ions, [60000, 60000 + mass], [1 - share, share])
        for mass, share in zip(sheet["mass of T"], bound, strict=True)
    ]
    series = fit_series(ChampFitter({"P": 60000, "T": 1}, {"P": 1, "T": (0, 2)}, **QUICK), spectra, sheet)
    table = series.by_mass().query("subunit == 'T'")
    assert table["mass of T"].tolist() == sheet["mass of T"].tolist()
    assert table["mean"].tolist() == pytest.approx(bound, abs=0.01)
    assert table["relative"].tolist() == pytest.approx([np.nan, 3, np.nan, 5], rel=0.1, nan_ok=True)
    assert "by_mass" in make_report(series).tables
    with pytest.raises(InputError, match="unit of 'ratio'"):
        series.kinetics()


@pytest.mark.parametrize(
    ("values", "variable", "message"),
    [
        ([1], "t", "one value for each"),
        ([1, np.nan], "t", "must be a number"),
        ([1, 2], "A", "cannot be named"),
    ],
)
def test_bad_series(small, values, variable, message):
    with pytest.raises(InputError, match=message):
        fit_series(small.fitted, [(small.X, small.y)] * 2, values, variable)


@pytest.fixture
def sheet(tmp_path):
    def read(text, **options):
        for name in ("a.txt", "b.txt"):
            (tmp_path / name).touch()
        (tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
        return read_series(tmp_path / "sheet.csv", **options)

    return read


def test_the_sheet(sheet, tmp_path):
    table = sheet("Heating\nFile;T (°C);by\na.txt;37,5;x\n.\\b.txt;42;y\n")
    assert table.to_dict("list") == {"file": [tmp_path / "a.txt", tmp_path / "b.txt"], "T (°C)": [37.5, 42]}
    chosen = sheet("file,n,time\na.txt,1,5\nb.txt,2,9\n", columns="variable=time")
    assert chosen["time"].tolist() == [5, 9]
    targets = sheet("file,target,Luc mass (kDa),ratio\na.txt,MDH,33.1,1\nb.txt,CS,49,2\n")
    assert targets.drop(columns="file").to_dict("list") == {"ratio": [1, 2], "mass of Luc": [33100, 49000]}
    assert list(sheet("file,name,mass of T\na.txt,MDH,33100\nb.txt,CS,49000\n")) == ["file", "mass of T"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,n,time\na.txt,1,5\nb.txt,2,9\n", "any of 'n', 'time'"),
        ("file,t\na.txt,1\nc.txt,2\n", "line 3: there is no file 'c.txt'"),
        ("file,t\na.txt,1\na.txt,2\n", "listed twice"),
        ("file,t\na.txt,1\nb.txt,\n", "empty"),
        ("file,t\na.txt,1\n", "at least 2"),
    ],
)
def test_bad_sheets(sheet, text, message):
    with pytest.raises(InputError, match=message):
        sheet(text)
