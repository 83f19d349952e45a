import pytest
from flag_checks import assert_unsafe

from msml import DataWarning, InputError
from msml.io._structure import NO_VALUE, read_structure

gemmi = pytest.importorskip("gemmi")

SEQUENCE = "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQ"


def pdb(**chains):
    """Chains as (first number, sequence), with - for a residue that is not modelled."""
    lines = [
        f"ATOM  {at:5d}  CA  {gemmi.expand_one_letter(letter, gemmi.ResidueKind.AA)} {name}{at:4d}    "
        f"{3.8 * at:8.3f}   1.000   2.000  1.00 20.00           C"
        for name, (first, sequence) in chains.items()
        for at, letter in enumerate(sequence, first)
        if letter != "-"
    ]
    water = "HETATM 9999  O   HOH A 999       0.000   0.000   0.000  1.00 20.00           O"
    return "\n".join([*lines, water, "END", ""])


@pytest.fixture
def colour(tmp_path):
    """Colour each residue of the protein with its number; return {chain: {number: B-factor}}."""

    def colour(text, sequence=SEQUENCE, **settings):
        (tmp_path / "model").write_text(text)
        structure = read_structure(tmp_path / "model", sequence, 1, **settings)
        written = tmp_path / f"coloured{structure.suffix}"
        written.write_text(structure.with_b_factors({at: at for at in range(1, 34)}))
        found = {}
        for site in gemmi.read_structure(str(written))[0].all():
            if site.atom.b_iso != NO_VALUE:
                found.setdefault(site.chain.name, {})[site.residue.seqid.num] = site.atom.b_iso
        return found

    return colour


@pytest.mark.parametrize("as_cif", [False, True])
def test_chains_are_found_by_sequence_whatever_their_numbers(colour, as_cif):
    text = pdb(A=(101, SEQUENCE), B=(-2, "GS" + SEQUENCE[:20]), C=(1, "GGWWDDNN" * 4))
    if as_cif:
        model = gemmi.read_pdb_string(text)
        model.setup_entities()
        text = model.make_mmcif_document().as_string()
    assert colour(text) == {
        "A": {100 + at: at for at in range(1, 34)},
        "B": {at - 1: at for at in range(1, 21)},
    }


def test_missing_loops_mutations_and_gaps_in_coverage(colour, flagged):
    chain = "MKT---AKQRQISFVWSHFSRQLEERLGLIEVQ"
    with flagged("io.mutations", "1 of 26 amino acids, first at its residue 16"):
        found = colour(pdb(A=(1, chain)), SEQUENCE[:22] + "XXXX" + SEQUENCE[26:])
    assert found == {"A": {at: at for at in range(1, 34) if not 4 <= at <= 6}}


def test_a_chain_and_an_offset_can_be_given(colour):
    assert list(colour(pdb(A=(1, SEQUENCE), B=(1, SEQUENCE)), chains=["B"])) == ["B"]
    with pytest.warns(DataWarning) as caught:
        assert colour(pdb(A=(11, "GGG")), offset=10) == {"A": {11: 1, 12: 2, 13: 3}}
    assert_unsafe(caught, "io.wrong_chain")


@pytest.mark.parametrize("stray", ["\x00", "\x1b", "\t", "\u200b"])
@pytest.mark.parametrize("column", [0, 2, 18, 24, 35])
def test_a_stray_character_in_an_atom_line_is_refused(tmp_path, stray, column):
    lines = pdb(A=(1, SEQUENCE)).split("\n")
    lines[9] = lines[9][:column] + stray + lines[9][column:]
    (tmp_path / "model.pdb").write_text("\n".join(lines), "utf-8")
    with pytest.raises(InputError, match=f"line 10: .* column {column + 1};"):
        read_structure(tmp_path / "model.pdb", SEQUENCE, 1)


def test_a_residue_of_unknown_kind_is_warned_of(colour, flagged):
    lines = pdb(A=(1, SEQUENCE)).replace("TYR", "ZZZ").split("\n")
    lines.insert(4, lines[4].replace(" CA ", " N  "))
    with flagged("io.unknown_residues", "ZZZ 5"):
        assert 5 not in colour("\n".join(lines))["A"]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (pdb(A=(1, "GGWWDDNN" * 4)), {}, "right protein"),
        (pdb(A=(1, SEQUENCE[:10] + "GGWWDDNN" * 4)), {}, "right protein"),
        (pdb(A=(1, SEQUENCE)), {"chains": ["Z"]}, "no protein chain 'Z'"),
        (pdb(A=(1, SEQUENCE))[:200], {}, "cut short"),
        ("start,end\n1,2\n", {}, "no atoms"),
        ("data_x\nloop_\n_atom_site.id\n_atom_site.x\n1\n", {}, "damaged"),
    ],
    ids=["other", "relative", "chain", "cut", "table", "cif"],
)
def test_errors(colour, text, settings, message):
    with pytest.raises(InputError, match=message):
        colour(text, **settings)
