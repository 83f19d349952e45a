"""Real runs without PPant, and real spectra of other labile modifications."""

import re

from _reference import REFERENCE_DATA
from scipy.stats import poisson

from msml.io import read_spectra

from . import Row

RATE = 0.0025  # of false positives, as the shipped detectors promise
TRAP, HIGH = "ion-trap", "high-resolution"
RUNS = {
    "cid/spectra_random_475.ms2": TRAP,
    "cid/F009154.mgf": TRAP,
    "cid/jmzReader_small.mgf": TRAP,
    "cid/spectra_400.0_4.0.mgf": TRAP,
    "cid/demo.ms2": TRAP,
    "cid/Ecoli_MS2_small.mzML": TRAP,
    "cid/BSA_min_21.mzXML": TRAP,
    "cid/pride_export_2017.mgf": TRAP,
    "cid/small-activation.mzML": TRAP,
    "cid/small-peakpicking-vendor-allMS.mzML": TRAP,
    "cid/ms_deisotope_small.mgf": TRAP,
    "cid/nist_bsa.msp.gz": TRAP,
    "ms3/MS3_nonHierarchical.mzML": TRAP,
    "ms3/tmt_data_18.mzXML": TRAP,
    "phospho/velos_phospho.mgf": TRAP,
    "hcd/sliced_b6.mzML.gz": TRAP,
    "hcd/QualityControl_1_in1.mzML.gz": HIGH,
    "hcd/mbr_test1.mzML.gz": HIGH,
    "hcd/yeast.mzML.gz": HIGH,
    "hcd/massivekb_500.mgf.gz": HIGH,
    "hcd/mouse_128.mgf": HIGH,
    "phospho/modanovo_20.mgf": HIGH,
    "phospho/pyascore_10.mzML": HIGH,
    "glyco/GlycoPepMix.mzML.gz": HIGH,
    "tof/F001326.mgf": HIGH,
    "tof/tims_egg.mzML.gz": HIGH,
}


def without_ppant(run, preset):
    def judge(result):
        found = result.headline
        allowed = poisson.ppf(0.95, RATE * found["MS2 spectra"])
        agrees = found["preset"] == preset and found["called PPant"] <= allowed
        return agrees, f"{found['preset']}, {found['called PPant']} of {found['MS2 spectra']} called"

    answer = f"{preset}, and no more calls than chance gives at {RATE:.2%}"
    return Row(
        f"detect {run}", f"ppant detect data/ppant/{run}", answer, "a sample without carrier proteins", judge
    )


def discovery(name, arguments, masses, tolerance, least_auc, prepare=None):
    def judge(result):
        first, auc = result.table("ions.csv").iloc[0], result.headline["AUC"]
        of_filter = result.headline["AUC of the one-line filter"]
        found = result.headline["found at 1.5% false positives (%)"]
        agrees = min(abs(first["mass"] - mass) for mass in masses) <= tolerance and auc >= max(
            least_auc, of_filter
        )
        return (
            agrees,
            f"{first['kind']} {first['mass']:.3f}; AUC {auc:.4f}, {found:.0f}% found; the filter's AUC {of_filter:.4f}",
        )

    answer = f"{' or '.join(map(str, masses))} first, and an AUC above the one-line filter's and {least_auc}"
    command = f"ppant train {arguments.replace('@', 'data/ppant/')} --discover 8 --repeats 3"
    return Row(
        f"train {name}",
        command,
        answer,
        "the modification's formula, and the files' peptides",
        judge,
        prepare,
    )


def label_the_runs(data, folder):
    (folder / "runs.csv").write_text("run,label\nGlycoPepMix,1\nmassivekb_500,0\n")


def identified_as_annotated(result):
    spectra, matches = read_spectra(REFERENCE_DATA / "ppant/hcd/mouse_128.mgf"), result.table("matches.tsv")
    matches = matches[matches["accepted"]]
    written = [
        re.sub(r"\[.*?\]", "", spectra[at].metadata["SEQ"]).replace("I", "L") for at in matches["spectrum"]
    ]
    n_right = int((matches["peptide"].str.replace("I", "L") == written).sum())
    return n_right >= max(50, 0.95 * len(matches)), f"{n_right} of {len(matches)} accepted matches"


MASSIVE = "@hcd/massivekb_500.mgf.gz --labels @hcd/massivekb_500.peprec"
ROWS = [
    *(without_ppant(run, preset) for run, preset in RUNS.items()),
    discovery(
        "phosphopeptides, ion trap",
        "@phospho/velos_phospho.mgf @cid/nist_bsa.msp.gz --modification phospho",
        [97.977],
        1,
        0.995,
    ),
    discovery(
        "phosphopeptides, HCD",
        f"@phospho/modanovo_20.mgf @phospho/pyascore_10.mzML {MASSIVE} --labels @phospho/pyascore_10.pep.xml "
        "--modification phospho",
        [97.977],
        0.01,
        0.92,
    ),
    discovery("oxidised methionine", f"{MASSIVE} --modification oxidation", [63.998], 0.01, 0.75),
    discovery(
        "glycopeptides",
        "@glyco/GlycoPepMix.mzML.gz @hcd/massivekb_500.mgf.gz --labels runs.csv --modification glycan",
        [138.055, 204.087],
        0.01,
        0.75,
        label_the_runs,
    ),
    Row(
        "search without PPant",
        "ppant search data/ppant/hcd/yeast.mzML.gz --fasta data/ppant/fasta/smalldb.fasta --detector none",
        "no site",
        "a digest of yeast, with few of its proteins",
        lambda result: (result.headline["sites"] == 0, f"{result.headline['sites']} sites"),
    ),
    Row(
        "search of plain peptides",
        "ppant search data/ppant/hcd/mouse_128.mgf --fasta data/ppant/fasta/mouse.fasta --detector none --no-ppant",
        "the annotated peptides",
        "the file's SEQ lines",
        identified_as_annotated,
    ),
]
