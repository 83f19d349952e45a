"""One file from its repository, converted and checked."""

import hashlib
import io
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime

from ..._core.errors import InputError, without_password
from . import catalogue
from .catalogue import ReferenceFile
from .conversions import CONVERSIONS

_LFS_POINTER = b"version https://git-lfs.github.com/spec/"
_TIMEOUT = 30  # seconds without a byte
_ATTEMPTS = 4  # for each file, while the server is busy
_FIRST_WAIT, _LONGEST_WAIT = (
    2.0,
    120.0,
)  # seconds; the first is doubled each time, unless the server names one


class NoConnection(InputError):
    """The server cannot be reached, or wants no more requests for now, so it is asked for no further files."""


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
    """Wait as long as a busy server asks, and try again."""
    attempt = 1
    while True:
        try:
            return _get_once(address)
        except _Busy as busy:
            wait = _FIRST_WAIT * 2 ** (attempt - 1) if busy.seconds is None else busy.seconds
            if attempt == _ATTEMPTS or wait > _LONGEST_WAIT:
                when = f"in {wait:,.0f} s" if wait > _LONGEST_WAIT else "later"
                raise NoConnection(f"{busy}; fetch the remaining files {when}") from None
        time.sleep(wait)
        attempt += 1


class _Busy(Exception):
    def __init__(self, message: str, retry_after: str | None) -> None:
        super().__init__(message)
        self.seconds = _seconds(retry_after or "")


def _seconds(retry_after: str) -> float | None:
    """The header is a number of seconds or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    with suppress(ValueError, OverflowError):
        return max(parsedate_to_datetime(retry_after).timestamp() - time.time(), 0.0)
    return None


def _get_once(address: str) -> bytes:
    import pooch
    import requests

    shown, received = without_password(address), io.BytesIO()
    try:
        pooch.HTTPDownloader(chunk_size=2**16, timeout=_TIMEOUT)(address, received, None)
    except requests.HTTPError as error:
        answer = error.response
        if answer is None:
            raise InputError(f"{shown} was answered with an error") from None
        message = f"{shown} was answered with {answer.status_code} {answer.reason}"
        if answer.status_code == requests.codes.too_many_requests or "Retry-After" in answer.headers:
            raise _Busy(message, answer.headers.get("Retry-After")) from None
        raise InputError(message) from None
    except (requests.ConnectionError, requests.Timeout):
        raise NoConnection(f"no answer from {shown}; check the network and any proxy") from None
    except (requests.exceptions.ChunkedEncodingError, requests.exceptions.ContentDecodingError):
        raise InputError(f"the download of {shown} was cut short") from None
    except requests.RequestException as error:
        raise InputError(f"{shown} cannot be downloaded: {without_password(str(error))}") from None
    return received.getvalue()
