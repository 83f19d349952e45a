import numpy as np
import pytest
from matplotlib.figure import Figure

from msml import ChampFitter, InputError
from msml._core.flags import collect_flags
from msml.champ import SeriesAbundanceDisplay, SeriesMeanDisplay, fit_series, with_reference
from msml.io import read_series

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


def test_other_peaks_in_a_reference_are_only_noted_while_the_protein_dominates(case, by_ions):
    bare = case({"P": 150_000}, {"P": (1, 1)}, window=(4600, 7000), n=1200, R=1000)
    other = by_ions(bare.X[:, 0], [153_000], [1], R=1000)
    fitter = ChampFitter(
        {"P": 150_000, "L": 750},
        {"P": 1, "L": (0, 4)},
        tail=0,
        mass_tolerance=0,
        unlisted=False,
        charge_offset=(-2, 2),
    )
    for height, code in ((0.55, "champ.impure_reference"), (0.95, "champ.poor_fit")):
        with collect_flags() as flags:
            with_reference(fitter, bare.X, bare.y + height * other / other.max())
        assert [flag.code for flag in flags] == [code]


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
