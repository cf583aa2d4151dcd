"""Writing a file whole or not at all, readable by its owner alone."""

import glob
import os
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO

from mlitr_core.errors import InputError

if sys.platform != "win32":
    import fcntl

_PAUSES = (0.05, 0.15, 0.3, 0.5)  # seconds


class OvertakenError(InputError):
    """Another process changed the file, or removed its draft, while it was being written."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"Could not write {path}: another program was changing it. Try again.")


@contextmanager
def replacing(path: Path, is_unchanged: Callable[[], bool] = lambda: True) -> Iterator[IO[bytes]]:
    """A stream that becomes `path` once the block ends. On failure `path` is left as it was.

    `is_unchanged` is asked at the last moment, and calls the write off if it says no.
    """
    remove_abandoned_drafts(path.parent, glob.escape(path.name))
    # Not `tempfile`: on Windows it tries two billion names in a folder that refuses the first.
    draft = path.parent / f".{path.name}.{secrets.token_hex(4)}.tmp"
    try:
        with open(draft, "xb", opener=partial(os.open, mode=0o600)) as stream:
            _claim(stream)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        _replace(draft, path, is_unchanged)
    except OSError as error:
        raise InputError(
            f"Could not write {path}: {error.strerror}. Any earlier copy is unchanged. Check "
            "that the folder exists, can be written to and has free space."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def remove_abandoned_drafts(folder: Path, pattern: str) -> None:
    """Remove what killed processes had written of the files whose names match a glob pattern.

    A live writer's draft is unclaimed only just as it is opened and closed, or on a disk without
    locks. Its writer then gets `OvertakenError`.
    """
    with suppress(OSError):
        for draft in folder.glob(f".{pattern}.{'[a-z0-9_]' * 8}.tmp"):
            with suppress(OSError):
                with draft.open("r+b") as stream:
                    is_abandoned = _claim(stream)
                if is_abandoned:
                    draft.unlink()


def _claim(draft: IO[bytes]) -> bool:
    """Lock a draft until it is closed, or say that another has. Windows removes no open file."""
    if sys.platform != "win32":
        try:
            fcntl.flock(draft, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


def _replace(draft: Path, path: Path, is_unchanged: Callable[[], bool]) -> None:
    """Windows replaces no open file. A virus scanner soon lets go of one; Excel does not."""

    def attempt() -> None:
        if not is_unchanged():
            raise OvertakenError(path)
        try:
            draft.replace(path)
        except FileNotFoundError as error:
            raise OvertakenError(path) from error

    for pause in _PAUSES:
        with suppress(PermissionError):
            attempt()
            return
        time.sleep(pause)
    try:
        attempt()
    except PermissionError as error:
        if not path.is_file():
            raise
        raise InputError(
            f"Could not write {path}: it is open in another program, such as Excel, or is "
            "read-only. It is unchanged. Close it and try again, or choose another name."
        ) from error
