"""Joining the rows that one patient has in a table: `one_row_per` under `[read]`.

The table keeps its length, so that a position or a row number means the same before and after.
A patient's first row takes the values of them all, and the others are emptied.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Ints
from mlitr_core.errors import InputError
from mlitr_core.meanings.intervals import Intervals, find_intervals
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.reading.limits import MAX_ARMS, MAX_COLUMNS
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import name_key
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.evaluation import Scope
from mlitr_core.study.formulas.syntax import columns_in
from mlitr_core.study.formulas.values import Values
from mlitr_core.wording.grammar import counted, quoted

_REDCAP_MARKERS = re.compile(r"(redcap)?(eventname|repeatinstrument|repeatinstance)")
_REDCAP_ARM = r"_arm_\d+$| \(Arm \d+: .*\)$"
_MOST_KINDS = 30
AT_FIRST, AT_LAST, CHANGED_AT = "{} at first", "{} at last", "{} changed at"
"""Columns that are made for a category that changes between start and stop rows."""


@dataclass(frozen=True, eq=False)
class Join:
    """A table with each patient's values on one row.

    Attributes
    ----------
    table : with a column such as "month_6: score" for each kind of row, where the rows disagree.
    head : (n,) the row that holds each row's patient; -1 for a row that a criterion left out.
    clashes : column -> (n,) the rows that disagree with an earlier row of their patient.
    choosers : the criteria that chose among a patient's rows, and are spent.
    cells : the table's cells before they were joined.
    """

    table: Table
    head: Ints
    key: str = ""
    clashes: dict[str, Bools] = field(default_factory=dict)
    choosers: tuple[str, ...] = ()
    cells: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def is_head(self) -> Bools:
        """(n,) the rows that stand for a patient."""
        return self.head == np.arange(len(self.head))

    @property
    def emptied(self) -> dict[str, Bools]:
        """The rows (n,) that no longer stand for a patient, by the reason."""
        later = (self.head >= 0) & ~self.is_head
        steps = {
            f"Does not meet {quoted(self.choosers)}": self.head < 0,
            f'Joined to an earlier row with the same "{self.key}"': later,
        }
        return {reason: rows for reason, rows in steps.items() if rows.any()}

    def require_agreement(self, names: Iterable[str]) -> None:
        """Refuse if some patient's rows give two values for one of these columns."""
        for name in map(self.table.find, names):
            if name is not None and name in self.clashes:
                raise InputError(self._disagreement(name))

    def _disagreement(self, name: str) -> str:
        clashing = self.clashes[name]
        head = self.head[clashing.argmax()]
        own = np.flatnonzero((self.head == head) & (self.cells[name] != "").to_numpy())
        values = ", ".join(
            f"{quoted([self.cells[name].iloc[i]])} in row {self.table.lines[i]}" for i in own[:4]
        )
        parts = [c for c in self.table.columns if c.endswith(f": {name}") and c not in self.cells]
        if AT_LAST.format(name) in self.table.columns:
            parts = [AT_FIRST.format(name), AT_LAST.format(name)]
        remedy = (
            f"Name the one you mean in its place ({quoted(parts)}), or keep only some kinds of row"
            if parts
            else "Correct the file, or keep only some kinds of row"
        )
        wait = ""
        if (since := CHANGED_AT.format(name)) in self.table.columns:
            wait = (
                f' A treatment that came later also needs a landmark, with "{since}" as its time.'
            )
        return (
            f'The rows of {counted(len(set(self.head[clashing])), "patient")} disagree in "{name}"'
            f', so they cannot be joined: "{self.key}" {quoted([self.cells[self.key].iloc[head]])}'
            f" has {values}. {remedy} with include.{wait}"
        )


def join_rows(
    columns: Columns,
    key: str | None,
    criteria: Sequence[str] = (),
    named: Collection[str] = (),
    study: Study | None = None,
) -> Join:
    """Join the rows that share a `key`. Those of the `criteria` that only say which kinds of row
    are wanted are applied first; the rest are for the joined rows. Columns such as
    "baseline: score" are made where rows disagree, or if they are `named`. Start and stop rows
    may disagree in what the `study` takes from a patient's first row, or from the last."""
    table, places = columns.table, np.arange(len(columns.table))
    if key is None:
        return Join(table, places)
    identifier = columns.require(key, "the one by which rows are joined")
    patient = np.where(identifier.missing, len(table) + places, pd.factorize(identifier.cells)[0])
    markers = row_markers(columns.all(), patient)
    choosers, wanted = _chosen_rows(markers, criteria, table)
    head = np.where(wanted, _first(patient, wanted), -1)
    is_head, kinds = head == places, _kinds(markers, patient, wanted)

    joined, clashes, apart = {}, {}, dict[str, tuple[Column, Bools]]()
    for column in columns.all():
        joined[column.name], clashing = _joined(column, patient, wanted, is_head)
        if clashing.any():
            clashes[column.name] = clashing
        varies = clashing.any() and column not in markers
        for kind, rows in kinds.items():
            name, has_room = f"{kind}: {column.name}", len(table.columns) + len(apart) < MAX_COLUMNS
            if name in named or (varies and has_room and (rows & ~column.missing).any()):
                apart[name] = column, rows
    labels = dict(table.labels)
    for name, (column, rows) in apart.items():
        joined.setdefault(name, _joined(column, patient, rows & ~column.missing, is_head)[0])
        if column.name in labels:
            labels[name] = labels[column.name]
    if found := find_intervals(columns.all(), places[wanted], patient[wanted]):
        settled, cells = _from_intervals(columns, found, head, [*clashes], study)
        clashes = {name: rows for name, rows in clashes.items() if name not in settled}
        joined |= cells
    whole = replace(table, frame=pd.DataFrame(joined), labels=labels)
    return Join(whole, head, identifier.name, clashes, choosers, table.frame)


def _from_intervals(
    columns: Columns, found: Intervals, head: Ints, varying: list[str], study: Study | None
) -> tuple[set[str], dict[str, pd.Series]]:
    """Those of the `varying` columns that the study may use, and the joined cells of them all: the
    last row's for the stop and a status, and otherwise the first's."""
    first, last = found.order[found.is_first], found.order[found.is_last]
    before, after = set[str | None](), set[str | None]()
    if study:
        known = [*study.covariates, *study.steering, *study.selecting, study.centre]
        known += [*study.grouping, *(spec.start for spec in study.outcomes)]
        before = set(map(columns.table.find, study.lineage.raw(filter(None, known))))
        after = set(map(columns.table.find, study.lineage.raw(study.later_columns)))
        before -= set(map(columns.table.find, study.lineage.raw(study.treatment_columns)))

    def taken(column: Column, rows: Ints) -> pd.Series:
        cells = pd.Series("", range(len(head)), dtype="str")
        cells.iloc[head[first]] = column.cells.array.take(rows)
        return cells

    settled, joined = set(), {}
    for column in map(columns.__getitem__, varying):
        name, is_end = column.name, column.name not in before and found.tells_the_end(column)
        joined[name] = taken(column, last if is_end else first)
        if name in before or (is_end and name in after):
            settled.add(name)
        if len(column.counts) <= MAX_ARMS and column not in (found.start, found.stop):
            changed, since = np.flatnonzero(found.changes(column))[::-1], first.copy()
            since[found.is_first.cumsum()[changed] - 1] = found.order[changed]
            joined[AT_FIRST.format(name)] = taken(column, first)
            joined[AT_LAST.format(name)] = taken(column, last)
            joined[CHANGED_AT.format(name)] = taken(found.start, since)
    return settled, joined


def _joined(column: Column, patient: Ints, rows: Bools, is_head: Bools) -> tuple[pd.Series, Bools]:
    """Each patient's first value among `rows`, on their head row, and the rows that differ.

    A patient with no value keeps their first word for missing.
    """
    given, codes = rows & ~column.missing, column.categories.codes
    source = _first(patient, given)
    source = np.where(source < 0, _first(patient, rows & (column.cells != "").to_numpy()), source)
    cells = pd.Series(column.cells.array.take(source)).where(is_head & (source >= 0), "")
    return cells, given & (codes != codes[source])


def _first(patient: Ints, rows: Bools) -> Ints:
    """(n,) the first of `rows` that each row's patient has; -1 if none."""
    first = np.full(patient.max() + 1, -1)
    first[patient[rows][::-1]] = np.flatnonzero(rows)[::-1]
    return first[patient]


def row_markers(columns: list[Column], patient: Ints) -> list[Column]:
    """The columns that say what kind of row each is: REDCap's own, or else the simplest one that
    is always filled and never has a value twice for one patient."""
    if own := [c for c in columns if _REDCAP_MARKERS.fullmatch(name_key(c.name))]:
        return own
    fits = [
        column
        for column in columns
        if 1 < len(column.texts) <= _MOST_KINDS
        and not column.missing.any()
        and not pd.Index(patient * _MOST_KINDS + column.categories.codes).has_duplicates
    ]
    return sorted(fits, key=lambda column: len(column.texts))[:1]


def _chosen_rows(
    markers: list[Column], criteria: Sequence[str], table: Table
) -> tuple[tuple[str, ...], Bools]:
    """The criteria that name only markers, and the rows (n,) that meet them."""
    values: dict[str | None, Values] = {marker.name: Values.of_column(marker) for marker in markers}
    scope = Scope(len(table), lambda name: values.get(table.find(name)), table.columns)
    choosers = tuple(c for c in criteria if {*map(table.find, columns_in(c))} <= values.keys())
    wanted = np.ones(len(table), bool)
    for criterion in choosers:
        wanted &= scope.test(criterion, "a criterion of who is included") != 0
    if not wanted.any():
        raise InputError(
            f"None of {counted(len(table), 'row')} meets {quoted(choosers)}. Check its value."
        )
    return choosers, wanted


def _kinds(markers: list[Column], patient: Ints, wanted: Bools) -> dict[str, Bools]:
    """The `wanted` rows (n,) of each of the commonest kinds that no patient has twice."""
    kind = pd.Series("", range(len(patient)), dtype="str")
    for marker in markers:
        names = pd.Series(marker.categories).astype("str").fillna("")
        kind = (kind + " " + names.str.replace(_REDCAP_ARM, "", regex=True)).str.strip()
    common = kind[wanted].value_counts().index[:_MOST_KINDS]
    kinds = {name: wanted & (kind == name).to_numpy() for name in common}
    return {
        name or "Not repeated": rows
        for name, rows in kinds.items()
        if markers and not pd.Index(patient[rows]).has_duplicates
    }
