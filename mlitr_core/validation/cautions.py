"""What a reader must know of a test on another cohort."""

from collections.abc import Iterator

import numpy as np

from mlitr_core.cohort.cohort import SMALLEST_ARM, Cohort
from mlitr_core.cohort.new_patients.reading import Patients
from mlitr_core.evaluation.value_words import guideline_phrase, percent
from mlitr_core.findings import Arm, ColumnName, Finding, Term, finding, phrase
from mlitr_core.reading.text import name_key
from mlitr_core.study.formula_words import in_words
from mlitr_core.study.outcome_words import is_any_death
from mlitr_core.validation.frozen import Frozen, Tested
from mlitr_core.validation.mapping import ABSENT
from mlitr_core.validation.translation import Translation
from mlitr_core.validation.verdict import unsupported_share
from mlitr_core.wording.grammar import counted

_NOTABLE_SHARE = 0.05
_MUCH_UNSUPPORTED = 0.1
_MOST_NAMED = 3


def read_as(translation: Translation) -> Iterator[str]:
    """Each departure from reading the table by the first cohort's names, codes and units."""
    label, mapping = translation.cohort.label, translation.mapping
    for name, source in translation.sources.items():
        if source and name_key(source) != name_key(name):
            yield f'{label(name)} was read from "{source}".'
        if (factor := mapping.factors.get(name, 1)) != 1:
            yield f"{label(name)} was multiplied by {factor:g}."
        if codes := mapping.codes.get(name):
            yield f"The meaning of {counted(len(codes), 'value')} of {label(name)} was stated."
    for criterion in mapping.skip:
        yield f"This criterion was not applied: {in_words(criterion, translation.cohort.study)}."


def about_reading(translation: Translation) -> Iterator[Finding]:
    first, own = translation.cohort, translation.study
    for each in translation.other_units:
        now, then = each.medians
        yield finding("unlike-unit", column=ColumnName(each.column), here=now, first=then)
    inputs = (name for name in translation.needed if name in first.inputs)
    if absent := [name for name in inputs if translation.sources[name] == ABSENT]:
        yield finding("covariate-not-recorded", columns=map(ColumnName, absent))
    if own is None:
        return
    here, before = own.outcome, first.study.outcome
    if (here.columns, here.parts) != (before.columns, before.parts):
        event = "death" if is_any_death(first.shown_outcome) else "the event"
        yield finding(
            "other-outcome",
            here=map(ColumnName, here.columns.values()),
            first=map(ColumnName, before.columns.values()),
            event=Term(event) if here.event_values != before.event_values else None,
        )
    if lost := [each for each in first.study.include if each not in own.include]:
        yield finding("criteria-not-applied", criteria=map(Term, lost))


def about_arms(frozen: Frozen, tested: Tested, before: Cohort) -> Iterator[Finding]:
    """`before` is the other cohort with all the rule's arms."""
    if sizes := tested.untested:
        diverted = float(tested.diverted.mean()) if len(tested.cohort.arms) > 1 else 0
        yield finding(
            "arm-untested",
            fewest=SMALLEST_ARM,
            arms=(
                phrase("arm-with-size", arm=Arm(a), patients=n or None) for a, n in sizes.items()
            ),
            diverted=Term(percent(diverted)) if diverted else None,
        )
    for name, stated in before.guidelines.items():
        if np.isin(np.array(before.arms)[stated], list(tested.untested)).any():
            yield finding("guideline-gives-untested", guideline=Term(guideline_phrase(name)))
    if (share := unsupported_share(tested)) > _MUCH_UNSUPPORTED:
        yield finding("unsupported-choices", share=share)
    cap = frozen.rule.cap
    if cap and cap.least_gain is not None and (arm := before.arms[cap.arm]) in tested.cohort.arms:
        given = tested.values[0].shares[tested.cohort.arms.index(arm)]
        yield finding("tested-with-limit", percent=100 * cap.share, arm=Arm(arm), given=given)


def about_reach(frozen: Frozen, tested: Tested, read: Patients) -> Iterator[Finding]:
    """A few patients outside the rule's reach are no cause for a warning, but a new category is."""
    rule, covariates, rows = frozen.rule, tested.covariates, tested.cohort.rows
    blank = [[name in read.filled[row] for name in covariates] for row in rows]
    unreadable = covariates.isna().to_numpy() & ~np.array(blank)
    if np.mean(~tested.advised) <= _NOTABLE_SHARE and not unreadable.any():
        return
    beyond = rule.reach.assess(covariates, rule.encoder.transform(covariates)).outside
    counts = (unreadable | beyond)[~tested.advised].sum(axis=0)
    order = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), _MOST_NAMED)]
    names = (ColumnName(str(covariates.columns[place])) for place in order)
    yield finding(
        "outside-reach", outside=np.sum(~tested.advised), patients=len(rows), columns=names
    )
