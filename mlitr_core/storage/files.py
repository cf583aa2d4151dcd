"""Save and load an analysis as a `.mlitr` file."""

import io
from functools import partial
from pathlib import Path
from typing import IO

from mlitr_core import __version__
from mlitr_core.analysis import Analysis
from mlitr_core.arguments import checks_arguments
from mlitr_core.errors import InputError
from mlitr_core.storage.archive import unpacked, write_archive
from mlitr_core.storage.atomic import replacing
from mlitr_core.storage.codec import Source
from mlitr_core.storage.completion import completed
from mlitr_core.storage.migrations import migrate
from mlitr_core.storage.schema import ANALYSIS
from mlitr_core.storage.verification import verify


@checks_arguments
def save(analysis: Analysis, path: str | Path) -> None:
    """Write an analysis, patient table included, to a file that only this user can read."""
    with replacing(Path(path)) as stream:
        _write(stream, analysis)


@checks_arguments
def load(path: str | Path) -> Analysis:
    """Read an analysis. Nothing is refitted, and nothing in the file is run."""
    try:
        with Path(path).open("rb") as stream:
            return _read(stream, Path(path).name)
    except OSError as error:
        raise InputError(f"Could not read {path}: {error.strerror}. Check the path.") from error


def to_bytes(analysis: Analysis) -> bytes:
    stream = io.BytesIO()
    _write(stream, analysis)
    return stream.getvalue()


def from_bytes(content: bytes, name: str) -> Analysis:
    return _read(io.BytesIO(content), name)


def contents_note(analysis: Analysis) -> str:
    """Which patient data the analysis's file holds, for whoever is about to share it."""
    frame, study = analysis.table.frame, analysis.study
    note = (
        f"The file holds patient data and is not encrypted: all {len(frame):,} rows and "
        f"{frame.shape[1]:,} columns of the table"
    )
    if study is not None and study.id:
        note += f", including the identifiers in {study.id}"
    return f"{note}, whether or not the study uses them. Share it as you would the table itself."


def summary(analysis: Analysis) -> dict[str, str | int]:
    """What a list of analyses shows about this one."""
    return {"name": analysis.name, "rows": len(analysis.table.frame), "stage": analysis.stage}


def _write(stream: IO[bytes], analysis: Analysis) -> None:
    about = {"written_by": __version__, **summary(analysis)}
    write_archive(stream, partial(ANALYSIS.encode, analysis), about)


def _read(stream: IO[bytes], name: str) -> Analysis:
    with unpacked(stream, name) as (version, content, take):
        analysis: Analysis = ANALYSIS.decode(migrate(content, version), Source(take))
        verify(analysis, version)
    return completed(analysis, version)
