"""A table's columns together with those that a study computes from them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, reduce

import pandas as pd

from mlitr_core.cohort.blanks.answers import require_answers, with_answers
from mlitr_core.cohort.units.counts import patient_rows
from mlitr_core.cohort.units.joining import join_rows
from mlitr_core.errors import InputError
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.reading.options import ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import name_key
from mlitr_core.study.definition import COMBINED, Study
from mlitr_core.study.file_labels import scales_in, scales_of
from mlitr_core.study.formulas.evaluation import Scope
from mlitr_core.study.formulas.values import Values


class StudyColumns(Columns):
    """Columns among which the derived ones are found like any other; `table` has them too.

    The file's own columns are still read by the file's own evidence alone. `file` is the table
    as it was given, before any rows were joined.
    """

    def __init__(
        self,
        table: Table,
        stated: ReadOptions | None = None,
        derived: Mapping[str, str] = {},
        criteria: Sequence[str] = (),
        study: Study | None = None,
        answers: Mapping[str, str] = {},
    ) -> None:
        stated = stated or ReadOptions()
        self.file = table
        self.join = join_rows(Columns(table, stated), stated.one_row_per, criteria, study=study)
        table = self.join.table
        scales = scales_in([*derived.values(), *criteria], Columns(table, stated))
        stated = replace(stated, numbers=(*stated.numbers, *scales))
        stated = with_answers(Columns(table, stated), answers) if answers else stated
        super().__init__(table, stated)
        self._own = Columns(table, stated)
        self._derived: dict[str, Values] = {}
        self._computed: dict[str, Column] = {}
        self._raw = cache(lambda name: Values.of_column(self._own[name]))
        self.scope = Scope(len(table), self._find, [*table.columns, *derived])
        for name, formula in derived.items():
            if taken := [column for column in table.columns if name_key(column) == name_key(name)]:
                raise InputError(
                    f'{table.name} has a column "{taken[0]}" already. Give the derived column '
                    f'"{name}" another name.'
                )
            values = self.scope.values(formula, f'the derived column "{name}"')
            self._derived[name_key(name)] = values
            self._add(name, values.cells())

    def __getitem__(self, name: str) -> Column:
        return self._computed.get(name) or self._own[name]

    def treatment(self, names: Sequence[str]) -> Column:
        """The one column, or the combinations of several: "1 + 0". Missing if any part is."""
        parts = [self.require(name, "the treatment") for name in names]
        if len(parts) == 1:
            return parts[0]
        texts = (pd.Series(part.categories).astype("str") for part in parts)
        cells = reduce(lambda a, b: a + COMBINED + b, texts).fillna("")
        return computed_column(self._own.table, COMBINED.join(names), cells)

    def used_by(self, study: Study) -> set[str]:
        """The file's own columns that the study draws on."""
        return set(filter(None, map(self.table.find, study.raw_columns)))

    def _add(self, name: str, cells: pd.Series) -> None:
        self._computed[name] = computed_column(self._own.table, name, cells)
        frame = self.table.frame.copy(deep=False)
        frame[name] = cells.array
        self.table = replace(self.table, frame=frame)

    def _find(self, name: str) -> Values | None:
        if name_key(name) in self._derived:
            return self._derived[name_key(name)]
        found = self._own.table.find(name)
        return None if found is None else self._raw(found)


def study_columns(table: Table, study: Study) -> StudyColumns:
    table = patient_rows(table, study)
    read = replace(study.read, numbers=(*study.read.numbers, *scales_of(study, table)))
    columns = StudyColumns(table, read, study.derived, study.include, study, study.blank_means)
    if study.blank_means:
        require_answers(Columns(columns.join.table, read), study)
    if columns.join.clashes:
        rest = tuple(each for each in study.include if each not in columns.join.choosers)
        used = study.model_copy(update={"include": rest}).raw_columns
        used += study.lineage.raw(study.grouping)
        columns.join.require_agreement([*used, *filter(None, [study.centre])])
    return columns


def computed_column(table: Table, name: str, cells: pd.Series) -> Column:
    """A column of our own making for the table's rows, which its `[read]` keys do not touch."""
    frame = pd.DataFrame({name: cells.array})
    return Columns(Table(frame, table.name, table.lines, options=ReadOptions(decimal=".")))[name]
