"""VanderWeele and Ding's E-value, from "Sensitivity Analysis in Observational Research".

It is the least risk ratio that an unmeasured factor needs, with both the treatment and the outcome,
to explain away a risk ratio RR >= 1: `RR + sqrt(RR (RR - 1))`. For a measurement they take
`RR = exp(0.91 d)`, where d is the difference in standard deviations.
"""

from dataclasses import dataclass
from math import exp, sqrt
from operator import attrgetter

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.estimates import Estimate, is_clear
from mlitr_core.models.scores import doubly_robust_scores

_LOG_RATIO_PER_SD = 0.91
_LARGEST_LOG_RATIO = 20.0


@dataclass(frozen=True)
class EValue:
    """For the estimate, and for the near end of its `interval`, which is 1 if that holds no effect.

    They rest on a `risk_ratio` of the event, by the horizon if there is one, or else on a
    difference in standard `deviations`.
    """

    value: float
    interval: float
    risk_ratio: float | None = None
    deviations: float | None = None


def e_value(ratio: float) -> float:
    ratio = max(ratio, 1 / ratio)
    return ratio + sqrt(ratio * (ratio - 1))


def assess_e_value(
    cohort: Cohort, comparison: Comparison, rule: str, over: str, gain: Estimate
) -> EValue:
    """Of `rule` against `over`, whose difference in value is the `gain`.

    It is by standard deviations wherever there is no risk ratio that tells the same story: for a
    weighted sum, a risk estimated at zero, or survival curves that have crossed by the horizon.
    """
    log_ratio = _log_risk_ratio(cohort, comparison, rule, over)
    fewer = -1 if cohort.kind.is_timed else 1  # a longer time goes with fewer events
    if log_ratio and log_ratio.value * fewer * gain.value > 0:
        return EValue(*_both(log_ratio, 1, gain), risk_ratio=exp(log_ratio.value))
    spread = float(comparison.stacked("response").mean(axis=0).std(ddof=1))
    return EValue(*_both(gain, _LOG_RATIO_PER_SD / spread, gain), deviations=gain.value / spread)


def _both(found: Estimate, to_log_ratio: float, gain: Estimate) -> tuple[float, float]:
    """The interval's is never surer than the headline's own `gain`."""
    near = max(found.low, -found.high, 0) * (is_clear(gain, 1) or is_clear(gain, -1))
    sizes = (min(size * to_log_ratio, _LARGEST_LOG_RATIO) for size in (abs(found.value), near))
    value, interval = (e_value(exp(size)) for size in sizes)
    return value, interval


def _log_risk_ratio(
    cohort: Cohort, comparison: Comparison, rule: str, over: str
) -> Estimate | None:
    """By the delta method, from the doubly robust scores for having the event."""
    if (scores := _event_scores(cohort, comparison)) is None:
        return None
    both = [
        np.take_along_axis(scores, comparison.choices(name)[..., None], axis=2)[..., 0]
        for name in (rule, over)
    ]
    first, second = (float(np.average(own.mean(axis=0), weights=cohort.share)) for own in both)
    if min(first, second) <= 0:
        return None
    linear = np.log(first / second) + both[0] / first - both[1] / second
    return comparison.estimate(linear)


def _event_scores(cohort: Cohort, comparison: Comparison) -> Floats | None:
    """(R, n, k), if the study is judged by an event and the folds hold what it takes."""
    if not cohort.kind.has_events or cohort.study.is_weighed:
        return None
    if not cohort.kind.is_timed:
        return comparison.stacked("scores")
    if not all(fold.scored and fold.scored.forecast for fold in comparison.folds):
        return None
    predicted = comparison.gather(attrgetter("scored.forecast.predicted"))
    observed = comparison.gather(attrgetter("scored.forecast.observed"))
    repeats = zip(predicted, comparison.weights(cohort.arm), observed, strict=True)
    return 1 - np.array([doubly_robust_scores(mu, g, cohort.arm, y) for mu, g, y in repeats])
