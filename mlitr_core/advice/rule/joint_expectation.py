"""The model of causes and further outcomes as the card reads it.

Its figures depend on several predictors at once, so a range is the middle 95% of their draws.
"""

from dataclasses import dataclass, replace

import numpy as np

from mlitr_core.advice.rule.expectation import Expectation, batches, weigh_arms, with_guesses
from mlitr_core.advice.rule.expected import Blanks, Expected, Measures
from mlitr_core.arrays import Bools, Floats
from mlitr_core.models.joint import RISK, JointModel

_ROWS_AT_ONCE = 50


@dataclass(frozen=True, eq=False)
class JointExpectation:
    """Like `Expectation`. Its means are of the weighted sum."""

    model: JointModel
    sign: int

    @property
    def limits(self) -> Floats:
        """(2,) those of the main outcome."""
        return self._first.limits

    def means(self, x: Floats) -> Floats:
        return self.sign * self.model.merit(x)

    def predict(
        self, x: Floats, allowed: Bools | bool = True, blanks: Blanks | None = None
    ) -> Expected:
        model, predictor = self.model, self.model.predictor(x)
        measures = model.measures(predictor)
        mean = model.summed(measures)
        is_allowed, found = np.broadcast_to(allowed, mean.shape), []
        for rows in batches(len(x), _ROWS_AT_ONCE):
            draws = model.measures(self._draws(rows, x, predictor, blanks))
            sums = model.summed(draws)
            ends = *_range(sums, mean[rows]), *_range(draws, measures[rows])
            found.append((*ends, *weigh_arms(self.sign * sums, is_allowed[rows])))
        low, high, least, most, *rest = map(np.concatenate, zip(*found, strict=True))
        survival = None if model.horizon is None else 1 - measures[..., 0, RISK]
        expected = Expected(mean, low, high, rest[0], rest[1], survival)
        if not model.causes:  # a further outcome changes none of the main one's figures
            alone = self._first.predict(x, allowed, blanks)
            least[..., 0, 0], most[..., 0, 0] = alone.low, alone.high
            expected = alone if model.weighing.is_neutral else expected
        return replace(expected, measures=Measures(measures, least, most))

    def survival(self, x: Floats, at: Floats) -> Floats:
        return self.model.curves(self.model.predictor(x), at)

    def survival_range(self, x: Floats, at: float, blanks: Blanks | None = None) -> Floats:
        if not self.model.causes:
            return self._first.survival_range(x, at, blanks)
        predictor, times = self.model.predictor(x), np.array([at])

        def chance(own: Floats) -> Floats:
            return self.model.curves(own, times)[..., 0]

        ranges = [
            _range(chance(self._draws(rows, x, predictor, blanks, at)), chance(predictor[rows]))
            for rows in batches(len(x), _ROWS_AT_ONCE)
        ]
        return np.concatenate(ranges, axis=1)

    @property
    def _first(self) -> Expectation:
        return Expectation(self.model.main[0], self.sign)

    def _draws(
        self,
        rows: slice,
        x: Floats,
        predictor: Floats,
        blanks: Blanks | None,
        at: float | None = None,
    ) -> Floats:
        """(m, draws, k, models) of some rows' predictor."""
        return predictor[rows, None] + with_guesses(self.model, rows, x, predictor, blanks, at)[0]


def _range(draws: Floats, figure: Floats) -> Floats:
    """(2, m, ...) from `draws`, (m, draws, ...). It always takes in the `figure`."""
    low, high = np.quantile(draws, [0.025, 0.975], axis=1)
    return np.array([np.minimum(low, figure), np.maximum(high, figure)])
