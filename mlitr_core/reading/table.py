"""A file's cells as text, under their column names."""

import difflib
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mlitr_core.arrays import Ints
from mlitr_core.errors import InputError
from mlitr_core.reading.limits import check_shape
from mlitr_core.reading.options import ReadOptions, in_a_study_file
from mlitr_core.reading.text import arrow_values, cell_as_text, name_key, tidy
from mlitr_core.wording.grammar import quoted


@dataclass(frozen=True, eq=False)
class Table:
    """A table as it was saved. What its cells mean is decided later, column by column.

    Attributes
    ----------
    frame : (n, columns) trimmed text, "" where a cell is empty.
    lines : (n,) each row's number in the file, for messages.
    options : what the user stated about the file.
    found : how the file was read, stated or not.
    notes : what was skipped or assumed on the way.
    labels : column -> code -> label, from SPSS, Stata, SAS and R files.
    titles : column -> the label that such a file gives the column itself.
    index : that of the data frame that it was made of, if any. It is not saved.
    """

    frame: pd.DataFrame
    name: str
    lines: Ints
    format: str = "data frame"
    options: ReadOptions = field(default_factory=ReadOptions)
    found: ReadOptions = field(default_factory=ReadOptions)
    sheets: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    labels: dict[str, dict[str, str]] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    index: pd.Index | None = field(default=None, metadata={"stored": False})

    def __repr__(self) -> str:
        """Without any cell."""
        size = f"{len(self):,} rows of {quoted(self.columns, 12)}."
        return " ".join([f"Table {self.name}:", size, *self.notes])

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    @cached_property
    def typed(self) -> dict[str, dict[str, Any]]:
        """Where `Columns` keeps its work, so that each column is typed only once."""
        return {}

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the cells and of everything that bears on their meaning."""
        options = self.options
        later = filter(None, (options.recode, options.numbers))  # unset, they keep a saved digest
        meaning = (options.decimal, options.dates, options.missing, *later)
        digest = hashlib.sha256(repr((meaning, self.found.separator, self.labels)).encode())
        for name, cells in self.frame.items():
            digest.update("\x1f".join([str(name), *cells.tolist(), "\x1e"]).encode())
        return digest.hexdigest()

    def find(self, name: str) -> str | None:
        """The column called `name`, allowing for case and spacing; None if there is none."""
        if name in self.frame.columns:
            alike = [name]
        else:
            alike = [column for column in self.columns if name_key(column) == name_key(name)]
        if not alike:  # a header of two rows gives names such as "Baseline: age"
            alike = [c for c in self.columns if name_key(c.partition(": ")[2]) == name_key(name)]
        if not alike:
            alike = [c for c in self.columns if c.startswith(f"{name} (column ")]
        if len(alike) > 1:
            raise InputError(
                f'{len(alike)} columns of {self.name} are called "{name}". '
                f"Name the one you mean: {quoted(alike)}."
            )
        return alike[0] if alike else None

    def require(self, name: str, role: str) -> str:
        """As `find`, for a column that the study cannot do without."""
        if (column := self.find(name)) is not None:
            return column
        close = difflib.get_close_matches(name, self.columns, n=3)
        hint = f"Did you mean {quoted(close)}?" if close else f"It has {quoted(self.columns, 12)}."
        raise InputError(
            f'{self.name} has no column "{name}", which the study names as {role}. {hint} '
            "Correct the name in the study. If the names are on another row, say which on the Data "
            f"screen{in_a_study_file('header_row')}."
        )


def as_table(given: Table | pd.DataFrame) -> Table:
    if isinstance(given, Table):  # afresh, since its owner may edit it between calls
        return replace(given, frame=given.frame.copy(deep=False))
    return table_from_frame(given)


def table_from_frame(frame: pd.DataFrame, name: str = "data") -> Table:
    """A table with the columns of a data frame."""
    check_shape(*frame.shape)
    columns = [cells_as_text(frame.iloc[:, j]) for j in range(frame.shape[1])]
    return replace(table_from_columns(columns, map(str, frame.columns), name), index=frame.index)


def table_from_columns(columns: list[pd.Series], names: Iterable[str], name: str) -> Table:
    """A table of columns that are trimmed text already."""
    cells = named_frame(columns, names)
    if cells.empty:
        raise InputError(f"{name} has no rows of data. Give a table with one row per patient.")
    return Table(cells, name, np.arange(1, len(cells) + 1))


def named_frame(columns: list[pd.Series], names: Iterable[str]) -> pd.DataFrame:
    """Columns under tidy, distinct names. A repeated name gets its position, unless the
    columns are copies, so that it can never silently mean the wrong one."""
    groups: dict[str, list[int]] = {}
    for j, name in enumerate(names):
        groups.setdefault(tidy(name) or f"Column {j + 1}", []).append(j)
    kept = {}
    for name, places in groups.items():
        if all(columns[j].equals(columns[places[0]]) for j in places[1:]):
            kept[places[0]] = name
        else:
            kept |= {j: f"{name} (column {j + 1})" for j in places}
    return pd.DataFrame({kept[j]: columns[j].array for j in sorted(kept)})


def cells_as_text(column: pd.Series) -> pd.Series:
    """Typed cells as trimmed text that reads back to the same value."""
    if column.dtype == np.float32:
        column = column.astype("str").astype(float).where(column % 1 != 0, column)
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind in "MO":
        column = pd.Series(arrow_values(pa.array(column)), dtype=object)
    if column.dtype == object:
        return pd.Series(["" if v is pd.NA else cell_as_text(v) for v in column], dtype="str")
    codes, values = pd.factorize(column)
    texts = pd.array([*map(cell_as_text, values.tolist()), ""], dtype="str")
    return pd.Series(texts.take(codes))
