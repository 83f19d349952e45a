"""Real HDX studies with known answers. Rows that judge no fitted rate leave the rate fit out, to save time."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from _reference import REFERENCE_DATA

from . import Result, Row

FOLDER = REFERENCE_DATA / "hdx"


def nmr_rates(folder: Path = FOLDER) -> pd.Series:
    """Of cytochrome c, in 1/s. Four are upper limits and count at that value. The NMR numbering is one behind."""
    rows = re.findall(r"(?m)^(\d+) [A-Z] <?([\d.e-]+)", (folder / "nmr_cytc/cyt_c_rates.dat").read_text())
    return pd.Series({int(number) + 1: float(rate) / 3600 for number, rate in rows})


def called(result: Result, sign: int) -> pd.DataFrame:
    """The peptides whose largest significant difference has this sign."""
    points = result.table("differences.csv").query("significant").sort_values("difference", key=abs)
    peptides = points.drop_duplicates(["start", "end"], keep="last")
    return peptides[sign * peptides["difference"] > 0]


def needs(*names: str):
    """A row whose answer is in these files is absent without them."""
    return lambda data, _: [(data / "hdx" / name).stat() for name in names]


def secb(result: Result) -> tuple[bool, str]:
    found = result.table("residues.csv").set_index("residue")["t50"].dropna()
    expected = pd.read_csv(FOLDER / "expected/secb_residues.csv", index_col="residue")["t50"]
    error = (found / expected - 1).abs().max(skipna=False)
    return error < 1e-9, f"{len(found)} residues, largest relative error {error:.0e}"


def seca(result: Result) -> tuple[bool, str]:
    theirs = pd.read_csv(FOLDER / "dynamx_state/quiescent state data.csv").query("State == 'SecA wt ADP'")
    theirs = theirs.assign(time=(60 * theirs["Exposure"]).round()).set_index(["Start", "End", "time"])
    ours = result.table("hdx_data.csv")
    ours = ours.set_index(["Start", "End", ours["HDX time (s)"].round().rename("time")])
    error = np.abs(ours["Uptake (Da)"] - theirs["Uptake"].reindex(ours.index)).max(skipna=False)
    return error < 1e-4, f"{len(ours)} points within {error:.0e} Da"


def cytochrome_c(result: Result) -> tuple[bool, str]:
    score = result.table("residues.csv").set_index("residue")["rate"].corr(nmr_rates(), method="spearman")
    return score > 0.68, f"Spearman {score:.2f}"


def split_null(data: Path, work: Path) -> None:
    table = pd.read_csv(data / "hdx/published/MBP.csv").query("hx_sample == 'WT Null'")
    halves = np.where(table["replicate_cnt"] % 2, "odd", "even")
    table.assign(hx_sample=halves).to_csv(work / "null.csv", index=False)


def nothing_called(result: Result) -> tuple[bool, str]:
    count = len(called(result, -1)) + len(called(result, 1))
    return count == 0, f"{count} peptides called"


def mbp_mutant(result: Result) -> tuple[bool, str]:
    lower, higher = len(called(result, -1)), len(called(result, 1))
    return higher > 5 * lower, f"{higher} deprotected, {lower} protected"


def rxr(result: Result) -> tuple[bool, str]:
    protected = called(result, -1)
    inside = (protected["start"] <= 224).sum()
    return inside >= 8 and inside >= len(protected) - 1, f"{len(protected)} protected, {inside} in the domain"


def nucb2(result: Result) -> tuple[bool, str]:
    point = result.table("differences.csv").query("start == 224 and end == 241 and 59 < time < 61").iloc[0]
    lost = result.table("hdx_summary.csv").set_index("Data set").loc["Back exchange (mean / IQR)"].iloc[0]
    agrees = abs(point["difference"]) < 0.05 and not point["significant"] and lost.startswith("31.7%")
    return agrees, f"{point['difference']:.2f} Da; back exchange {lost.split()[0]}"


def beta2ar(result: Result) -> tuple[bool, str]:
    count = len(result.table("hdx_data.csv").drop_duplicates(["Start", "End"]))
    return count == 39, f"{count} peptides"


ROWS = [
    Row(
        "SecB, averaged midpoints",
        "hdx data/hdx/dynamx_state/ecSecB_apo.csv --state 'SecB WT apo' --no-rates",
        "106 residues with the t50 of expected/secb_residues.csv",
        "the paper's equations, whose averaging step agrees with PyHDX",
        secb,
        needs("expected/secb_residues.csv"),
    ),
    Row(
        "SecA, uptake from the cluster export",
        "hdx data/hdx/dynamx_cluster/SecA_cluster_wt_ADP.csv --state 'SecA wt ADP' --no-rates",
        "the uptake of the state export",
        "DynamX, in 'quiescent state data.csv'",
        seca,
        needs("dynamx_state/quiescent state data.csv"),
    ),
    Row(
        "cytochrome c, rates",
        "hdx data/hdx/workbench/cytc_workbench.csv --state CytC_pH_6.5 --ph 6.5 --temperature 21",
        "35 rates ranked better than by the intrinsic rates alone (Spearman 0.68)",
        "NMR, in nmr_cytc/cyt_c_rates.dat",
        cytochrome_c,
        needs("nmr_cytc/cyt_c_rates.dat"),
    ),
    Row(
        "MBP, null replicates",
        "hdx null.csv --state odd --state even --no-rates",
        "no difference",
        "replicates of one sample",
        nothing_called,
        split_null,
    ),
    Row(
        "MBP, W169G",
        "hdx data/hdx/published/MBP.csv --state 'WT Null' --state W169G --no-rates",
        "nearly all that changes is deprotected",
        "the study's design: a destabilised mutant",
        mbp_mutant,
    ),
    Row(
        "RXR with DNA",
        "hdx data/hdx/published/RXR_DR5.csv --protein RXR --state RAR_RXR --state RAR_RXR_DR5 --replicates 3",
        "about nine or more peptides protected, in residues 141 to 224",
        "the DNA-binding domain",
        rxr,
    ),
    Row(
        "Nucb2, one zero-time run for each state",
        "hdx data/hdx/dynamx_cluster/Nucb2.csv.gz --state gg_Nucb2_EDTA --all-states --control 1440min "
        "--reference zero-time --no-rates",
        "224–241 differs by 0.01 Da at 60 s; back exchange is 31.7%",
        "the centroid masses of the file",
        nucb2,
    ),
    Row(
        "β2 adrenergic receptor, a peptide across a tag",
        "hdx data/hdx/published/beta2AR.csv --state Alone --all-states --time-unit s --no-rates",
        "39 of the 40 peptides are analysed",
        "one has 24 residues, numbered 14 to 30",
        beta2ar,
    ),
]
