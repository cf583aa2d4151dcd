"""A study's further outcomes. A patient who lacks one stays in the cohort."""

from dataclasses import replace

import numpy as np

from mlitr_core.arrays import Bools
from mlitr_core.cohort.cohort import SMALLEST_ARM, Cohort
from mlitr_core.cohort.outcome_columns import NegativeTimeError, RowOutcomes, read_outcome
from mlitr_core.errors import InputError
from mlitr_core.observed import Further
from mlitr_core.reading.columns import Columns
from mlitr_core.study.definition import Study
from mlitr_core.study.remedies import OddCellsError, RemediableError, remedy


def read_further(columns: Columns, study: Study, name: str, rows: Bools) -> RowOutcomes:
    """Only faults in the `rows` (n,) are raised. A time counts from the main outcome's landmark,
    and is zero if the event came before it."""
    spec, about = study.also[name], f'In the further outcome "{name}":'
    try:
        found = read_outcome(columns, spec, rows)
    except OddCellsError:
        raise
    except NegativeTimeError as error:
        keys = study.stated_keys()
        keys["also"][name]["negative_times"] = "exclude"
        raise RemediableError(
            f"{about} {error.finding} Correct the file, or take it as not known for them (in a "
            'study file, negative_times = "exclude" under that outcome).',
            remedy("Take it as not known for them", keys),
        ) from error
    except InputError as error:
        raise InputError(f"{about} {error}") from error
    if found.event is None or (landmark := study.outcome.landmark) is None:
        return found
    left = found.value - landmark * study.outcome.in_unit_of(spec)
    ended = {"Follow-up ended by the landmark": (left <= 0) & ~found.event}
    return replace(found, value=np.maximum(left, 0), unusable=found.unusable | ended)


def further_of(found: RowOutcomes, study: Study, name: str, rows: Bools) -> Further:
    """That outcome of the cohort's `rows` (n,)."""
    known = found.usable & ~np.isnan(found.value)
    event = None if found.event is None else found.event & known
    zeroed = replace(found, value=np.where(known, found.value, 0), event=event)
    return Further(zeroed.observed(study.also[name], rows), known[rows])


def scantly_known(cohort: Cohort, name: str) -> list[str]:
    """The arms in which too few have that further outcome to stand for those who lack it."""
    known = np.bincount(cohort.arm, cohort.also[name].known, len(cohort.arms))
    is_scant = known < np.minimum(cohort.arm_sizes, SMALLEST_ARM)
    return [arm for arm, scant in zip(cohort.arms, is_scant, strict=True) if scant]


def require_further(cohort: Cohort) -> None:
    for name in cohort.also:
        if arms := scantly_known(cohort, name):
            raise InputError(
                f'The further outcome "{name}" is known for under {SMALLEST_ARM} patients in the '
                f'arm "{arms[0]}", so the arms cannot be compared on it. If a blank means none, '
                "write 0 or No there. Otherwise take that outcome out of the study."
            )
