"""The container of a `.mlitr` file: a zip of `manifest.json`, `content.json` and `arrays/N.npy`."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, TypeVar

import numpy as np

from mlitr_core.errors import InputError
from mlitr_core.storage.codec import decode, encode

T = TypeVar("T")

FORMAT_VERSION = 1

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
    TypeError,
    ValueError,
)


def write_archive(stream: IO[bytes], value: Any, summary: dict[str, Any]) -> None:
    """Write a dataclass, with a summary that can be read without unpacking the rest."""
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        manifest = {"format": "mlitr", "version": FORMAT_VERSION, **summary}
        archive.writestr("manifest.json", json.dumps(manifest), zipfile.ZIP_STORED)
        count, allowance = 0, _MOST_GROWTH - _MOST_JSON

        def put(array: np.ndarray) -> int:
            nonlocal count, allowance
            count, allowance = count + 1, allowance - array.nbytes - 128
            archive.compression = zipfile.ZIP_DEFLATED if allowance > 0 else zipfile.ZIP_STORED
            with archive.open(f"arrays/{count}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, _numeric(array), allow_pickle=False)
            return count

        content = json.dumps(encode(value, type(value), put), allow_nan=False)
        archive.writestr("content.json", content, zipfile.ZIP_DEFLATED)


def read_summary(stream: IO[bytes], name: str) -> dict[str, Any]:
    with _opened(stream, name) as (_, manifest):
        return manifest


def read_archive(stream: IO[bytes], kind: type[T], name: str) -> T:
    """Read a `kind`. A newer, damaged or foreign file raises `InputError`."""
    with _opened(stream, name) as (archive, _):
        unread = set(archive.namelist())

        def take(number: int) -> np.ndarray:
            path = f"arrays/{number}.npy"
            unread.remove(path)  # reading one array many times would get round the size limit
            with archive.open(path) as member:
                array = np.lib.format.read_array(member, allow_pickle=False)
                if member.read(1):
                    raise ValueError("An array is longer than its header says.")
            return _numeric(array)

        return decode(_json(archive, "content.json"), kind, take)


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
            has_manifest = "manifest.json" in archive.namelist()
            manifest = _json(archive, "manifest.json") if has_manifest else {}
            if manifest.get("format") != "mlitr":
                raise foreign
            if manifest["version"] > FORMAT_VERSION:
                raise InputError(
                    f"{name} was saved by a newer mlitr, in format {manifest['version']}; this "
                    f"one reads up to format {FORMAT_VERSION}. Update mlitr to open it."
                )
            try:
                yield archive, manifest
            except InputError as error:
                raise ValueError("A stored value is invalid.") from error
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(
            f"{name} is damaged or incomplete, so it was not opened. Ask for a fresh copy."
        ) from error


def _json(archive: zipfile.ZipFile, path: str) -> Any:
    with archive.open(path) as member:
        return json.loads(member.read(_MOST_JSON))


def _numeric(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind not in "biuf":
        raise TypeError(f"Only arrays of numbers are stored, not {array.dtype}.")
    return array
