"""Who could plausibly have had each arm, and how much the estimates lean on a few patients."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import floor, log10

import numpy as np
from scipy.stats import chi2

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.cohort.population import depleted_arms, propensities
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.findings import Arm, Audience, Phrase, Term, phrase
from mlitr_core.learners.eligibility import eligible_sizes, had_open_arm, may_have, peer_groups
from mlitr_core.matching.balance import effective_size
from mlitr_core.models.propensity import clip_floor

PLAUSIBLE = 0.05
POOR_OVERLAP = 0.5


@dataclass(frozen=True, eq=False)
class Weights:
    """The weights in each of k arms: clipped inverse probabilities, or those of a comparison.

    Attributes
    ----------
    largest : (k,) the largest weight, as a multiple of the arm's mean weight.
    effective_size : (k,) patients that the weighted arm is worth.
    """

    largest: Floats
    effective_size: Floats


@dataclass(frozen=True, eq=False)
class Overlap:
    """Each patient's chance of each arm, `propensity` (n, k), and what follows from it.

    An arm is plausible for a patient whose chance of it reaches `threshold`, and it is judged only
    among those who are eligible for it.
    """

    cohort: Cohort
    propensity: Floats
    threshold: float
    weights: Weights

    @property
    def unlikely(self) -> Bools:
        """(n, k) the arms that were open to a patient, yet not plausible."""
        return may_have(self.cohort) & (self.propensity < self.threshold)

    @property
    def plausible(self) -> Ints:
        """(k,) patients who could plausibly have had each arm."""
        return np.asarray((may_have(self.cohort) & ~self.unlikely).sum(axis=0))

    @property
    def every_arm(self) -> int:
        """Patients who could plausibly have had every arm that was open to them."""
        return int((~self.unlikely.any(axis=1)).sum())

    @property
    def arms_phrase(self) -> str:
        """What those patients could have had."""
        return "every arm" if may_have(self.cohort).all() else "every arm open to them"

    @property
    def restrictable(self) -> bool:
        """Whether keeping only those patients would drop some, yet leave enough in every arm."""
        unlikely = np.asarray(self.unlikely.any(axis=1))
        return bool(unlikely.any() and not depleted_arms(self.cohort, unlikely).any())

    @cached_property
    def comparable(self) -> bool:
        """False if most patients had no real chance of some arm, and no restriction mends that."""
        return (
            self.every_arm >= POOR_OVERLAP * len(self.cohort)
            or self.cohort.study.min_propensity is not None
            or self.restrictable
            or not self.is_predictable
        )

    @cached_property
    def is_predictable(self) -> bool:
        """The likelihood-ratio test, at 1%, of the logit against each arm's plain share."""
        cohort, own = self.cohort, (np.arange(len(self.cohort)), self.cohort.arm)
        ratio = self.propensity[own] / peer_shares(cohort)[own]
        slopes = len(Encoder.fit(cohort.covariates).names) * (len(cohort.arms) - 1)
        return bool(2 * np.log(ratio).sum() > chi2.isf(0.01, slopes))

    @property
    def reading(self) -> Phrase:
        """What the overlap comes to, in a sentence or two."""
        cohort, code = self.cohort, int(self.unlikely.sum(axis=0).argmax())
        name = "all-plausible" if self.every_arm == len(cohort) else "some-plausible"
        return phrase(
            name if cohort.study.probabilities is None else "randomised",
            every_arm=Term(self.arms_phrase),
            patients=len(cohort),
            plausible=self.every_arm,
            percent=100 * self.threshold,
            arm=Arm(cohort.arms[code]),
            unlikely=self.unlikely[:, code].sum(),
            is_restricted=not may_have(cohort)[:, code].all(),
            is_rare=self.threshold < PLAUSIBLE,
        )

    @property
    def text(self) -> str:
        return self.reading.text(Audience.DOCUMENT)

    def as_compared(self, comparison: Comparison | None) -> "Overlap":
        """With the weights that a cross-fitted comparison used."""
        weights = compared_weights(self.cohort, comparison)
        return self if weights is None else replace(self, weights=weights)


def assess_overlap(cohort: Cohort) -> Overlap:
    """Judge overlap by the multinomial logit on all patients, or by a trial's probabilities."""
    propensity, eligible = propensities(cohort), may_have(cohort)
    rarest = max(
        float(np.min(eligible_sizes(cohort) / eligible.sum(axis=0).clip(1))), 1 / len(cohort)
    )
    weights = _weights(cohort, inverse_propensity(cohort, propensity))
    return Overlap(cohort, propensity, _threshold(rarest), weights)


def inverse_propensity(cohort: Cohort, propensity: Floats) -> Floats:
    """(n,) one over the clipped `propensity` (n, k) of the arm that each patient had."""
    clipped = np.maximum(propensity, clip_floor(cohort.arm, len(cohort.arms)))
    return 1 / clipped[np.arange(len(cohort)), cohort.arm]


def compared_weights(cohort: Cohort, comparison: Comparison | None) -> Weights | None:
    """Those that a comparison used, if it was cross-fitted."""
    if comparison is None or comparison.settings.protocol == "paper":
        return None
    return _weights(cohort, comparison.weights(cohort.arm).mean(axis=0))


def peer_shares(cohort: Cohort) -> Floats:
    """(n, k) each arm's share of the patients to whom the same arms are open."""
    shares = np.empty((len(cohort), len(cohort.arms)))
    for peers in peer_groups(may_have(cohort)):
        shares[peers] = np.bincount(cohort.arm[peers], minlength=len(cohort.arms)) / peers.sum()
    return shares


def _weights(cohort: Cohort, weight: Floats) -> Weights:
    by_arm = [weight[had_open_arm(cohort) & (cohort.arm == code)] for code in np.unique(cohort.arm)]
    return Weights(
        largest=np.array([own.max() / own.mean() if len(own) else 0.0 for own in by_arm]),
        effective_size=np.array([effective_size(weights) for weights in by_arm]),
    )


def _threshold(smallest_share: float) -> float:
    """5%, or a quarter of the smallest arm's share if that is less, rounded down to one digit."""
    limit = min(PLAUSIBLE, smallest_share / 4)
    exponent = floor(log10(limit))
    return float(f"{floor(limit / 10**exponent + 1e-9)}e{exponent}")
