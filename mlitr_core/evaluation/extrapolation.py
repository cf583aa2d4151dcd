"""The error in an arm's figures where nobody in it is followed to the horizon.

Scores correct the model by what was seen, so their spread says nothing of the time after that.
There survival is taken to drift from the model's in a straight line. The drift's standard deviation
at the horizon is half of those still free of the event, times the share of the time that is unseen.
"""

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.models.censoring import FOLLOW_UP_FLOOR
from mlitr_core.models.kaplan_meier import kaplan_meier_at
from mlitr_core.observed import Survival


def followed_until(own: Survival) -> float:
    """The time by which hardly anyone free of the event is still in view, or else the horizon."""
    if own.complete.all():
        return own.horizon
    times, losses = np.unique(own.capped[~own.complete]), Survival(own.capped, ~own.complete, 1)
    is_over = kaplan_meier_at(times, losses, np.ones(len(own))) < FOLLOW_UP_FLOOR
    return float(times[is_over].min(initial=own.horizon))


def doubts(cohort: Cohort) -> Floats:
    """(2, k) that standard deviation, for each arm's mean time and for its risk at the horizon."""
    found = np.zeros((2, len(cohort.arms)))
    if isinstance(outcome := cohort.outcome, Survival):
        for code in np.unique(cohort.arm):
            until = followed_until(own := outcome[cohort.arm == code])
            if unseen := own.horizon - until:
                free = kaplan_meier_at(np.array([until]), own, np.ones(len(own)))[0]
                found[:, code] = free * unseen / own.horizon / 2 * np.array([unseen / 2, 1])
    return found
