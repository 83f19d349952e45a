"""PPantSearch against Comet (the program comet-ms or comet, on the PATH), each on one thread.

python experiments/benchmarks/ppant_search.py [--spectra 5000]

Speed, memory and accuracy on simulated PPant spectra over real background peaks, against B. subtilis; the
q-values with real negatives mixed in; and the count on demo.ms2 (real) with the modification switched off.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _harness import REFERENCE_DATA, measure

from msml.datasets import make_ppant_spectra
from msml.io import read_proteins, read_spectra, write_mgf
from msml.ppant import PPantSearch
from msml.ppant._identify.significance import q_values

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
OURS = """
import sys
from msml.io import read_proteins, read_spectra
from msml.ppant import PPantSearch
PPantSearch().fit(read_proteins(sys.argv[1])).search(read_spectra(sys.argv[2])).to_csv(sys.argv[3])
"""


def comet(run, fasta, **settings):
    """Comet's usage, and its best match of each scan with a q-value from the E-value."""
    subprocess.run([COMET, "-p"], cwd=run.parent, capture_output=True, check=False)
    text = (run.parent / "comet.params.new").read_text()
    for name, value in (COMET_SETTINGS | {"database_name": fasta} | settings).items():
        text = re.sub(rf"(?m)^{name} =.*", f"{name} = {value}", text)
    (run.parent / "comet.params").write_text(text)
    usage = measure(COMET, run.name, cwd=run.parent)
    best = pd.read_csv(run.with_suffix(".txt"), sep="\t", skiprows=1, index_col=False)
    best = best.sort_values(["e-value", "num"]).drop_duplicates("scan")
    score, decoy = -np.log(best["e-value"].to_numpy()), best["protein"].str.startswith("DECOY").to_numpy()
    q = q_values(np.where(decoy, -np.inf, score), np.where(decoy, score, -np.inf))
    return usage, best.assign(q_value=q, spectrum=best["scan"] - 1, peptide=best["plain_peptide"])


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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spectra", type=int, default=5000)
    parser.add_argument("--skip-comet", action="store_true")
    args = parser.parse_args()
    proteins = read_proteins(FASTA, DATA / "fasta/preprocessed_uniprot_bsubtilis.csv")
    known, others = site_peptides(proteins, np.random.default_rng(1))
    real = [spectrum for name in NEGATIVES for spectrum in read_spectra(DATA / name)]
    pool = [peptide for pair in zip(known * 60, others, strict=False) for peptide in pair]
    made = make_ppant_spectra(
        args.spectra, 0, background=real, peptides=pool, thiol="alkylated", random_state=1
    )
    has_motif = made.truth["peptide"].isin([peptide for peptide, _ in known]).to_numpy()

    with tempfile.TemporaryDirectory() as folder:
        run, table = Path(folder, "run.mgf"), Path(folder, "matches.csv")
        write_mgf(made.X, run)
        first = measure("env", f"NUMBA_CACHE_DIR={folder}", sys.executable, "-c", OURS, FASTA, run, table)
        results = {"msml": pd.read_csv(table)}
        print(
            f"msml, with its index and first-run compilation: {first.cpu:.0f} CPU s, {first.peak_mb:.0f} MB"
        )
        if not args.skip_comet:
            peer, results["Comet"] = comet(run, FASTA, **WITH_PPANT)
            print(f"Comet: {peer.cpu:.0f} CPU s, {peer.cpu / first.cpu:.1f} times as long")
        for name, matches in results.items():
            right, motif = is_right(matches, made.truth), has_motif[matches["spectrum"]]
            print(
                f"{name}: right at rank 1 {right[motif].sum() / has_motif.sum():.1%} (carrier sites), "
                f"{right[~motif].sum() / (~has_motif).sum():.1%} (no motif); "
                f"accepted at 1%: {(matches['q_value'] <= 0.01).sum()} of {args.spectra}"
            )
        matches = results["msml"][is_right(results["msml"], made.truth)]
        on_site = matches["site"] - matches["start"] + 1 == made.truth["site"][matches["spectrum"]].to_numpy()
        bins = pd.cut(matches["site_probability"], [0, 0.75, 0.95, 0.99, 1 - 1e-12, 1])
        print("Share of right serines, by site probability:")
        print(on_site.groupby(bins, observed=True).agg(["mean", "size"]))

        demo, yeast = Path(shutil.copy(DATA / "cid/demo.ms2", folder)), DATA / "fasta/small-yeast.fasta"
        for specificity, termini in (("full", 2), ("semi", 1)):
            plain = PPantSearch(ppant=False, specificity=specificity).fit(read_proteins(yeast))
            counts = plain.search(read_spectra(demo)), comet(demo, yeast, num_enzyme_termini=termini)[1]
            print(
                f"demo.ms2 at 1%, {specificity}: msml and Comet",
                [int((c["q_value"] <= 0.01).sum()) for c in counts],
            )

    mixed = PPantSearch().fit(proteins).search(made.X[:1500] + real)
    wrong = ~is_right(mixed, made.truth[:1500])
    print(f"1,500 simulated spectra and {len(real)} real negatives:")
    for level in (0.01, 0.05, 0.1):
        passed = mixed["q_value"] <= level
        print(f"  q <= {level}: {passed.sum()} accepted, {wrong[passed].mean():.1%} wrong")
    chance = mixed["decoy_score"][mixed["spectrum"] >= 1500]
    print(
        "Best decoy of a real negative, 99th and 99.9th percentile:",
        chance.quantile([0.99, 0.999]).round(1).tolist(),
    )


if __name__ == "__main__":
    main()
