"""Codes for missing, and mixed units, in the columns that a study uses."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mlitr_core.arrays import Bools, Floats
from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.calendar import holds_dates
from mlitr_core.cohort.derived import StudyColumns
from mlitr_core.cohort.outcome_columns import FAR_OFF
from mlitr_core.findings import (
    Cell,
    ColumnName,
    Finding,
    Phrase,
    Remedy,
    Rows,
    Term,
    finding,
    phrase,
)
from mlitr_core.meanings.anomalies import judge_numbers, numbered, unknown_levels
from mlitr_core.meanings.sentinels import OtherUnit
from mlitr_core.meanings.vocabulary import DAYS_IN
from mlitr_core.outcomes import kind_of
from mlitr_core.reading.columns import Column
from mlitr_core.reading.text import level_order
from mlitr_core.rounding import to_digits
from mlitr_core.study.amendments import answered_codes, as_missing, converts, in_one_unit
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.writing import write_column
from mlitr_core.study.remedies import refusal, remedy
from mlitr_core.wording.grammar import as_text, listed

_MOST_LISTED, _MOST_IN_KEY = 4, 20
_OLDEST = 120
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")


def codes_in_outcome(selection: Selection) -> Iterator[Finding]:
    """In the treatment too: one wrong value in either can decide which arm is best."""
    columns, study, kept = selection.columns, selection.cohort.study, selection.kept
    uses = dict.fromkeys(study.treatment_columns, "as a treatment")
    if kind_of(study.outcome).has_events:
        uses |= {part.status: "as a known outcome" for part in study.outcome.parts if part.status}
    for name in study.lineage.raw([*study.treatment_columns, *study.outcome.columns.values()]):
        column = _Used(columns, study, name, kept, "code-in-outcome", "unit-in-outcome")
        yield from column.coded_levels(uses[name]) if name in uses else column.odd_numbers()


def codes_in_covariates(selection: Selection) -> Iterator[Finding]:
    """In all else that is known beforehand. What decides who is kept is judged on every row,
    since a wrong unit or a code would leave out the very rows that show it."""
    cohort, kept, study = selection.cohort, selection.kept, selection.cohort.study
    deciding = study.lineage.raw(study.selecting)
    for name in measured_beforehand(study):
        for found in codes_in(selection, name, kept | (name in deciding)):
            if name in study.log and (cohort.covariates[name] < 0).any():
                raise refusal(found, study, "A negative value has no logarithm.")
            yield found


def measured_beforehand(study: Study) -> list[str]:
    """Not those used only as categories, among which a code is one more, and does no harm."""
    numeric = [n for n in study.covariates if n in study.derived or n not in study.categorical]
    names = study.lineage.raw([*study.selecting, *numeric, *study.steering])
    return [name for name in names if name not in study.treatment_columns]


def codes_in(selection: Selection, name: str, rows: Bools) -> Iterator[Finding]:
    return _Used(selection.columns, selection.cohort.study, name, rows).odd_numbers()


@dataclass(frozen=True, eq=False)
class _Used:
    """The `rows` (n,) of the study's column `name`, and the codes of what may be found in them."""

    columns: StudyColumns
    study: Study
    name: str
    rows: Bools
    for_code: str = "code-in-covariate"
    for_unit: str = "unit-in-covariate"

    @property
    def column(self) -> Column:
        return self.columns.require(self.name, "part of the study")

    def coded_levels(self, use: str) -> Iterator[Finding]:
        """Categories of a treatment or a status that say that it is not known."""
        labels = self._labels() | (self.study.arms if self.name == self.study.treatment else {})
        if codes := unknown_levels(self.column.levels(self.rows), labels):
            coded = self.rows & np.asarray(self.column.categories.isin(codes))
            yield self._about_codes({code: labels.get(code, code) for code in codes}, coded, use)

    def odd_numbers(self) -> Iterator[Finding]:
        column, study, name, spec = self.column, self.study, self.name, self.study.outcome
        is_time = kind_of(spec).is_timed and name in study.lineage.raw(spec.columns.values())
        if is_time and spec.start and holds_dates(column):
            yield from self._far_off_dates()
            return
        if not (column.kind == "number" or column.mostly_numbers):
            return
        rows = self.rows & ~column.bounded  # >999 is a limit, and has a finding of its own
        values = np.where(rows, column.numbers(ask=False), np.nan)
        odd, labels = judge_numbers(values, name, self._labels(), is_time), numbered(self._labels())
        as_it_stands = name in study.covariates or name in spec.columns.values()
        if codes := [c for c in odd.codes if as_it_stands or c not in answered_codes(study, name)]:
            coded = np.isin(values, codes)
            meanings = {as_text(code): labels.get(code, as_text(code)) for code in codes}
            yield self._about_codes(meanings, coded, "as a measurement", _span(values[~coded]))
        if odd.units and (as_it_stands or not converts(study, name)):
            yield self._about_units(odd.units, np.where(np.isin(values, odd.codes), np.nan, values))
        elif is_time and as_it_stands and not (codes or spec.start):
            yield from self._beyond_a_life(values, spec.unit)

    def _beyond_a_life(self, times: Floats, unit: str) -> Iterator[Finding]:
        """Days among months leave no gap, since follow-up is spread so widely."""
        if (odd := times * DAYS_IN.get(unit, 0) > _OLDEST * DAYS_IN["years"]).any():
            yield finding("time-beyond-a-life", unit=Term(unit), years=_OLDEST, **self._where(odd))

    def _far_off_dates(self) -> Iterator[Finding]:
        """Such as 1900-01-01 and 2099-12-31: decades from the run of dates with the most days."""
        days = np.where(self.rows, self.column.dates(), np.nan)
        distinct = np.unique(days[~np.isnan(days)])
        usual = max(np.split(distinct, np.flatnonzero(np.diff(distinct) > FAR_OFF) + 1), key=len)
        if (odd := ~np.isnan(days) & ~np.isin(days, usual)).any():
            dates = _either(_cells(self.column, odd))
            remedies, key = self._to_missing(f"{dates} in", odd)
            yield finding("far-off-dates", remedies, dates=Cell(dates), key=key, **self._where(odd))

    def _about_codes(
        self, meanings: dict[str, str], coded: Bools, use: str, span: Cell | None = None
    ) -> Finding:
        names = [code if label == code else f"{code} ({label})" for code, label in meanings.items()]
        remedies, key = self._to_missing(f"{_either([*meanings])} in", coded)
        return finding(
            self.for_code,
            remedies,
            codes=Cell(_either(names)),
            span=span,
            use=Term(use),
            key=key,
            **self._where(coded),
        )

    def _about_units(self, units: list[OtherUnit], values: Floats) -> Finding:
        column, odd = self.column, np.any([unit.holds(values) for unit in units], axis=0)
        those = "that value of" if odd.sum() == 1 else f"those {odd.sum():,} values of"
        remedies, formula = [], None
        if all(unit.factor for unit in units):
            formula = _conversion(column.name, units, bool((values < 0).any()))
            keys = in_one_unit(self.columns, self.study, column, formula)
            remedies += remedy(f"Rescale {those} {self.study.label(column.name)}", keys)
        can_drop = len(_cells(column, odd)) <= _MOST_LISTED or not remedies
        dropping, key = self._to_missing(those, odd) if can_drop else ([], None)
        return finding(
            self.for_unit,
            remedies + dropping,
            column=ColumnName(column.name),
            span=_span(values[~odd]),
            groups=(self._in_unit(unit, unit.holds(values)) for unit in units),
            can_rescale=formula is not None,
            formula=Cell(formula) if formula else None,
            can_drop=can_drop,
            key=key,
        )

    def _in_unit(self, unit: OtherUnit, rows: Bools) -> Phrase:
        ratio = unit.factor or unit.ratio
        return phrase(
            "other-unit",
            times=to_digits(max(ratio, 1 / ratio), 2),
            larger=ratio > 1,
            rows=Rows.at(self.columns.table.lines[rows]),
            example=Cell(self.column.cells[rows].iloc[0]),
        )

    def _to_missing(self, which: str, rows: Bools) -> tuple[list[Remedy], Cell]:
        """Reading the cells of the `rows` (n,) as missing: by a button, and in a study file."""
        column, cells = self.column, _cells(self.column, rows)
        label = f"Read {which} {self.study.label(column.name)} as missing"
        keys = as_missing(self.columns, self.study, column, cells)
        return remedy(label, keys), Cell(_missing_key(self.columns, column, cells))

    def _labels(self) -> dict[str, str]:
        name = self.column.name
        return self.columns.table.labels.get(name, {}) | self.study.codes(name)

    def _where(self, rows: Bools) -> dict[str, Any]:
        lines = self.columns.table.lines[rows]
        return {"column": ColumnName(self.column.name), "rows": Rows.at(lines)}


def _conversion(name: str, units: list[OtherUnit], is_signed: bool) -> str:
    """A formula for the column with every value in the usual unit."""
    column = formula = write_column(name)
    size = f"abs({column})" if is_signed else column
    for unit in units:
        low, high, factor = as_text(unit.low), as_text(unit.high), unit.factor or 1
        test = f"{size} > {low}" if np.isinf(unit.high) else f"{low} < {size} < {high}"
        change = f"/ {as_text(factor)}" if factor > 1 else f"* {1 / factor:.10g}"
        formula = f"where({test}, {column} {change}, {formula})"
    return formula


def _cells(column: Column, rows: Bools) -> list[str]:
    return sorted(set(column.cells[rows]), key=level_order)


def _missing_key(columns: StudyColumns, column: Column, cells: Sequence[str]) -> str:
    """With the codes that the column has already, as the key replaces them."""
    cells = [*columns.codes.get(column.name, ()), *cells]
    if len(cells) > _MOST_IN_KEY:
        return "list them in missing under [read]"
    values = (cell if _PLAIN_NUMBER.fullmatch(cell) else f'"{cell}"' for cell in cells)
    return f'add missing = {{ "{column.name}" = [{", ".join(values)}] }} under [read]'


def _span(values: Floats) -> Cell | None:
    known = values[~np.isnan(values)]
    return Cell(f"{known.min():.6g} to {known.max():.6g}") if len(known) else None


def _either(names: Sequence[str]) -> str:
    if len(names) > _MOST_LISTED + 1:
        return f"{names[0]} to {names[-1]}"
    return listed(names, _MOST_LISTED, "or")
