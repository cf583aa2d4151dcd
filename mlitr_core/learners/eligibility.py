"""Who may have which arm, and what a fixed rule gives to a patient who may not have its own.

An `eligible` matrix is (n, k), or None where the study closes no arm.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort

_FEWEST_PEERS = 30


def may_have(cohort: Cohort) -> Bools:
    """(n, k) the cohort's eligibility, which is all true if its study states none."""
    everyone = np.full((len(cohort), len(cohort.arms)), True)
    return everyone if cohort.eligible is None else cohort.eligible


def had_open_arm(cohort: Cohort) -> Bools:
    """(n,) who was eligible for the arm that they had. Only they stand for others in that arm."""
    return may_have(cohort)[np.arange(len(cohort)), cohort.arm]


def eligible_sizes(cohort: Cohort) -> Ints:
    """(k,) how many of the patients eligible for each arm had it."""
    return np.bincount(cohort.arm[had_open_arm(cohort)], minlength=len(cohort.arms))


def of_rows(eligible: Bools | None, rows: Ints | Bools | slice) -> Bools | None:
    """Some patients' eligibility."""
    return None if eligible is None else eligible[rows]


def peer_groups(eligible: Bools) -> list[Bools]:
    """Each set of patients, (n,), to whom the same arms are open."""
    return [(eligible == arms).all(axis=1) for arms in np.unique(eligible, axis=0)]


@dataclass(frozen=True, eq=False)
class Fallback:
    """Keeps a treat-all rule or a guideline to the arms that a patient may have.

    In place of a closed arm it gives the open one that did best in the training patients who had
    the same arms open. It looks at no covariate, so that a treat-all rule stays a rival which does
    not choose patient by patient.

    Attributes
    ----------
    eligible : the training patients'.
    values : (k,) each arm's value, higher being better, in some of those patients, (n,).
    """

    eligible: Bools | None
    values: Callable[[Bools], Floats]

    def __call__(self, wanted: Ints, eligible: Bools | None) -> Ints:
        """(m,) the `wanted` arm where it is open, and else the best that is."""
        if eligible is None:
            return wanted
        chosen, closed = wanted.copy(), ~eligible[np.arange(len(wanted)), wanted]
        for group in peer_groups(eligible):
            if (group & closed).any():
                chosen[group & closed] = self._best_of(eligible[group.argmax()])
        return chosen

    def _best_of(self, is_open: Bools) -> int:
        """With few peers, patients who had more arms open count too, or else everyone."""
        assert self.eligible is not None
        circles = (self.eligible == is_open).all(axis=1), (self.eligible >= is_open).all(axis=1)
        everyone = np.full(len(self.eligible), True)
        peers = next((rows for rows in circles if rows.sum() >= _FEWEST_PEERS), everyone)
        arms = np.flatnonzero(is_open)
        return int(arms[np.nan_to_num(self.values(np.asarray(peers))[arms], nan=-np.inf).argmax()])
