"""VanderWeele and Ding's E-value, from "Sensitivity Analysis in Observational Research".

It is the least risk ratio that an unmeasured factor needs, with both the treatment and the outcome,
to explain away a risk ratio RR >= 1: `RR + sqrt(RR (RR - 1))`. For a measurement they take
`RR = exp(0.91 d)`, where d is the difference in standard deviations.
"""

from dataclasses import dataclass
from math import exp, sqrt

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.effects.risks import by_risk
from mlitr_core.evaluation.estimates import Estimate

_LOG_RATIO_PER_SD = 0.91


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
    weighted sum, an arm with hardly any events, or survival curves that cross before the horizon.
    The interval's is never surer than the `gain`.
    """
    ratio = None if cohort.study.is_weighed else by_risk(cohort, comparison, rule, over)[1]
    is_clear = gain.low > 0 or gain.high < 0
    fewer = -1 if cohort.kind.is_timed else 1  # a longer time goes with fewer events
    if ratio and (ratio.value - 1) * fewer * gain.value > 0:
        near = min(max(ratio.low, 1), ratio.high) if is_clear else 1
        return EValue(e_value(ratio.value), e_value(near), risk_ratio=ratio.value)
    spread = float(comparison.stacked("response").mean(axis=0).std(ddof=1))
    sizes = gain.value, min(max(gain.low, 0), gain.high)
    value, interval = (e_value(exp(_LOG_RATIO_PER_SD * size / spread)) for size in sizes)
    return EValue(value, interval, deviations=gain.value / spread)
