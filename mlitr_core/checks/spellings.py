"""Values that the reader cannot settle alone. The remedy is `recode` under `[read]`."""

from collections.abc import Iterable, Iterator

from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.unread_values import untreated_as_missing
from mlitr_core.findings import Cell, ColumnName, Finding, Remedy, finding, phrase
from mlitr_core.reading.text import answer_key, level_key
from mlitr_core.study.amendments import recoded
from mlitr_core.study.definition import Study


def split_answers(selection: Selection) -> Iterator[Finding]:
    return split_among(selection, selection.cohort.study.raw_columns)


def split_among(selection: Selection, names: Iterable[str]) -> Iterator[Finding]:
    """Columns in which Y and Yes, or the like, count as two things."""
    columns, study = selection.columns, selection.cohort.study
    for name in names:
        column, is_treatment = columns.require(name, "a column"), name in study.treatment_columns
        if column.kind != "category" and not is_treatment:
            continue
        groups: dict[str, list[str]] = {}
        for level in sorted(column.counts, key=len, reverse=True):
            groups.setdefault(answer_key(level), []).append(level)
        apart = [group for group in groups.values() if _told_apart(group, name, study)]
        if not is_treatment:  # the doses 12.5 and 12.50 are one, but two such diagnoses are not
            apart = [group for group in apart if len(set(map(level_key, group))) > 1]
        if changes := {other: first for first, *others in apart for other in others}:
            label = f"Read them as one in {study.label(name)}"
            yield finding(
                "split-answers",
                [Remedy(label, recoded(study, column, changes))],
                column=ColumnName(column.name),
                spellings=(phrase("spellings", cells=map(Cell, each)) for each in apart),
            )


def _told_apart(spellings: list[str], name: str, study: Study) -> bool:
    """Whether it matters to the study that a value has these `spellings`."""
    keys = [*map(level_key, spellings)]
    if name in study.treatment_columns and study.arms:
        arms = {level_key(value): arm for value, arm in study.arms.items()}
        return len({arms.get(key) for key in keys}) > 1
    for part in study.outcome.parts:
        if part.status == name:
            return len({key in {level_key(str(v)) for v in part.values} for key in keys}) > 1
    return len(keys) > 1


def untreated_left_out(selection: Selection) -> Iterator[Finding]:
    rows, study = selection.columns.join.is_head, selection.cohort.study
    if found := untreated_as_missing(selection.treatment, study, rows):
        yield found
