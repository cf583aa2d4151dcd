"""Predictions set against outcomes: on average, in groups, and as a slope.

Cross-validation needs care here. A fold's model is fitted to the other folds, so it predicts high
just where its own test patients ran low. Pooled predictions would carry that into every slope and
ranking. So patients are only ever ranked against, and centred on, those of the same model.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.special import betainc, betaincinv, expit, logit, stdtr, stdtridf

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.evaluation.estimates import estimate
from mlitr_core.matching.balance import effective_size

FEWEST = 5
"""The patients that an average needs, and those with and without the event that a slope needs."""
_MOST_GROUPS = 5
_SUREST = 1e-6
"""No chance counts as nearer than this to 0 or 1."""
_TIED = 1e-9
"""Predictions that differ by less than this share of their size are equal."""
_NEWTON_STEPS, _LONGEST_STEP, _SETTLED = 50, 2.0, 1e-9
_MOST_LEVERAGE = 0.9
_TAIL = 0.025


@dataclass(frozen=True, eq=False)
class Check:
    """What was `expected`, and what was `observed` in so many `patients`, with its 95% interval.

    `p` is the two-sided chance of so large a gap, were the predictions right.
    """

    expected: float
    observed: float
    low: float
    high: float
    p: float
    patients: int


@dataclass(frozen=True, eq=False)
class Pairs:
    """Predictions and outcomes, each (m,). A `person` may have many, one per row and repeat.

    `model` tells which fitted model predicted it, and `arm` under which arm. Variances are
    `inflation` times what the patients' spread shows.
    """

    predicted: Floats
    observed: Floats
    weight: Floats
    person: Ints
    model: Ints
    arm: Ints
    inflation: float = 1.0

    def __getitem__(self, rows: Bools) -> "Pairs":
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)[:-1]})

    @property
    def patients(self) -> int:
        return len(np.unique(self.person))

    @property
    def worth(self) -> float:
        """How many unweighted patients would tell as much."""
        return effective_size(np.asarray(np.bincount(self.person, self.weight), dtype=float))

    def centres(self, values: Floats, weight: Floats | float = 1.0) -> Floats:
        """(m,) the mean of the `values` among the pairs of the same model and arm."""
        cell = np.unique(self.model * (self.arm.max() + 1) + self.arm, return_inverse=True)[1]
        weight = weight * self.weight
        return np.asarray((np.bincount(cell, weight * values) / np.bincount(cell, weight))[cell])


def average(pairs: Pairs, is_chance: bool, expected: float | None = None) -> Check:
    """The weighted mean outcome against the mean prediction.

    Given what is `expected` of a whole cohort, the outcome is that plus the mean error, which
    removes any imbalance that the weights left.

    A chance gets Korn and Graubard's interval, which keeps its width where events are few: the
    exact binomial one, for the number of unweighted, uncensored patients that would tell as much.
    """
    share, error = pairs.weight / pairs.weight.sum(), pairs.observed - pairs.predicted
    expected, gap = float(share @ pairs.predicted) if expected is None else expected, share @ error
    influence = np.sqrt(pairs.inflation) * share * (error - gap)
    found = _check(expected, expected + gap, influence, pairs.person)
    if not is_chance:
        return found
    chance, size = float(np.clip(found.observed, 0, 1)), pairs.worth
    smoothed = (size * chance + 1) / (size + 2)
    variance = np.sum(np.bincount(pairs.person, influence) ** 2)
    size /= max(pairs.inflation, size * variance / (smoothed * (1 - smoothed)))
    yes, no = max(size * chance, _SUREST), max(size * (1 - chance), _SUREST)
    low = min(betaincinv(yes, no + 1, _TAIL), chance)
    high = max(betaincinv(yes + 1, no, 1 - _TAIL), chance)
    predicted = np.clip(expected, _SUREST, 1 - _SUREST)
    p = min(2 * betainc(yes, no + 1, predicted), 2 * betainc(no, yes + 1, 1 - predicted), 1)
    return replace(found, observed=chance, low=float(low), high=float(high), p=float(p))


def groups(pairs: Pairs, is_chance: bool, least: int) -> tuple[Check, ...]:
    """The `average` of groups of equal weight, each worth at `least` so many patients.

    They run from the lowest predictions to the highest. Equal predictions are never parted.
    """
    count, place = np.clip(pairs.worth // least, 1, _MOST_GROUPS), np.empty(len(pairs.predicted))
    steps = np.round(pairs.predicted / (_TIED * np.abs(pairs.predicted).max() or 1))
    for model in np.unique(pairs.model):
        rows = pairs.model == model
        tie = np.unique(steps[rows], return_inverse=True)[1]
        weight = np.bincount(tie, pairs.weight[rows])
        place[rows] = ((weight.cumsum() - weight / 2) / weight.sum())[tie]
    group = (count * place).astype(np.int64)
    for number in np.unique(group):
        others = np.setdiff1d(group, number)
        if len(others) and pairs[group == number].patients < FEWEST:
            group[group == number] = others[np.abs(others - number).argmin()]
    found = [average(pairs[group == number], is_chance) for number in np.unique(group)]
    return tuple(sorted(found, key=lambda check: check.expected))


def slope(pairs: Pairs, is_chance: bool, inflation: float = 1.0) -> Check | None:
    """The regression of outcomes on predictions, with an intercept per arm; 1 if they are right.

    For chances it is logistic, on their log odds. Its variance is the sandwich's by patient, with
    the jackknife's allowance for leverage, times `inflation`. None if the predictions do not vary,
    or part the outcomes so cleanly that no slope is steep enough.
    """
    predicted = np.clip(pairs.predicted, _SUREST, 1 - _SUREST) if is_chance else pairs.predicted
    line = logit(predicted) if is_chance else predicted
    centre = pairs.centres(line, predicted * (1 - predicted) if is_chance else 1.0)
    spread = float(np.std(line - centre))
    if spread <= _TIED * np.abs(line).max(initial=is_chance):
        return None
    arms = pairs.arm[:, None] == np.unique(pairs.arm)
    design = np.column_stack([(line - centre) / spread, arms])
    unit, beta = 1.0 if is_chance else float(pairs.observed.std()) or 1.0, np.zeros(design.shape[1])
    for _ in range(_NEWTON_STEPS):
        fitted = expit(centre + design @ beta) if is_chance else centre + design @ beta
        curvature = pairs.weight * (fitted * (1 - fitted) if is_chance else 1)
        if not curvature.sum() > _SUREST * pairs.weight.sum():
            return None
        pull = design @ np.linalg.pinv((design.T * curvature) @ design)
        error = pairs.weight * (pairs.observed - fitted)
        longest = np.abs(step := error @ pull).max()
        if longest < _SETTLED * unit:
            break
        beta += step * (min(1, _LONGEST_STEP / longest) if is_chance else 1)
    else:
        return None
    leverage = np.bincount(pairs.person, curvature * np.sum(pull * design, axis=1))[pairs.person]
    influence = pull[:, 0] * error / spread / (1 - np.minimum(leverage, _MOST_LEVERAGE))
    return _check(
        1.0, beta[0] / spread, np.sqrt(inflation * pairs.inflation) * influence, pairs.person
    )


def _check(expected: float, observed: float, influence: Floats, person: Ints) -> Check:
    """By Student's t, from how far each pair moved what was `observed`."""
    moves = np.bincount(np.unique(person, return_inverse=True)[1], influence)
    found = estimate(len(moves) * (moves - moves.mean()), patient=None)
    margin, gap = found.high - found.value, abs(observed - expected)
    p = float(gap <= _TIED * abs(expected))
    if margin > 0:
        p = 2 * stdtr(stdtridf(1 - _TAIL, margin / found.se), -gap / found.se)
    middle = float(observed)
    return Check(expected, middle, middle - margin, middle + margin, float(p), len(moves))
