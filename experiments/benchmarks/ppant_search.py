"""PPantSearch against Comet (the program comet-ms or comet, on the PATH) and Sage, each on one thread.

python experiments/benchmarks/ppant_search.py [ppant] [trap] [hcd] [speed] [--spectra 5000]

ppant  speed and accuracy on simulated ion-trap PPant spectra over real background peaks, against B. subtilis
trap   the peptides of a real ion-trap run, with the modification switched off
hcd    the same for real HCD runs that the scorer has not seen
speed  CPU time on those runs, repeated
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import pandas as pd
from _harness import REFERENCE_DATA, measure, peer_python

from msml.datasets import make_ppant_spectra
from msml.io import read_proteins, read_spectra, write_mgf
from msml.ppant._identify.significance import winner_q_values

DATA = REFERENCE_DATA / "ppant"
FASTA = DATA / "fasta/bsubtilis_swissprot.fasta"
NEGATIVES = ["cid/spectra_random_475.ms2", "cid/F009154.mgf", "cid/Ecoli_MS2_small.mzML"]
COMET = shutil.which("comet-ms") or shutil.which("comet")
COMET_SETTINGS = {
    **{"decoy_search": 1, "num_threads": 1, "num_enzyme_termini": 1, "isotope_error": 0},
    **{"peptide_mass_tolerance": 2.5, "peptide_mass_units": 0, "precursor_tolerance_type": 0},
    **{"output_txtfile": 1, "output_pepxmlfile": 0, "variable_mod01": "0.0 X 0 3 -1 0 0 0.0"},
}
WITH_PPANT = {"variable_mod01": "397.10726 S 0 1 -1 0 1 415.11782", "require_variable_mod": 1}
COMET_HCD = {
    **{"peptide_mass_tolerance": 20, "peptide_mass_units": 2, "isotope_error": 2},
    **{"fragment_bin_tol": 0.02, "fragment_bin_offset": 0.0, "theoretical_fragment_ions": 0},
    **{"peptide_length_range": "6 50"},
}
OURS_HCD = {"precursor_tolerance": 20, "precursor_unit": "ppm", "fragment_tolerance": 0.02, "max_length": 50}
HCD_RUNS = {"hcd/mouse_128.mgf": "mouse.fasta", "hcd/yeast.mzML.gz": "smalldb.fasta"}
TERMINI = {"full": 2, "semi": 1}
OURS = """
import ast, sys
from msml.io import read_proteins, read_spectra
from msml.ppant import PPantSearch
search = PPantSearch(**ast.literal_eval(sys.argv[4])).fit(read_proteins(sys.argv[1]))
search.search(read_spectra(sys.argv[2])).to_csv(sys.argv[3])
"""


def msml(run, fasta, **settings):
    """Like the peers, it gives its usage and each spectrum's best match, with a ``rating`` and ``is_decoy``."""
    usage = measure(sys.executable, "-c", OURS, fasta, run, run.with_suffix(".csv"), repr(settings))
    best = pd.read_csv(run.with_suffix(".csv"))
    is_decoy = best["decoy_combined_score"].notna()
    best["competes"] = is_decoy | best["doubt"].isna()
    best["rating"] = best["combined_score"].fillna(best["decoy_combined_score"])
    # The table does not name a decoy, so each one's spectra count as different peptides, to msml's cost.
    best["peptide"] = best["peptide"].mask(is_decoy, "decoy " + best["spectrum"].astype(str))
    return usage, best.assign(is_decoy=is_decoy)


def comet(run, fasta, **settings):
    subprocess.run([COMET, "-p"], cwd=run.parent, capture_output=True, check=False)
    text = (run.parent / "comet.params.new").read_text()
    for name, value in (COMET_SETTINGS | {"database_name": fasta} | settings).items():
        text = re.sub(rf"(?m)^{name} =.*", f"{name} = {value}", text)
    (run.parent / "comet.params").write_text(text)
    usage = measure(COMET, run.name, cwd=run.parent)
    best = pd.read_csv(run.with_suffix(".txt"), sep="\t", skiprows=1, index_col=False)
    best = best.sort_values(["e-value", "num"]).drop_duplicates("scan")
    rating, is_decoy = -np.log(best["e-value"].to_numpy()), best["protein"].str.startswith("DECOY").to_numpy()
    best = best.assign(rating=rating, is_decoy=is_decoy, q_value=winner_q_values(rating, is_decoy))
    return usage, best.assign(spectrum=best["scan"] - 1, peptide=best["plain_peptide"])


def sage(run, fasta, specificity, rescore):
    python, script = peer_python("sage", "sagepy==0.4.6"), Path(__file__).with_name("ppant_sage_peer.py")
    usage = measure(python, script, fasta, run, run.with_suffix(".csv"), specificity, int(rescore))
    return usage, pd.read_csv(run.with_suffix(".csv"))


def passing_peptides(best, by="rating"):
    """At 1% by decoys over targets. One more decoy would let none of so few pass."""
    best = best[best["competes"]] if "competes" in best else best
    peptides = best.assign(peptide=best["peptide"].str.replace("I", "L")).sort_values(by, ascending=False)
    peptides = peptides.drop_duplicates("peptide")
    scores, is_decoy = peptides[by].to_numpy(), peptides["is_decoy"].to_numpy(bool)
    return set(peptides["peptide"][winner_q_values(scores, is_decoy, np.zeros(scores.size)) <= 0.01])


def site_peptides(proteins, rng):
    """The tryptic peptides of the annotated sites, and 2,000 others with a serine, which have no motif."""
    known, others = [], []
    for sequence, sites in zip(proteins["sequence"], proteins["sites"], strict=True):
        for piece in re.finditer(r".+?(?:[KR](?!P)|$)", sequence):
            for serine in re.finditer("S", piece[0]) if 7 <= len(piece[0]) <= 30 else ():
                (known if piece.start() + serine.end() in sites else others).append((piece[0], serine.end()))
    return known, [others[index] for index in rng.choice(len(others), 2000, replace=False)]


def is_right(matches, truth):
    wanted = truth["peptide"].reindex(matches["spectrum"]).fillna("").str.replace("I", "L").to_numpy()
    return matches["peptide"].str.replace("I", "L").to_numpy() == wanted


def ppant(folder, size):
    proteins = read_proteins(FASTA, DATA / "fasta/preprocessed_uniprot_bsubtilis.csv")
    known, others = site_peptides(proteins, np.random.default_rng(1))
    real = [spectrum for name in NEGATIVES for spectrum in read_spectra(DATA / name)]
    pool = [peptide for pair in zip(known * 60, others, strict=False) for peptide in pair]
    made = make_ppant_spectra(size, 0, background=real, peptides=pool, thiol="alkylated", random_state=1)
    has_motif = made.truth["peptide"].isin([peptide for peptide, _ in known]).to_numpy()
    write_mgf(made.X, run := folder / "run.mgf")
    results = {"msml": msml(run, FASTA), "Comet": comet(run, FASTA, **WITH_PPANT)}
    for name, (usage, matches) in results.items():
        right, motif = is_right(matches, made.truth), has_motif[matches["spectrum"]]
        print(
            f"{name}: {usage.cpu:.0f} CPU s, {usage.peak_mb:.0f} MB; right at rank 1 "
            f"{right[motif].sum() / has_motif.sum():.1%} (carrier sites), "
            f"{right[~motif].sum() / (~has_motif).sum():.1%} (no motif); "
            f"accepted at 1%: {(matches['q_value'] <= 0.01).sum()} of {size}"
        )
    _, matches = results["msml"]
    matches = matches[is_right(matches, made.truth)]
    on_site = matches["site"] - matches["start"] + 1 == made.truth["site"][matches["spectrum"]].to_numpy()
    print("Share of right serines, by site probability:")
    bins = pd.cut(matches["site_probability"], [0, 0.75, 0.95, 1])
    print(on_site.groupby(bins, observed=True).agg(["mean", "size"]))


def trap(folder, _):
    run, fasta = Path(shutil.copy(DATA / "cid/demo.ms2", folder)), DATA / "fasta/small-yeast.fasta"
    for specificity, termini in TERMINI.items():
        _, ours = msml(run, fasta, ppant=False, specificity=specificity)
        _, theirs = comet(run, fasta, num_enzyme_termini=termini)
        n_ours, n_theirs = len(passing_peptides(ours)), len(passing_peptides(theirs))
        print(f"demo.ms2, {specificity}: msml {n_ours} peptides, Comet {n_theirs}")


def plain_searches(folder, spectra, fastas, specificity, rescore):
    """All three on the same files. The spectra are numbered anew, since Comet names them by scan."""
    run, fasta = folder / "run.mgf", folder / "proteins.fasta"
    renamed = (replace(each, id=str(at), scan=at + 1, metadata={}) for at, each in enumerate(spectra))
    write_mgf(renamed, run)
    fasta.write_text("\n".join(path.read_text().strip() for path in fastas) + "\n")
    return {
        "msml": msml(run, fasta, ppant=False, specificity=specificity, **OURS_HCD),
        "Sage": sage(run, fasta, specificity, rescore),
    } | ({"Comet": comet(run, fasta, num_enzyme_termini=TERMINI[specificity], **COMET_HCD)} if COMET else {})


def hcd(folder, _):
    for name, own in HCD_RUNS.items():
        spectra = read_spectra(DATA / name)
        written = (spectrum.metadata.get("SEQ", "") for spectrum in spectra)
        annotated = {re.sub(r"\[.*?\]", "", peptide).replace("I", "L") for peptide in written} - {""}
        for specificity, more in (("full", []), ("semi", []), ("full", [FASTA])):
            fastas = [DATA / "fasta" / own, *more]
            results = plain_searches(folder, spectra, fastas, specificity, rescore=True)
            found = {engine: passing_peptides(best) for engine, (_, best) in results.items()}
            found["Sage by hyperscore"] = passing_peptides(results["Sage"][1], "hyperscore")
            counts = {engine: len(peptides) for engine, peptides in found.items()}
            seconds = {engine: round(usage.cpu, 1) for engine, (usage, _) in results.items()}
            print(f"{name}, {specificity}{', with B. subtilis' if more else ''}: {counts}; CPU s {seconds}")
            if annotated:
                right = {engine: len(peptides & annotated) for engine, peptides in found.items()}
                print(f"  of these, among the file's annotations: {right}")


def speed(folder, size):
    spectra = list(islice(cycle(each for name in HCD_RUNS for each in read_spectra(DATA / name)), size))
    fastas = [FASTA, *(DATA / "fasta" / own for own in HCD_RUNS.values())]
    for specificity in TERMINI:
        results = plain_searches(folder, spectra, fastas, specificity, rescore=False)
        for engine, (usage, _) in results.items():
            print(f"{size} spectra, {specificity}, {engine}: {usage.cpu:.1f} CPU s, {usage.peak_mb:.0f} MB")


def main():
    sections = {section.__name__: section for section in (ppant, trap, hcd, speed)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", default=list(sections))
    parser.add_argument("--spectra", type=int, default=5000)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_mgf(make_ppant_spectra(5, 0, random_state=0).X, folder / "run.mgf")
        msml(folder / "run.mgf", DATA / "fasta/smalldb.fasta")  # it compiles the kernels, once for all
        for section in args.sections:
            sections[section](folder, args.spectra)


if __name__ == "__main__":
    main()
