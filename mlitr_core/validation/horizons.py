"""How far another cohort was followed, for the rule's outcome and for each further one."""

from itertools import compress

import numpy as np

from mlitr_core.cohort.cohort import SMALLEST_ARM, Cohort
from mlitr_core.cohort.further import scantly_known
from mlitr_core.diagnostics.follow_up import assess_follow_up
from mlitr_core.errors import InputError
from mlitr_core.evaluation.value_words import horizon_amount
from mlitr_core.findings import Finding, Term, finding
from mlitr_core.models.censoring import FOLLOW_UP_FLOOR
from mlitr_core.study.definition import Study
from mlitr_core.validation.frozen import usable_sizes, with_arms
from mlitr_core.validation.further import left_out, only_with
from mlitr_core.validation.other_cohort import up_to, with_further


def as_far_as_followed(cohort: Cohort, first: Study) -> tuple[Cohort, list[Finding]]:
    """Where an arm's follow-up ends before a horizon, the latest one that all arms reach. A further
    outcome that too few have is left out."""
    if not (arms := tuple(compress(cohort.arms, usable_sizes(cohort) >= SMALLEST_ARM))):
        return cohort, []
    tested, found, spec = with_arms(cohort, arms, ""), [], cohort.study.outcome
    if (horizon := _reached(tested)) and first.outcome.horizon:
        stated = Term(horizon_amount(spec))
        if horizon != spec.horizon:
            cohort, found = up_to(cohort, horizon), [finding("horizon-shortened", horizon=stated)]
        elif horizon < first.outcome.horizon:
            found = [finding("shorter-horizon-stated", horizon=stated)]
    for name, own in tested.also.items():
        try:
            if scant := scantly_known(tested, name):
                raise InputError(
                    f'It is known for under {SMALLEST_ARM} patients in the arm "{scant[0]}". If a '
                    "blank means none, write 0 or No there."
                )
            horizon = _reached(tested.about(name).without(~own.known, name))
        except InputError as error:
            found.append(left_out(first, name, str(error)))
            cohort = only_with(cohort, set(cohort.also) - {name})
            continue
        if horizon and horizon != first.also[name].horizon:
            cohort = with_further(cohort, name, up_to(cohort.about(name), horizon))
            shorter = Term(horizon_amount(cohort.study.also[name]))
            found.append(finding("further-horizon-shortened", outcome=Term(name), horizon=shorter))
    return cohort, found


def _reached(cohort: Cohort) -> float | None:
    """Its own horizon, if every arm was followed so far; None unless the outcome is a time."""
    spec = cohort.study.outcome
    if (found := assess_follow_up(cohort)) is None:
        return None
    if not np.any(~found.supported & (found.retained < FOLLOW_UP_FLOOR)):
        return spec.horizon
    if found.suggested_horizon is None:
        raise InputError(
            f"Follow-up here ends before the horizon of {horizon_amount(spec)}, and too few are "
            "followed for any shorter one. Check the unit of the times, or wait for longer "
            "follow-up."
        )
    return found.suggested_horizon
