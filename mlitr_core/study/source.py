"""Reading a file in the way that a study describes it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mlitr_core.arguments import checks_arguments
from mlitr_core.reading.any_format import read_file
from mlitr_core.reading.options import AmbiguityError, OptionError, ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import StudyLike, as_study, read_options


@checks_arguments
def read_table(
    source: str | Path | bytes,
    study: StudyLike | None = None,
    *,
    name: str | None = None,
    options: Mapping[str, Any] | ReadOptions | None = None,
) -> Table:
    """Read one row per patient from a path or from a file's bytes.

    The format is told from the contents. The study's `[read]` keys apply, unless `options` gives
    others, such as `{"sheet": "visits"}`. `Table.notes` says what was skipped or assumed.
    """
    study = None if study is None else as_study(study)
    if isinstance(options, Mapping):
        options = read_options(options)
    wanted = list(study.raw_columns) if study else []
    try:
        return read_file(source, name, options or (study.read if study else ReadOptions()), wanted)
    except (AmbiguityError, OptionError) as error:
        error.add_note("With no study yet, give read_table such keys as `options`, a dict.")
        raise
