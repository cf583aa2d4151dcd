"""A rule fitted to a whole cohort, with all that recommending needs."""

from dataclasses import dataclass

import pandas as pd

from mlitr_core.advice.edition import Edition
from mlitr_core.advice.format_1 import figures as format_1
from mlitr_core.advice.format_1.adapter import edition_of_rule
from mlitr_core.advice.format_1.models import TopScoreInMetric
from mlitr_core.advice.rule.expectation import Expectation
from mlitr_core.advice.rule.influence import shuffling_effects
from mlitr_core.advice.rule.joint_expectation import JointExpectation
from mlitr_core.advice.rule.reach import Reach, fit_reach
from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.blanks.guessing import Guesser
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.learners.open_arms import SupportedRule, held_to, support_of
from mlitr_core.learners.options import Options
from mlitr_core.learners.policy import Policy
from mlitr_core.learners.registry import find_method
from mlitr_core.learners.sizes import check_arm_sizes, check_eligible_sizes
from mlitr_core.learners.support import Support
from mlitr_core.learners.training import train_on
from mlitr_core.models.joint import JointModel, Model
from mlitr_core.parallel import one_thread


@dataclass(frozen=True, eq=False)
class Cap:
    """At most `share` of the cohort get `arm`: those who gain more than `least_gain` from it.

    `least_gain` is None where the rule asks for no more than the share.
    """

    arm: int
    share: float
    least_gain: float | None


@dataclass(frozen=True, eq=False)
class FittedRule:
    """The policy names an arm; the outcome model ranks the rest and says what to expect.

    Attributes
    ----------
    choices : (n,) the rule's arm for each patient of the cohort, before any cap.
    merit : (n, k) their expected outcomes, signed so that higher is better.
    supported : (n, k) which arms have support for them; None where support closes no arm.
    switching : (covariates,) the share of patients whose arm changes when a covariate is shuffled.
    relevance : (covariates,) how far that moves their expected outcomes.
    eligible : (n, k) which arms they may have, if the study says.
    guesser : what a patient's other values say of a blank one. Older files have none.
    notes : what the method had to report, such as patients left without a match.
    """

    method: str
    seed: int
    options: Options
    encoder: Encoder
    policy: Policy | TopScoreInMetric
    expectation: Expectation | JointExpectation | format_1.Expectation
    support: Support | format_1.Rarity
    reach: Reach
    choices: Ints
    merit: Floats
    supported: Bools | None
    switching: Floats
    relevance: Floats
    notes: tuple[str, ...] = ()
    cap: Cap | None = None
    eligible: Bools | None = None
    guesser: Guesser | None = None

    @property
    def edition(self) -> Edition:
        """How it advises: a saved rule does as it did when it was saved."""
        return edition_of_rule(self.expectation)

    @property
    def is_limited(self) -> bool:
        """Whether it has a cap that keeps the arm from anyone."""
        return self.cap is not None and self.cap.least_gain is not None

    def choose(self, x: Floats, eligible: Bools | None = None) -> Ints:
        """(n,) each patient's `eligible` arm, before anything is ruled out or rationed."""
        if isinstance(self.expectation, format_1.Expectation):
            return self.policy.choose(x)
        assert not isinstance(self.policy, TopScoreInMetric)
        assert isinstance(self.support, Support)
        return SupportedRule(self.policy, self.expectation.model, self.support).choose(x, eligible)

    def rare(self, covariates: pd.DataFrame, x: Floats, eligible: Bools | None = None) -> Bools:
        """(n, k) whether too few patients like this one had the arm."""
        if isinstance(self.support, Support):
            return ~self.support(x, eligible)
        return self.support.rare(self.reach, covariates, x)


def expectation_of(model: Model, sign: int) -> Expectation | JointExpectation:
    return (
        JointExpectation(model, sign) if isinstance(model, JointModel) else Expectation(model, sign)
    )


def fit_rule(
    cohort: Cohort, method: str, seed: int = 0, options: Options | None = None
) -> FittedRule:
    """Learn `method`'s rule from every patient of the cohort."""
    options = options or Options()
    learn = find_method(method, cohort.study.is_judged_by_time).learn
    check_arm_sizes(cohort.arms, cohort.arm_patients, cohort.study.treatment_name)
    check_eligible_sizes(cohort)
    with one_thread():
        encoder, training = train_on(cohort, seed, options)
        x, eligible = encoder.transform(cohort.covariates), cohort.eligible
        support = support_of(encoder, training)
        rule = held_to(support, learn(training), training)
        expectation = expectation_of(rule.model, cohort.sign)
        switching, relevance = shuffling_effects(
            encoder, x, eligible, rule.choose, expectation.means
        )
        return FittedRule(
            method=method,
            seed=seed,
            options=options,
            encoder=encoder,
            policy=rule.policy,
            expectation=expectation,
            support=support,
            reach=fit_reach(cohort, x),
            choices=rule.choose(x, eligible),
            merit=rule.model.merit(x),
            supported=support(x, eligible),
            switching=switching,
            relevance=relevance,
            notes=tuple(training.notes),
            eligible=eligible,
            guesser=encoder.guesser or Guesser.fit(cohort.covariates),
        )
