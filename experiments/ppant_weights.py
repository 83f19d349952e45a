"""Make the shipped weights of msml/ppant/_identify/calibration.py, from real spectra.

python experiments/ppant_weights.py [weights] [origins]

weights  of the evidence at high resolution: a logistic regression of right matches against decoys
origins  how far the origins in use lie from those that the spectra give; near or below 0 is safe

Neither sees mouse_128.mgf or yeast.mzML.gz, on which the search is compared with others.
"""

import argparse
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from ppant_identification import CALIBRATED_ON, PRESETS, bacillus, spectra_of, tuned
from ppant_scorer import hcd_examples
from sklearn.linear_model import LogisticRegression

from msml import DataWarning
from msml.ppant import PPantSearch
from msml.ppant._identify.calibration import backbone_surprise, evidence_table, precursor_log_odds
from msml.ppant._identify.confidence import winner_table

# The specificity, and the number of proteins of B. subtilis beside a third of the annotated peptides.
DATABASES = [("full", 4000), ("semi", 500), ("full", 500), ("semi", 150), ("semi", 1000), ("full", 2000)]
TAIL = (0.1, 0.03, 0.01, 0.003)


def weakened(spectrum, other, rng):
    """A library's spectra are too good: keep a few of the peaks, and add those of a second peptide."""
    heights = spectrum.intensity * rng.lognormal(0, 0.8, spectrum.mz.size)
    kept = np.argsort(-heights)[: rng.integers(10, 60)]
    added = np.argsort(-other.intensity)[: rng.integers(80)]
    second = other.intensity[added] / other.intensity.max() * rng.uniform(0.1, 1.5)
    mz = np.r_[spectrum.mz[kept], other.mz[added]]
    return replace(spectrum, mz=mz, intensity=np.r_[heights[kept] / heights.max(), second])


def weights(proteins):
    rng, settings = np.random.default_rng(0), PRESETS["high-resolution"]
    annotated, peptides = hcd_examples()
    peptides = [re.sub(r"\[.*?\]|-", "", peptide) for peptide in peptides]
    unknown = spectra_of(CALIBRATED_ON["high-resolution"][1:])
    tables = []
    for seed, (specificity, size) in enumerate(DATABASES):
        database = dict(proteins.sample(size, random_state=seed)[["protein", "sequence"]].to_numpy())
        database |= {peptide: f"MAGK{peptide}AGLR" for peptide in peptides[seed % 3 :: 3]}
        weak = [weakened(each, annotated[rng.integers(len(annotated))], rng) for each in annotated * 2]
        search = PPantSearch(ppant=False, specificity=specificity, **settings).fit(database)
        outcomes = search._outcomes(annotated + weak + unknown)
        winners = winner_table(outcomes)
        named = [(outcome.row or {}).get("peptide", "") for outcome in outcomes]
        same = [a.replace("I", "L") == b.replace("I", "L") for a, b in zip(named, peptides * 3, strict=False)]
        is_right = pd.Series(same).reindex(winners.index, fill_value=False) & ~winners["is_decoy"]
        table = evidence_table(winners, settings["fragment_tolerance"]).assign(is_right=is_right)
        table["precursor"] = precursor_log_odds(winners, is_right.to_numpy())  # its weight should be near 1
        tables.append(table[is_right | winners["is_decoy"]])
    table = pd.concat(tables)
    is_right = table.pop("is_right")
    model = LogisticRegression(C=10, max_iter=1000).fit(table, is_right)
    print(f"{is_right.sum()} right matches and {(~is_right).sum()} decoys:")
    print(pd.Series(model.coef_[0], table.columns).round(2).to_string())


def origins(proteins):
    """The spectra cannot be from these proteins, so every match is wrong."""
    print(f"The surprise that is reached with the chances {TAIL}, less what it should be")
    for ppant in (True, False):
        for specificity, size in (("semi", len(proteins)), ("full", len(proteins)), ("semi", 60)):
            some = proteins.sample(size, random_state=0)
            search = PPantSearch(ppant=ppant, specificity=specificity, max_length=80).fit(some)
            for preset, names in CALIBRATED_ON.items():
                winners = winner_table(tuned(search, preset)._outcomes(spectra_of(names)))
                surprise = backbone_surprise(winners, search.fragment_tolerance)
                excess = np.quantile(surprise, 1 - np.array(TAIL)) + np.log(TAIL)
                print(f"  {preset}, ppant={ppant}, {specificity}, {size} proteins: {excess.round(1)}")


def main():
    sections = {section.__name__: section for section in (weights, origins)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", default=list(sections))
    warnings.simplefilter("ignore", DataWarning)
    for name in parser.parse_args().sections:
        sections[name](bacillus())


if __name__ == "__main__":
    main()
