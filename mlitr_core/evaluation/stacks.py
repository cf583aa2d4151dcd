"""The folds of R complete repeats, put back in the order of the cohort's n patients."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.evaluation.estimates import Clusters, Estimate, estimate, group_mean, pooled
from mlitr_core.evaluation.folds import OBSERVED, RANDOM, Fold, Scored, treat_all
from mlitr_core.evaluation.value_words import rule_label
from mlitr_core.models.propensity import clip_floor
from mlitr_core.sampling import row_shares


@dataclass(frozen=True, eq=False)
class FoldStack:
    """Folds in order of repeat. All but `choices` needs the cross-fitted protocol."""

    arms: tuple[str, ...]
    folds: tuple[Fold, ...]

    @property
    def repeats(self) -> int:
        """How many repeats have finished."""
        return len({fold.repeat for fold in self.folds})

    @cached_property
    def eligible(self) -> Bools:
        """(n, k) who may have which arm."""
        everyone = np.full(len(self.arms), True)
        by_repeat = self.gather(
            lambda f: np.tile(everyone, (len(f.rows), 1)) if f.eligible is None else f.eligible
        )
        return np.asarray(by_repeat[0])

    @cached_property
    def patient(self) -> Ints | None:
        """(n,) equal for the rows of one patient; None if each has one row."""
        return None if self.folds[0].patient is None else self.gather(lambda f: f.patient)[0]

    @cached_property
    def share(self) -> Floats:
        """(n,) the share of its patient that each row is."""
        return row_shares(self.patient, len(self.eligible))

    def count(self, members: Bools) -> float:
        """How many patients are among the `members`, (R, n), on average over the repeats."""
        return float(np.sum(members * self.share) / len(members))

    def label(self, rule: str) -> str:
        """The rule's readable name, which says so if eligibility changes what the rule means."""
        restricted = np.flatnonzero(~self.eligible.all(axis=0))
        return rule_label(rule, [self.arms[code] for code in restricted])

    def choices(self, rule: str, handed_on: bool = False) -> Ints:
        """(R, n) the arm that a method, `best-single`, a treat-all rule or a guideline gives.

        With `handed_on` it is the arm that the previous fold's rule would have given.
        """
        singles = [treat_all(name) for name in self.arms]
        if rule in singles and rule not in self.folds[0].choices:
            return self.gather(lambda fold: np.full(len(fold.rows), singles.index(rule)))
        if handed_on:
            return self.gather(lambda fold: self.previous(fold).next_choices[rule])
        return self.gather(lambda fold: fold.choices[rule])

    def stacked(self, part: Literal["scores", "predicted", "propensity", "response"]) -> Floats:
        """(R, n, k), or (R, n) for the response: that part of each fold's `Scored`."""
        if part not in self._stacked:
            self._stacked[part] = self.gather(lambda fold: getattr(fold.scored, part))
        return self._stacked[part]

    def weights(self, arm: Ints) -> Floats:
        """(R, n) the weights in the scores. File format 1 had clipped inverse propensities."""
        if all(fold.scored and fold.scored.weight is not None for fold in self.folds):
            return self.gather(lambda fold: fold.scored and fold.scored.weight)
        own = self.stacked("propensity")[:, np.arange(len(arm)), arm]
        return np.asarray(1 / np.maximum(own, clip_floor(arm, len(self.arms))[arm]))

    def repeat_scores(self, rule: str) -> Floats:
        """(R, n) each patient's doubly robust score under the rule."""
        if rule == OBSERVED:
            return self.stacked("response")
        scores = self.stacked("scores")
        if rule == RANDOM:
            return np.asarray((scores * self.eligible).sum(axis=2) / self.eligible.sum(axis=1))
        return np.take_along_axis(scores, self.choices(rule)[..., None], axis=2)[..., 0]

    def instability(self, rule: str) -> Floats:
        """(R, n) how each score would change under the previous fold's rule; 0 if it is fixed."""
        scores = self.repeat_scores(rule)
        if rule not in self.folds[0].choices:
            return np.zeros_like(scores)
        other = self.choices(rule, handed_on=True)[..., None]
        return np.take_along_axis(self.stacked("scores"), other, axis=2)[..., 0] - scores

    def estimate(
        self, scores: Floats, instability: Floats | None = None, least_se: float = 0.0
    ) -> Estimate:
        """The mean over patients of `scores`, with their `instability` if any, each (R, n)."""
        added = 0.0 if instability is None else self.between_folds(instability)
        found = estimate(scores.mean(axis=0), added, least_se, patient=self.patient)
        return self._by_cluster(found, scores, np.full(scores.shape, True))

    def group_estimate(
        self, scores: Floats, members: Bools, instability: Floats, least_se: float
    ) -> Estimate:
        """The same among the `members`, (R, n)."""
        added = self.between_folds(instability[members])
        found = group_mean(scores, members, added, least_se, patient=self.patient)
        return self._by_cluster(found, scores, members)

    def measuring(self, part: int, measure: int) -> "FoldStack":
        """The same choices, scored by one measure of one part of the outcome."""

        def about(fold: Fold) -> Fold:
            assert fold.scored is not None
            own, place = fold.scored.measured, (..., part, measure)
            assert own is not None
            imputed = None if own.imputed is None else own.imputed[place]
            scores, response = own.scores[place], own.response[place]
            return replace(
                fold, scored=replace(fold.scored, scores=scores, response=response, imputed=imputed)
            )

        return FoldStack(self.arms, tuple(map(about, self.folds)))

    def _by_cluster(self, found: Estimate, scores: Floats, members: Bools) -> Estimate:
        """What was `found` from the `members`' `scores`, each (R, n), in the right units."""
        if self._clusters is None:
            return found
        errors = np.mean((scores - found.value) * members, axis=0)
        return self._clusters.widened(found, errors * self.share / self.count(members))

    @cached_property
    def _clusters(self) -> Clusters | None:
        if self.folds[0].clusters is None:
            return None
        return Clusters(
            *(self.gather(attrgetter(f"clusters.{f.name}"))[0] for f in fields(Clusters))
        )

    @cached_property
    def imputations(self) -> tuple[Self, ...]:
        """This stack with the scores under each imputation; itself alone if nothing was imputed."""

        def under(fold: Fold, turn: int) -> Fold:
            assert fold.scored is not None
            assert fold.scored.imputed is not None
            own = replace(fold.scored, scores=fold.scored.imputed[turn], imputed=None)
            return replace(fold, scored=own)

        if (first := self.folds[0].scored) is None or first.imputed is None:
            return (self,)
        turns = range(len(first.imputed))
        return tuple(replace(self, folds=tuple(under(f, t) for f in self.folds)) for t in turns)

    @cached_property
    def inflation(self) -> float:
        """How much more the arms' values vary than the spread of the patients' mean scores shows.

        Intervals that are not worked out by imputation and by cluster are widened by it.
        """
        if len(self.imputations) == 1 and self._clusters is None:
            return 1.0
        rules = [treat_all(arm) for arm in self.arms]
        whole = [pooled([s.estimate(s.repeat_scores(r)) for s in self.imputations]) for r in rules]
        plain = [estimate(self.repeat_scores(r).mean(axis=0), patient=self.patient) for r in rules]
        widths = [sum((own.high - own.low) ** 2 for own in each) for each in (whole, plain)]
        return max(widths[0] / widths[1], 1) if widths[1] else 1.0

    def between_folds(self, instability: Floats) -> float:
        """The variance that the spread of scores misses because each fold trains the others' rules.

        It is the part of a choice's variance that is linear in the training data. If a choice is
        the sign of a normal estimate whose mean is spread evenly around zero, that part is
        `1 / sqrt(4 pi)` while two of K folds disagree with chance `sqrt(4 / (pi (K - 1)))`, on the
        same scale.
        """
        return float(np.sqrt(len(self.folds) // self.repeats - 1) / 4 * np.mean(instability**2))

    @cached_property
    def _stacked(self) -> dict[str, Floats]:
        return {}

    def previous(self, fold: Fold) -> Scored:
        """The scores of the fold before this one, whose `next_` parts are for its patients."""
        count = len(self.folds) // self.repeats
        scored = self.folds[self.folds.index(fold) - fold.fold + (fold.fold - 1) % count].scored
        assert scored is not None
        return scored

    def gather(self, part: Callable[[Fold], Any]) -> NDArray[Any]:
        """(R, n, ...) a `part` of each fold, (m, ...)."""
        values = np.concatenate([part(fold) for fold in self.folds])
        rows = np.concatenate([fold.rows for fold in self.folds]).reshape(self.repeats, -1)
        gathered = np.empty_like(values, shape=rows.shape + values.shape[1:])
        gathered[np.arange(len(rows))[:, None], rows] = values.reshape(gathered.shape)
        return gathered
