"""One user's analyses, saved at every change."""

import os
import re
import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from platformdirs import user_data_path

from mlitr_core.analysis import Analysis
from mlitr_core.errors import InputError
from mlitr_core.storage.archive import read_summary
from mlitr_core.storage.atomic import OvertakenError, remove_abandoned_drafts, replacing
from mlitr_core.storage.files import load, summary, to_bytes

_KEY = re.compile(r"[0-9a-f]{16}")
_MOST_IN_MEMORY = 8
_ATTEMPTS = 5
_DELETED = "This analysis has been deleted. Open another from Data."


def data_folder() -> Path:
    """Where analyses are kept: `MLITR_HOME`, or the system's place for a user's data."""
    return Path(os.environ.get("MLITR_HOME") or user_data_path("mlitr", appauthor=False))


@dataclass(frozen=True)
class Entry:
    """A line in the list of saved analyses. `stage` is `Analysis.stage`, or "damaged"."""

    key: str
    saved: datetime
    name: str
    rows: int
    stage: str


@dataclass(frozen=True)
class _Held:
    """An analysis in memory, the file that it matches, and why it does not if a save failed.

    Only an analysis that has never had a file has no stamp.
    """

    analysis: Analysis
    stamp: tuple[int, int] | None
    problem: str | None = None


class Workspace:
    """Analyses under random keys, shared safely by browser tabs and background work.

    With no folder, the few most recent analyses are kept in memory only.
    """

    def __init__(self, folder: str | Path | None) -> None:
        self._folder = None if folder is None else Path(folder)
        self._held: OrderedDict[str, _Held] = OrderedDict()
        self._let_go: WeakValueDictionary[object, Analysis] = WeakValueDictionary()
        self._lock = threading.RLock()
        self._sweep()

    def __contains__(self, key: str) -> bool:
        held = self._held.get(key)
        return (held is not None and held.stamp is None) or self._stamp(key) is not None

    def add(self, analysis: Analysis) -> str:
        key = secrets.token_hex(8)
        with self._lock:
            self._save(key, lambda: analysis)
        return key

    def get(self, key: str) -> Analysis:
        """The analysis, read again if another server has changed its file."""
        with self._lock:
            held, stamp = self._held.get(key), self._stamp(key)
            if held is None or stamp != held.stamp:
                if (path := self._path(key)) is None or stamp is None:
                    raise InputError(_DELETED)
                held = _Held(self._let_go.get((key, stamp)) or load(path), stamp)
            self._hold(key, held)
            return held.analysis

    def update(self, key: str, change: Callable[[Analysis], Analysis]) -> None:
        """Apply a change to the latest version. If it cannot be saved, it stays in memory.

        If another server saves meanwhile, `change` is called again, on what that server saved.
        """
        with self._lock:
            self._save(key, lambda: change(self.get(key)))

    def save_problem(self, key: str) -> str | None:
        """Why the latest change is not on disk, if it is not."""
        held = self._held.get(key)
        return held.problem if held else None

    def delete(self, key: str) -> None:
        """Remove the file, with any draft of it that a crash left or another server is writing.

        A save makes its draft and then checks that the file exists. So a save that passed the
        check either loses its draft here, or has finished before the file is removed again.
        """
        with self._lock:
            if path := self._path(key):
                try:
                    path.unlink(missing_ok=True)
                    for file in (*path.parent.glob(f".{path.name}.*.tmp"), path):
                        file.unlink(missing_ok=True)
                except OSError as error:
                    raise InputError(
                        f"The analysis could not be deleted in full: {error.strerror}. Close any "
                        "other program that has it open, then delete it again."
                    ) from error
            self._held.pop(key, None)
            self._sweep()

    def entries(self) -> list[Entry]:
        """Every analysis, the most recently changed first."""
        with self._lock:
            self._sweep()
            files = self._folder.glob("*.mlitr") if self._folder else ()
            entries = {}
            for path in files:
                if _KEY.fullmatch(path.stem):
                    with suppress(FileNotFoundError):  # another server has just deleted it
                        entries[path.stem] = _entry(path)
            for key, held in self._held.items():
                if held.problem and key in self:
                    entries[key] = _listed(key, datetime.now(), summary(held.analysis))
        return sorted(entries.values(), key=lambda entry: entry.saved, reverse=True)

    def _save(self, key: str, latest: Callable[[], Analysis]) -> None:
        for _ in range(_ATTEMPTS):
            analysis = latest()
            stamp = self._held[key].stamp if key in self._held else None
            error = self._write(key, analysis, stamp)
            if not isinstance(error, OvertakenError):
                break
        if error and stamp and self._stamp(key) is None:
            raise InputError(_DELETED) from error
        problem = f"Your latest changes are on screen but not saved. {error}" if error else None
        self._hold(key, _Held(analysis, self._stamp(key) or stamp, problem))

    def _write(
        self, key: str, analysis: Analysis, stamp: tuple[int, int] | None
    ) -> Exception | None:
        """Replace the file that has this `stamp` and no other, or return what prevented it."""
        if path := self._path(key):
            try:
                for folder in (path.parent.parent, path.parent):
                    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                with replacing(path, lambda: self._stamp(key) == stamp) as draft:
                    draft.write(to_bytes(analysis))
            except (InputError, OSError) as error:
                return error
        return None

    def _sweep(self) -> None:
        """A server killed during a first save leaves patients in a draft that no list shows."""
        if self._folder:
            remove_abandoned_drafts(self._folder, "*.mlitr")

    def _hold(self, key: str, held: _Held) -> None:
        """An analysis that is let go is found again, unread, for as long as a tab holds it."""
        self._held[key] = held
        self._held.move_to_end(key)
        for old in list(self._held)[:-_MOST_IN_MEMORY]:
            if (oldest := self._held[old]).problem is None:
                self._let_go[old, oldest.stamp] = oldest.analysis
                del self._held[old]

    def _path(self, key: str) -> Path | None:
        """The key's file. Keys come from address bars, so anything malformed has none."""
        return self._folder / f"{key}.mlitr" if self._folder and _KEY.fullmatch(key) else None

    def _stamp(self, key: str) -> tuple[int, int] | None:
        if path := self._path(key):
            with suppress(OSError):
                status = path.stat()
                return status.st_mtime_ns, status.st_size
        return None


def _entry(path: Path) -> Entry:
    saved = datetime.fromtimestamp(path.stat().st_mtime)
    try:
        with path.open("rb") as stream:
            return _listed(path.stem, saved, read_summary(stream, path.name))
    except (InputError, OSError, KeyError):
        return Entry(path.stem, saved, path.name, 0, "damaged")


def _listed(key: str, saved: datetime, about: dict[str, Any]) -> Entry:
    return Entry(key, saved, about["name"], about["rows"], about["stage"])
