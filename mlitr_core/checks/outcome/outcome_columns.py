"""Doubts about how a study's columns give its events and its times."""

import re
from collections.abc import Iterator

import numpy as np

from mlitr_core.arrays import Bools
from mlitr_core.checks.outcome.competing_events import competing_values
from mlitr_core.cohort.building import Selection
from mlitr_core.findings import (
    Cell,
    ColumnName,
    Finding,
    Term,
    finding,
)
from mlitr_core.meanings.anomalies import unknown_levels
from mlitr_core.reading.columns import Column
from mlitr_core.reading.text import fold
from mlitr_core.study.outcome_keys import Part
from mlitr_core.wording.grammar import as_text


def doubtful_events(selection: Selection) -> Iterator[Finding]:
    is_timed, rows = selection.outcomes.event is not None, selection.assigned
    for part in selection.cohort.study.outcome.parts:
        if part.values:
            status = selection.columns.require(part.status, "the outcome")
            competing = competing_values(selection, part) if is_timed else []
            yield from _about_status(status, part, rows & ~status.equals(competing), is_timed)
        elif part.when:
            yield from _unknown_dates(selection.columns.require(part.when, "the outcome"), rows)


def uneven_follow_up(selection: Selection) -> Iterator[Finding]:
    """Whether the times of a composite's parts end far apart, for patients with no event."""
    spec, event = selection.cohort.study.outcome, selection.outcomes.event
    if event is None or spec.start or spec.last_contact:
        return
    censored = selection.assigned & selection.outcomes.usable & ~event
    columns = [selection.columns.require(part.when, "the outcome") for part in spec.parts]
    times = np.array([column.numbers()[censored] for column in columns])
    horizon = (spec.landmark or 0) + (spec.horizon or 0)
    gap = np.minimum(np.fmax.reduce(times), horizon) - np.fmin.reduce(times)
    if (count := (gap > horizon / 10).sum()) > len(gap) / 10:
        names = (ColumnName(column.name) for column in columns)
        yield finding("uneven-follow-up", columns=names, patients=count, censored=len(gap))


def _about_status(column: Column, part: Part, rows: Bools, is_timed: bool) -> Iterator[Finding]:
    name, event = ColumnName(column.name), column.equals(part.values)
    if absent := [Term(as_text(v)) for v in part.values if not column.equals([v]).any()]:
        yield finding("absent-event-value", values=absent, column=name)
    # Competing events have a finding of their own, and so have codes for an unknown status.
    unknown = unknown_levels([*column.counts])
    others = [level for level in column.levels(rows & ~event) if level not in unknown]
    if len(others) > 1:
        cells = map(Cell, others)
        yield finding(
            "several-statuses", column=name, cells=cells, count=len(others), censored=is_timed
        )
    is_flag = re.search(r"cnsr|^(is.?)?censor(ed|ing)?$", fold(column.name))
    if is_flag and (event & column.equals([1, "yes", "y"])).any():
        yield finding("censoring-flag", column=name, values=(Term(as_text(v)) for v in part.values))


def _unknown_dates(column: Column, rows: Bools) -> Iterator[Finding]:
    unsure = rows & column.cells.str.contains(r"(?i)\?|unk|not known").to_numpy(bool)
    if 0 < unsure.sum() < (rows & column.missing).sum():  # else it is the file's blank
        name, example = ColumnName(column.name), Cell(column.example(unsure))
        yield finding("unknown-event-dates", column=name, patients=unsure.sum(), example=example)
