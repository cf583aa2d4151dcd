"""The outcome model as the card reads it.

Errors arise on the predictor's scale, and are carried from there through the link. So a range never
passes what the outcome can be, and is lopsided near a limit.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from mlitr_core.advice.rule.expected import Blanks, Expected
from mlitr_core.arrays import Bools, Floats
from mlitr_core.models.joint import Model
from mlitr_core.models.links import Hazards
from mlitr_core.models.outcome import OutcomeModel

_BELOW = np.linspace(0.01, 0.04, 7)
"""The chances, of 5% in all, that a range may leave below it. The narrowest range is given."""
_ENDS = ndtri(np.column_stack([_BELOW, _BELOW + 0.95]))
_ROWS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Expectation:
    """`model` gives merits, which are `sign` times the outcome."""

    model: OutcomeModel
    sign: int

    @property
    def limits(self) -> Floats:
        """(2,) the lowest and the highest mean that the outcome can have."""
        return np.sort(self.sign * self.model.link.limits)

    def means(self, x: Floats) -> Floats:
        """(n, k) mean outcome under each arm, in its own unit and sign."""
        return self.sign * self.model.merit(x)

    def predict(
        self, x: Floats, allowed: Bools | bool = True, blanks: Blanks | None = None
    ) -> Expected:
        """Means with 95% ranges, and each arm's chance of being best of the `allowed`.

        That is (k,), or (n, k) where it differs between patients. `blanks` add to the errors.
        """
        link, predictor = self.model.link, self.model.predictor(x)
        is_allowed = np.broadcast_to(allowed, predictor.shape)
        chance_best, offsets = np.empty(predictor.shape), []
        covariance = np.empty(predictor.shape + predictor.shape[1:])
        for rows in batches(len(x)):
            errors, ends = with_guesses(self.model, rows, x, predictor, blanks)
            offsets.append(ends)
            merits = link.merit(predictor[rows, None] + errors)
            covariance[rows], chance_best[rows] = weigh_arms(merits, is_allowed[rows])
        low, high = _range(lambda end: self.sign * link.merit(end), predictor, offsets)
        survival = None
        if isinstance(link, Hazards):
            survival = link.survival(predictor, link.knots[-1:])[:, :, 0]
        mean = self.sign * link.merit(predictor)
        return Expected(mean, low, high, covariance, chance_best, survival)

    def survival(self, x: Floats, at: Floats) -> Floats:
        """(n, k, m) the chance of no event by the times `at`, (m,)."""
        return self.model.curves(self.model.predictor(x), at)

    def survival_range(self, x: Floats, at: float, blanks: Blanks | None = None) -> Floats:
        """(2, n, k) the ends of the 95% range of that chance, `at` one time."""
        model, predictor, times = self.model, self.model.predictor(x), np.array([at])
        offsets = [
            with_guesses(model, rows, x, predictor, blanks, at)[1] for rows in batches(len(x))
        ]
        return _range(lambda end: model.curves(end, times)[:, :, 0], predictor, offsets)


def weigh_arms(merits: Floats, allowed: Bools) -> tuple[Floats, Floats]:
    """From draws of `merits`, (m, draws, k): their covariance, (m, k, k), and each arm's chance of
    being the best of those `allowed`, (m, k)."""
    moves = merits - merits.mean(axis=1, keepdims=True)
    merits = np.where(allowed[:, None], merits, -np.inf)
    best = merits == merits.max(axis=2, keepdims=True)
    chances = np.mean(best / best.sum(axis=2, keepdims=True), axis=1)
    return moves.swapaxes(1, 2) @ moves / moves.shape[1], chances


def with_guesses(
    model: Model,
    rows: slice,
    x: Floats,
    predictor: Floats,
    blanks: Blanks | None,
    at: float | None = None,
) -> tuple[Floats, Floats]:
    """Draws of some rows' errors, (m, draws, k), and the ends of each 95% range of them that
    is tried, (ranges, 2, m, k). Each guess at the blanks takes a share of the draws, and the
    ends move out to take in its own."""
    errors = model.errors(x[rows], predictor[rows], at)
    ends = np.multiply.outer(_ENDS, errors.std(axis=1))
    if blanks is not None and (some := blanks.unknown[rows].any(axis=1)).any():
        count, patients = len(blanks.guesses), some.sum()
        guessed = np.where(blanks.unknown[rows], blanks.guesses[:, rows], x[rows])[:, some]
        for turns in batches(count, max(_ROWS_AT_ONCE // patients, 1)):
            moved = model.predictor(stacked := np.concatenate(guessed[turns]))
            owns = model.errors(stacked, moved, at).reshape(-1, patients, *errors.shape[1:])
            shifts = moved.reshape(-1, patients, *moved.shape[1:]) - predictor[rows][some]
            for turn, shift, own in zip(range(count)[turns], shifts, owns, strict=True):
                errors[some, turn::count] = shift[:, None] + own[:, turn::count]
            reach = shifts + np.multiply.outer(_ENDS, owns.std(axis=2))
            ends[:, 0, some] = np.minimum(ends[:, 0, some], reach[:, 0].min(axis=1))
            ends[:, 1, some] = np.maximum(ends[:, 1, some], reach[:, 1].max(axis=1))
    return errors, ends


def _range(figure: Callable[[Floats], Floats], predictor: Floats, offsets: list[Floats]) -> Floats:
    """(2, n, k) the narrowest range of a `figure`, from each batch's ends from `with_guesses`."""
    tried = predictor + np.concatenate(offsets, axis=2)
    ends = np.sort([[figure(end) for end in pair] for pair in tried], axis=1)
    narrowest = np.argmin(ends[:, 1] - ends[:, 0], axis=0)
    return np.asarray(np.take_along_axis(ends, narrowest[None, None], axis=0)[0])


def batches(n: int, size: int = _ROWS_AT_ONCE) -> list[slice]:
    return [slice(start, start + size) for start in range(0, n, size)]
