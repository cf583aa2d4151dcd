"""Save and load an analysis as a `.mlitr` file."""

import io
from functools import partial
from pathlib import Path
from typing import IO, overload

from mlitr_core import __version__
from mlitr_core.analysis import Analysis
from mlitr_core.arguments import checks_arguments
from mlitr_core.errors import InputError
from mlitr_core.sharing.exported import ExportedRule, export_rule
from mlitr_core.sharing.words import HOLDS
from mlitr_core.storage.archive import unpacked, write_archive
from mlitr_core.storage.atomic import replacing
from mlitr_core.storage.codec import Source
from mlitr_core.storage.completion import completed
from mlitr_core.storage.migrations import migrate
from mlitr_core.storage.returned import refuse_result, save_result
from mlitr_core.storage.rule_schema import EXPORTED_RULE
from mlitr_core.storage.schema import ANALYSIS
from mlitr_core.storage.verification import verify
from mlitr_core.validation.result import Validation

_RECORDS = {"analysis": ANALYSIS, "rule": EXPORTED_RULE}
"""By what the manifest says that a file `holds`."""


@checks_arguments
def save(analysis: Analysis, path: str | Path) -> None:
    """Write an analysis, patient table included, to a file that only this user can read."""
    with replacing(Path(path)) as stream:
        _write(stream, analysis if analysis.has_patients else analysis.for_sharing())


@overload
def export(analysis: Analysis, path: str | Path) -> ExportedRule: ...
@overload
def export(analysis: Validation, path: str | Path, name: str | None = None) -> Validation: ...
@checks_arguments
def export(
    analysis: Analysis | Validation, path: str | Path, name: str | None = None
) -> ExportedRule | Validation:
    """Write the analysis's rule and its evidence to a file that holds no patient, and return it.

    `load` reads it back, and `recommend`, `card` and `validate` take it like an analysis.

    Given the result of `validate`, it writes that, likewise, for the rule's own hospital to add
    with `validate`. They see it under the `name`, which by default is the file's.
    """
    if isinstance(analysis, Validation):
        return save_result(analysis, path, Path(path).stem if name is None else name)
    if name is not None:
        raise InputError("`name` is for the result of validate. Leave it out to export a rule.")
    exported = export_rule(analysis)
    save(exported, path)
    return exported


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
    if not analysis.has_patients:
        return HOLDS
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
    holds = "analysis" if analysis.has_patients else "rule"
    about = {"written_by": __version__, "holds": holds, **summary(analysis)}
    write_archive(stream, partial(_RECORDS[holds].encode, analysis), about)


def _read(stream: IO[bytes], name: str) -> Analysis:
    refuse_result(stream, name)
    with unpacked(stream, name) as (manifest, content, take):
        version = manifest["version"]
        if (holds := manifest.get("holds", "analysis")) == "analysis":
            content = migrate(content, version)
        analysis: Analysis = _RECORDS[holds].decode(content, Source(take))
        verify(analysis, version)
    return completed(analysis, version)
