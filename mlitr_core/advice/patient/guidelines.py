"""What each of the study's guidelines would give a new patient."""

import numpy as np

from mlitr_core.advice.patient.decision import NO_ARM
from mlitr_core.arrays import Bools, Ints
from mlitr_core.cohort.new_patients.reading import Patients
from mlitr_core.evaluation.value_words import guideline_phrase
from mlitr_core.wording.grammar import set_off


def guideline_arms(patients: Patients, name: str) -> Ints:
    """(n,) its arm, or `NO_ARM` where it needs a blank value or names an arm that is closed."""
    stated = patients.guidelines[name]
    return np.where(patients.eligible[np.arange(len(stated)), stated], stated, NO_ARM)


def guideline_line(
    patients: Patients,
    name: str,
    row: int,
    arms: tuple[str, ...],
    named: tuple[str, ...] = (),
    barred: dict[str, Bools] | None = None,
) -> str:
    """The same for one patient, in a sentence that fits a headline with the arms `named`.

    `barred` has the arms, (k,), that this patient cannot have, by the words for why not.
    """
    stated, called = patients.guidelines[name][row], f"T{guideline_phrase(name)[1:]}"
    if stated == NO_ARM:
        return f"{called} needs a value that is blank, so it gives no answer."
    if not patients.eligible[row, stated]:
        return f"{called} gives no answer: this patient is not eligible for the treatment it names."
    for why, is_barred in (barred or {}).items():
        if is_barred[stated]:
            return f"{called} names {set_off(arms[stated])}, which is {why}."
    if not named or arms[stated] in named:
        return f"{called} would {'also ' * (len(named) == 1)}give {set_off(arms[stated])}."
    return f"{called} would give {set_off(arms[stated])} instead."
