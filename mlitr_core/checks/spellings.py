"""Values that the reader cannot settle alone: two spellings of one answer, and a word for missing
that may be a treatment. The remedy for both is `recode` under `[read]`."""

from collections.abc import Mapping
from dataclasses import replace

from mlitr_core.arrays import Bools
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.derived import StudyColumns
from mlitr_core.reading.columns import Column
from mlitr_core.reading.text import answer_key, level_key
from mlitr_core.study.definition import Study
from mlitr_core.study.remedies import Findings, Remedy
from mlitr_core.wording.grammar import counted, quoted

_NO_TREATMENT = ("not done", "not applicable")


def split_answers(columns: StudyColumns, cohort: Cohort) -> Findings:
    """Columns in which Y and Yes, or the like, count as two things."""
    study, findings = cohort.study, {}
    for name in study.raw_columns:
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
            pairs = "; ".join(" and ".join(quoted([level]) for level in each) for each in apart)
            warning = (
                f'In "{column.name}", {pairs} count as different values. If they mean the same, '
                "read them as one, on the Study screen (in a study file, with recode under [read])."
            )
            label = f"Read them as one in {study.label(name)}"
            findings[warning] = [Remedy(label, _recoded(study, column, changes))]
    return findings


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


def untreated_as_missing(column: Column, study: Study, rows: Bools) -> Findings:
    """Where the treatment `column` says "Not done" in some of the `rows` (n,), or has any word
    for missing beside a single arm."""
    cells = column.cells[rows & column.missing]
    words = [text for text in cells.unique() if text]
    if len(column.counts) > 1:
        words = [text for text in words if level_key(text).strip("[]") in _NO_TREATMENT]
    if not words or study.arms or len(study.treatment_columns) > 1:
        return {}
    changes = {word: word for word in words}
    warning = (
        f'"{column.name}" is {quoted(words)} in {counted(cells.isin(words).sum(), "row")}, which '
        "is read as missing. If it means no treatment, make it an arm, on the Study screen (in a "
        "study file, list it with the others under [arms])."
    )
    return {warning: [Remedy("Make it an arm", _recoded(study, column, changes))]}


def untreated_left_out(columns: StudyColumns, cohort: Cohort) -> Findings:
    treatment = columns.treatment(cohort.study.treatment_columns)
    return untreated_as_missing(treatment, cohort.study, columns.join.is_head)


def _recoded(study: Study, column: Column, changes: Mapping[str, str]) -> Study:
    recode = study.read.recode | {
        column.name: {**study.read.recode.get(column.name, {}), **changes}
    }
    return study.model_copy(update={"read": replace(study.read, recode=recode)})
