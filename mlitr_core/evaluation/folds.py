"""One fold of one repeat: learn on the training patients, and score the others."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.cohort.units.clusters import leverages
from mlitr_core.evaluation.estimates import Clusters
from mlitr_core.evaluation.plan import Plan
from mlitr_core.evaluation.scoring import CurveScores, averaged, score_arms
from mlitr_core.learners.eligibility import Fallback, may_have, of_rows
from mlitr_core.learners.open_arms import SupportedRule, held_to, support_of
from mlitr_core.learners.policy import Policy, SingleArm
from mlitr_core.learners.registry import METHODS
from mlitr_core.learners.support import Support
from mlitr_core.learners.training import Training, train_on
from mlitr_core.models.joint import RISK, JointModel, Model
from mlitr_core.models.scores import weighted_value
from mlitr_core.parallel import one_thread

BEST_SINGLE, OBSERVED, RANDOM = "best-single", "observed", "random"
OBSERVED_WEIGHTED = "observed-weighted"


def treat_all(arm: str) -> str:
    """The name of the rule that gives this arm to everyone who may have it."""
    return f"all:{arm}"


def guideline_rule(name: str) -> str:
    """The name of the rule that follows this guideline."""
    return f"guideline:{name}"


@dataclass(frozen=True, eq=False)
class Ranking:
    """The primary method's figures for m patients, and which arms have support; each (m, k)."""

    merit: Floats
    supported: Bools


@dataclass(frozen=True, eq=False)
class Forecast:
    """The chance of no event by the horizon, the chance of a yes, or the mean, for m patients.

    Attributes
    ----------
    predicted : (m, k) as the primary method's card would show it.
    reference : (m,) by the reference regression, under the arm received.
    observed : (m,) what happened, or its censoring-unbiased transform.
    """

    predicted: Floats
    reference: Floats
    observed: Floats


@dataclass(frozen=True, eq=False)
class Measured:
    """The same m patients, by each part and measure of a `JointModel`.

    Attributes
    ----------
    scores, response : (m, k, P, 2) and (m, P, 2).
    risks : (m, k, causes) as the primary method's card would show them.
    curves : (causes, points) each rule's summed scores for having had a cause by even times.
    imputed : the scores under each imputation, if any.
    """

    scores: Floats
    response: Floats
    risks: Floats
    curves: dict[str, Floats]
    imputed: Floats | None = None


@dataclass(frozen=True, eq=False)
class Scored:
    """Doubly robust scores of m test patients, in the outcome's own unit and sign.

    What is named `next_` is this fold's answer for the next fold's test patients, by which a rule's
    instability is measured. File format 1 had no `weight`, rankings, `curve_squares` or `forecast`.

    Attributes
    ----------
    scores, predicted, propensity : (m, k); the propensities are not clipped.
    response : (m,) the outcome, or its censoring-unbiased transform.
    weight : (m,) the balancing weights in the scores.
    curves : for survival, each rule's summed scores for being event-free at evenly spaced times.
    curve_squares : the sums of those scores' squares.
    measured : for a time, and with further outcomes. `curves` and `forecast` are always of the main
        outcome, and the rest of the weighted sum.
    imputed : (imputations, m, k) the scores under each, if blanks were imputed. All else is then
        their mean.
    area_products : (k, k, points) for each two treat-all rules, the summed products of the areas
        under those scores up to each time. File format 2 had none.
    """

    scores: Floats
    predicted: Floats
    propensity: Floats
    response: Floats
    weight: Floats | None
    next_choices: dict[str, Ints]
    ranking: Ranking | None
    next_ranking: Ranking | None
    curves: dict[str, Floats]
    curve_squares: dict[str, Floats]
    forecast: Forecast | None
    measured: Measured | None = None
    imputed: Floats | None = None
    area_products: Floats | None = None


@dataclass(frozen=True, eq=False)
class Fold:
    """What one fold found for its test patients, `rows`, (m,).

    Attributes
    ----------
    choices : (m,) arms, for each method and for `best-single`, which stands in where one failed;
        for each guideline; and for the treat-all rule of any arm that is closed to some patients.
    failures, notes : by method.
    scored : None under the paper's protocol.
    eligible : (m, k) who may have which arm, if the study says.
    patient : (m,) the cohort's numbers for them, if some patients have several rows.
    clusters : their centres, if those are the units.
    """

    repeat: int
    fold: int
    rows: Ints
    choices: dict[str, Ints]
    failures: dict[str, str]
    notes: dict[str, str]
    scored: Scored | None
    eligible: Bools | None = None
    patient: Ints | None = None
    clusters: Clusters | None = None


@dataclass(frozen=True, eq=False)
class FoldRules:
    """What was learned from one fold's training patients. The paper's protocol has no `support`."""

    encoder: Encoder
    training: Training
    support: Support | None
    fallback: Fallback
    policies: dict[str, Policy | SupportedRule]
    failures: dict[str, str]
    notes: dict[str, str]

    def choose(
        self, x: Floats, eligible: Bools | None, guidelines: Mapping[str, Ints]
    ) -> dict[str, Ints]:
        """Each rule's arms, (m,), for patients of whom the `guidelines` state theirs."""
        return {
            name: rule.choose(x, eligible)
            if isinstance(rule, SupportedRule)
            else self.fallback(rule.choose(x), eligible)
            for name, rule in self.policies.items()
        } | {guideline_rule(n): self.fallback(arm, eligible) for n, arm in guidelines.items()}


def run_fold(plan: Plan, repeat: int, fold: int) -> Fold:
    """Run one fold. The result depends on nothing but the arguments."""
    with one_thread():
        return judge_fold(plan, repeat, fold, learn_fold(plan, repeat, fold))


def learn_fold(plan: Plan, repeat: int, fold: int) -> FoldRules:
    """Learn every method's rule. If one fails, the best single arm stands in and the rest go on."""
    settings = plan.settings
    seed = int(np.random.SeedSequence([settings.seed, repeat, fold]).generate_state(1)[0])
    encoder, training = train_on(plan.cohort, seed, settings.options, plan.split(repeat, fold)[0])
    if plan.pooled is None:
        fallback, single = training.fallback, SingleArm(training.best_single)
    else:
        training = replace(training, imputed=plan.pooled.outcome[training.rows])
        fallback = Fallback(training.eligible, partial(_paper_values, training))
        single = SingleArm(_paper_best(training, fallback))
    support = support_of(encoder, training) if plan.pooled is None else None
    rules = FoldRules(encoder, training, support, fallback, {BEST_SINGLE: single}, {}, {})
    for code in np.flatnonzero(~may_have(plan.cohort).all(axis=0)).tolist():
        rules.policies[treat_all(plan.cohort.arms[code])] = SingleArm(code)
    is_held = support is not None or training.eligible is not None
    for name in settings.methods:
        training.notes.clear()
        try:
            policy = METHODS[name].learn(training)
            rules.policies[name] = held_to(support, policy, training) if is_held else policy
        except Exception as error:  # noqa: BLE001  (the comparison reports it)
            rules.policies[name], rules.failures[name] = single, str(error) or type(error).__name__
        if training.notes:
            rules.notes[name] = " ".join(training.notes)
    return rules


def judge_fold(plan: Plan, repeat: int, fold: int, rules: FoldRules) -> Fold:
    """Apply the rules to the fold's test patients, and score those patients."""
    x, (_, test) = rules.encoder.transform(plan.cohort.covariates), plan.split(repeat, fold)
    choices, scored = _choices(plan, rules, x, test), None
    if plan.pooled is None:
        _, following = plan.split(repeat, (fold + 1) % plan.settings.folds)
        scored = _scored(plan, rules, x, test, following, choices)
    eligible = of_rows(plan.cohort.eligible, test)
    patient = None if plan.cohort.patient is None else plan.cohort.patient[test]
    found = Fold(
        repeat, fold, test, choices, rules.failures, rules.notes, scored, eligible, patient
    )
    if (cluster := plan.cohort.cluster) is None:
        return found
    leverage = leverages(cluster, plan.cohort.arm, plan.cohort.share)
    return replace(found, clusters=Clusters(cluster[test], leverage[test]))


def _choices(plan: Plan, rules: FoldRules, x: Floats, rows: Ints) -> dict[str, Ints]:
    stated = {name: arm[rows] for name, arm in plan.cohort.guidelines.items()}
    return rules.choose(x[rows], of_rows(plan.cohort.eligible, rows), stated)


def _paper_value(training: Training, followed: Bools) -> float:
    return weighted_value(followed, training.reward, training.inverse_propensity)


def _paper_values(training: Training, rows: Bools) -> Floats:
    codes = range(training.n_arms)
    return np.array([_paper_value(training, rows & (training.arm == code)) for code in codes])


def _paper_best(training: Training, fallback: Fallback) -> int:
    given = training.treat_all_choices(fallback).T
    return int(np.nanargmax([_paper_value(training, training.arm == arm) for arm in given]))


def _scored(
    plan: Plan, rules: FoldRules, x: Floats, test: Ints, following: Ints, choices: dict[str, Ints]
) -> Scored:
    cohort, completed = plan.cohort, map(rules.encoder.transform, plan.imputations or ())
    each = [score_arms(cohort, rules.training, own, test) for own in list(completed) or [x]]
    arms, is_imputed = averaged(each), len(each) > 1
    singles = {treat_all(name): np.full(len(test), code) for code, name in enumerate(cohort.arms)}

    def summed(curves: CurveScores | None, power: int = 1) -> dict[str, Floats]:
        by_rule = curves.under(singles | choices, OBSERVED) if curves else {}
        return {rule: (cohort.share[test] * own.T**power).T.sum(0) for rule, own in by_rule.items()}

    products = None
    if arms.curves:
        given = [choices.get(rule, arm) for rule, arm in singles.items()]
        products = arms.curves.area_products(
            given, cohort.share[test], rules.training.survival.horizon
        )
    measured, model = None, _primary_model(plan, rules)
    if parts := arms.parts:
        risks = np.empty((*arms.scores.shape, 0))
        if isinstance(model, JointModel):
            risks = model.main_measures(model.predictor(x[test]))[..., 1:, RISK]
        imputed = np.array([own.parts.scores for own in each if own.parts]) if is_imputed else None
        measured = Measured(parts.scores, parts.response, risks, summed(parts.causes), imputed)
    return Scored(
        scores=arms.scores,
        predicted=arms.predicted,
        propensity=arms.propensity,
        response=arms.response,
        weight=arms.weight,
        next_choices=_choices(plan, rules, x, following),
        ranking=_ranking(plan, rules, x, test),
        next_ranking=_ranking(plan, rules, x, following),
        curves=summed(arms.curves),
        curve_squares=summed(arms.curves, 2),
        forecast=_forecast(plan, rules, x, test, arms.observed),
        measured=measured,
        imputed=np.array([own.scores for own in each]) if is_imputed else None,
        area_products=products,
    )


def _primary_model(plan: Plan, rules: FoldRules) -> Model:
    primary = rules.policies[plan.settings.methods[0]]
    return primary.model if isinstance(primary, SupportedRule) else rules.training.model


def _ranking(plan: Plan, rules: FoldRules, x: Floats, rows: Ints) -> Ranking:
    assert rules.support is not None
    supported = rules.support(x[rows], of_rows(plan.cohort.eligible, rows))
    return Ranking(_primary_model(plan, rules).merit(x[rows]), supported)


def _forecast(plan: Plan, rules: FoldRules, x: Floats, test: Ints, observed: Floats) -> Forecast:
    kind, training, x = plan.cohort.kind, rules.training, x[test]
    reference = kind.reference(training.x, training.arm, training.n_arms, training.outcome, x)
    return Forecast(
        kind.figures(_primary_model(plan, rules), x, plan.cohort.sign),
        reference[np.arange(len(x)), plan.cohort.arm[test]],
        observed,
    )
