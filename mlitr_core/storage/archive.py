"""The container of a `.mlitr` file: a zip of `manifest.json`, `content.json` and `arrays/N.npy`."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from mlitr_core.errors import InputError
from mlitr_core.storage.codec import PutArray, TakeArray
from mlitr_core.storage.migrations import current_version

# A file may unpack to this much more than its own size. Writing stops compressing before then,
# so the limit turns away archive bombs and never a real analysis.
_MOST_GROWTH = 200_000_000
_MOST_JSON = 64_000_000
_SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    MemoryError,
    OSError,
    RuntimeError,
    SyntaxError,
    TokenError,
    TypeError,
    ValueError,
)


class DamageError(Exception):
    """Damage that can be named, in a clause such as "its patients do not fit its table"."""


def write_archive(
    stream: IO[bytes], encode: Callable[[PutArray], Any], summary: dict[str, Any]
) -> None:
    """Write the JSON that `encode` returns and the arrays that it puts, each with its digest.

    The summary can be read without unpacking the rest.
    """
    digests: dict[str, str] = {}
    allowance = _MOST_GROWTH - _MOST_JSON
    with zipfile.ZipFile(stream, "w") as archive:

        def write(path: str, member: bytes, compress: bool) -> None:
            digests[path] = hashlib.sha256(member).hexdigest()
            method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
            archive.writestr(path, member, method, compresslevel=1)

        def put(array: np.ndarray) -> int:
            nonlocal allowance
            member, number = io.BytesIO(), len(digests) + 1
            np.lib.format.write_array(member, _numeric(array), allow_pickle=False)
            allowance -= member.tell()
            write(f"arrays/{number}.npy", member.getvalue(), compress=allowance > 0)
            return number

        write("content.json", json.dumps(encode(put), allow_nan=False).encode(), compress=True)
        manifest = {"format": "mlitr", "version": current_version(), **summary, "sha256": digests}
        archive.writestr("manifest.json", json.dumps(manifest))


def read_summary(stream: IO[bytes], name: str) -> dict[str, Any]:
    with _opened(stream, name) as (_, manifest):
        return manifest


@contextmanager
def unpacked(stream: IO[bytes], name: str) -> Iterator[tuple[dict[str, Any], Any, TakeArray]]:
    """A file's manifest, its JSON, and a function that takes each of its arrays once.

    A newer, damaged or foreign file raises `InputError`, as do signs of damage within the block.
    """
    with _opened(stream, name) as (archive, manifest):
        unread = set(archive.namelist())

        def read(path: str, most: int) -> bytes:
            unread.remove(path)  # reading one array many times would get round the size limit
            with archive.open(path) as member:
                content = member.read(most)
            has_digests = manifest["version"] > 1
            if has_digests and hashlib.sha256(content).hexdigest() != manifest["sha256"][path]:
                raise DamageError("a part of it has changed since it was saved")
            return content

        def take(number: int) -> np.ndarray:
            path = f"arrays/{number}.npy"
            member = io.BytesIO(read(path, archive.getinfo(path).file_size))
            array = np.lib.format.read_array(member, allow_pickle=False)
            if member.read(1):
                raise ValueError("An array is longer than its header says.")
            return _numeric(array)

        yield manifest, json.loads(read("content.json", _MOST_JSON)), take


@contextmanager
def _opened(stream: IO[bytes], name: str) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    foreign = InputError(
        f"{name} is not an mlitr analysis. Choose a .mlitr file that was downloaded from the "
        "dashboard or written by mlitr fit."
    )
    if stream.read(2) != b"PK":
        raise foreign
    size = stream.seek(0, 2)
    try:
        with zipfile.ZipFile(stream) as archive:
            if sum(member.file_size for member in archive.infolist()) > size + _MOST_GROWTH:
                raise InputError(
                    f"{name} unpacks to far more than an analysis of its size can, so it was "
                    "not opened. Ask for a fresh copy."
                )
            manifest = _manifest(archive)
            if manifest.get("format") != "mlitr":
                raise foreign
            if manifest["version"] > current_version():
                raise InputError(
                    f"{name} was saved by a newer mlitr, in format {manifest['version']}; this "
                    f"one reads up to format {current_version()}. Update mlitr to open it."
                )
            if manifest["version"] < 1:
                raise ValueError("There was never such a format.")
            try:
                yield archive, manifest
            except InputError as error:
                raise ValueError("A stored value is invalid.") from error
    except InputError:
        raise
    except DamageError as error:
        raise InputError(
            f"{name} is damaged: {error}. It was not opened. Ask for a fresh copy."
        ) from error
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(
            f"{name} is damaged or incomplete, so it was not opened. Ask for a fresh copy."
        ) from error


def _manifest(archive: zipfile.ZipFile) -> Any:
    if "manifest.json" not in archive.namelist():
        return {}
    with archive.open("manifest.json") as member:
        return json.loads(member.read(_MOST_JSON))


def _numeric(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind not in "biuf":
        raise TypeError(f"Only arrays of numbers are stored, not {array.dtype}.")
    return array
