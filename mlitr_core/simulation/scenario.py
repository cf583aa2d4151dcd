"""A simulated population: who is in it, who gets which arm, and what then happens."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import softmax

from mlitr_core.arrays import Floats, Ints
from mlitr_core.outcomes import Outcome, kind_named
from mlitr_core.study.outcome_keys import KindName

Rng: TypeAlias = np.random.Generator
_POOL = 40_000


@dataclass(frozen=True, eq=False)
class Draw:
    """One simulated cohort: covariates (n, p), arm codes (n,) and outcomes."""

    x: Floats
    arm: Ints
    outcome: Outcome


@dataclass(frozen=True, eq=False)
class Scenario:
    """A design whose truth is known. Higher outcomes are better.

    Attributes
    ----------
    covariates : draws (n, p) covariates.
    logits : (n, k) log odds of receiving each arm.
    means : (n, k) true mean outcome under each arm; for survival, up to the horizon.
    outcomes : draws what is observed of patients on given arms.
    optimal : (n,) the arm that the design calls best; by default the one with the highest mean.
    balanced : whether cohorts hold equally many patients of each arm, as the paper's do.
    chances : (n, k) true chance of a good outcome by the horizon, where the design gives it.
    """

    label: str
    patients: int
    n_arms: int
    covariates: Callable[[Rng, int], Floats]
    logits: Callable[[Floats], Floats]
    means: Callable[[Floats], Floats]
    outcomes: Callable[[Rng, Floats, Ints], Outcome]
    kind: KindName = "continuous"
    optimal: Callable[[Floats], Ints] | None = None
    balanced: bool = False
    chances: Callable[[Floats], Floats] | None = None

    @property
    def is_timed(self) -> bool:
        return kind_named(self.kind).is_timed

    def best_arm(self, x: Floats) -> Ints:
        """(n,) the true best arm."""
        return self.optimal(x) if self.optimal else np.asarray(self.means(x).argmax(axis=1))

    def draw(self, seed: int | Rng, patients: int | None = None) -> Draw:
        """A training cohort."""
        rng, n = np.random.default_rng(seed), patients or self.patients
        x, arm = self._treated(rng, _POOL if self.balanced else n)
        if self.balanced:
            each = n // self.n_arms
            while np.bincount(arm, minlength=self.n_arms).min() < each:
                more_x, more_arm = self._treated(rng, _POOL)
                x, arm = np.vstack([x, more_x]), np.concatenate([arm, more_arm])
            rows = np.sort([np.flatnonzero(arm == a)[:each] for a in range(self.n_arms)], axis=None)
            x, arm = x[rows], arm[rows]
        return Draw(x, arm, self.outcomes(rng, x, arm))

    def _treated(self, rng: Rng, n: int) -> tuple[Floats, Ints]:
        x = self.covariates(rng, n)
        passed = softmax(self.logits(x), axis=1).cumsum(axis=1)[:, :-1] < rng.random((n, 1))
        return x, passed.sum(axis=1)


def received(by_arm: Floats, arm: Ints) -> Floats:
    """(n,) each row's entry of `by_arm`, (n, k), for its own arm."""
    return by_arm[np.arange(len(arm)), arm]
