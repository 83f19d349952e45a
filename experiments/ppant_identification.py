"""Does the search's confidence hold? Real spectra without PPant, and simulated ones with it.

python experiments/ppant_identification.py [chance] [free] [entrapment] [weak] [sites] [--seed 1] [--size 1000]

chance      how often real spectra get a match of a given p-value in proteins that they cannot be from
free        confident sites in real PPant-free runs, with and without the detector before the search
entrapment  the true error rates of spectra and sites, with half of the database absent from the sample
weak        160 weak ion-trap spectra among 300 real negatives
sites       how often a site with a probability of 0.95 is right, by what the fragments keep of the arm
"""

import argparse
import warnings
from itertools import chain, compress

import numpy as np
import pandas as pd
from _carrier_spectra import carrier_spectrum, serine_peptides
from _ppant_runs import DATA, PHOSPHOPEPTIDES, at_hand

from msml import DataWarning
from msml.datasets import make_ppant_spectra
from msml.io import read_proteins, read_spectra
from msml.ppant import BreakScorer, PPantSearch, load_pretrained, site_table
from msml.ppant._identify.calibration import backbone_surprise
from msml.ppant._identify.confidence import winner_table
from msml.ppant._identify.significance import winner_q_values

PRESETS = {
    "ion-trap": {"precursor_tolerance": 2.5, "precursor_unit": "Da", "fragment_tolerance": 0.5},
    "high-resolution": {"precursor_tolerance": 20, "precursor_unit": "ppm", "fragment_tolerance": 0.02},
}
MASKS = {"ion-trap": 800, "high-resolution": 20}
# The calibration was fitted to these runs, and to no others.
CALIBRATED_ON = {
    "ion-trap": ["cid/spectra_random_475.ms2", "cid/F009154.mgf", "cid/jmzReader_small.mgf"],
    "high-resolution": ["hcd/massivekb_500.mgf.gz", "hcd/mbr_test1.mzML.gz"],
}
LEFT_OUT = {
    "ion-trap": [
        "cid/demo.ms2",
        "cid/Ecoli_MS2_small.mzML",
        "cid/BSA_min_21.mzXML",
        "cid/pride_export_2017.mgf",
        "cid/spectra_400.0_4.0.mgf",
        "ms3/MS3_nonHierarchical.mzML",
        "hcd/sliced_b6.mzML.gz",
        PHOSPHOPEPTIDES,
    ],
    "high-resolution": ["hcd/yeast.mzML.gz", "hcd/mouse_128.mgf", "hcd/QualityControl_1_in1.mzML.gz"],
}
OWN_PROTEINS = {
    "cid/demo.ms2": "small-yeast.fasta",
    "hcd/yeast.mzML.gz": "smalldb.fasta",
    "hcd/mouse_128.mgf": "mouse.fasta",
}


def bacillus():
    folder = DATA / "fasta"
    return read_proteins(folder / "bsubtilis_swissprot.fasta", folder / "preprocessed_uniprot_bsubtilis.csv")


def spectra_of(names):
    return [
        each
        for name in at_hand(names)
        for each in read_spectra(DATA / name)
        if each.mz.size and each.precursor_mz
    ]


def tuned(search, preset, **changes):
    """The same index under another preset."""
    search.set_params(**PRESETS[preset] | {"mask_tolerance": MASKS[preset], "preset": preset} | changes)
    search.scorer_ = BreakScorer.pretrained(preset)
    return search


def chance(search, *_):
    print("Real spectra left out of the calibration: the share whose best match has a p-value of at most")
    for preset, tolerances in (("high-resolution", (0.01, 0.02, 0.05)), ("ion-trap", (0.4, 0.5, 0.8))):
        # E. coli shares peptides with B. subtilis.
        spectra = spectra_of(name for name in LEFT_OUT[preset] if "coli" not in name)
        for tolerance in tolerances:
            winners = winner_table(tuned(search, preset, fragment_tolerance=tolerance)._outcomes(spectra))
            p = np.exp(-backbone_surprise(winners, tolerance))
            shares = ", ".join(f"{level:.1%}: {(p <= level).mean():.2%}" for level in (0.1, 0.01, 0.001))
            print(f"  {preset} at {tolerance}, {p.size} spectra; {shares}")


def free(search, *_):
    rows = []
    for name in at_hand(chain(*CALIBRATED_ON.values(), *LEFT_OUT.values())):
        spectra, databases = spectra_of([name]), {"B. subtilis": search}
        if name in OWN_PROTEINS:
            databases["its own"] = PPantSearch(max_length=80).fit(
                read_proteins(DATA / "fasta" / OWN_PROTEINS[name])
            )
        for database, fitted in databases.items():
            for preset in PRESETS:
                called = list(compress(spectra, load_pretrained(preset).predict(spectra)))
                for detector, chosen in (("none", spectra), ("svm", called)):
                    matches = tuned(fitted, preset).search(chosen)
                    counts = matches["accepted"].sum(), site_table(matches)["confident"].sum()
                    rows.append((name, database, preset, detector, len(chosen), *counts))
    counted = ["spectra", "accepted", "confident"]
    table = pd.DataFrame(rows, columns=["run", "proteins", "preset", "detector", *counted])
    print(f"{len(table)} searches of {table['run'].nunique()} real runs without PPant:")
    print(table.groupby(["preset", "detector"])[counted].sum())
    if table["accepted"].any():
        print(table[table["accepted"] > 0].to_string())


def is_right(matches, truths):
    wanted = [truths[at].peptide if at < len(truths) else "" for at in matches["spectrum"]]
    return matches["peptide"].str.replace("I", "L") == pd.Series(wanted).str.replace("I", "L")


def entrapment(search, seeds, size):
    """A single search has few wrong matches, so its rates scatter widely; their sum over many tells."""
    rows = [row for seed in seeds for row in one_entrapment(search, np.random.default_rng(seed), size)]
    table = pd.DataFrame(rows)
    by_kind = table.groupby(["preset", "among", "q"])
    total = by_kind[["passed", "wrong", "in entrapment proteins"]].sum()
    total["wrong (%)"] = 100 * total["wrong"] / total["passed"]
    rates = (100 * table["wrong"] / table["passed"]).groupby([table["preset"], table["among"], table["q"]])
    print(f"{len(seeds)} searches per preset, each of {size} simulated and {size // 2} real spectra")
    print(total.join(rates.agg(["sem", "min", "max"])).round(2).to_string())


def one_entrapment(search, rng, size):
    """A fifth of the PPant spectra are of shuffled peptides, which no protein has."""
    proteins = search.proteins_
    present = proteins[proteins["sites"].map(bool) | (rng.random(len(proteins)) < 0.5)]
    known, others = serine_peptides(present, longest=45)
    for preset in PRESETS:
        real = spectra_of(LEFT_OUT[preset] + CALIBRATED_ON[preset][1:2])
        pool = known + [others[at] for at in rng.choice(len(others), size // 2, replace=False)]
        truths = [pool[at] for at in rng.choice(len(pool), size)]
        for at in range(0, size, 5):
            letters = "".join(rng.permutation(list(truths[at].peptide[:-1]))) + truths[at].peptide[-1]
            truths[at] = truths[at]._replace(protein="", peptide=letters, serine=letters.index("S") + 1)
        made = [
            carrier_spectrum(
                truth,
                real[rng.integers(len(real))],
                rng,
                beam=preset == "high-resolution",
                ejection=np.exp(rng.uniform(np.log(0.1), np.log(10))),
                coverage=rng.uniform(0.2, 0.9),
            )
            for truth in truths
        ]
        negatives = [real[at] for at in rng.permutation(len(real))[: size // 2]]
        matches = tuned(search, preset).search(made + negatives)
        matches["right"] = is_right(matches, truths)
        matches["trapped"] = matches["proteins"].str.split(";").map(set(present["protein"]).isdisjoint)
        serines = [truths[at].serine if at < size else 0 for at in matches["spectrum"]]
        matches["on_site"] = matches["right"] & (matches["site"] - matches["start"] + 1 == serines)
        for level in (0.01, 0.05):
            sites = matches[matches["site_q_value"] <= level].groupby(["protein", "site"])
            sites = sites.agg(right=("on_site", "any"), trapped=("trapped", "all"))
            for among, passed in (("spectra", matches[matches["q_value"] <= level]), ("sites", sites)):
                yield {
                    **{"preset": preset, "among": among, "q": level, "passed": len(passed)},
                    **{"wrong": (~passed["right"]).sum(), "in entrapment proteins": passed["trapped"].sum()},
                }


def weak(search, seeds, _):
    for seed in seeds:
        one_weak(search, np.random.default_rng(seed))


def one_weak(search, rng):
    known, _ = serine_peptides(search.proteins_)
    real = spectra_of(CALIBRATED_ON["ion-trap"][:2])
    negatives = [real[at] for at in rng.permutation(len(real))[:300]]
    truths = [known[at] for at in rng.choice(len(known), 160)]
    own = [
        carrier_spectrum(
            truth,
            real[rng.integers(len(real))],
            rng,
            beam=False,
            ejection=rng.uniform(0.5, 2),
            coverage=rng.uniform(0.3, 0.6),
        )
        for truth in truths
    ]
    peptides = [(truth.peptide, truth.serine) for truth in truths]
    data = make_ppant_spectra(
        160, 0, background=real, peptides=peptides, ejection=(0.3, 1.5), random_state=rng.integers(2**31)
    )
    for name, made, wanted in (
        ("this script's", own, truths),
        ("msml's", data.X, list(data.truth.itertuples())),
    ):
        matches = tuned(search, "ion-trap").search(made + negatives)
        right = is_right(matches, wanted)
        best = matches[["score", "decoy_score"]].max(axis=1).to_numpy()
        backbone = winner_q_values(best, (matches["decoy_score"] >= matches["score"]).to_numpy()) <= 0.01
        print(
            f"{name} simulator: {right.sum()} of 160 ranked right; {matches['accepted'].sum()} accepted, "
            f"{(matches['accepted'] & ~right).sum()} wrong; by the backbone's score alone {backbone.sum()}, "
            f"{(backbone & ~right).sum()} wrong"
        )
        refused = matches["doubt"][right & ~matches["accepted"]].replace("", "too weak")
        print(f"  right but not accepted: {refused.value_counts().to_dict()}")


FORMS = {
    "a mixture": None,
    "the arm": (1, 0, 0, 0),
    "phosphate": (0, 1, 0, 0),
    "lost with water": (0, 0, 0, 1),
    "either of those two": (0, 0.5, 0, 0.5),
    "nothing": (0, 0, 1, 0),
}


def sites(search, seeds, size):
    """Only peptides with several serines, of which any may carry the arm."""
    _, every = serine_peptides(search.proteins_)
    several = [truth for truth in every if truth.peptide.count("S") > 1]
    rng, rows = np.random.default_rng(seeds), []
    for preset in PRESETS:
        real = spectra_of(LEFT_OUT[preset])
        for name, forms in FORMS.items():
            truths = [several[at] for at in rng.choice(len(several), size)]
            kind = {"beam": preset == "high-resolution", "forms": forms}
            made = [
                carrier_spectrum(
                    truth,
                    real[rng.integers(len(real))],
                    rng,
                    ejection=2,
                    coverage=rng.uniform(0.4, 0.95),
                    **kind,
                )
                for truth in truths
            ]
            for model in ("forms", "network"):
                matches = tuned(search, preset, site_model=model).search(made)
                matches = matches[is_right(matches, truths)]
                miss = (
                    matches["site"] - matches["start"] + 1 - [truths[at].serine for at in matches["spectrum"]]
                )
                sure = matches["site_probability"] >= 0.95
                counts = len(matches), sure.sum(), (miss[sure] < 0).sum(), (miss[sure] > 0).sum()
                rows.append(
                    (model, preset, name, *counts, (miss == 0).mean(), matches["site_probability"].mean())
                )
    names = ["right peptide", "sure", "wrong towards N", "towards C", "all right", "mean probability"]
    table = pd.DataFrame(rows, columns=["site_model", "preset", "fragments keep", *names])
    table["sure and right"] = 1 - (table["wrong towards N"] + table["towards C"]) / table["sure"]
    print(table.sort_values("site_model", kind="stable").round(3).to_string(index=False))


def main():
    sections = {section.__name__: section for section in (chance, free, entrapment, weak, sites)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", default=list(sections))
    parser.add_argument("--seed", type=int, nargs="+", default=[1])
    parser.add_argument("--size", type=int, default=1000)
    args = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    search = PPantSearch(max_length=80).fit(bacillus())
    for name in args.sections:
        sections[name](search, args.seed, args.size)


if __name__ == "__main__":
    main()
