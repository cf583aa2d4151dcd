"""Causes that are seldom seen, and what is doubtful in a study's further outcomes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mlitr_core.checks.codes_and_units import codes_in_outcome
from mlitr_core.checks.outcome.competing_events import censored_events
from mlitr_core.checks.outcome.outcome_columns import doubtful_events
from mlitr_core.checks.outcome.outcome_meaning import crossed_endpoints, reversed_outcome
from mlitr_core.cohort.building import Selection
from mlitr_core.findings import PHRASES, Arm, Finding, Remedy, Term, finding, phrase
from mlitr_core.observed import Competing
from mlitr_core.study.definition import Study
from mlitr_core.study.outcome_keys import keys_of_parts
from mlitr_core.study.remedies import remedy

_FEWEST_EVENTS = 10
_OFTEN = 0.2
_OPENING = PHRASES["in-further-outcome"]
_AS_FOR_THE_MAIN = (
    reversed_outcome,
    crossed_endpoints,
    censored_events,
    doubtful_events,
    codes_in_outcome,
)


def rare_causes(selection: Selection) -> Iterator[Finding]:
    cohort = selection.cohort
    if isinstance(cohort.outcome, Competing):
        counts = cohort.outcome.by_cause.sum(axis=0)
        for name, count in zip(cohort.study.outcome.cause_names, counts, strict=True):
            if count < _FEWEST_EVENTS:
                yield finding("rare-cause", cause=Term(name), events=count)


def often_blank(selection: Selection) -> Iterator[Finding]:
    """In any one arm, since each arm's figure rests on its own patients."""
    cohort = selection.cohort
    for name, further in cohort.also.items():
        blank = np.bincount(cohort.arm[~further.known], minlength=len(cohort.arms))
        worst = int((blank / cohort.arm_sizes).argmax())
        if blank[worst] > _OFTEN * (size := cohort.arm_sizes[worst]):
            yield finding(
                "further-often-blank",
                outcome=Term(name),
                share=phrase("share", part=blank.sum(), whole=len(cohort)),
                worst=phrase(
                    "share-in-arm", part=blank[worst], whole=size, arm=Arm(cohort.arms[worst])
                ),
            )


def doubtful_further(selection: Selection) -> Iterator[Finding]:
    """What would be said of each if it were the main outcome."""
    study = selection.cohort.study
    told = {*study.outcome.columns.values(), *study.treatment_columns}
    for name, further in selection.cohort.also.items():
        cohort = selection.cohort.about(name).without(~further.known, "")
        alone = replace(selection, cohort=cohort, outcomes=selection.further[name], further={})
        for check in _AS_FOR_THE_MAIN:
            for found in check(alone):
                if check is not codes_in_outcome or not told.issuperset(found.columns):
                    yield _about_further(found, study, name)


def _about_further(found: Finding, study: Study, name: str) -> Finding:
    """The main outcome's figures stand, so a censored event here has a code of its own."""
    if found.code == "censored-competing-event":
        found = replace(found, code="censored-in-further-outcome", severity="warning")
    return replace(
        found,
        template=f"{_OPENING} {found.template}",
        values={**found.values, "further": Term(name)},
        remedies=tuple(each for own in found.remedies for each in _in_study(own, study, name)),
    )


def _in_study(own: Remedy, study: Study, name: str) -> list[Remedy]:
    """A remedy of the further outcome alone, as a change to the whole study."""
    spec, keys, whole = own.study.outcome, own.study.stated_keys(), study.stated_keys()
    if spec.causes:
        keys["outcome"] |= keys_of_parts(spec.parts, bool(spec.start)) | {"causes": ()}
    keys["also"] = whole["also"] | {name: keys["outcome"]}
    return remedy(
        f"{name}: {own.label}", keys | {"outcome": whole["outcome"], "worth": study.worth}
    )
