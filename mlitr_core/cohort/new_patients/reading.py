"""New patients, read into the terms of the cohort that a rule was learned from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Ints
from mlitr_core.cohort.blanks.answers import with_answers
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.derived import computed_column
from mlitr_core.cohort.eligibility import follow_guidelines, judge_arms
from mlitr_core.cohort.new_patients.anomalies import odd_inputs
from mlitr_core.cohort.new_patients.closed_arms import explain_arms
from mlitr_core.cohort.percentages import on_cohorts_scale
from mlitr_core.cohort.units.joining import Join, join_rows
from mlitr_core.errors import InputError
from mlitr_core.reading.blanks import is_dash
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.reading.options import AmbiguityError, ReadOptions
from mlitr_core.reading.table import Table, table_from_frame
from mlitr_core.reading.text import (
    answer_key,
    fold,
    level_key,
    level_key_among,
    level_order,
    name_key,
)
from mlitr_core.study.formula_words import labels_listed
from mlitr_core.study.formulas.evaluation import Scope
from mlitr_core.study.formulas.values import Values
from mlitr_core.study.formulas.writing import write_column
from mlitr_core.wording.grammar import as_text, quoted

_NEAR = 0.75
_UNIT, _WORD = re.compile(r"[(\[].*"), re.compile(r"[^\W_]+")

Faults = dict[int, str]
_Causes = dict[str, Bools]
"""The end of a sentence about a cell, and the rows (n,) of which it is true."""


@dataclass(frozen=True, eq=False)
class Patients:
    """One entry for each row of the table.

    Attributes
    ----------
    covariates : (n, covariates) typed like the cohort's; NaN where blank or unusable.
    problems : (n,) why the row cannot be advised on; "" if it can.
    filled : (n,) the covariates that are blank, and will be filled as in training.
    eligible : (n, k) the arms that the patient is known to be eligible for.
    reasons : (n,) for each arm that is closed to the patient, by name, a sentence that says why.
    flags : (n,) for each cell such as <5, by column, a sentence on what was assumed to read it.
    guidelines : (n,) the arm that each guideline gives; -1 where it needs a value that is blank.
    inputs : (n, inputs) the raw values, typed.
    """

    covariates: pd.DataFrame
    problems: tuple[str, ...]
    filled: tuple[tuple[str, ...], ...]
    eligible: Bools
    reasons: tuple[dict[str, str], ...]
    flags: tuple[dict[str, str], ...]
    guidelines: dict[str, Ints]
    inputs: pd.DataFrame

    def some(self, rows: slice) -> "Patients":
        return Patients(
            self.covariates[rows],
            self.problems[rows],
            self.filled[rows],
            self.eligible[rows],
            self.reasons[rows],
            self.flags[rows],
            {name: arm[rows] for name, arm in self.guidelines.items()},
            self.inputs[rows],
        )


def read_patients(table: Table, cohort: Cohort) -> Patients:
    """Find the cohort's `inputs` by name. A bad cell marks its row and no other."""
    # The study's decimal mark describes the cohort's file, which need not be like this one.
    read, names = cohort.study.read, [*map(str, cohort.inputs)]
    options = ReadOptions(missing=read.missing, recode=read.recode)
    key = read.one_row_per and table.find(read.one_row_per)
    join = join_rows(Columns(table, options), key, cohort.study.include, names)
    if absent := [name for name in names if join.table.find(name) is None]:
        raise InputError(_lacking(absent, table, cohort))
    options = with_answers(Columns(join.table, options), cohort.study.blank_means)
    patients, faults = _read(Columns(join.table, options), cohort), _join_faults(join, cohort)
    problems = (faults.get(row, problem) for row, problem in enumerate(patients.problems))
    return replace(patients, problems=tuple(problems))


def patient_from(values: Mapping[str, object], cohort: Cohort) -> Patients:
    """One patient, from raw values by column. What is None or left out is not known."""
    if strays := [name for name in values if name not in cohort.inputs]:
        raise InputError(
            f"The rule has no use for {quoted(strays)}. It takes {quoted(cohort.inputs, 30)}."
        )
    frame = pd.DataFrame({name: [values.get(str(name))] for name in cohort.inputs}, dtype=object)
    columns = Columns(table_from_frame(frame, "The patient"), ReadOptions(decimal="."))
    return _read(columns, cohort, in_form=True)


def near_columns(absent: list[str], table: Table, cohort: Cohort) -> dict[str, str]:
    """For each needed column that it can, a spare column of the table that may be meant for it."""
    used = {table.find(str(name)) for name in cohort.inputs}
    likeness = {
        (name, column): max(_likeness(column, name), _likeness(column, cohort.label(name)))
        for name in absent
        for column in table.columns
        if column not in used
    }
    near: dict[str, str] = {}
    for name, column in sorted(likeness, key=likeness.__getitem__, reverse=True):
        if likeness[name, column] >= _NEAR and name not in near and column not in near.values():
            near[name] = column
    return {name: near[name] for name in absent if name in near}


def _likeness(one: str, other: str) -> float:
    """From 0 to 1. Names are near if they are spelt alike, or if one only adds words or a unit."""
    a, b = (name_key(_UNIT.sub("", name)) or name for name in (one, other))
    fewer, more = sorted((set(_WORD.findall(fold(name))) for name in (one, other)), key=len)
    return max(SequenceMatcher(None, a, b).ratio(), _NEAR * (bool(fewer) and fewer <= more))


def _lacking(absent: list[str], table: Table, cohort: Cohort) -> str:
    noun, pronoun = ("columns", "them") if len(absent) > 1 else ("column", "it")
    lack = f"{table.name} lacks the {noun} {quoted(absent, 12)}, which the rule needs."
    blanks = "a cell may be blank where the value is not known."
    if not (near := near_columns(absent, table, cohort)):
        return f"{lack} Add {pronoun}; {blanks}"
    questions = " ".join(f'Is its "{own}" meant for "{name}"?' for name, own in near.items())
    return (
        f"{lack} {questions} Rename a column that holds the same thing in the same unit, or else "
        f"add one; {blanks}"
    )


def _join_faults(join: Join, cohort: Cohort) -> Faults:
    """The rows that stand for no patient, and the patients whose rows disagree."""
    faults: Faults = {}
    for name in map(str, cohort.inputs):
        if (clashing := join.clashes.get(join.table.require(name, "an input"))) is not None:
            fault = f"This patient's rows disagree in {cohort.label(name)}. Keep one value."
            faults |= dict.fromkeys(join.head[clashing].tolist(), fault)
    for reason, rows in join.emptied.items():
        faults |= dict.fromkeys(np.flatnonzero(rows).tolist(), f"{reason}.")
    return faults


def _read(columns: Columns, cohort: Cohort, *, in_form: bool = False) -> Patients:
    study, size = cohort.study, len(columns.table)
    values: dict[str, pd.Series] = {}
    blank: dict[str, Bools] = {}
    faults: list[Faults] = []
    flags: tuple[dict[str, str], ...] = tuple({} for _ in range(size))

    def take(name: str, column: Column, like: pd.Series) -> None:
        typed, causes, assumed = _typed(column, name, like, cohort, in_form)
        found = _sentences(column, cohort.label(name), causes)
        values[name] = typed.mask(typed.index.isin(list(found))) if found else typed
        for row, flag in _sentences(column, cohort.label(name), assumed).items():
            flags[row][name] = flag
        blank[name] = column.missing & values[name].isna().to_numpy()
        faults.append(found)

    for name, like in cohort.inputs.items():
        take(str(name), columns.require(str(name), "an input of the rule"), like)
    scope = cohort.scope(pd.DataFrame(values))
    for name in [name for name in study.covariates if name not in values]:
        cells = scope.values(write_column(name)).cells()
        take(name, computed_column(columns.table, name, cells), cohort.covariates[name])
        faults.append(_unanswered(name, blank[name], scope, cohort))
    answers = judge_arms(scope, study, cohort.arms)
    guided = follow_guidelines(scope, study, cohort.arms)
    faults += _formula_faults(scope, cohort)
    reasons, questions = explain_arms(scope, cohort, answers)
    problems = [" ".join(dict.fromkeys(f[row] for f in faults if row in f)) for row in range(size)]
    return Patients(
        pd.DataFrame({name: values[name] for name in study.covariates}),
        tuple(problem or questions.get(row, "") for row, problem in enumerate(problems)),
        tuple(tuple(n for n in study.covariates if blank[n][row]) for row in range(size)),
        answers == 1,
        reasons,
        flags,
        {name: np.where(each.unsure, -1, each.arm) for name, each in guided.items()},
        pd.DataFrame({name: values[str(name)] for name in cohort.inputs}),
    )


def _typed(
    column: Column, name: str, like: pd.Series, cohort: Cohort, in_form: bool
) -> tuple[pd.Series, _Causes, _Causes]:
    """The column's values, typed as the cohort's are, what is wrong, and what was assumed."""
    if isinstance(like.dtype, pd.CategoricalDtype):
        return *_categories(column, like.dtype, name, cohort), {}
    if like.dtype.kind == "M":
        return *_dates(column), {}
    return _numbers(column, name, like, cohort, in_form)


def _sentences(column: Column, label: str, causes: _Causes) -> Faults:
    return {
        int(row): f"{label} is {quoted([column.cells.iloc[row]])}, {cause}."
        for cause, rows in causes.items()
        for row in np.flatnonzero(rows)
    }


def _categories(
    column: Column, dtype: pd.CategoricalDtype, name: str, cohort: Cohort
) -> tuple[pd.Series, _Causes]:
    """Each way of finding a cell's level overrules the looser ones before it."""
    levels, codes = dtype.categories.tolist(), np.full(len(column.missing), -1)
    shown, answers = [cohort.shown(name, level) for level in levels], [*map(answer_key, levels)]
    for own in column.counts:
        if answers.count(answer_key(own)) == 1:
            codes[column.equals([own])] = answers.index(answer_key(own))
    for spellings in (shown, levels):
        for code, level in enumerate(spellings):
            codes[column.equals([level])] = code
    # On its own, "-" or "Not done" reads as missing, and 250.10 as 250.1. The cohort knows better.
    key = level_key_among(levels)
    places, (cells, texts) = (
        {key(each): i for i, each in enumerate(levels)},
        column.cells.factorize(),
    )
    exact = np.array([places.get(key(text), -1) for text in texts])[cells]
    codes = np.where((exact >= 0) & (column.missing | (key is not level_key)), exact, codes)
    if (negative := is_dash(pd.Series(levels, dtype="str"))).any():
        codes[is_dash(column.cells) & column.missing] = negative.argmax()
    cause = f"a category that the cohort does not have (it has {quoted(shown, 12)})"
    if cohort.is_stand_in:
        cause = f"a category that few or none in the cohort had (the rule has {quoted(shown, 12)})"
    values = pd.Series(pd.Categorical.from_codes(codes, dtype=dtype))
    return values, {cause: (codes < 0) & ~column.missing}


def _numbers(
    column: Column, name: str, like: pd.Series, cohort: Cohort, in_form: bool
) -> tuple[pd.Series, _Causes, _Causes]:
    unit = cohort.units.get(name, "")
    column = column.by_code.in_unit(unit)
    values, labelled = column.numbers(ask=False), np.zeros(len(column.missing), bool)
    for code, label in cohort.study.codes(name).items():
        if np.isfinite(number := level_order(code)[0]) and np.isinf(level_order(label)[0]):
            values[column.equals([label])] = number
            labelled |= column.equals([label])
    scaled = on_cohorts_scale(column, values, like, unit, in_form=in_form)
    other_unit = column.has_unit_but(unit) & ~labelled
    faults = {
        "which can be read as more than one number": np.isnan(values) & ~column.missing,
        "which is not a number": column.unreadable & ~labelled,
        "but must be a bare number, in the cohort's unit": other_unit,
        "but cannot be negative": (name in cohort.study.log) & (values < 0),
    }
    flags = {
        "a limit in place of a value; the limit itself was used": column.bounded & ~labelled,
        "which was read as a negative number": column.oddly_negative,
    }
    flags |= odd_inputs(scaled.values, name, cohort)
    return pd.Series(scaled.values), scaled.faults | faults, flags | scaled.flags


def _dates(column: Column) -> tuple[pd.Series, _Causes]:
    try:
        days = column.dates()
    except AmbiguityError as error:
        raise InputError(f"{error.finding} Export its dates again, as year-month-day.") from error
    return Values("date", days).series(), {"which is not a date": np.isnan(days) & ~column.missing}


def _unanswered(name: str, blank: Bools, scope: Scope, cohort: Cohort) -> Faults:
    """Where a derived covariate is `blank` (n,) although all that it needs was given."""
    raw = list(dict.fromkeys(map(cohort.spelling, cohort.study.lineage.raw([name]))))
    for source in raw:
        blank = blank & ~scope.values(write_column(source)).unknown
    fault = f"{cohort.label(name)} cannot be worked out. Check {labels_listed(raw, cohort.study)}."
    return dict.fromkeys(np.flatnonzero(blank).tolist(), fault)


def _formula_faults(scope: Scope, cohort: Cohort) -> list[Faults]:
    """Values that a score cannot take in its unit, unless the cohort's own reach as far."""
    known, faults = cohort.scope(cohort.inputs), []
    for given in scope.score_inputs:
        rows = given.measure.impossible(given.unit, given.values)
        label = cohort.label(cohort.spelling(given.source))
        if rows.any() and not given.unit.points and (own := known.find(given.source)):
            seen = pd.Series(own.read_as("number"))
            rows &= ~((given.values >= seen.min()) & (given.values <= seen.max()))
        faults.append(
            {
                int(row): f"{label} is {as_text(float(given.values[row]))}, "
                f"which is not possible for {given.measure.described(given.unit)}."
                for row in np.flatnonzero(rows)
            }
        )
    return faults
