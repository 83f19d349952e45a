"""Detection from mzML against pyteomics merely reading the file, and the paper-sized cross-validation.

python experiments/benchmarks/ppant_detect.py [--spectra 50000] [--scale 10]

The file repeats the real MS2 spectra of --source. At ten times the size it takes 4 GB of disk.
"""

import argparse
import re
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

from _harness import REFERENCE_DATA, measure, peer_python
from sklearn.pipeline import make_pipeline

from msml.datasets import make_ppant_spectra
from msml.ppant import PPantClassifier, PPantFeatures, _features, cross_validate_roc

# pyteomics would download the ontology; psims ships a copy.
PEER = """
import gzip, sys
from importlib.resources import files
from psims.controlled_vocabulary import ControlledVocabulary
from pyteomics import mzml
cv = ControlledVocabulary.from_obo(gzip.open(files("psims.controlled_vocabulary.vendor") / "psi-ms.obo.gz"))
print(sum(1 for _ in mzml.MzML(sys.argv[1], use_index=False, cv=cv)))
"""


def write_run(path, count, source):
    text = (REFERENCE_DATA / "ppant" / source).read_text("latin-1")
    bodies = re.findall(
        r"<spectrum [^>]*?(defaultArrayLength=\"\d+\")[^>]*>(.*?</spectrum>)", text, re.DOTALL
    )
    bodies = [pair for pair in bodies if 'name="ms level" value="2"' in pair[1]]
    head = text[text.index("<mzML") : text.index("<spectrum ")]
    with path.open("w", encoding="latin-1") as stream:
        stream.write('<?xml version="1.0" encoding="ISO-8859-1"?>\n')
        stream.write(re.sub(r'<spectrumList count="\d+"', f'<spectrumList count="{count}"', head))
        for index in range(count):
            length, body = bodies[index % len(bodies)]
            stream.write(f'<spectrum id="scan={index + 1}" index="{index}" {length}>{body}\n')
        stream.write("</spectrumList></run></mzML>\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spectra", type=int, default=50_000)
    parser.add_argument("--scale", type=int, default=10, help="0 skips the large file")
    parser.add_argument("--source", default="cid/Ecoli_MS2_small.mzML")
    args = parser.parse_args()
    python = peer_python("pyteomics", "pyteomics", "psims", "lxml", "numpy")
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder, "run.mzML")
        detect = sys.executable, "-m", "msml", "ppant", "detect", run, "--out", Path(folder, "out")
        write_run(run, args.spectra, args.source)
        ours, peer = measure(*detect), measure(python, "-c", PEER, run)
        print(f"{args.spectra} spectra: msml {ours.cpu:.1f} CPU s and {ours.peak_mb:.0f} MB, end to end")
        print(
            f"pyteomics reads {peer.output.strip()} in {peer.cpu:.1f} CPU s: {peer.cpu / ours.cpu:.1f} times as long"
        )
        if args.scale:
            write_run(run, args.spectra * args.scale, args.source)
            large = measure(*detect)
            print(f"{args.scale} times the size: {large.cpu:.0f} CPU s, {large.peak_mb:.0f} MB")

    data = make_ppant_spectra(463, 5127, random_state=0)
    start = time.process_time()
    with mock.patch.object(_features, "match_ions", wraps=_features.match_ions) as extraction:
        roc = cross_validate_roc(
            make_pipeline(PPantFeatures(), PPantClassifier()), data.X, data.y, data.groups
        )
    print(f"463 + 5,127 simulated spectra, {roc.folds['fold'].nunique()} fits:", end=" ")
    print(f"{time.process_time() - start:.0f} CPU s, features extracted {extraction.call_count} time(s)")


if __name__ == "__main__":
    main()
