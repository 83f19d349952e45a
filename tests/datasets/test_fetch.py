"""The fetcher, against a server on loopback that serves made-up files."""

import gzip
import hashlib
import re
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote

import pytest
import typer
from reference_folder import reference_folder
from typer.testing import CliRunner

from msml import DataWarning, InputError
from msml.cli import _fetch, _for_typer
from msml.datasets import fetch_reference_data, get_data_home, list_reference_data
from msml.datasets._reference import catalogue, conversions, download
from msml.io import read_spectra

COMMIT = "0123456789" * 4
ODD_PATH = "test data/S.m,al l_[22]#1%.txt"
# By name: the path in the repository, what is served there, what is to be kept, and further fields.
FILES = {
    "one/plain.csv": ("plain.csv", b"a,b\r\n1,2\r\n", None, {}),
    "one/odd name.txt": (ODD_PATH, b"odd\n", None, {"licence": "CC0-1.0"}),
    "one/deep/packed.txt.gz": ("packed.txt", b"1 2\n" * 50, None, {}),
    "two/archive.gz": ("archive.gz", gzip.compress(b"packed at its source", mtime=5), None, {}),
    "two/reviewed.fasta": (
        "all.fasta",
        b">tr|A\r\nMK\r\n>sp|B\r\nMA\r\nGG\r\n>tr|C\r\nMC\r\n",
        b">sp|B\nMA\nGG\n",
        {"conversion": "swissprot_entries"},
    ),
    "two/unlicensed.txt": ("unlicensed.txt", b"look only\n", None, {"licence": catalogue.NO_LICENCE}),
}
LFS_POINTER = b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 10\n"


def route(name):
    return f"/owner/project/{COMMIT}/{FILES[name][0]}"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = unquote(self.path)
        self.server.asked.append(path)
        if path not in self.server.content:
            self.send_error(404)
            return
        if self.server.pauses:
            self.send_response(429)
            if retry_after := self.server.pauses.pop(0):
                self.send_header("Retry-After", retry_after)
            self.end_headers()
            return
        content = self.server.content[path]
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if path in self.server.cut else content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    """It stands in for GitHub, the catalogue lists its files, and the user's cache is tmp_path/cache."""
    entries = {}
    for name, (path, served, kept, more) in FILES.items():
        content = kept or served
        entries[name] = {
            "path": path,
            "sha256": hashlib.sha256(content).hexdigest(),
            "bytes": len(content),
        } | more
    repository = {"repository": "owner/project", "commit": COMMIT, "credit": "Its authors", "licence": "MIT"}
    document = {
        "repositories": [repository | {"files": entries}],
        "unavailable": {"two/typed.csv": "no address"},
    }
    monkeypatch.setattr(catalogue, "_document", lambda: document)
    monkeypatch.setattr("pooch.os_cache", lambda project: tmp_path / "cache")
    monkeypatch.delenv("MSML_REFERENCE_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content = {route(name): served for name, (_, served, _, _) in FILES.items()}
        server.asked, server.cut, server.pauses = [], set(), []
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(catalogue, "GITHUB", server.url)
        monkeypatch.setattr(catalogue, "GITHUB_LARGE_FILES", server.url + "/media")
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        yield server
        server.shutdown()


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_one_call_fills_the_cache_and_a_second_asks_for_nothing(server, tmp_path):
    fetched = fetch_reference_data()
    assert fetched.path == get_data_home() == tmp_path / "cache"
    assert files_in(fetched.path) == sorted(set(FILES) - {"two/unlicensed.txt"})
    assert fetched.paths == [fetched.path / name for name in files_in(fetched.path)]
    for name in ("one/plain.csv", "one/odd name.txt", "two/archive.gz"):
        assert (fetched.path / name).read_bytes() == FILES[name][1]
    assert gzip.decompress((fetched.path / "one/deep/packed.txt.gz").read_bytes()) == b"1 2\n" * 50
    assert (fetched.path / "two/reviewed.fasta").read_bytes() == b">sp|B\nMA\nGG\n"
    assert "one/odd name.txt\n  Credit: Its authors\n  Licence: CC0-1.0\n" in fetched.DESCR
    assert len(server.asked) == 5
    assert fetch_reference_data(download_if_missing=False) == fetch_reference_data() == fetched
    assert len(server.asked) == 5


def test_nothing_is_downloaded_unless_asked(server, tmp_path):
    assert len(list_reference_data()) == len(FILES)
    assert not get_data_home().exists()
    with pytest.raises(InputError, match="download_if_missing is False"):
        fetch_reference_data("one/plain.csv", download_if_missing=False)
    assert server.asked == []
    assert fetch_reference_data("one\\deep\\").path == tmp_path / "cache/one/deep"
    assert server.asked == [route("one/deep/packed.txt.gz")]


def test_the_named_folder_comes_first_and_is_copied_from(server, tmp_path, monkeypatch):
    fetch_reference_data("one", data_home=tmp_path / "lab")
    # Another program packs the same content into other bytes.
    (tmp_path / "lab/one/deep/packed.txt.gz").write_bytes(gzip.compress(b"1 2\n" * 50, 1, mtime=9))
    server.asked.clear()
    monkeypatch.setenv("MSML_REFERENCE_DATA", str(tmp_path / "lab"))
    assert fetch_reference_data("one").path == tmp_path / "lab/one"
    fetch_reference_data("one", data_home=tmp_path / "other")
    assert files_in(tmp_path / "other") == files_in(tmp_path / "lab")
    assert server.asked == []


@pytest.mark.parametrize(
    ("served", "message"),
    [
        (b"a,b\n1,2\n", r"wrong checksum \(8 bytes; 10 were expected\)"),
        ("cut", "was cut short|wrong checksum"),  # which of the two depends on urllib3's version
        (None, "was answered with 404 Not Found"),
        (LFS_POINTER, "/media/owner.* 404"),
    ],
    ids=["changed", "cut", "gone", "pointer"],
)
def test_a_bad_download_leaves_no_file_and_the_others_are_kept(server, tmp_path, served, message):
    address = route("one/plain.csv")
    if served == "cut":
        server.cut.add(address)
    elif served is None:
        del server.content[address]
    else:
        server.content[address] = served
    with pytest.raises(InputError, match=f"1 of 3 files could not be had:\none/plain.csv: .*({message})"):
        fetch_reference_data("one")
    assert files_in(tmp_path / "cache") == ["one/deep/packed.txt.gz", "one/odd name.txt"]


def test_a_pointer_to_a_large_file_is_followed_on_github_and_named_on_a_mirror(server):
    address = route("one/plain.csv")
    content = server.content[address]
    server.content |= {address: LFS_POINTER, "/mirror" + address: LFS_POINTER, "/media" + address: content}
    with pytest.raises(InputError, match="is a Git LFS pointer"):
        fetch_reference_data("one/plain.csv", base_url=server.url + "/mirror/")
    assert fetch_reference_data("one/plain.csv").path.read_bytes() == content


@pytest.mark.parametrize(
    ("served", "message"),
    [(b">sp|B\nMA\n", "wrong checksum after its conversion"), (b"\xff", "not in the format")],
)
def test_a_converted_file_is_checked(server, served, message):
    server.content[route("two/reviewed.fasta")] = served
    with pytest.raises(InputError, match=message):
        fetch_reference_data("two/reviewed.fasta")


def test_a_server_that_does_not_answer_is_asked_once_and_its_password_is_not_shown(server):
    with socket.socket() as silent:  # it holds a port, and does not listen
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no answer from http://127.0.0.1") as caught:
            fetch_reference_data(base_url=f"http://me:secret@127.0.0.1:{silent.getsockname()[1]}")
    assert len(str(caught.value).splitlines()) == 1


def test_a_busy_server_is_waited_for_as_long_as_it_asks(server, monkeypatch):
    waits = []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=waits.append, time=lambda: 784111777.0))
    server.pauses = ["7", "", "Sun, 06 Nov 1994 08:50:07 GMT"]  # 30 s after that time
    assert fetch_reference_data("one/plain.csv").path.read_bytes() == FILES["one/plain.csv"][1]
    assert waits == [7, 4, 30]

    for pauses, n_requests, advice in [(["3600"], 1, "in 3,600 s"), (["1"] * 9, 4, "later")]:
        server.asked, server.pauses = [], pauses
        with pytest.raises(InputError, match=f"429 .*fetch the remaining files {advice}"):
            fetch_reference_data()
        assert len(server.asked) == n_requests  # and none for the other files


def test_a_file_of_the_user_is_never_overwritten(server, tmp_path):
    path = fetch_reference_data("one/plain.csv").path
    path.write_text("edited")
    with pytest.raises(InputError, match="it is not the published file"):
        fetch_reference_data("one/plain.csv")
    assert path.read_text() == "edited"
    with pytest.raises(InputError, match="cannot write here"):
        fetch_reference_data("one/plain.csv", data_home=path)


def test_a_file_without_a_licence_must_be_named_and_is_noted(server):
    assert "two/unlicensed.txt" not in fetch_reference_data("two").DESCR
    with pytest.warns(DataWarning) as caught:
        assert fetch_reference_data("two/unlicensed.txt").path.read_text() == "look only\n"
    assert caught[0].message.flag.code == "datasets.no_licence"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("two/typed.csv", "cannot be fetched: no address"),
        ("one/plane.csv", "did you mean 'one/plain.csv'"),
        ("on", "choose from 'one', 'two'"),
        ("one/plain.csv/more", "did you mean 'one/plain.csv'"),
        ("../one", "choose from 'one', 'two'"),
    ],
)
def test_a_wrong_name_gets_the_choices(server, name, message):
    with pytest.raises(InputError, match=message):
        fetch_reference_data(name)
    assert server.asked == []


def test_the_command(server, tmp_path):
    app = typer.Typer()
    app.command()(_for_typer(_fetch.command))
    listed = CliRunner().invoke(app, ["--list", "two"])
    assert listed.output.count("Its authors. Licence: ") == 3
    assert server.asked == []
    done = CliRunner().invoke(app, ["one/deep", "two/unlicensed.txt", "--to", str(tmp_path / "lab")])
    assert done.exit_code == 0
    assert "Licence: MIT" in done.output and "do not pass it on" in done.output
    assert files_in(tmp_path / "lab") == ["one/deep/packed.txt.gz", "two/unlicensed.txt"]
    refused = CliRunner().invoke(app, ["one", "--base-url", server.url + "/nowhere"])
    assert refused.exit_code == 1
    assert "error: 3 of 3 files" in refused.output


def test_the_tests_skip_what_a_folder_lacks_and_say_how_to_get_it(server):
    folder = reference_folder(fetch_reference_data("one").path.parent)
    assert (folder / "one" / "plain.csv").read_bytes() == FILES["one/plain.csv"][1]
    assert len(list((folder / "one").iterdir())) == 3
    for use, advice in [
        (lambda: folder / "two" / "archive.gz", "`python start.py fetch`"),
        (lambda: (folder / "two").glob("*.gz"), "`python start.py fetch`"),
        (lambda: folder / "two/unlicensed.txt", "fetch two/unlicensed.txt"),
        (lambda: folder / "two/typed.csv", "cannot be fetched"),
    ]:
        with pytest.raises(pytest.skip.Exception, match=advice):
            use()


def test_a_mascot_result_becomes_mgf(tmp_path):
    part = '--boundary\r\nContent-Type: application/x-Mascot; name="{}"\r\n\r\n'.format
    result = (
        part("summary") + "qmass1=998.0\r\nqexp1=500.123460,2+\r\nqexp2=300.5,1+\r\nqexp3=400.5,3+\r\n"
        + part("query1") + "charge=2+\r\nIons1=300.250000:7.5,1100.123400:2,111.000000:0.25\r\n"
        + part("query2") + "num_vals=0\r\n"
        + part("query3") + "Ions1=200.000000:1\r\n"
        + part("index") + "query1=10\r\n"
    )  # fmt: skip
    (tmp_path / "run.mgf").write_text(conversions.mascot_queries(result))
    first, second = read_spectra(tmp_path / "run.mgf")
    assert (first.precursor_mz, first.charge, second.precursor_mz, second.charge) == (500.12346, 2, 400.5, 3)
    assert (first.mz.tolist(), first.intensity.tolist()) == ([111, 300.25, 1100.12], [0.25, 7.5, 2])


def test_a_table_is_taken_from_a_script_as_text():
    script = "ROWS = [\n    (1,  0.50, 0.0,  0.0,  0.0),\n    (20, 1.25, 0.10, 0.0, 2),\n]\nprint((1, 2))\n"
    assert conversions.daubenfeld_table(script).splitlines()[1:] == ["1,0.50,0,0,0", "20,1.25,0.10,0,2"]


def test_the_catalogue_pins_every_file_and_credits_it():
    files = catalogue.catalogue().values()
    assert all(re.fullmatch("[0-9a-f]{40} [0-9a-f]{64}", f"{file.commit} {file.sha256}") for file in files)
    assert all(file.credit and file.conversion in (None, *conversions.CONVERSIONS) for file in files)
    assert list_reference_data().loc["native/GroEL UniDec.txt", "address"] == (
        "https://raw.githubusercontent.com/michaelmarty/UniDec/fe848be8d0039aa838e72ce87313f8eb17d6c80e"
        "/unidec/bin/Example%20Data/GroEL%20UniDec.txt"
    )


def test_the_real_files_have_the_catalogues_checksums(reference_data):
    names = [file.name for file in catalogue.select("")]
    expected = [reference_data / name for name in names]
    assert fetch_reference_data(data_home=Path(reference_data), download_if_missing=False).paths == expected
