"""A cohort in words and counts, for the user to check against what they know."""

import pandas as pd

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.observed import Competing
from mlitr_core.wording.grammar import counted


def read_back(cohort: Cohort) -> str:
    """The outcome in one sentence: "141 events among 537 patients by day 2000"."""
    patients = counted(cohort.patients, "patient")
    if cohort.patient is not None:
        patients = f"{len(cohort):,} rows of {patients}"
    return cohort.phrases.summary(cohort.outcome, patients)


def read_back_further(cohort: Cohort) -> list[str]:
    """A line on the events by cause, if there are causes, and one on each further outcome."""
    lines = []
    if isinstance(cohort.outcome, Competing):
        counts = zip(cohort.study.outcome.cause_names, cohort.outcome.by_cause.sum(0), strict=True)
        lines.append(f"By cause: {'; '.join(f'{name} ({n:,})' for name, n in counts)}.")
    for name, further in cohort.also.items():
        lacking = int((~further.known).sum())
        line = f"{name}: {read_back(cohort.about(name).without(~further.known, name))}"
        stay = f"It is not known for {lacking:,} more, who stay in the study."
        lines.append(f"{line} {stay if lacking else 'It is known for all.'}")
    return lines


def read_back_rows(cohort: Cohort) -> list[str]:
    """What the study says of counts, and of blanks that are an answer."""
    study = cohort.study
    lines = (
        [f"Each row stands for as many patients as {study.label(study.count)} says."]
        if study.count
        else []
    )
    answers = study.blank_means.items()
    return lines + [f"A blank {study.label(n)} means {study.shown(n, a)}." for n, a in answers]


def outcome_meaning(cohort: Cohort) -> str:
    """What counts as the event, and which way is better."""
    return cohort.phrases.meaning


def patient_flow(cohort: Cohort) -> pd.DataFrame:
    """From the file's rows, through each exclusion, to the arms."""
    whole = "Patients counted in the table" if cohort.study.count else "Rows in the table"
    steps = [(whole, len(cohort) + sum(e.count for e in cohort.excluded))]
    steps += [(f"Left out: {e.reason}", e.count) for e in cohort.excluded]
    analysed = "Patients" if cohort.patient is None else f"Rows of {cohort.patients:,} patients"
    steps += [(f"{analysed} analysed", len(cohort))]
    steps += [(f"Given {a}", int(n)) for a, n in zip(cohort.arms, cohort.arm_sizes, strict=True)]
    return pd.DataFrame(steps, columns=["Step", "Patients"])
