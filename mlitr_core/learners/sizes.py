"""Whether each arm has enough patients to learn from."""

from collections.abc import Sequence

from mlitr_core.arrays import Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.learners.eligibility import eligible_sizes
from mlitr_core.wording.grammar import counted

_SMALLEST_ARM = 5


def check_eligible_sizes(cohort: Cohort, folds: int = 0) -> None:
    """Refuse an arm that too few of the patients who are eligible for it had."""
    sizes, needed = eligible_sizes(cohort), max(folds, _SMALLEST_ARM)
    if sizes[code := int(sizes.argmin())] < needed:
        raise InputError(
            f'Of the {counted(cohort.arm_sizes[code], "patient")} who had "{cohort.arms[code]}", '
            f"{sizes[code] or 'none'} met the criterion for having it, and it needs {needed}. "
            "Check the criterion, widen it, or leave the arm out."
        )


def check_arm_sizes(arms: Sequence[str], sizes: Ints, column: str, folds: int = 0) -> None:
    """Refuse an arm that is too small to learn from, or to have a patient in each of `folds`."""
    size, needed = int(sizes.min()), max(folds, _SMALLEST_ARM)
    if size < needed:
        purpose = f"for {folds} folds" if folds else "to learn from"
        fewer = f", or use at most {size} folds" if size >= _SMALLEST_ARM else ""
        raise InputError(
            f'The arm "{arms[int(sizes.argmin())]}" of "{column}" has {counted(size, "patient")}, '
            f"too few {purpose}: it needs {needed}. Merge it with another or leave it out{fewer}."
        )
