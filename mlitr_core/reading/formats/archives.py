"""Archives and compressed files, opened only as far as the size limit."""

import io
import re
import zipfile
import zlib
from importlib import import_module
from pathlib import PurePosixPath

from mlitr_core.errors import InputError
from mlitr_core.reading.limits import MAX_BYTES, check_bytes
from mlitr_core.wording.grammar import quoted

_STREAMS = {
    "gzip": (rb"\x1f\x8b", "gzip"),
    "bzip2": (rb"BZh[1-9]1AY&SY", "bz2"),
    "xz": (rb"\xfd7zXZ\x00", "lzma"),
}
"""How each starts, and its module, which some builds of Python lack."""
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


def damaged(kind: str) -> InputError:
    return InputError(
        f"The file is not a readable {kind} file: it is cut short, damaged or protected by a "
        "password. Save or download it again, without a password."
    )


def open_zip(data: bytes) -> zipfile.ZipFile:
    """The archive, once it is known to be whole and to unpack within the limit."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(member.file_size for member in archive.infolist())
        broken = size <= MAX_BYTES and archive.testzip()
    except (*_DAMAGE, RuntimeError) as error:
        raise damaged("Excel or zip") from error
    check_bytes(size, unpacked=True)
    if broken:
        raise damaged("Excel or zip")
    return archive


def with_parts(archive: zipfile.ZipFile, parts: dict[str, bytes]) -> bytes:
    """A copy of the archive in which those members are replaced."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for member in dict.fromkeys(archive.namelist()):
            copy.writestr(member, parts.get(member) or archive.read(member))
    return file.getvalue()


def unzip(archive: zipfile.ZipFile) -> tuple[bytes, bytes | None]:
    """The one table in an archive, and the SAS format catalogue beside it, if there is one."""
    names = [
        member.filename
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]
    catalogues = [name for name in names if name.lower().endswith(".sas7bcat")]
    tables = [name for name in names if name not in catalogues]
    if len(tables) != 1:
        raise InputError(
            f"The file is not a table but an archive or document of {len(tables)} parts "
            f"({quoted(tables, 3)}). Give one table, as CSV or Excel."
        )
    return archive.read(tables[0]), archive.read(catalogues[0]) if catalogues else None


def compression(data: bytes) -> str | None:
    """Which of `_STREAMS` the file's first bytes announce. R saves in any of them."""
    return next((name for name, (start, _) in _STREAMS.items() if re.match(start, data)), None)


def decompress(data: bytes, kind: str) -> bytes:
    """Measured first, so that a file which is too large takes no memory."""
    size, library = 0, import_module(_STREAMS[kind][1])
    try:
        with library.open(io.BytesIO(data)) as stream:
            while size <= MAX_BYTES and (block := stream.read(2**20)):
                size += len(block)
        unpacked: bytes = library.decompress(data) if size <= MAX_BYTES else b""
    except (*_DAMAGE, getattr(library, "LZMAError", OSError)) as error:
        raise damaged(kind) from error
    check_bytes(size, unpacked=True)
    return unpacked
