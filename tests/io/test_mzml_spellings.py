"""XML that means the same must read the same, by the parser alone and with templates."""

import gzip
import random
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from input_files import cv, mzml, precursor, spectrum

from msml.io._spectra import mzml as reader
from msml.io._spectra.mzml import iter_mzml

HABITS = [
    "quotes",
    "spaces",
    "order",
    "references",
    "prefix",
    "groups",
    "comments",
    "cdata",
    "lines",
    "long tags",
]
REAL = [
    "cid/Ecoli_MS2_small.mzML",
    "cid/small-activation.mzML",
    "hcd/mbr_test1.mzML.gz",
    "hcd/yeast.mzML.gz",
    "ms3/MS3_nonHierarchical.mzML",
]
N_SPECTRA = 8


class Speller:
    """Writes a tree with some habits. Most spectra are spelled alike, so that templates are used."""

    def __init__(self, habits, seed):
        self.habits, self.seed = habits, seed
        self.outer = self.random = random.Random(seed)
        self.prefix = "m:" if "prefix" in habits else ""
        self.groups = {}

    def does(self, habit, chance=0.3):
        return habit in self.habits and self.random.random() < chance

    def space(self, least=""):
        return self.random.choice([" ", "\n", "\t ", "\r\n"]) if self.does("spaces") else least

    def text(self, text):
        if self.does("references", 0.02) and text:
            return f"&#{ord(text[0])};{self.escaped(text[1:])}"
        return self.escaped(text)

    def escaped(self, text):
        return escape(text, {'"': "&quot;", "'": "&apos;"})

    def tag(self, name, attributes, content):
        pairs = list(attributes.items())
        if self.does("order"):
            self.random.shuffle(pairs)
        start = self.prefix + name
        for key, value in pairs:
            quote = "'" if self.does("quotes") else '"'
            start += f"{self.space(' ')}{key}{self.space()}={self.space()}{quote}{self.text(value)}{quote}"
        if content or self.does("long tags"):
            return f"<{start}{self.space()}>{content}</{self.prefix}{name}{self.space()}>"
        return f"<{start}{self.space()}/>"

    def element(self, node):
        name = node.tag.rpartition("}")[2]
        if name == "spectrum":
            self.random = random.Random(self.seed + (self.outer.random() < 0.2))
        content = self.binary(node.text or "") if name == "binary" else ""
        for child in node:
            written = self.element(child)
            if child.tag.endswith("cvParam") and self.does("groups") and not name.endswith("Group"):
                group = self.groups.setdefault(written, f"g{len(self.groups)}")
                written = self.tag("referenceableParamGroupRef", {"ref": group}, "")
            if self.does("comments", 0.004):
                written += f"<!-- {cv(1000041, 9)}</spectrum> --><?note {cv(1000511, 7)} ?>"
            content += self.space() + written
        return self.tag(name, {key: value for key, value in node.items() if "}" not in key}, content)

    def binary(self, text):
        if self.does("lines"):
            text = "\n".join(text[at : at + 76] for at in range(0, len(text), 76))
        return f"<![CDATA[{text}]]>" if self.does("cdata") else self.text(text)

    def document(self, root):
        body = "".join(self.element(part) for part in root if not part.tag.endswith("}run"))
        run = self.element(root.find("{*}run"))
        groups = "".join(
            self.tag("referenceableParamGroup", {"id": name}, text) for text, name in self.groups.items()
        )
        namespace = {"xmlns:m" if self.prefix else "xmlns": "http://psi.hupo.org/ms/mzml", "version": "1.1.0"}
        return self.tag("mzML", namespace, self.tag("referenceableParamGroupList", {}, groups) + body + run)


def fields(path, quick):
    return [
        scan.spectrum._fields() | {"profile": scan.is_profile, "series": scan.series}
        for scan in iter_mzml(path, None, quick)
    ]


def shortened(content):
    """The mzML element, with a few spectra from the middle of the run."""
    root = ElementTree.fromstring(content)
    root = root if root.tag.endswith("}mzML") else root.find("{*}mzML")
    spectra = root.find("{*}run/{*}spectrumList")
    spectra[:] = spectra[len(spectra) // 2 :][:N_SPECTRA]
    spectra.set("count", str(len(spectra)))
    root.find("{*}run")[:] = [spectra]
    return root


def check_spellings(root, folder, examples):
    path = folder / "run.mzML"
    path.write_text(Speller([], 0).document(root), "utf-8")
    expected = fields(path, quick=False)
    assert len(expected) == N_SPECTRA

    @settings(max_examples=examples)
    @given(
        st.sets(st.sampled_from(HABITS)),
        st.integers(0, 999),
        st.sampled_from(["utf-8", "utf-8", "iso-8859-1", "utf-16"]),
    )
    def check(habits, seed, encoding):
        text = f'<?xml version="1.0" encoding="{encoding}"?>{Speller(habits, seed).document(root)}'
        path.write_bytes(text.encode(encoding))
        for quick in (False, True):
            np.testing.assert_equal(fields(path, quick), expected)

    check()


def test_a_made_run_in_any_spelling(tmp_path):
    spectra = [
        spectrum(
            f"file={'é&amp;' if n == 13 else 'a'} scan={n}",
            [200.0 + n, 300, 400],
            seconds=n,
            params=cv(1000796, f"File:&quot;{n}.raw&quot; value='{n}'"),
            precursors=precursor(500 + n, n % 3, f"scan={n - 1}"),
        )
        for n in range(2 * N_SPECTRA)
    ]
    check_spellings(shortened(mzml(spectra)), tmp_path, 25)


@pytest.mark.parametrize("name", REAL)
def test_a_real_run_in_any_spelling(reference_data, tmp_path, name):
    content = (reference_data / "ppant" / name).read_bytes()
    check_spellings(shortened(gzip.decompress(content) if name.endswith("gz") else content), tmp_path, 6)


@pytest.mark.parametrize("name", REAL)
def test_templates_read_most_of_a_real_run_and_agree_with_the_parser(reference_data, monkeypatch, name):
    expected = fields(reference_data / "ppant" / name, quick=False)
    parsed, describe = [], reader.describe
    monkeypatch.setattr(reader, "describe", lambda *arguments: parsed.append(1) or describe(*arguments))
    np.testing.assert_equal(fields(reference_data / "ppant" / name, quick=True), expected)
    assert len(parsed) < len(expected) / 5
