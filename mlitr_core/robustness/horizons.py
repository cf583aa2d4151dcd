"""The leading arm's gain in restricted mean at every shorter horizon, from the folds' curves.

The areas under the curves' scores differ slightly from the scores of the restricted mean, and the
folds' sums know nothing of repeats, imputations or clusters. So the line is tilted, and its band
scaled, to end in the pair's own estimate and interval.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from mlitr_core.arrays import Floats
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.effects.single_treatments import Pair
from mlitr_core.evaluation.folds import treat_all


@dataclass(frozen=True, eq=False)
class ByHorizon:
    """The `gain` of `arm` over another at each of the `horizons`, (T,), in the main outcome alone.

    `margin` is half the pointwise 95% band. Files of format 2 do not hold what it takes.
    """

    arm: str
    over: str
    horizons: Floats
    gain: Floats
    margin: Floats | None


def by_horizon(comparison: Comparison) -> list[ByHorizon]:
    """Against each other arm. Nothing but for a cross-fitted comparison of survival."""
    singles, parts = comparison.verdict.singles, [f.scored for f in comparison.folds if f.scored]
    if singles is None or not parts or not parts[0].curves:
        return []
    times, tests = comparison.curves()[0], comparison.repeats * comparison.share.sum()
    curves = [sum(part.curves[treat_all(arm)] for part in parts) for arm in comparison.arms]
    areas = cumulative_trapezoid(np.array(curves) / tests, times, initial=0)
    products = [part.area_products for part in parts if part.area_products is not None]

    def against(pair: Pair) -> ByHorizon:
        sign = 1 if pair.arm == singles.leader else -1
        arm, over = (pair.arm, pair.over)[::sign]
        contrast = np.array([(name == arm) - (name == over) for name in comparison.arms])
        gain, margin = contrast @ areas, None
        if pair.interval and len(products) == len(parts):
            squares = np.einsum("a,fabt,b->t", contrast, products, contrast) / tests
            spread = np.sqrt(np.maximum(squares - gain**2, 0))
            shape = spread / spread[-1] if spread[-1] else times / times[-1]
            margin = shape * (pair.interval.high - pair.interval.low) / 2
        gain = gain + (sign * pair.gain - gain[-1]) * times / times[-1]
        return ByHorizon(arm, over, times, gain, margin)

    pairs = comparison.parts[0].mean.pairs if comparison.verdict.weighed else singles.pairs
    return [against(pair) for pair in pairs if singles.leader in (pair.arm, pair.over)]
