"""Every format but plain text. Run as a program, this is the process that reads one such file."""

import faulthandler
import json
import os
import sys
from collections.abc import Collection
from contextlib import suppress
from importlib import import_module

from mlitr_core.errors import InputError
from mlitr_core.reading.formats import archives, r_data, typed, workbooks
from mlitr_core.reading.formats.contents import UNPACKED, Contents, Heading, json_line, send

PRELOAD = "--preload"
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_packed(data: bytes) -> bool:
    is_archive = data.startswith((_ZIP, _OLD_OFFICE)) or archives.compression(data)
    return bool(is_archive or r_data.is_r_data(data) or typed.typed_format(data))


def read_packed(
    data: bytes,
    catalogue: bytes | None,
    sheet: str | None,
    encoding: str | None,
    wanted: Collection[str],
) -> Contents:
    if data.startswith(_ZIP):
        if workbooks.is_workbook(archive := archives.open_zip(data)):
            return workbooks.read_workbook(workbooks.zipped_sheets(archive, data), sheet, wanted)
        data, catalogue = archives.unzip(archive)
    if packing := archives.compression(data):
        data = archives.decompress(data, packing)

    if r_data.is_r_data(data):
        return r_data.read_r_data(data, sheet, encoding, wanted)
    if (kind := typed.typed_format(data)) == "Parquet":
        return typed.read_parquet(data)
    if kind:
        return typed.read_statistical(data, kind, encoding, catalogue)
    if data.startswith(_ZIP):
        sheets = workbooks.zipped_sheets(archives.open_zip(data), data)
    elif data.startswith(_OLD_OFFICE):
        sheets = workbooks.old_sheets(data)
    else:
        return Contents(Heading(UNPACKED), unpacked=data)
    return workbooks.read_workbook(sheets, sheet, wanted)


def main() -> None:
    """Answer the request on standard input: a line of JSON, the file, and any SAS catalogue."""
    reply = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not enter the reply
    if PRELOAD in sys.argv:
        for library in ("xlrd", "pyreadstat", "pyarrow.parquet", "pyarrow.compute"):
            with suppress(ImportError):
                import_module(library)
    request = json.loads(sys.stdin.buffer.readline())
    _limit(request["memory"], request["seconds"])
    data, catalogue = sys.stdin.buffer.read(request["size"]), sys.stdin.buffer.read() or None
    try:
        contents = read_packed(data, catalogue, **request["how"])
    except InputError as error:
        reply.write(json_line({"refusal": error.args}))
    except ImportError as error:
        remedy = f"The file cannot be read, as {error.name} did not load. Install mlitr again."
        reply.write(json_line({"refusal": [remedy]}))
    else:
        send(contents, reply)
    reply.flush()
    os._exit(0)  # freeing millions of cells one by one would only keep the caller waiting


def _limit(memory: int, seconds: float) -> None:
    """The caller enforces the limits. These looser ones hold even if it has died."""
    faulthandler.dump_traceback_later(seconds + 10, exit=True)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core dump would hold the patients
        # Arrow reserves more than it uses. A stricter limit may be in force already.
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_DATA, (memory + 2**31,) * 2)


if __name__ == "__main__":
    main()
