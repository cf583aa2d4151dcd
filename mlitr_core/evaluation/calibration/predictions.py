"""What was predicted for some patients, beside what happened to them."""

from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.outcomes import Outcome
from mlitr_core.sampling import row_shares


@dataclass(frozen=True, eq=False)
class Predictions:
    """The figures of n patients under k arms, in R repeats. A frozen model has one repeat.

    A *figure* is the chance of no event by the horizon, the chance of a yes, or a mean.

    Attributes
    ----------
    arm, outcome : (n,) what each patient had, and what was recorded.
    eligible : (n, k) who may have which arm.
    predicted : (R, n, k) the figures.
    reference : (R, n) the reference regression's figure, under the arm received, if there is one.
    observed : (R, n) what the figure predicts. Under censoring it is an unbiased stand-in.
    weight : (R, n) makes an arm's patients stand for all who may have it.
    means, scores : (R, n, k) the predicted mean outcomes and their doubly robust scores, in the
        outcome's own unit and sign. For survival they are times.
    supported : (R, n, k) whether enough patients like this one had the arm.
    single : (R, n) the arm that the best single treatment gives, over which gains are counted.
    patient : (n,) equal for the rows of one patient; None if each row is its own.
    fold : (R, n) which of a repeat's models made the prediction; None if there is one model.
    other_means : (R, n, k) the `means` by another fold's model; None if there is one model.
    risks, had : (R, n, k, causes) each cause's risk, and (R, n, causes) what that predicts.
    inflation : as a `FoldStack` has it.
    """

    arm: Ints
    outcome: Outcome
    eligible: Bools
    predicted: Floats
    reference: Floats | None
    observed: Floats
    weight: Floats
    means: Floats
    scores: Floats
    supported: Bools
    single: Ints
    patient: Ints | None = None
    fold: Ints | None = None
    other_means: Floats | None = None
    risks: Floats | None = None
    had: Floats | None = None
    inflation: float = 1.0

    @property
    def model(self) -> Ints:
        """(R, n) a number for each fitted model."""
        fold = np.zeros(self.observed.shape, dtype=np.int64) if self.fold is None else self.fold
        return np.asarray(fold + (fold.max() + 1) * np.arange(len(fold))[:, None])

    @property
    def share(self) -> Floats:
        """(R, n) the share of its patient that each row is."""
        return np.broadcast_to(row_shares(self.patient, len(self.arm)), self.observed.shape)

    @property
    def person(self) -> Ints:
        """(R, n) a number for each patient."""
        own = np.arange(len(self.arm)) if self.patient is None else self.patient
        return np.broadcast_to(own, self.observed.shape)


def under(by_arm: np.ndarray, arm: Ints) -> np.ndarray:
    """(R, n) the entries of `by_arm`, (R, n, k), for an `arm`, (n,) or (R, n)."""
    return np.take_along_axis(by_arm, np.broadcast_to(arm, by_arm.shape[:2])[..., None], 2)[..., 0]
