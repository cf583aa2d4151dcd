"""Warnings of codes and of mixed units in the columns that a study uses, with their remedies."""

import re
from collections.abc import Sequence

import numpy as np

from mlitr_core.arrays import Bools, Floats
from mlitr_core.checks.cells import listed_rows, with_labels
from mlitr_core.cohort.calendar import holds_dates
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.derived import StudyColumns
from mlitr_core.cohort.outcome_columns import FAR_OFF
from mlitr_core.meanings.anomalies import judge_numbers, numbered, unknown_levels
from mlitr_core.meanings.sentinels import OtherUnit
from mlitr_core.meanings.vocabulary import DAYS_IN
from mlitr_core.reading.columns import Column
from mlitr_core.reading.text import level_order
from mlitr_core.study.amendments import answered_codes, as_missing, converts, in_one_unit
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.writing import write_column
from mlitr_core.study.remedies import Findings, RemediableError, remedy
from mlitr_core.wording.grammar import as_text, listed

_MOST_LISTED, _MOST_IN_KEY = 4, 20
_OLDEST = 120
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")


def codes_in_outcome(columns: StudyColumns, cohort: Cohort) -> Findings:
    """In the treatment too: one wrong value in either can decide which arm is best."""
    study, spec, rows = cohort.study, cohort.study.outcome, _kept(columns, cohort)
    uses = dict.fromkeys(study.treatment_columns, "as a treatment")
    if spec.kind != "continuous":
        uses |= {part.status: "as a known outcome" for part in spec.parts if part.status}
    uses = {name: use for name, use in uses.items() if study.lineage.formula(name) is None}
    found: Findings = {}
    for name in study.lineage.raw([*study.treatment_columns, *spec.columns.values()]):
        if name in uses:
            found |= _coded_levels(columns, study, name, rows, uses[name])
        else:
            found |= _odd_numbers(columns, study, name, rows)
    return found


def codes_in_covariates(columns: StudyColumns, cohort: Cohort) -> Findings:
    """In all else that is known beforehand. What decides who is kept is judged on every row,
    since a wrong unit or a code would leave out the very rows that show it."""
    study, kept = cohort.study, _kept(columns, cohort)
    deciding = study.lineage.raw(study.selecting)
    # Among categories, a code is one more category, which does no harm.
    numeric = [n for n in study.covariates if n in study.derived or n not in study.categorical]
    found: Findings = {}
    for name in dict.fromkeys([*deciding, *study.lineage.raw([*numeric, *study.steering])]):
        if name not in study.treatment_columns:
            own = _odd_numbers(columns, study, name, kept | (name in deciding))
            if own and name in study.log and (cohort.covariates[name] < 0).any():
                warning, remedies = next(iter(own.items()))
                message = f"A negative value has no logarithm. {with_labels(warning, study)}"
                raise RemediableError(message, remedies)
            found |= own
    return found


def _kept(columns: StudyColumns, cohort: Cohort) -> Bools:
    return np.isin(np.arange(len(columns.table)), cohort.rows)


def _labels(columns: StudyColumns, study: Study, column: Column) -> dict[str, str]:
    return columns.table.labels.get(column.name, {}) | study.codes(column.name)


def _odd_numbers(columns: StudyColumns, study: Study, name: str, rows: Bools) -> Findings:
    column, spec = columns.require(name, "part of the study"), study.outcome
    is_time = spec.kind == "survival" and name in study.lineage.raw(spec.columns.values())
    if is_time and spec.start and holds_dates(column):
        return _far_off_dates(columns, study, column, rows)
    if not (column.kind == "number" or column.mostly_numbers):
        return {}
    rows = rows & ~column.bounded  # >999 is a limit, and has a warning of its own
    values = np.where(rows, column.numbers(ask=False), np.nan)
    odd = judge_numbers(values, name, _labels(columns, study, column), is_time)
    as_it_stands = name in study.covariates or name in spec.columns.values()
    found: Findings = {}
    if codes := [c for c in odd.codes if as_it_stands or c not in answered_codes(study, name)]:
        found |= _about_codes(columns, study, column, codes, rows)
    if odd.units and (as_it_stands or not converts(study, name)):
        values[np.isin(values, odd.codes)] = np.nan
        found |= _about_units(columns, study, column, odd.units, values)
    if is_time and as_it_stands and not (found or spec.start):
        return _beyond_a_life(columns, column, values, spec.unit)
    return found


def _far_off_dates(columns: StudyColumns, study: Study, column: Column, rows: Bools) -> Findings:
    """Such as 1900-01-01 and 2099-12-31: decades from the run of dates that has the most days."""
    days = np.where(rows, column.dates(), np.nan)
    distinct = np.unique(days[~np.isnan(days)])
    usual = max(np.split(distinct, np.flatnonzero(np.diff(distinct) > FAR_OFF) + 1), key=len)
    if not (odd := ~np.isnan(days) & ~np.isin(days, usual)).any():
        return {}
    dates = _either(_cells(column, odd))
    finding = f'"{column.name}" is {dates} in {_where(columns, odd)}, decades from its other dates.'
    return _to_missing(columns, study, column, dates, odd, finding, "as a date")


def _beyond_a_life(columns: StudyColumns, column: Column, times: Floats, unit: str) -> Findings:
    """Days among months leave no gap, since follow-up is spread so widely."""
    beyond = times * DAYS_IN.get(unit, 0) > _OLDEST * DAYS_IN["years"]
    if not beyond.any():
        return {}
    warning = (
        f'"{column.name}" is in {unit}, which makes it over {_OLDEST} years in '
        f"{_where(columns, beyond)}. If all its times are in a shorter unit, state that unit. If "
        "only some are, smaller ones may be too: correct the file."
    )
    return {warning: []}


def _about_codes(
    columns: StudyColumns, study: Study, column: Column, codes: list[float], rows: Bools
) -> Findings:
    values, labels = column.numbers(ask=False), numbered(_labels(columns, study, column))
    coded = rows & np.isin(values, codes)
    names = [as_text(code) + (f" ({labels[code]})" if code in labels else "") for code in codes]
    rest = values[rows & ~coded & ~np.isnan(values)]
    beside = f"; its other values run from {_span(rest)}" if len(rest) else ""
    finding = f'"{column.name}" is {_either(names)} in {_where(columns, coded)}{beside}.'
    short = _either([*map(as_text, codes)])
    return _to_missing(columns, study, column, short, coded, finding, "as a measurement")


def _coded_levels(
    columns: StudyColumns, study: Study, name: str, rows: Bools, use: str
) -> Findings:
    """Categories of a treatment or a status that say that it is not known."""
    column = columns.require(name, "part of the study")
    levels = column.levels(rows)
    labels = _labels(columns, study, column) | (study.arms if name == study.treatment else {})
    if not (named := unknown_levels(levels, labels)):
        return {}
    coded = rows & np.asarray(column.categories.isin(named))
    names = [
        each if labels.get(each, each) == each else f"{each} ({labels[each]})" for each in named
    ]
    finding = f'"{column.name}" is {_either(names)} in {_where(columns, coded)}.'
    return _to_missing(columns, study, column, _either(named), coded, finding, use)


def _to_missing(
    columns: StudyColumns,
    study: Study,
    column: Column,
    codes: str,
    coded: Bools,
    finding: str,
    use: str,
) -> Findings:
    cells = _cells(column, coded)
    warning = (
        f"{finding} That looks like a code for missing, yet it is used {use}. If it is one, read "
        f"it as missing (in a study file, {_missing_key(columns, column, cells)})."
    )
    label = f"Read {codes} in {study.label(column.name)} as missing"
    return {warning: remedy(label, as_missing(columns, study, column, cells))}


def _about_units(
    columns: StudyColumns, study: Study, column: Column, units: list[OtherUnit], values: Floats
) -> Findings:
    odd = np.any([unit.holds(values) for unit in units], axis=0)
    groups = [
        f"about {_times(unit)} in {_where(columns, unit.holds(values))}, such as "
        f'"{column.cells[unit.holds(values)].iloc[0]}"'
        for unit in units
    ]
    warning = (
        f'"{column.name}" mostly runs from {_span(values[~odd & ~np.isnan(values)])}, but is '
        f"{', and '.join(groups)}. That looks like another unit or a slip, yet it is used as it "
        "stands. If so, correct the file"
    )
    those = "that value" if odd.sum() == 1 else f"those {odd.sum():,} values"
    those += f" of {study.label(column.name)}"
    remedies, cells = [], _cells(column, odd)
    if all(unit.factor for unit in units):
        formula = _conversion(column.name, units, bool((values < 0).any()))
        warning += f", or rescale (in a study file, use a derived column {formula} in its place)"
        remedies += remedy(f"Rescale {those}", in_one_unit(columns, study, column, formula))
    if len(cells) <= _MOST_LISTED or not remedies:
        warning += (
            ", or read such values as missing (in a study file, "
            f"{_missing_key(columns, column, cells)})"
        )
        remedies += remedy(f"Read {those} as missing", as_missing(columns, study, column, cells))
    return {f"{warning}.": remedies}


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


def _times(unit: OtherUnit) -> str:
    ratio = unit.factor or unit.ratio
    size = float(f"{max(ratio, 1 / ratio):.2g}")
    return f"{size:,.0f} times {'larger' if ratio > 1 else 'smaller'}"


def _cells(column: Column, rows: Bools) -> list[str]:
    return sorted(set(column.cells[rows]), key=level_order)


def _missing_key(columns: StudyColumns, column: Column, cells: Sequence[str]) -> str:
    """With the codes that the column has already, as the key replaces them."""
    cells = [*columns.codes.get(column.name, ()), *cells]
    if len(cells) > _MOST_IN_KEY:
        return "list them in missing under [read]"
    values = (cell if _PLAIN_NUMBER.fullmatch(cell) else f'"{cell}"' for cell in cells)
    return f'add missing = {{ "{column.name}" = [{", ".join(values)}] }} under [read]'


def _where(columns: StudyColumns, rows: Bools) -> str:
    return listed_rows(columns.table.lines[rows])


def _span(values: Floats) -> str:
    return f"{values.min():.6g} to {values.max():.6g}"


def _either(names: Sequence[str]) -> str:
    if len(names) > _MOST_LISTED + 1:
        return f"{names[0]} to {names[-1]}"
    return listed(names, _MOST_LISTED, "or")
