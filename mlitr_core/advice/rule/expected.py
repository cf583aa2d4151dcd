"""What patients can expect of each arm, and how sure that is."""

from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.models.joint import MEAN

_ONE_SIDED_Z = 1.645


@dataclass(frozen=True, eq=False)
class Blanks:
    """Which encoded values are `unknown`, (n, p), and `guesses` at all of them, (g, n, p)."""

    unknown: Bools
    guesses: Floats


@dataclass(frozen=True, eq=False)
class Measures:
    """Those of a `JointModel`'s parts, and their 95% ranges. Each is (n, k, P, 2)."""

    figure: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Expected:
    """Figures for n patients under k arms. Each is (n, k), or None where the rule has none.

    Attributes
    ----------
    mean, low, high : in the outcome's own unit and sign.
    covariance : (n, k, k) that of the errors in `mean`.
    chance_best : the chance that the arm's true mean is the best of the arms allowed.
    survival : the chance of no event by the horizon.
    measures : with causes or further outcomes. `mean` is then their weighted sum.
    """

    mean: Floats
    low: Floats
    high: Floats
    covariance: Floats
    chance_best: Floats | None = None
    survival: Floats | None = None
    measures: Measures | None = None

    @property
    def main(self) -> Floats:
        """The `mean` of the main outcome alone."""
        return self.mean if self.measures is None else self.measures.figure[..., 0, MEAN]

    def margin(self, first: Ints, second: Ints) -> Floats:
        """(n,) the largest lead of one arm over another, each (n,), that error could explain."""
        rows, spread = np.arange(len(first)), self.covariance
        variance = spread[rows, first, first] + spread[rows, second, second]
        return _ONE_SIDED_Z * np.sqrt(np.maximum(variance - 2 * spread[rows, first, second], 0))
