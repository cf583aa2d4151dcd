"""Which arms a rule may give to whom: one patients-by-arms matrix, which every rule obeys."""

from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.learners.policy import BestFigure, Policy
from mlitr_core.learners.questions import Tree
from mlitr_core.learners.support import Support, fit_support
from mlitr_core.learners.training import Training
from mlitr_core.models.joint import Model


def open_arms(supported: Bools, allowed: Bools | bool = True) -> Bools:
    """(n, k) the `allowed` arms that have support, or all allowed ones where none has."""
    both = supported & allowed
    return np.where(both.any(axis=-1, keepdims=True), both, allowed)


def best_open(merit: Floats, is_open: Bools) -> Ints:
    """(n,) the open arm with the highest `merit`, (n, k)."""
    return np.asarray(np.where(is_open, merit, -np.inf).argmax(axis=-1))


def kept_open(chosen: Ints, merit: Floats, is_open: Bools) -> Ints:
    """(n,) the `chosen` arm where it is open, and else the best that is."""
    return np.where(is_open[np.arange(len(chosen)), chosen], chosen, best_open(merit, is_open))


@dataclass(frozen=True, eq=False)
class SupportedRule:
    """A policy held to the arms that a patient may have, and that have any `support` asked for.

    `model` ranks those.
    """

    policy: Policy
    model: Model
    support: Support | None

    def choose(self, x: Floats, eligible: Bools | None = None) -> Ints:
        """Each patient's arm."""
        policy = self.policy
        chosen = policy.choose(x, eligible) if isinstance(policy, Tree) else policy.choose(x)
        supported = self.support(x, eligible) if self.support else np.full((len(x), 1), True)
        is_open = open_arms(supported, True if eligible is None else eligible)
        if (closed := ~is_open[np.arange(len(x)), chosen]).any():
            chosen[closed] = best_open(self.model.merit(x[closed]), is_open[closed])
        return chosen


def support_of(encoder: Encoder, training: Training) -> Support:
    """The support that a training sample gives."""
    model, eligible = training.assignment_model, training.eligible
    return fit_support(encoder, training.x, training.arm, training.n_arms, model, eligible)


def held_to(support: Support | None, policy: Policy, training: Training) -> SupportedRule:
    """The policy within `support`, ranking arms by its own figures or else the outcome model's."""
    model = policy.model if isinstance(policy, BestFigure) else training.model
    return SupportedRule(policy, model, support)
