"""One file from its repository, converted and checked."""

import hashlib
import io

from ..._core.errors import InputError, without_password
from . import catalogue
from .catalogue import ReferenceFile
from .conversions import CONVERSIONS

_LFS_POINTER = b"version https://git-lfs.github.com/spec/"


class NoConnection(InputError):
    """The server cannot be reached, so there is no use in asking it for further files."""


def is_right(content: bytes, file: ReferenceFile) -> bool:
    return hashlib.sha256(content).hexdigest() == file.sha256


def download(file: ReferenceFile, base_url: str) -> bytes:
    """The content that the catalogue lists for the file, or an error that says what came instead."""
    content = _get(file.address(base_url))
    if content.startswith(_LFS_POINTER) and base_url == catalogue.GITHUB:
        content = _get(file.address(catalogue.GITHUB_LARGE_FILES))
    address = without_password(file.address(base_url))
    if content.startswith(_LFS_POINTER):
        raise InputError(f"{address} is a Git LFS pointer, not the file itself")
    if file.conversion:
        try:
            content = CONVERSIONS[file.conversion](content.decode()).encode()
        except (KeyError, ValueError):
            raise InputError(f"{address} is not in the format that was expected") from None
    if not is_right(content, file):
        step = " after its conversion" if file.conversion else ""
        raise InputError(
            f"{address} has the wrong checksum{step} ({len(content):,} bytes; {file.bytes:,} were expected)"
        )
    return content


def _get(address: str) -> bytes:
    import pooch
    import requests

    shown, received = without_password(address), io.BytesIO()
    try:
        pooch.HTTPDownloader(chunk_size=2**16)(address, received, None)
    except requests.HTTPError as error:
        answer = error.response
        status = "an error" if answer is None else f"{answer.status_code} {answer.reason}"
        raise InputError(f"{shown} was answered with {status}") from None
    except (requests.ConnectionError, requests.Timeout):
        raise NoConnection(f"no answer from {shown}; check the network and any proxy") from None
    except (requests.exceptions.ChunkedEncodingError, requests.exceptions.ContentDecodingError):
        raise InputError(f"the download of {shown} was cut short") from None
    except requests.RequestException as error:
        raise InputError(f"{shown} cannot be downloaded: {without_password(str(error))}") from None
    return received.getvalue()
