"""The whole of a first guess."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.calendar import holds_dates
from mlitr_core.cohort.units.clusters import largely_decides
from mlitr_core.cohort.units.joining import join_rows
from mlitr_core.errors import InputError
from mlitr_core.guess.covariates import is_coded, is_skewed, objection
from mlitr_core.guess.outcome import guess_outcome, timed_keys
from mlitr_core.guess.roles import guess_centre, guess_id, guess_treatment
from mlitr_core.meanings.blanks import could_matter
from mlitr_core.meanings.counts import count_column
from mlitr_core.meanings.events import guess_events
from mlitr_core.meanings.hindsight import Hindsight
from mlitr_core.meanings.intervals import find_intervals
from mlitr_core.meanings.made_columns import MadeColumns
from mlitr_core.outcomes import kind_named
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.study.outcome_keys import columns_named

MOST_COVARIATES = 40
_MOST_JUDGED = 60
"""Once so many columns could serve, the rest are left out for their place alone."""
_MOST_SUSPECTS = 200
"""Beyond so many columns, only one that is named like a time is tried as a later time."""


@dataclass(frozen=True, eq=False)
class Guess:
    """The roles of a table's columns. The event, the direction and the horizon follow from them.

    Attributes
    ----------
    keys : those of a study that name columns; what could not be told is None or absent.
    left_out : why each other column is no covariate, in words that follow its name.
    arm : (n,) each row's arm, or -1. All have arm 0 if no treatment was found.
    columns : the table's, with any start and stop rows joined. The later rows then have no arm.
    """

    keys: dict[str, Any]
    left_out: dict[str, str]
    arm: Ints
    columns: Columns


def guess_study(columns: Columns, known: Sequence[str] = ()) -> Guess:
    """`known` names the treatment's columns, if they need no guess."""
    given = [columns.require(name, "the treatment") for name in known]
    free = [column for column in columns.all() if column.kind != "empty" and column not in given]
    identifier = guess_id(free)
    free = [column for column in free if column is not identifier]
    centre = guess_centre(free)
    treatment = given or guess_treatment(columns, [each for each in free if each is not centre])
    free = [column for column in free if column not in treatment]
    arm, patient = _combinations(treatment, len(columns.table)), np.arange(len(columns.table))
    if identifier:
        # Each centre may number its patients from 1.
        who = _combinations([identifier, centre] if centre else [identifier], len(patient))
        patient = np.where(who < 0, -1 - patient, who)
    outcome = guess_outcome(columns, [column for column in free if column is not centre])
    status = outcome.get("event") or (kind_named(outcome["kind"]).is_share and outcome["column"])
    if identifier and status and (found := find_intervals(free, np.arange(len(arm)), patient)):
        # The rest is judged as it will be once each patient has one row.
        outcome = timed_keys(columns, found.stop, columns[status], found.start)
        join = join_rows(columns, identifier.name)
        columns, arm = Columns(join.table, columns.options), np.where(join.is_head, arm, -1)
        free = [columns[column.name] for column in free if column is not found.start]
        centre = centre and columns[centre.name]
    free = [column for column in free if column.name not in columns_named(outcome).values()]

    hindsight = _hindsight(columns, outcome, arm, patient)
    made = MadeColumns(columns, hindsight.rows, arm[hindsight.rows], hindsight.event)
    reasons: dict[str, str] = {}
    count = count_column(columns, [c.name for c in treatment], columns_named(outcome).values())
    if centre and treatment and _is_the_unit(centre, arm, patient):
        reasons[centre.name] = "largely decides the treatment, so centres are the units compared"
    free = [column for column in free if column.name not in (count, *reasons)]
    fit: list[str] = []
    for column in free:
        is_judged = len(fit) < _MOST_JUDGED
        reasons[column.name] = objection(column, hindsight, made, arm, patient) if is_judged else ""
        if not reasons[column.name]:
            fit.append(column.name)
    covariates = fit[:MOST_COVARIATES]
    reasons |= dict.fromkeys(fit[MOST_COVARIATES:], f"comes after the first {MOST_COVARIATES}")
    chosen = [columns[name] for name in covariates]
    coded = [c.name for c in chosen if is_coded(c) or (c is centre and c.kind == "number")]
    blank = np.array([column.missing[arm >= 0] for column in chosen]).T
    names = [column.name for column in treatment]
    keys = {
        "id": identifier.name if identifier and not count else None,
        "count": count,
        "centre": centre.name if centre else None,
        "treatment": names if names[1:] else next(iter(names), None),
        "covariates": covariates,
        "categorical": coded,
        "log": [name for name in covariates if name not in coded and is_skewed(columns[name])],
        "missing": "impute" if chosen and could_matter(blank) else None,
        "outcome": outcome,
    }
    return Guess(keys, {name: reason for name, reason in reasons.items() if reason}, arm, columns)


def follow_up_of(columns: Columns, outcome: dict[str, Any]) -> Floats | None:
    """(n,) roughly how long each row was followed, which needs no status; None if not yet known."""
    if outcome.get("time"):
        names = filter(None, [outcome["time"], outcome.get("last_contact")])
        return np.asarray(np.fmax.reduce([columns[name].numbers(ask=False) for name in names]))
    if outcome.get("start") and outcome.get("end"):
        with suppress(InputError):  # reported when the study is put to use
            start, end = columns[outcome["start"]], columns[outcome["end"]]
            if holds_dates(start):
                return end.dates() - start.dates()
            return end.numbers() - start.numbers()
    return None


def _is_the_unit(centre: Column, arm: Ints, patient: Ints) -> bool:
    rows = (arm >= 0) & ~pd.Series(patient).duplicated().to_numpy()
    place, (given, arms) = centre.categories.codes.astype(np.int64), pd.factorize(arm[rows])
    return len(arms) > 1 and largely_decides(place[rows], given, np.ones(len(given)))


def _combinations(among: Sequence[Column], rows: int) -> Ints:
    """(n,) equal for rows that agree in all the columns; -1 where one is missing."""
    if not among:
        return np.zeros(rows, np.int64)
    codes = np.array([column.categories.codes for column in among])
    combination = np.unique(codes, axis=1, return_inverse=True)[1].ravel()
    return np.where((codes < 0).any(axis=0), -1, combination)


def _hindsight(columns: Columns, outcome: dict[str, Any], arm: Ints, patient: Ints) -> Hindsight:
    """The outcome as far as it is known. Even where it is not plain which value is the event, a
    column that settles the commonest one settles the outcome."""
    usable, event, kind = arm >= 0, None, kind_named(outcome["kind"])
    value = follow_up_of(columns, outcome)
    if not kind.has_events:
        value = columns[outcome["column"]].numbers(ask=False) if "column" in outcome else None
    elif name := outcome.get("event") or outcome.get("column"):
        status = columns[name]
        found = guess_events(columns, name, kind.is_timed, value)
        event = status.equals(found.event or [max(status.counts, key=status.counts.__getitem__)])
        usable &= ~status.missing & ~status.equals(found.unknown)
    else:
        event = ~columns[outcome["event_date"]].missing
    if value is not None:
        usable &= ~np.isnan(value)
    rows = np.flatnonzero(usable)
    rows = rows[~pd.Series(patient[rows]).duplicated().to_numpy()]
    value, event = None if value is None else value[rows], None if event is None else event[rows]
    return Hindsight(columns, rows, value, event, columns.table.columns[:_MOST_SUSPECTS])
