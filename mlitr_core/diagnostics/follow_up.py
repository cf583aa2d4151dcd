"""Whether follow-up in each arm is long enough to estimate survival up to the horizon."""

from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.observed_survival import just_before, median_follow_up, supports
from mlitr_core.outcomes import Survival


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Follow-up to the horizon in each of k arms.

    Attributes
    ----------
    events, lost, followed : (k,) patients with an event by the horizon, censored before it,
        and followed event-free to it.
    median : (k,) the median follow-up, or NaN.
    retained : (k,) chance of still being under follow-up at the horizon (reverse Kaplan-Meier).
    supported : (k,) whether that is enough.
    suggested_horizon : the latest round time that every arm supports, if the horizon is too late.
    """

    events: Ints
    lost: Ints
    followed: Ints
    median: Floats
    retained: Floats
    supported: Bools
    suggested_horizon: float | None


def assess_follow_up(cohort: Cohort) -> FollowUp | None:
    """Count who is followed to the horizon in each arm. None unless the outcome is survival."""
    survival = cohort.outcome
    if not isinstance(survival, Survival):
        return None
    by_arm = [survival[cohort.arm == code] for code in range(len(cohort.arms))]
    times = np.append(_round_times_before(survival), survival.horizon)
    supported = np.array([supports(arm, times) for arm in by_arm])
    usable = times[supported.all(axis=0)]
    suggested = float(usable[-1]) if len(usable) and not supported[:, -1].all() else None
    followed = np.array([(arm.complete & ~arm.event_by_horizon).sum() for arm in by_arm])
    return FollowUp(
        events=np.array([arm.event_by_horizon.sum() for arm in by_arm]),
        lost=np.array([(~arm.complete).sum() for arm in by_arm]),
        followed=followed,
        median=np.array([median_follow_up(arm) for arm in by_arm]),
        retained=np.array([just_before(times[-1:], arm.time, ~arm.event)[0] for arm in by_arm]),
        supported=supported[:, -1],
        suggested_horizon=suggested,
    )


def _round_times_before(survival: Survival) -> Floats:
    """Times with two significant digits, from the first event up to the horizon."""
    end = min(survival.horizon, survival.time.max()) or survival.horizon
    top = int(np.floor(np.log10(end)))
    times = np.array([float(f"{d}e{e}") for e in range(top - 3, top) for d in range(10, 100)])
    first_event = survival.time[survival.event].min(initial=np.inf)
    return times[(times > first_event) & (times < survival.horizon)]
