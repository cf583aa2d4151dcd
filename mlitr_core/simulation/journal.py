"""A file of finished results, a JSON object a line, from which a long study resumes."""

import json
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from mlitr_core.errors import InputError


def read_journal(path: Path | None, keys: Collection[str]) -> list[dict[str, Any]]:
    """The rows so far, each of which must have `keys`. A line cut off by a crash is ignored."""
    if path is None or not path.exists():
        return []
    try:
        lines = path.read_bytes().splitlines()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Choose another file.") from error
    rows = []
    for line in filter(None, lines):
        try:
            row = json.loads(line)
        except ValueError:
            if line.startswith(b"{") and len(line) > 1:
                continue
            row = None
        if not isinstance(row, dict) or not set(keys) <= set(row):
            raise InputError(f"{path} holds something other than results. Choose a new file.")
        rows.append(row)
    return rows


def append_journal(path: Path | None, rows: Iterable[dict[str, Any]]) -> None:
    """Add rows. Each starts a new line, so that none is joined to one that was cut off."""
    if path is None:
        return
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8") as file:
            file.write("".join(f"\n{json.dumps(row)}" for row in rows))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another file.") from error
