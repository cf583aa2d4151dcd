"""Patients who were watched for unlike stretches of time, which the study ignores."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.calendar import Calendar, holds_dates
from mlitr_core.cohort.cohort import SMALLEST_ARM, Cohort
from mlitr_core.cohort.horizon import guess_horizon, round_up
from mlitr_core.cohort.landmark import is_day_number, unit_of_wait, waits
from mlitr_core.errors import InputError
from mlitr_core.findings import Arm, ColumnName, Finding, Remedy, Term, finding, phrase
from mlitr_core.meanings import vocabulary as named
from mlitr_core.meanings.hindsight import names_of, subject_of
from mlitr_core.meanings.leakage import enters_late
from mlitr_core.meanings.timed_events import Span, clock_keys, follow_up_behind, is_flag
from mlitr_core.meanings.vocabulary import DAYS_IN, says
from mlitr_core.outcomes import Survival
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.rounding import to_digits
from mlitr_core.study.amendments import without_covariate
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.writing import write_column
from mlitr_core.study.outcome_words import point_in_time
from mlitr_core.study.remedies import remedy
from mlitr_core.wording.grammar import as_text


def late_entry(selection: Selection) -> Iterator[Finding]:
    columns, cohort = selection.columns, selection.cohort
    if found := entry_column(columns, cohort):
        column, entry = found
        late = entry > (cohort.study.outcome.landmark or 0)
        counts = np.bincount(cohort.arm[late], minlength=len(cohort.arms))
        code = int((counts / cohort.arm_sizes).argmax())
        arm, size = Arm(cohort.arms[code]), cohort.arm_sizes[code]
        yield finding(
            "late-entry",
            _among_those_entered(columns, cohort, column, entry),
            column=ColumnName(column.name),
            late=late.sum(),
            most=phrase("share-in-arm", part=counts[code], whole=size, arm=arm),
        )


def entry_column(columns: Columns, cohort: Cohort) -> tuple[Column, Floats] | None:
    """A time that every patient outlasted, and its values (n,) from the start of the clock."""
    study, spec, outcome = cohort.study, cohort.study.outcome, cohort.outcome
    if not isinstance(outcome, Survival) or cohort.patient is not None:
        return None
    used = set(map(columns.table.find, study.lineage.behind(study.outcome_columns)))
    rows = np.isin(np.arange(len(columns.table)), cohort.rows)
    for column in columns.all():
        if column.name in used or column.kind not in ("number", "date") or len(column.texts) < 3:
            continue
        names = names_of(columns, column.name)
        is_named = says(named.ENTRY, *names)
        if says(named.NO_ENTRY, *names) and not is_named:
            continue
        with suppress(InputError):  # a column that the study does not use may be unreadable
            entry = waits(columns, spec, column, rows)[cohort.rows]
            since = np.maximum(entry - (spec.landmark or 0), 0)
            if enters_late(since, outcome.time, outcome.event, is_named) and (
                is_named or not _has_status(columns, column)
            ):
                return column, entry
    return None


def _has_status(columns: Columns, time: Column) -> bool:
    """Whether it is the time of some other event."""
    subject = subject_of(time.name)
    return any(subject_of(c.name) == subject and is_flag(c) for c in columns.all() if subject)


def _among_those_entered(
    columns: Columns, cohort: Cohort, column: Column, entry: Floats
) -> list[Remedy]:
    """The round landmark at which the arm with the fewest under observation has the most."""
    study, spec, outcome = cohort.study, cohort.study.outcome, cohort.outcome
    assert isinstance(outcome, Survival)
    since = spec.landmark or 0

    def fewest(landmark: float) -> int:
        present = ~(entry > landmark) & (outcome.time + since > landmark)
        return int(np.bincount(cohort.arm[present], minlength=len(cohort.arms)).min())

    times = np.quantile(entry[entry > since], np.linspace(0.1, 1, 10))
    landmark = max(sorted({round_up(time, spec) for time in times}), key=fewest)
    if fewest(landmark) < SMALLEST_ARM:
        return []
    # The criterion is on the column as it stands, which may be dates or in another unit.
    written, limit = write_column(column.name), landmark
    if spec.start and holds_dates(column):
        written, limit = f"days({write_column(spec.start)}, {written})", limit * DAYS_IN[spec.unit]
    elif spec.start and is_day_number(column, Calendar.of(columns, spec)):
        written, limit = f"{written} - {write_column(spec.start)}", limit * DAYS_IN[spec.unit]
    elif unit := unit_of_wait(column, spec):
        limit *= DAYS_IN[spec.unit] / DAYS_IN[unit]
    criterion = f"{written} <= {as_text(float(limit))}"
    if np.isnan(entry).any():
        criterion += f" or missing({write_column(column.name)})"
    keys = study.stated_keys() | without_covariate(study, column.name)
    keys["outcome"]["landmark"] = landmark
    label = f"Start the clock at {point_in_time(spec, landmark)}, for those who had entered by then"
    return remedy(label, keys | {"include": [*study.include, criterion]})


def unequal_follow_up(selection: Selection) -> Iterator[Finding]:
    """A yes or no that says whether the event was seen, in times that differ between patients."""
    columns, cohort = selection.columns, selection.cohort
    if (span := follow_up_span(columns, cohort)) is None:
        return
    time, spared = span.time[cohort.rows], cohort.outcome == 0
    low, high = np.nanquantile(time[spared], [0.1, 0.9])
    keys = clock_keys(columns, span.column, span.start)
    yield finding(
        "unequal-follow-up",
        as_timed(columns, cohort.study, selection.arm, keys, "Compare the time to the event"),
        column=ColumnName(span.column.name),
        low=to_digits(low, 2),
        high=to_digits(high, 2),
        unit=Term(keys["unit"]),
    )


def follow_up_span(columns: Columns, cohort: Cohort) -> Span | None:
    spec = cohort.study.outcome
    if not cohort.kind.is_share or cohort.patient is not None:
        return None
    status = columns.require(str(spec.column), "the outcome")
    return follow_up_behind(columns, status, spec.parts[0].values, cohort.rows)


def as_timed(
    columns: Columns, study: Study, arm: Ints, clock: dict[str, Any], label: str
) -> list[Remedy]:
    """The study's yes or no as the status of the time that the keys of `clock` give. What things
    are worth was stated in the old outcome's unit, so it goes."""
    spec, keys = study.outcome, study.stated_keys()
    outcome = clock | {"kind": "survival", "event": spec.column, "event_values": spec.event_values}
    try:
        horizon = guess_horizon(columns, outcome, arm)
    except InputError:
        return []
    better = "higher" if spec.better == "lower" else "lower"
    keys["outcome"] = outcome | {"horizon": horizon, "better": better, "name": spec.name}
    keys |= without_covariate(study, *clock.values()) | {"worth": {}}
    return remedy(f"{label}, and weigh it alone" if study.worth else label, keys)
