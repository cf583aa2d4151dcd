"""The additive model's posterior, explored by a sampler that only knows normal likelihoods.

The log likelihood is replaced by its second-order expansion about the running posterior mean, as in
iteratively reweighted least squares, and expanded afresh after each run of the sampler. For a
measurement that is exact. A run costs the same for any number of patients.
"""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.models.likelihoods import Likelihood, Normal
from mlitr_core.models.priors import FADING_SD, MOST_FADING, SCALES, dirichlet_counts
from mlitr_core.models.sampler import draw_coefficients
from mlitr_core.models.terms import Kind

_SETTLING_DRAWS = 20
_LEAST_ROUNDS, _MOST_ROUNDS = 4, 15
_ROWS_AT_ONCE = 500
_SLACK = 10.0
"""A change in log likelihood that may be the sampler's noise. A greater fall is an overshoot."""
_MOST_LEVERAGE = 0.5
"""Beyond this the first-order correction for leaving a patient out cannot be trusted."""


class Chain:
    """A run of the sampler on a likelihood that it approximates about the running `mean`.

    Coefficients are (k, J + q): a level, a change of level at each later interval of time, and one
    for each of the `columns`, (n, q). `moves` are the last run's draws less their mean. With
    several `causes`, a patient has a row for each, and the k "arms" are each cause's in turn.
    """

    def __init__(
        self,
        columns: Floats,
        kinds: Ints,
        arm: Ints,
        k: int,
        likelihood: Likelihood,
        seed: int,
        causes: int = 1,
    ) -> None:
        self.likelihood, self._columns, self._arm = likelihood, columns, arm
        self._members = [np.flatnonzero(arm == code) for code in range(k)]
        self._rng = np.random.default_rng(seed)
        intervals = likelihood.intervals
        kinds = np.concatenate([[Kind.LEVEL] + [Kind.TIME] * (intervals - 1), kinds, [Kind.GAIN]])
        blocks = _sides(k // causes, causes)
        self._sides = np.vstack(blocks), sum(map(len, blocks[: len(blocks) // 2]))
        block = np.repeat(np.arange(len(blocks)), list(map(len, blocks)))
        self._family = np.asarray(kinds + len(Kind) * block[:, None], dtype=np.int64)
        self._prior = dirichlet_counts(causes), SCALES
        self._beta, self._size = np.zeros(self._family.shape), np.zeros_like(self._family)
        self.mean, self.moves = np.zeros((k, len(kinds) - 1)), np.zeros((1, k, len(kinds) - 1))
        self._predictor = np.full((len(arm), intervals), likelihood.start)
        information = likelihood.derivatives(self._predictor)[1].sum(axis=0)
        self.time = np.tril(np.ones((intervals, intervals)))
        self.time[:, 1:] -= information @ self.time[:, 1:] / information.sum()
        passed = (information.cumsum() - information / 2) / information.sum()
        self._lateness, self._fading = 2 * passed - 1, 0.0

    @property
    def strengths(self) -> Floats:
        """(J,) what the terms are multiplied by in each interval."""
        return 1 - self._fading * self._lateness

    def settle(self) -> None:
        """Make short runs until the likelihood stops rising."""
        for done in range(1, _MOST_ROUNDS + 1):
            if self.advance(_SETTLING_DRAWS) < _SLACK and done >= _LEAST_ROUNDS:
                return

    def advance(self, n_draws: int) -> float:
        """Draw, and move the running mean to the draws'. Returns the rise in log likelihood."""
        self._refit_fading()
        gram, moment = self._quadratic()
        state = len(self.time), *self._sides, self._beta, self._size, self._family, *self._prior
        draws, mean = draw_coefficients(gram, moment, *state, n_draws, self._rng)
        before, step = self.likelihood.log(self._predictor).sum(), mean - self.mean
        while True:
            self._predictor = self._by_interval(self.mean + step)
            rise = float(self.likelihood.log(self._predictor).sum() - before)
            if rise > -_SLACK or not np.abs(step).max() > 0:
                break
            step /= 2
        self.mean, self.moves = self.mean + step, draws - draws.mean(axis=0)
        if isinstance(self.likelihood, Normal):
            by_arm = self.moves.swapaxes(0, 1)
            parameters = float(np.sum(by_arm @ gram * by_arm)) / n_draws
            self.likelihood = self.likelihood.with_noise_about(self._predictor, parameters)
        return rise

    def pool(self, imputations: Iterable[Floats], n_draws: int) -> None:
        """Draw under each of some other imputations of the columns, and then under its own.

        The mean and the moves become those of all the draws together.
        """
        runs = []
        for columns in chain(imputations, [self._columns]):
            self._columns = columns
            self._predictor = self._by_interval(self.mean)
            self.advance(_SETTLING_DRAWS // 2)
            self.advance(n_draws)
            runs.append(self.mean + self.moves)
        draws = np.concatenate(runs)
        self.mean, self.moves = draws.mean(axis=0), draws - draws.mean(axis=0)
        self._predictor = self._by_interval(self.mean)

    def held_out(self) -> Floats:
        """(n, k) each patient's predictor without their own outcome, to first order.

        An outcome pulls a posterior mean by their posterior covariance times its slope.
        """
        intervals, (draws, _, q) = len(self.time), self.moves.shape
        slope, weight = self.likelihood.derivatives(self._predictor)
        held_out = self.mean[:, 0] + self._columns @ self.mean[:, intervals:].T
        moves = self.moves[:, :, np.r_[0, intervals:q]]
        batches = (np.array_split(own, 1 + len(own) // _ROWS_AT_ONCE) for own in self._members)
        for rows in chain.from_iterable(batches):
            code = self._arm[rows[0]]
            columns = np.pad(self._columns[rows], ((0, 0), (1, 0)), constant_values=1)
            moved = np.tensordot(columns, moves, axes=(1, 2))
            pull = (moved[:, None, :, code] @ moved)[:, 0] / draws
            leverage = np.minimum(weight[rows] @ self.strengths**2 * pull[:, code], _MOST_LEVERAGE)
            held_out[rows] -= pull * (slope[rows] @ self.strengths / (1 - leverage))[:, None]
        return np.asarray(held_out + self.likelihood.start)

    def _refit_fading(self) -> None:
        """One Newton step, allowing for each interval's level to move with it."""
        slope, weight = self.likelihood.derivatives(self._predictor)
        sums = self._sums(self.mean)
        typical = sums.T @ weight / np.maximum(weight.sum(axis=0), 1e-300)
        change = -self._lateness * (sums - typical)
        precision = np.sum(weight * change**2) + FADING_SD**-2
        step = (np.sum(slope * change) - self._fading / FADING_SD**2) / precision
        self._fading = float(np.clip(self._fading + step, -MOST_FADING, MOST_FADING))
        self._predictor = self._by_interval(self.mean)

    def _sums(self, theta: Floats) -> Floats:
        """(n, 1) the terms' part of each patient's predictor."""
        sums = self._columns @ theta[:, len(self.time) :].T
        return np.asarray(sums[np.arange(len(self._arm)), self._arm, None])

    def _by_interval(self, theta: Floats) -> Floats:
        levels = self.likelihood.start + theta[:, : len(self.time)] @ self.time.T
        return np.asarray(levels[self._arm] + self.strengths * self._sums(theta))

    def _quadratic(self) -> tuple[Floats, Floats]:
        slope, weight = self.likelihood.derivatives(self._predictor)
        grams, moments, time = [], [], self.time
        for rows, theta in zip(self._members, self.mean, strict=True):
            columns, w, g = self._columns[rows], weight[rows], slope[rows]
            rooted = columns * np.sqrt(w @ self.strengths**2)[:, None]
            cross = (w * self.strengths @ time).T @ columns
            gram = np.block([[time.T * w.sum(axis=0) @ time, cross], [cross.T, rooted.T @ rooted]])
            grams.append(gram)
            moments.append(
                gram @ theta + np.append(g.sum(axis=0) @ time, g @ self.strengths @ columns)
            )
        return np.array(grams), np.array(moments)


def _sides(arms: int, causes: int) -> list[Bools]:
    """The cells that each side covers, in the blocks of `dirichlet_counts`."""
    by_arm = np.ones((1, arms)), np.eye(arms)
    by_cause = [np.ones((1, causes)), np.eye(causes)][: min(causes, 2)]
    return [np.kron(cause, arm) > 0 for arm in by_arm for cause in by_cause]
