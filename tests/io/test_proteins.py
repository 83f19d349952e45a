import pytest

from msml import InputError
from msml.io import read_proteins

NOTE = "O-(pantetheine 4'-phosphoryl)serine"
FASTA = ">sp|P1|ACP_X Carrier protein\nMGADSL\nds*\n>other\nMKSR\n"
WITH_SITES = {
    "xml": f"""<?xml version="1.0"?><uniprot><entry><accession>P1</accession><accession>Q9</accession>
        <protein><recommendedName><fullName>Carrier protein</fullName></recommendedName></protein>
        <comment><isoform><sequence type="displayed"/></isoform></comment>
        <feature type="modified residue" description="{NOTE}"><location><position position="5"/></location></feature>
        <feature type="modified residue" description="Phosphoserine"><location><position position="8"/></location>
        </feature><sequence length="8">MGADSLDS</sequence></entry></uniprot>""",
    "flat": f"""ID   ACP_X\nAC   P1; Q9;\nDE   RecName: Full=Carrier protein {{ECO:1}};\nFT   MOD_RES         5
FT                   /note="{NOTE}"\nFT   MOD_RES         8\nFT                   /note="Phosphoserine"
FT   MUTAGEN         8\nFT                   /note="No pantetheine"\nSQ   SEQUENCE\n     MGADS LDS\n//\n""",
    "tsv": "Entry\tProtein names\tSequence\tModified residue\nP1\tCarrier protein\tMGADSLDS\t"
    f'MOD_RES 5; /note="{NOTE}"; MOD_RES 8; /note="Phosphoserine"\n',
}
ONLY_SITES = {
    "features": f"protein_id,feature,start,note\nP1,MOD_RES,5.0,{NOTE}\nP1,MOD_RES,8.0,Phosphoserine\n"
    "P1,MUTAGEN,8.0,Loses phosphopantetheine\nP1,CHAIN,,\n",
    "list": "Protein;Site\nP1;5\n",
    "typed list": "Protein,Site,Sequence,Note\nsp|P1|ACP_X,Ser5,GADSL,seen twice\n",
    "gff": f"##gff-version 3\nP1\tUniProtKB\tModified residue\t5\t5\t.\t.\t.\tNote={NOTE}\n",
}


def save(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize("form", WITH_SITES)
def test_uniprot_formats(tmp_path, form):
    table = read_proteins(save(tmp_path, "db", WITH_SITES[form]))
    assert table.to_numpy().tolist() == [["P1", "Carrier protein", "MGADSLDS", (5,)]]


@pytest.mark.parametrize("form", [*WITH_SITES, *ONLY_SITES])
def test_sites_join_a_fasta(tmp_path, form):
    table = read_proteins(
        save(tmp_path, "db", FASTA), save(tmp_path, "sites", (WITH_SITES | ONLY_SITES)[form])
    )
    assert table.to_numpy().tolist() == [
        ["P1", "Carrier protein", "MGADSLDS", (5,)],
        ["other", "", "MKSR", ()],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FASTA.replace("MKSR", "MK5R"), "line 5: '5'"),
        (FASTA + ">cut", "cut short"),
        (WITH_SITES["flat"][:-3], "cut short"),
        (WITH_SITES["xml"][:-5], "cut short"),
        ('<!DOCTYPE u [<!ENTITY e "x">]><uniprot>&e;</uniprot>', "DOCTYPE"),
        (ONLY_SITES["list"], "no sequences"),
    ],
)
def test_bad_databases(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_proteins(save(tmp_path, "db", text))


def test_a_list_of_sites_loses_no_row_in_silence(tmp_path, flagged):
    text = "protein,site,description\nP1,5,PPant carrier\nother,3,Synthetase\nP1,8,Phosphoserine\n"
    with flagged("io.other_modifications", "1 rows"):
        table = read_proteins(save(tmp_path, "db", FASTA), save(tmp_path, "sites", text))
    assert table["sites"].tolist() == [(5,), (3,)]


def test_real_annotation(reference_data, flagged):
    folder = reference_data / "ppant/fasta"
    with flagged("io.absent_proteins"):
        table = read_proteins(
            folder / "bsubtilis_swissprot.fasta", folder / "preprocessed_uniprot_bsubtilis.csv"
        )
    sites = {(row.protein, site, row.sequence[site - 1]) for row in table.itertuples() for site in row.sites}
    assert (len(sites), len({protein for protein, _, _ in sites})) == (43, 18)
    assert {letter for _, _, letter in sites} == {"S"}
    assert {
        ("P45745", 2071, "S"),
        ("P39847", 2038, "S"),
        ("Q08787", 1003, "S"),
        ("O31827", 1010, "S"),
    } <= sites
    yeast = read_proteins(next(folder.glob("*.xml"))).set_index("protein")
    assert yeast.loc["P32463", "sites"] == (82,)
