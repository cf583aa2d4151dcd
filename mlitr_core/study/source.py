"""Reading a file in the way that a study describes it."""

from pathlib import Path

from mlitr_core.arguments import checks_arguments
from mlitr_core.reading.any_format import read_file
from mlitr_core.reading.options import ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import StudyLike, as_study


@checks_arguments
def read_table(
    source: str | Path | bytes,
    study: StudyLike | None = None,
    *,
    name: str | None = None,
    options: ReadOptions | None = None,
) -> Table:
    """Read one row per patient from a path or from a file's bytes.

    The format is told from the contents. The study's `[read]` keys apply, unless `options`
    is given. `Table.notes` says what was skipped or assumed.
    """
    study = None if study is None else as_study(study)
    options = options or (study.read if study else ReadOptions())
    wanted = list(study.raw_columns) if study else []
    return read_file(source, name, options, wanted)
