"""Unadjusted survival in each arm."""

from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.observed import Competing, Survival

FEWEST_FOLLOWED = 10
LEAST_RETAINED = 0.2
NEARLY_ALL_RETAINED = 0.8
NEARLY_NONE_LEFT = 0.02


@dataclass(frozen=True, eq=False)
class Curve:
    """A step function (T,) with its pointwise 95% band, from time 0 to the last follow-up."""

    time: Floats
    survival: Floats
    low: Floats
    high: Floats


def kaplan_meier(outcome: Survival) -> Curve:
    """The Kaplan-Meier curve up to the horizon, with Greenwood's band on the log-log scale."""
    from statsmodels.duration.survfunc import SurvfuncRight

    time, survival, error = np.zeros(1), np.ones(1), np.zeros(1)
    if outcome.event_by_horizon.any():
        fit = SurvfuncRight(outcome.capped, outcome.event_by_horizon.astype(int))
        time = np.append(time, fit.surv_times)
        survival, error = np.append(survival, fit.surv_prob), np.append(error, fit.surv_prob_se)
    time = np.append(time, outcome.capped.max())
    survival, error = np.append(survival, survival[-1]), np.append(error, error[-1])
    inside = (survival > 1e-12) & (survival < 1)
    power, share = np.ones(len(time)), survival[inside]
    power[inside] = np.exp(-1.959964 * error[inside] / (share * np.log(share)))
    return Curve(time, survival, survival**power, survival ** (1 / power))


@dataclass(frozen=True, eq=False)
class Incidence:
    """Each cause's cumulative `risk` (causes, T): steps at each `time`, to the last follow-up."""

    time: Floats
    risk: Floats

    def lost(self, horizon: float) -> Floats:
        """(causes,) the mean time lost to each by the `horizon`: the area under its curve."""
        return self.risk @ np.diff(self.time, append=horizon)


def aalen_johansen(outcome: Competing) -> Incidence:
    """The Aalen-Johansen cumulative incidence of each cause, up to the horizon."""
    from sksurv.nonparametric import cumulative_incidence_competing_risks, kaplan_meier_estimator

    time = np.append(0, np.unique(outcome.capped))
    risk, seen = np.zeros((outcome.causes, len(time))), outcome.by_cause.any(axis=0)
    # scikit-survival takes neither a cause that nobody had, nor one cause alone.
    if seen.sum() == 1:
        risk[seen, 1:] = 1 - kaplan_meier_estimator(outcome.event_by_horizon, outcome.capped)[1]
    elif seen.any():
        code = outcome.by_cause[:, seen] @ np.arange(1, seen.sum() + 1)
        risk[seen, 1:] = cumulative_incidence_competing_risks(code, outcome.capped)[1][1:]
    return Incidence(time, risk)


def at_risk(outcome: Survival, times: Floats) -> Ints:
    """(T,) patients still followed at each of `times`."""
    return len(outcome) - np.searchsorted(np.sort(outcome.time), times)


def supports(survival: Survival, times: Floats) -> Bools:
    """(T,) whether follow-up is long enough for each of `times`. Few patients at risk matter only
    when censoring, not the event, has removed the others."""
    retained = just_before(times, survival.time, ~survival.event)
    return (
        (retained >= NEARLY_ALL_RETAINED)
        | (just_before(times, survival.time, survival.event) <= NEARLY_NONE_LEFT)
        | ((at_risk(survival, times) >= FEWEST_FOLLOWED) & (retained >= LEAST_RETAINED))
    )


def median_follow_up(outcome: Survival) -> float:
    """By the reverse Kaplan-Meier curve; NaN if that never falls to a half."""
    times = np.unique(outcome.time)
    after = just_before(np.nextafter(times, np.inf), outcome.time, ~outcome.event)
    return float(next(iter(times[after <= 0.5 + 1e-12]), np.nan))


def just_before(times: Floats, time: Floats, event: Bools) -> Floats:
    """The Kaplan-Meier curve just before each of `times`."""
    from statsmodels.duration.survfunc import SurvfuncRight

    if not event.any():
        return np.ones(len(times))
    curve = SurvfuncRight(time, event)
    return np.append(1.0, curve.surv_prob)[np.searchsorted(curve.surv_times, times)]
