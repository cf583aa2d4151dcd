"""One gain, summarised over centres by a random-effects model.

The usual weights, one over each centre's estimated variance, would mislead here in two ways.

- Where the rule changes few choices, the gain and its variance are both near zero, and where it
  changes none they are zero. Such a centre would take all the weight; left out, it would flatter
  the rule. So no centre counts as more precise than the typical one would be at its size.
- An arm that happens to have few events looks both better and less variable. So the variances
  behind the weights are the expected ones, which no outcome of the centre enters.

The variance between centres is Paule and Mandel's, which is never negative. The interval is Hartung
and Knapp's, on t with one degree of freedom fewer than there are centres. Its standard error is
never below what the centres' own imply, as it would be when a few happen to agree.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from mlitr_core.arrays import Floats
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.validation.centres.left_out import Gain

_SIGNIFICANT = 0.05


@dataclass(frozen=True, eq=False)
class Pooled:
    """The mean gain over c centres.

    Attributes
    ----------
    weights : (c,) each centre's share in it.
    tau : the standard deviation of the true gain between centres.
    varies : whether the centres differ by more than chance, by Cochran's Q.
    """

    estimate: Estimate
    weights: Floats
    tau: float
    varies: bool


def pool(gains: Sequence[Gain], patients: Sequence[int], limit: float = np.inf) -> Pooled:
    """Summarise the gains of two or more centres, in which so many `patients` were tested.

    The interval stops at `limit`, the largest difference that the outcome allows.
    """
    from statsmodels.stats.meta_analysis import combine_effects  # slow to import

    sizes = np.array(patients)
    effect, se, expected = np.array(
        [(g.estimate.value, g.estimate.se, g.expected_se) for g in gains]
    ).T
    per_patient = sizes * (expected if expected.any() else se) ** 2
    if not per_patient.any():
        mean = float(np.average(effect, weights=sizes))
        return Pooled(Estimate(mean, mean, mean, 0.0), sizes / sizes.sum(), 0.0, False)
    variance = np.maximum(per_patient, np.median(per_patient[per_patient > 0])) / sizes
    with np.errstate(divide="ignore"):  # its I squared divides by Q, which can be zero
        fit = combine_effects(effect, variance, method_re="pm")
        wary = combine_effects(effect, np.maximum(variance, se**2), method_re="pm")
    mean, weights = float(fit.mean_effect_re), fit.weights_rel_re
    error = float(np.sqrt(max(fit.var_hksj_re, weights**2 @ se**2)))
    margin = float(stdtrit(len(gains) - 1, 0.975)) * error
    limit = max(limit, abs(mean))
    return Pooled(
        Estimate(mean, max(mean - margin, -limit), min(mean + margin, limit), error),
        weights,
        float(np.sqrt(fit.tau2)),
        bool(wary.test_homogeneity().pvalue < _SIGNIFICANT),
    )
