"""Who was in another cohort, and how they differ from the first."""

import pandas as pd

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.value_words import percent
from mlitr_core.impersonal import FEW, UNDER_FEWEST, count_cells
from mlitr_core.matching.balance import LARGE_DIFFERENCE
from mlitr_core.validation.result import Validation
from mlitr_core.validation.shift import Shift
from mlitr_core.wording.grammar import counted, listed, set_off

SHIFT_CAPTION = (
    "Medians with quartiles, or the share of the category that differs most. The difference is in "
    f"standard deviations: above {LARGE_DIFFERENCE} it is large."
)
_MOST_NAMED = 3


def population_text(validation: Validation, first: Cohort) -> str:
    """How many patients there were, how they differ, and how many the rule does not reach."""
    large = [each for each in _largest_first(validation) if (each.smd or 0) > LARGE_DIFFERENCE]
    names = listed([first.label(each.covariate) for each in large], _MOST_NAMED)
    likeness = "differ from" if large else "are much like"
    outside = validation.unadvised
    reach = f"{outside:,} ({percent(outside / validation.patients)})" if outside else "None"
    if validation.is_returned and outside:
        reach = FEW.capitalize() if outside == UNDER_FEWEST else f"About {outside:,}"
    verb = "is" if outside in (0, 1) else "are"
    text = (
        f"The {counted(validation.patients, 'patient')} of {validation.name} {likeness} the first "
        f"cohort's{f' in {names}' * bool(large)}. {reach} of them {verb} "
        "outside the rule's reach."
    )
    if not validation.is_returned:
        return text
    return f"{text} The test was made {validation.origin}, so its tables count in tens."


def shift_table(validation: Validation, first: Cohort) -> pd.DataFrame:
    """A row per covariate, the largest difference first."""
    table = pd.DataFrame(
        [
            (
                first.label(each.covariate) + f" = {each.category}" * bool(each.category),
                each.first,
                each.here,
                "" if each.smd is None else f"{each.smd:.2f}",
                _blank(each),
            )
            for each in _largest_first(validation)
        ],
        columns=["Covariate", "First cohort", "This cohort", "Difference", "Not known here"],
    )
    return table if any(each.blank for each in validation.shift) else table.iloc[:, :-1]


def flow_table(validation: Validation) -> pd.DataFrame:
    """The rows that were left out, then the patients who had each arm that was tested."""
    rows = [(f"Left out: {each.reason}", each.count) for each in validation.excluded]
    sizes = zip(validation.arms, validation.arm_patients, strict=True)
    rows += [(f"Had {set_off(arm)}", size) for arm, size in sizes if arm not in validation.untested]
    steps, counts = zip(*rows, strict=True)
    return pd.DataFrame({"Patients": steps, "Number": count_cells(counts)})


def _blank(shift: Shift) -> str:
    return FEW if shift.blank == UNDER_FEWEST else percent(shift.blank) if shift.blank else ""


def _largest_first(validation: Validation) -> list[Shift]:
    return sorted(validation.shift, key=lambda each: -(each.smd or 0))
