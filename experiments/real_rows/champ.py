"""Native spectra whose stoichiometries are known."""

from . import Result, Row

STANDARD = "the protein's known oligomer"
BY_EYE = "model-labelled: read from the peaks, without msml"


def share(subunit: str, counts: tuple[int, ...], low: float, high: float = 1.0):
    """Judge the abundance that these counts of a subunit have together."""

    def judge(result: Result) -> tuple[bool, str]:
        table = result.table("abundances.csv")
        found = table.loc[table[subunit].isin(counts), "abundance"].sum()
        return low <= round(found, 6) <= high, f"{found:.1%}"

    return judge


def mean(subunit: str, low: float, high: float):
    def judge(result: Result) -> tuple[bool, str]:
        table = result.table("abundances.csv")
        found = table[subunit] @ table["abundance"]
        return low <= found <= high, f"{found:.2f} on average"

    return judge


def on_top(subunit: str, counts: tuple[int, ...]):
    def judge(result: Result) -> tuple[bool, str]:
        found = result.table("abundances.csv").groupby(subunit)["abundance"].sum().idxmax()
        return found in counts, f"{found} on top"

    return judge


def after_dissociation(result: Result) -> tuple[bool, str]:
    by_count = result.table("abundances.csv").set_index("GroEL")["abundance"]
    others = by_count.drop([1, 13, 14]).sum()
    found = f"monomer {by_count[1]:.0%}, 13-mer {by_count[13]:.0%}, 2- to 12-mers {others:.0%}"
    return min(by_count[1], by_count[13]) > 0.1 and others < 0.02, found


def row(name: str, file: str, options: str, answer: str, source: str, judge) -> Row:
    return Row(name, f"champ 'data/native/{file}' {options}", answer, source, judge)


MTHK = "--subunit MthK:302362:1"
ROWS = [
    row(
        "HSP18.1 with luciferase",
        "Luc_1_01_sm1lin1.tst",
        "--subunit HSP:17985:10-45 --subunit Luc:60803:0-4 --detector tof --mz-range 7500-13000",
        "18 or 20 HSP18.1 on top",
        "Stengel et al. 2012, Figure 2; refits of their model give 20",
        on_top("HSP", (18, 20)),
    ),
    row(
        "GroEL",
        "GroEL UniDec.txt",
        "--subunit GroEL:57197:12-16 --mz-range 10500-13000",
        "14-mer",
        STANDARD,
        share("GroEL", (14,), 0.98),
    ),
    row(
        "GroEL with a shoulder",
        "GroEL_shoulder.txt.gz",
        "--subunit GroEL:57197:10-18 --mz-range 10500-14000",
        "14-mer",
        STANDARD,
        share("GroEL", (14,), 0.95),
    ),
    row(
        "GroEL with a 15-mer",
        "GroEL_15mer.txt.gz",
        "--subunit GroEL:57197:12-16 --mz-range 9000-15000 --accept-short",
        "15-mer 12 to 20%",
        BY_EYE,
        share("GroEL", (15,), 0.12, 0.2),
    ),
    row(
        "GroEL's ejected monomer",
        "GroEL_HCD.txt",
        "--subunit GroEL:57197:1-4 --mz-range 1200-6000",
        "monomer only",
        BY_EYE,
        share("GroEL", (1,), 0.98),
    ),
    row(
        "GroEL after dissociation",
        "GroEL_HCD.txt",
        "--subunit GroEL:57197:1-14",
        "monomer and 13-mer, beside the precursor",
        BY_EYE,
        after_dissociation,
    ),
    row(
        "BSA",
        "BSA.txt",
        "--subunit BSA:66427:1-2 --mz-range 3800-7000",
        "dimer 1 to 3%",
        BY_EYE,
        share("BSA", (2,), 0.01, 0.03),
    ),
    row(
        "ADH",
        "ADH.txt",
        "--subunit ADH:36884:2-6 --mz-range 3800-7500",
        "tetramer, over 80%",
        STANDARD,
        share("ADH", (4,), 0.8),
    ),
    row(
        "POPC nanodiscs",
        "POPC_Nanodiscs.txt",
        "--subunit MSP:44290:1 --subunit POPC:760.076:80-170 --mz-range 8500-13500",
        "112 to 122 lipids",
        "model-labelled: a separate fit of the paper's model gives 117",
        mean("POPC", 112, 122),
    ),
    row(
        "MthK without lipid",
        "MthK_apo.txt.gz",
        f"{MTHK} --subunit POPG:749:0-15 --mz-range 9800-12500",
        "lipid-free on top",
        "no lipid was added",
        on_top("POPG", (0,)),
    ),
    row(
        "MthK with POPG",
        "MthK_POPG_40uM.txt.gz",
        f"{MTHK} --subunit POPG:749:0-15 --mz-range 9800-12500",
        "0.8 to 1.8 lipids",
        "model-labelled: the heights of the first five peaks, read without msml, give 1.2",
        mean("POPG", 0.8, 1.8),
    ),
    row(
        "MthK with cardiolipin",
        "MthK_CDL_40uM.txt.gz",
        f"{MTHK} --subunit CDL:1457:0-16 --mz-range 10000-12800",
        "3.5 to 5.0 lipids",
        BY_EYE,
        mean("CDL", 3.5, 5.0),
    ),
    row(
        "DNA with potassium",
        "23TAG.mzML.gz",
        "--subunit DNA:7275.1:1 --subunit K:38.09:0-12 --mass-tolerance 0",
        "2 or 3 K on top",
        BY_EYE,
        on_top("K", (2, 3)),
    ),
    row(
        "denatured ubiquitin",
        "ubiquitin.mzML",
        "--subunit Ub:10031:1-3",
        "monomer only",
        BY_EYE,
        share("Ub", (1,), 0.98),
    ),
    row(
        "denatured growth hormone",
        "hGH.mzML",
        "--subunit hGH:22124.5:1-3",
        "monomer only",
        BY_EYE,
        share("hGH", (1,), 0.98),
    ),
    row(
        "a mass axis",
        "bgal_groel_mass.txt",
        "--subunit bgal:465000:0-1 --subunit GroEL:801000:0-1",
        "both, with 35 to 65% each",
        BY_EYE,
        share("bgal", (1,), 0.35, 0.65),
    ),
]
