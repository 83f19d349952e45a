import pandas as pd
import pytest
from saving import save_as_command

from msml._core.figures import ONE_COLUMN, Plot
from msml.report._analysis import Analysis, Section
from msml.report._estimate import Estimate

# In the order of their numbers, which is not that of their texts.
Q_VALUES = [3.2e-7, 4e-5, 0.002, 0.0099999, 0.01, 0.3, 2.0, 9.0, 10.0, 15360.0, 2.5e9, float("nan")]


def draw_line(figure):
    figure.subplots().set(xlabel="Ligand (µM) Ж", ylabel="H₂O")


def draw_with_table(figure):
    draw_line(figure)
    return pd.DataFrame({"x": [1, 2]})


@pytest.fixture(scope="session")
def made_up_analysis():
    """Makes an analysis with all that a page can hold."""

    def make():
        table = pd.DataFrame({"name": [f"site {n}" for n in range(12)], "q": Q_VALUES})
        table["limit"] = ["above 100", "9.5 to 12", "below 2", ""] * 3
        table.loc[3, "name"] = "<script>document.title = 'broken'</script>"
        plots = [
            Plot("a: b/c", draw_line, 1.5, ("table.csv",)),
            Plot("A b c", draw_with_table, 1.5, width=ONE_COLUMN),
        ]
        sections = [Section("Table", table=table.iloc[::-1]), Section("Plots", figures=plots)]
        return Analysis(
            "Made up",
            {"Kd1 (µM)": Estimate(12.6123, 11.9345, 13.3456)},
            sections=[*sections, Section("Third"), Section("Fourth")],
            tables={"table.csv": table},
            pictures={"all.pdf": lambda: b"%PDF"},
            methods="As before (Wendt et al., 2003).",
        )

    return make


@pytest.fixture(scope="session")
def made_up_report(tmp_path_factory, made_up_analysis):
    folder = tmp_path_factory.mktemp("report") / "a folder with µ"
    save_as_command(folder, made_up_analysis)
    return folder
