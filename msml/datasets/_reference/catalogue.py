"""Which real public files there are, and where each comes from."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from ..._core.errors import InputError, choices_text

if TYPE_CHECKING:
    import pandas as pd

GITHUB = "https://raw.githubusercontent.com"
GITHUB_LARGE_FILES = "https://media.githubusercontent.com/media"  # for what a repository keeps in Git LFS
NO_LICENCE = "none stated"


@dataclass(frozen=True)
class ReferenceFile:
    """An entry of catalogue.toml, which explains the fields."""

    name: str
    repository: str
    commit: str
    path: str
    sha256: str
    bytes: int
    credit: str
    licence: str = NO_LICENCE
    conversion: str | None = None

    @property
    def is_packed_here(self) -> bool:
        return self.name.endswith(".gz") and not self.path.endswith(".gz")

    def address(self, base_url: str = GITHUB) -> str:
        return f"{base_url.rstrip('/')}/{self.repository}/{self.commit}/{quote(self.path)}"


@cache
def _document() -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "catalogue.toml").read_text("utf-8"))


def catalogue() -> dict[str, ReferenceFile]:
    """The files that can be fetched, by name."""
    found = {}
    for repository in _document()["repositories"]:
        common = {key: value for key, value in repository.items() if key != "files"}
        for name, entry in repository["files"].items():
            found[name] = ReferenceFile(name, **common | entry)
    return dict(sorted(found.items()))


def unavailable() -> dict[str, str]:
    """The reason why each of the other files that tests and experiments use cannot be fetched."""
    return _document()["unavailable"]


def select(name: str) -> list[ReferenceFile]:
    """The file of this name, or those in this folder. A file without a licence must be named itself."""
    known = catalogue()
    if name in known:
        return [known[name]]
    if name in unavailable():
        raise InputError(f"{name} cannot be fetched: {unavailable()[name]}")
    prefix = f"{name}/" if name else ""
    inside = [file for file in known.values() if file.name.startswith(prefix) and file.licence != NO_LICENCE]
    if not inside:
        raise InputError(f"no public file or folder is named {name!r}; {_neighbours(name)}")
    return inside


def _neighbours(name: str) -> str:
    """The choices in the deepest folder of a wrong name that does exist."""
    paths = [known.split("/") for known in catalogue()]
    parts = name.split("/")
    depth = max(d for d in range(len(parts)) if any(path[:d] == parts[:d] for path in paths))
    choices = {"/".join(path[: depth + 1]) for path in paths if path[:depth] == parts[:depth]}
    return choices_text("/".join(parts[: depth + 1]), sorted(choices))


def list_reference_data() -> "pd.DataFrame":
    """List the real public files that `fetch_reference_data` can download. This opens no connection.

    Returns
    -------
    DataFrame
        One row per file, indexed by its ``name``, with its size in ``bytes``, its ``credit``, its ``licence``
        and the ``address`` of its source.

    Examples
    --------
    >>> list_reference_data().loc["hdx/dynamx_state/ecSecB_apo.csv", "licence"]
    'MIT'
    """
    import pandas as pd

    rows = [
        (file.name, file.bytes, file.credit, file.licence, file.address()) for file in catalogue().values()
    ]
    return pd.DataFrame(rows, columns=["name", "bytes", "credit", "licence", "address"]).set_index("name")
