"""A frozen rule tested on another table, from its cells to the verdict."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from mlitr_core.checks.obstacles import withheld
from mlitr_core.checks.registry import check_design
from mlitr_core.checks.sample import arms_without_events
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.named_patients import Naming
from mlitr_core.evaluation.by_outcome import Measure, Part, by_outcome, further_outcomes
from mlitr_core.evaluation.cautions import impossible_values, lucky_leaders, sparse_outcome
from mlitr_core.evaluation.folds import treat_all
from mlitr_core.evaluation.guidelines import guideline_findings
from mlitr_core.evaluation.value_words import horizon_amount
from mlitr_core.evaluation.values import Value, within_range
from mlitr_core.evaluation.verdict import Verdict
from mlitr_core.findings import Finding, Term, by_harm, finding
from mlitr_core.impersonal import is_few
from mlitr_core.learners.eligibility import may_have
from mlitr_core.observed import Competing
from mlitr_core.parallel import one_thread
from mlitr_core.validation import cautions
from mlitr_core.validation.doubts import doubts
from mlitr_core.validation.figures import calibrate_frozen
from mlitr_core.validation.frozen import Frozen, Tested, value_frozen
from mlitr_core.validation.further import weighed
from mlitr_core.validation.horizons import as_far_as_followed
from mlitr_core.validation.other_cohort import OtherCohort, other_cohort
from mlitr_core.validation.result import Validation
from mlitr_core.validation.shared import find_shared
from mlitr_core.validation.shift import shifts
from mlitr_core.validation.translation import Translation
from mlitr_core.validation.verdict import flaws_of, judge_there
from mlitr_core.wording.grammar import listed

_FEWEST_NEW = 30
"""With fewer new patients beside shared ones, the table is the first cohort over again."""
_TOLD_OF_THE_TEST = (
    "emptied-arm",
    "small-arm",
    "blank-covariate",
    "horizon-beyond-follow-up",
    "arm-without-events",
)
"""Findings of the table that the test states in its own terms, or for its own patients."""


def run_validation(
    frozen: Frozen, translation: Translation, basis: str, jobs: int | None = 1
) -> Validation:
    """Test the rule whose `rule_basis` is `basis`."""
    first, other = frozen.cohort, other_cohort(translation)
    cohort, shared, sharing, spoilers = _without_shared(first, other)
    cohort, timing = as_far_as_followed(cohort, first.study)
    with one_thread():
        tested = value_frozen(frozen, cohort, jobs, other.read)
        calibration = calibrate_frozen(frozen, tested)
    outcome = first.shown_outcome.model_copy(update={"horizon": cohort.study.outcome.horizon})
    if odd := [first.label(each.column) for each in translation.other_units]:
        spoilers.append(f"{listed(odd)} may be in another unit than in the first cohort")
    flaws = [*spoilers, *flaws_of(tested)]
    verdict = judge_there(tested, flaws)
    if not flaws:
        verdict = replace(verdict, on_rule=" ".join([verdict.on_rule, *_scope(first, tested)]))
    found = [
        *sharing,
        *timing,
        *doubts(translation, other.cohort),
        *cautions.about_reading(translation),
        *cautions.about_arms(frozen, tested, cohort),
        *cautions.about_reach(frozen, tested, other.read),
        *_about_values(tested, verdict),
    ]
    naming = Naming(other.table, translation.study or other.cohort.study)
    about_table = by_harm(naming.withhold_in(_about_table(other, tested.cohort, translation)))
    first_naming = Naming(other.table, first.study)
    about_test = first_naming.withhold_in(each.labelled(first.label) for each in found)
    return Validation(
        name=translation.table.name,
        basis=basis,
        digest=translation.table.digest,
        arms=first.arms,
        arm_patients=tuple(cohort.arm_patients.tolist()),
        untested=tuple(tested.untested),
        restricted=tuple(compress(tested.cohort.arms, np.sum(~may_have(tested.cohort), axis=0))),
        outcome=outcome,
        is_shortened=outcome.horizon != first.study.outcome.horizon,
        patients=tested.cohort.patients,
        excluded=tuple(
            replace(e, reason=naming.withhold(e.reason)) for e in tested.cohort.excluded
        ),
        shared=shared,
        unadvised=round(tested.cohort.share[~tested.advised].sum()),
        shift=shifts(first, tested.covariates, tested.cohort.share),
        best_single=tested.best_single,
        values=tuple(
            _over_all_arms(within_range(v, tested.cohort), first, tested) for v in tested.values
        ),
        verdict=verdict if flaws else withheld(verdict, tested.cohort, about_table),
        covers="nothing" if spoilers else "figures" if flaws else "rule",
        calibration=calibration,
        parts=tuple(_parts(first, tested)),
        further=further_outcomes(tested.cohort),
        read_as=tuple(map(first_naming.withhold, cautions.read_as(translation))),
        findings=by_harm([*about_table, *about_test]),
        gains={arm: tested.gain(treat_all(arm)) for arm in tested.cohort.arms if not flaws},
        scant=tuple(_scant(tested.cohort)),
    )


def _without_shared(
    first: Cohort, other: OtherCohort
) -> tuple[Cohort, int, list[Finding], list[str]]:
    """The cohort less the first one's patients, their number, the cautions, and the flaws."""
    cohort = other.cohort
    if first.is_stand_in:
        return cohort, 0, [finding("shared-not-sought")], []
    found = find_shared(first, cohort, other.read.covariates.iloc[cohort.rows])
    count = round(cohort.share[found.known].sum())
    if count and np.sum(~found.known) < _FEWEST_NEW:
        caution = finding("same-patients", shared=count, patients=cohort.patients)
        return cohort, count, [caution], ["these are the patients that it was learned from"]
    notes, flaws = [], []
    if count:
        notes.append(finding("shared-left-out", patients=count))
    if found.unplaced:
        flaws.append("some of these patients seem to be in the first cohort too")
        notes.append(finding("hidden-shared-patients", patients=found.unplaced))
    return cohort.without(found.known, "Also in the first cohort"), count, notes, flaws


def _about_values(tested: Tested, verdict: Verdict) -> Iterator[Finding]:
    """What a comparison would find."""
    cohort, stack = tested.cohort, tested.stack
    yield from sparse_outcome(cohort)
    yield from impossible_values(cohort, stack, tested.values)
    yield from guideline_findings(cohort, stack, tested.supported[None])
    if verdict.singles is not None:
        leader = cohort.arms.index(verdict.singles.leader)
        yield from lucky_leaders(cohort, [leader], stack.weights(cohort.arm).mean(axis=0))


def _scope(first: Cohort, tested: Tested) -> list[str]:
    """What the verdict does not cover."""
    outcome, limits = tested.cohort.study.outcome, []
    if tested.untested:
        limits.append(
            f"This is without {listed(list(tested.untested))}, which could not be tested."
        )
    if outcome.horizon and outcome.horizon != first.study.outcome.horizon:
        limits.append(f"It counts only the first {horizon_amount(outcome)}.")
    limits += [
        f"It counts “{name}” only for the first {horizon_amount(spec)}."
        for name, spec in tested.cohort.study.also.items()
        if name in weighed(first.study) and spec.horizon != first.study.also[name].horizon
    ]
    return limits


def _scant(cohort: Cohort) -> Iterator[str]:
    """The outcomes whose figures would tell of a few patients, if they were passed on."""
    further = {n: cohort.about(n).without(~own.known, n) for n, own in cohort.also.items()}
    for name, own in ({"": cohort} | further).items():
        if (events := own.events) is not None:
            sides = (events,) if own.kind.is_timed else (events, ~events)
            if any(is_few(own.share[side].sum().round(6)) for side in sides):
                yield name
    if isinstance(cohort.outcome, Competing):
        counts = (cohort.share @ cohort.outcome.by_cause).round(6)
        yield from compress(cohort.study.outcome.cause_names, map(is_few, counts))


def _parts(first: Cohort, tested: Tested) -> Iterator[Part]:
    def widened(measure: Measure) -> Measure:
        values = (_over_all_arms(value, first, tested) for value in measure.values)
        return replace(measure, values=tuple(values))

    for part in by_outcome(tested.cohort, tested.stack, [tested.rule]):
        yield replace(part, mean=widened(part.mean), risk=part.risk and widened(part.risk))


def _over_all_arms(value: Value, first: Cohort, tested: Tested) -> Value:
    shares = np.zeros(len(first.arms))
    shares[np.isin(first.arms, tested.cohort.arms)] = value.shares
    return replace(value, shares=shares)


def _about_table(other: OtherCohort, tested: Cohort, translation: Translation) -> Iterator[Finding]:
    """What `check` would find. The rule's study is frozen, so advice to change it is left out."""
    found = [each for each in other.findings if each.code not in _TOLD_OF_THE_TEST]
    untested = [Term(name) for name in other.cohort.also if name not in tested.also]
    found = [each for each in found if each.values.get("outcome") not in untested]
    found += arms_without_events(tested)
    if len(tested.arms) > 1:
        found += check_design(tested, other.table)
    for each in found:
        is_frozen = translation.study is None and (each.remedies or each.topic == "overlap")
        yield replace(each, remedies=(), advice="" if is_frozen else each.advice)
