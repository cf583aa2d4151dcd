"""A fitted rule without its patients."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mlitr_core.advice.rule.expectation import Expectation
from mlitr_core.advice.rule.fitted import Cap, FittedRule, expectation_of
from mlitr_core.advice.rule.joint_expectation import JointExpectation
from mlitr_core.advice.rule.reach import Reach, fit_reach
from mlitr_core.advice.rule.tally import TalliedRule, tally_of
from mlitr_core.arrays import Floats
from mlitr_core.cohort.blanks.guessing import Guesser
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import CategoryCoding, Encoder, NumberCoding
from mlitr_core.errors import InputError
from mlitr_core.impersonal import FEWEST
from mlitr_core.learners.policy import BestFigure, LabelSmoother, Policy, SingleArm, TopScore
from mlitr_core.learners.questions import Answer, Tree
from mlitr_core.learners.registry import DEFAULT_METHOD, METHODS
from mlitr_core.learners.support import Support
from mlitr_core.models.joint import JointModel, Model
from mlitr_core.observed import Survival
from mlitr_core.rounding import to_digits
from mlitr_core.sharing.coarsening import cut_at, neighbourhoods
from mlitr_core.sharing.models import Recasting
from mlitr_core.sharing.profile import Marginal, Profile
from mlitr_core.svm.kernels import KernelExpansion

_MOST_CENTRES = 100


def require_exportable(rule: FittedRule) -> None:
    if not isinstance(rule.expectation, Expectation | JointExpectation):
        raise InputError(
            "This rule was learned by an earlier mlitr, whose models cannot be parted from their "
            "patients. Run the comparison again, or mlitr fit, and export the new rule."
        )
    scores = rule.policy.scores if isinstance(rule.policy, TopScore) else None
    if isinstance(scores, KernelExpansion) and scores.kernel.name != "linear":
        raise InputError(
            f"The method “{METHODS[rule.method].label}” chooses by a {scores.kernel.name} kernel, "
            "which sets a new patient beside each past one, so its rule cannot leave without them. "
            f"Learn the rule with “{METHODS[DEFAULT_METHOD].label}” ({DEFAULT_METHOD}), or with "
            "the linear kernel, and export that."
        )


def exported_rule(
    rule: FittedRule, cohort: Cohort, patients: Cohort, profile: Profile, stand_ins: Cohort
) -> TalliedRule:
    """`patients` are the `cohort` with one row each, and the `profile` and `stand_ins` theirs."""
    assert isinstance(rule.expectation, Expectation | JointExpectation)
    assert isinstance(rule.support, Support)
    real, marginals = patients.covariates, profile.covariates
    coarse = pd.DataFrame({name: own.coarse(real[name]) for name, own in marginals.items()})
    guesser = Guesser.fit(coarse)
    codings = (_coding(each, marginals[each.source], coarse) for each in rule.encoder.codings)
    encoder = Encoder(tuple(codings), rule.encoder.guesser and guesser)
    recasting = Recasting(rule.encoder, encoder, real, coarse, stand_ins.covariates)
    model = _model(rule.expectation.model, patients, recasting)
    tally = tally_of(rule, cohort)
    return TalliedRule(
        method=rule.method,
        seed=rule.seed,
        options=rule.options,
        encoder=encoder,
        policy=_policy(rule, model, recasting),
        expectation=expectation_of(model, cohort.sign),
        support=_support(rule.support, recasting, rule.eligible is not None),
        reach=_reach(patients, marginals, recasting.after),
        choices=rule.choices[:0],
        merit=rule.merit[:0],
        supported=None,
        eligible=None if rule.eligible is None else rule.eligible[:0],
        switching=rule.switching.round(2),
        relevance=rule.relevance,
        cap=_rounded_cap(rule.cap),
        guesser=guesser,
        tally=replace(
            tally,
            lead=np.where(tally.both >= FEWEST, tally.lead, 0),
            both=np.where(tally.both >= FEWEST, tally.both, 0),
            cap_if_all_ask=_rounded_cap(tally.cap_if_all_ask),
        ),
    )


def _coding(
    coding: NumberCoding | CategoryCoding, marginal: Marginal, coarse: pd.DataFrame
) -> NumberCoding | CategoryCoding:
    """A rare category keeps its column, under a name that no new patient can be given."""
    if isinstance(coding, CategoryCoding):
        names = {
            level: level if level in marginal.categories else f"(rare category {place})"
            for place, level in enumerate(coding.levels, 1)
        }
        return replace(coding, levels=tuple(names.values()), fill=names[coding.fill])
    assert marginal.numbers is not None
    low, high = marginal.numbers[[0, -1]].tolist() if len(marginal.numbers) else (0.0, 0.0)
    if low == high:
        return NumberCoding(coding.source, "none", low, low, low, 0.0, coding.indicator)
    typical = coarse[coding.source].quantile(0.5, "lower")
    return replace(coding, fill=float(typical), floor=low)


def _model(model: Model, patients: Cohort, recasting: Recasting) -> Model:
    def merits(cohort: Cohort) -> Floats | None:
        return None if isinstance(cohort.outcome, Survival) else cohort.sign * cohort.outcome

    if not isinstance(model, JointModel):
        return recasting.outcome_model(model, merits(patients))
    further = (patients.about(n).without(~own.known, "") for n, own in patients.also.items())
    return replace(
        model,
        main=tuple(recasting.outcome_model(each, merits(patients)) for each in model.main),
        also=tuple(map(recasting.outcome_model, model.also, map(merits, further))),
    )


def _policy(rule: FittedRule, model: Model, recasting: Recasting) -> Policy:
    match policy := rule.policy:
        case TopScore(scores):
            return TopScore(recasting.linear(scores(recasting.invented[0])))
        case BestFigure(_, smoother):
            merit = model.merit(recasting.after)
            return BestFigure(model, smoother and _smoother(smoother, merit))
        case Tree():
            return _tree(policy, recasting.exported)
    assert isinstance(policy, SingleArm)
    return policy


def _smoother(smoother: LabelSmoother, merit: Floats) -> LabelSmoother:
    """Its kernel is centred on some patients' figures. Groups' means take their place."""
    points, full = merit @ smoother.contrasts, smoother.scores
    groups = neighbourhoods(points, max(FEWEST, len(points) // _MOST_CENTRES))
    centres = np.array([points[rows].mean(axis=0) for rows in groups])
    coefficients = np.linalg.lstsq(full.kernel(points, centres), full(points), 1e-8)[0]
    return replace(smoother, scores=KernelExpansion(full.kernel, centres, np.asarray(coefficients)))


def _tree(tree: Tree, exported: Encoder) -> Tree:
    """Its cuts are round already, and each of its ends has ten patients or more."""
    names = {
        full.source: dict(zip(full.levels, own.levels, strict=True))
        for full, own in zip(tree.encoder.codings, exported.codings, strict=True)
        if isinstance(full, CategoryCoding) and isinstance(own, CategoryCoding)
    }

    def renamed(answer: Answer) -> Answer:
        return replace(answer, levels=tuple(names[answer.covariate][n] for n in answer.levels))

    ends = (replace(end, answers=tuple(map(renamed, end.answers))) for end in tree.ends)
    return Tree(exported, tuple(ends))


def _support(support: Support, recasting: Recasting, has_eligibility: bool) -> Support:
    """A group of few patients joins the one before it, or else the one after."""
    levels = recasting.exported.every_level()
    cuts, enough = np.full_like(support.cuts, np.finfo(float).max), np.ones_like(support.enough)
    both = zip(support.levels.of(recasting.before).T, levels.of(recasting.after).T, strict=True)
    for place, (before, after) in enumerate(both):
        sizes = np.bincount(np.searchsorted(support.cuts[place], before))
        kept, known = np.flatnonzero(sizes >= FEWEST), np.sort(after)
        if len(kept) and known[FEWEST - 1] < known[-FEWEST]:
            cuts[place, : len(kept) - 1] = [cut_at(known, sizes[:g].sum()) for g in kept[1:]]
            enough[place, : len(kept)] = support.enough[place, kept]
        elif len(kept):
            enough[place, 0] = support.enough[place, sizes.argmax()]
    propensity = recasting.propensity(support.propensity, has_eligibility * len(support.similar))
    return Support(propensity, support.similar, levels, cuts, enough)


def _reach(patients: Cohort, marginals: dict[str, Marginal], x: Floats) -> Reach:
    """No category that can be given is rare, so none need be counted."""
    reach = fit_reach(patients, x)
    ranges = {
        name: own.numbers[[0, -1]]
        for name, own in marginals.items()
        if own.numbers is not None and len(own.numbers)
    }
    return replace(reach, ranges=ranges, codes={}, counts={}, radius=to_digits(reach.radius, 2))


def _rounded_cap(cap: Cap | None) -> Cap | None:
    """Its bar is one patient's expected gain."""
    if cap is None or cap.least_gain is None:
        return cap
    return replace(cap, least_gain=to_digits(cap.least_gain, 2))
