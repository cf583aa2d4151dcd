"""The folds of R complete repeats, put back in the order of the cohort's n patients."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mlitr_core.arrays import Floats, Ints
from mlitr_core.evaluation.folds import OBSERVED, RANDOM, Fold, treat_all


@dataclass(frozen=True, eq=False)
class FoldStack:
    """Folds in order of repeat. All but `choices` needs the cross-fitted protocol."""

    arms: tuple[str, ...]
    folds: tuple[Fold, ...]

    @property
    def repeats(self) -> int:
        """How many repeats have finished."""
        return len({fold.repeat for fold in self.folds})

    def choices(self, rule: str) -> Ints:
        """(R, n) the arm that a method, `best-single` or a treat-all rule gives each patient."""
        singles = [treat_all(name) for name in self.arms]
        if rule in singles:
            return self._gather(lambda fold: np.full(len(fold.rows), singles.index(rule)))
        return self._gather(lambda fold: fold.choices[rule])

    def stacked(self, part: Literal["scores", "predicted", "propensity", "response"]) -> Floats:
        """(R, n, k), or (R, n) for the response: that part of each fold's `Scored`."""
        return self._gather(lambda fold: getattr(fold.scored, part))

    def repeat_scores(self, rule: str) -> Floats:
        """(R, n) each patient's doubly robust score under the rule."""
        if rule == OBSERVED:
            return self.stacked("response")
        scores = self.stacked("scores")
        if rule == RANDOM:
            return np.asarray(scores.mean(axis=2))
        return np.take_along_axis(scores, self.choices(rule)[..., None], axis=2)[..., 0]

    def patient_scores(self, rule: str) -> Floats:
        """(n,) those scores averaged over repeats. Their mean is the rule's value."""
        return np.asarray(self.repeat_scores(rule).mean(axis=0))

    def instability(self, rule: str) -> Floats:
        """(R, n) how each score would change under the previous fold's rule; 0 if it is fixed."""
        scores = self.repeat_scores(rule)
        if rule not in self.folds[0].choices:
            return np.zeros_like(scores)
        count = len(self.folds) // self.repeats
        handed_on = {
            (fold.repeat, (fold.fold + 1) % count): fold.scored.next_choices[rule]
            for fold in self.folds
            if fold.scored
        }
        other = self._gather(lambda fold: handed_on[fold.repeat, fold.fold])
        return np.take_along_axis(self.stacked("scores"), other[..., None], axis=2)[..., 0] - scores

    def _gather(self, part: Callable[[Fold], NDArray[Any]]) -> NDArray[Any]:
        values = np.concatenate([part(fold) for fold in self.folds])
        rows = np.concatenate([fold.rows for fold in self.folds]).reshape(self.repeats, -1)
        gathered = np.empty_like(values, shape=rows.shape + values.shape[1:])
        gathered[np.arange(len(rows))[:, None], rows] = values.reshape(gathered.shape)
        return gathered
