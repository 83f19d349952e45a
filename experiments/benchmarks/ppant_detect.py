"""Detection from mzML against pymzdata merely reading the file, and the paper-sized cross-validation.

python experiments/benchmarks/ppant_detect.py [--spectra 50000] [--scale 10]

The file repeats the real MS2 spectra of --source, as msconvert wrote them: with titles, zlib and an index. At ten
times the size it takes 4 GB of disk.
"""

import argparse
import gzip
import re
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

from _harness import REFERENCE_DATA, measure, peer_python
from sklearn.pipeline import make_pipeline

from msml.datasets import make_ppant_spectra
from msml.ppant import PPantClassifier, PPantFeatures, _ion_features, cross_validate_roc

PEER = """
import sys, pymzdata
with pymzdata.MZReader(sys.argv[1]) as reader:
    print(sum(len(spectrum.mz_array()) == len(spectrum.intensity_array()) for spectrum in reader))
"""


def write_run(path, count, source):
    content = (REFERENCE_DATA / "ppant" / source).read_bytes()
    text = gzip.decompress(content) if source.endswith(".gz") else content
    spectra = re.findall(rb"<spectrum .*?</spectrum>", text, re.DOTALL)
    spectra = [spectrum for spectrum in spectra if b'name="ms level" value="2"' in spectrum]
    head = text[: text.index(b"<spectrum ")]
    with path.open("wb") as stream:
        stream.write(re.sub(rb'<spectrumList count="\d+"', b'<spectrumList count="%d"' % count, head))
        offsets = []
        for index in range(count):
            name = b"controllerType=0 controllerNumber=1 scan=%d" % (index + 1)
            tag, _, body = spectra[index % len(spectra)].partition(b">")
            length = re.search(rb'defaultArrayLength="\d+"', tag)[0]
            offsets.append(b'      <offset idRef="%s">%d</offset>\n' % (name, stream.tell()))
            stream.write(b'<spectrum index="%d" id="%s" %s>%s\n        ' % (index, name, length, body))
        stream.write(b"</spectrumList>\n</run>\n</mzML>\n")
        if b"<indexedmzML" in head:
            start = stream.tell()
            stream.write(b'<indexList count="1">\n<index name="spectrum">\n%s</index>\n' % b"".join(offsets))
            stream.write(b"</indexList>\n<indexListOffset>%d</indexListOffset>\n</indexedmzML>\n" % start)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spectra", type=int, default=50_000)
    parser.add_argument("--scale", type=int, default=10, help="0 skips the large file")
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run of each program counts")
    parser.add_argument("--source", default="hcd/yeast.mzML.gz")
    args = parser.parse_args()
    python = peer_python("pymzdata", "pymzdata", "numpy")
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder, "run.mzML")
        detect = sys.executable, "-m", "msml", "ppant", "detect", run, "--force", "--out", Path(folder, "out")
        write_run(run, args.spectra, args.source)
        pairs = [(measure(*detect), measure(python, "-c", PEER, run)) for _ in range(args.repeats)]
        ours, peer = (min(runs, key=lambda usage: usage.cpu) for runs in zip(*pairs, strict=True))
        print(f"{args.spectra} spectra, {run.stat().st_size / 1e6:.0f} MB")
        print(f"pymzdata reads {peer.output.strip()} in {peer.cpu:.1f} CPU s")
        print(f"msml from start to report: {ours.cpu:.1f} CPU s and {ours.peak_mb:.0f} MB", end=", ")
        print(f"{ours.cpu / peer.cpu:.1f} times as long")
        if args.scale:
            write_run(run, args.spectra * args.scale, args.source)
            large = measure(*detect)
            print(f"{args.scale} times the size: {large.cpu:.0f} CPU s, {large.peak_mb:.0f} MB")

    data = make_ppant_spectra(463, 5127, random_state=0)
    start = time.process_time()
    with mock.patch.object(_ion_features, "match_ions", wraps=_ion_features.match_ions) as extraction:
        roc = cross_validate_roc(
            make_pipeline(PPantFeatures(), PPantClassifier()), data.X, data.y, data.groups
        )
    print(f"463 + 5,127 simulated spectra, {roc.folds['fold'].nunique()} fits:", end=" ")
    print(f"{time.process_time() - start:.0f} CPU s, features extracted {extraction.call_count} time(s)")


if __name__ == "__main__":
    main()
