"""A cohort in words and counts, for the user to check against what they know."""

import numpy as np
import pandas as pd

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.outcomes import Survival
from mlitr_core.study.outcome_words import (
    event_noun,
    horizon_text,
    name_in_brackets,
    where_recorded,
)
from mlitr_core.wording.grammar import counted


def read_back(cohort: Cohort) -> str:
    """The outcome in one sentence: "141 events among 537 patients by day 2000"."""
    spec, patients = cohort.shown_outcome, counted(cohort.patients, "patient")
    if cohort.patient is not None:
        patients = f"{len(cohort):,} rows of {patients}"
    if isinstance(cohort.outcome, Survival):
        events = counted(int(cohort.outcome.event_by_horizon.sum()), event_noun(spec))
        return f"{events}{name_in_brackets(spec)} among {patients} {horizon_text(spec)}."
    if spec.kind == "binary":
        events = counted(int(cohort.outcome.sum()), event_noun(spec))
        return f"{events}{name_in_brackets(spec)} among {patients} ({cohort.outcome.mean():.0%})."
    mean = f"{rounded_like(cohort.outcome.mean(), cohort.outcome)} {spec.unit}".strip()
    return f"{spec.column} averages {mean} among {patients}."


def outcome_meaning(cohort: Cohort) -> str:
    """What counts as the event, and which way is better."""
    spec = cohort.shown_outcome
    if spec.kind == "continuous":
        return f"{spec.better.capitalize()} is better."
    if spec.kind == "binary":
        better = f"{'More' if cohort.sign > 0 else 'Fewer'} {event_noun(spec)}s are"
    else:
        better = "A longer time to it is" if cohort.sign > 0 else "A shorter time to it is"
    what = "A death" if event_noun(spec) == "death" else "The event"
    return f"{what} is counted where {where_recorded(spec)}. {better} better."


def patient_flow(cohort: Cohort) -> pd.DataFrame:
    """From the file's rows, through each exclusion, to the arms."""
    steps = [("Rows in the table", len(cohort) + sum(e.count for e in cohort.excluded))]
    steps += [(f"Left out: {e.reason}", e.count) for e in cohort.excluded]
    analysed = "Patients" if cohort.patient is None else f"Rows of {cohort.patients:,} patients"
    steps += [(f"{analysed} analysed", len(cohort))]
    steps += [(f"Given {a}", int(n)) for a, n in zip(cohort.arms, cohort.arm_sizes, strict=True)]
    return pd.DataFrame(steps, columns=["Step", "Patients"])


def rounded_like(value: float, column: Floats) -> str:
    """`value` with the decimals that give a typical value of its column three digits."""
    sizes = np.abs(column[np.abs(column) > 0])
    if not len(sizes) or (value % 1 == 0 and np.all(sizes % 1 == 0)):
        return f"{value:,.0f}"
    magnitude = int(np.floor(np.log10(np.quantile(sizes, 0.75))))
    return f"{value:,.{max(0, 2 - magnitude)}f}"
