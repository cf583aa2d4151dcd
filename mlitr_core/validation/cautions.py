"""What a reader must know of a test on another cohort. No sentence quotes a patient's own cell."""

from collections.abc import Iterator

import numpy as np

from mlitr_core.advice.phrases import plain
from mlitr_core.cohort.cohort import SMALLEST_ARM, Cohort
from mlitr_core.cohort.new_patients.reading import Patients
from mlitr_core.evaluation.value_words import guideline_phrase, percent
from mlitr_core.reading.text import name_key
from mlitr_core.study.formula_words import in_words
from mlitr_core.study.outcome_words import is_any_death
from mlitr_core.validation.frozen import Frozen, Tested
from mlitr_core.validation.mapping import ABSENT
from mlitr_core.validation.translation import Translation
from mlitr_core.validation.verdict import unsupported_share
from mlitr_core.wording.grammar import counted, listed, quoted

UNFIT_RULE = (
    "The first cohort's treatments can hardly be compared, so its rule is not fit for use, "
    "whatever is found here. This tests the choices that it would have made."
)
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


def about_reading(translation: Translation) -> Iterator[str]:
    first, own = translation.cohort, translation.study
    for each in translation.other_units:
        yield (
            f'"{first.label(each.column)}" seems to be in another unit: its median is '
            f"{plain(each.here)} here, and was {plain(each.first)} in the first cohort. State the "
            "factor that converts it, or 1 if the unit is the same, on the Validate screen or in "
            "a mapping file."
        )
    if absent := [first.label(n) for n in translation.needed if translation.sources[n] == ABSENT]:
        yield (
            f"Not recorded here: {listed(absent)}. The rule took the typical value for everyone, "
            "and the comparison of treatments could not allow for it."
        )
    if own is None:
        return
    here, before = own.outcome, first.study.outcome
    if (here.columns, here.parts) != (before.columns, before.parts):
        event = "death" if is_any_death(first.shown_outcome) else "the event"
        recoded = f", with other values for {event}" * (here.event_values != before.event_values)
        yield (
            f"The outcome is read from {quoted(here.columns.values())} here, and the rule's from "
            f"{quoted(before.columns.values())}{recoded}. "
            "The test holds only if both are the same outcome."
        )
    if lost := [each for each in first.study.include if each not in own.include]:
        yield (
            f"The rule was learned from patients who met {listed(lost)}, which this study does not "
            "ask for. Add it under include, unless the rule is meant for others too."
        )


def about_arms(frozen: Frozen, tested: Tested, before: Cohort) -> Iterator[str]:
    """`before` is the other cohort with all the rule's arms."""
    if tested.untested:
        had = [
            f"{arm} ({size or 'no'} patient{'s' * (size != 1)})"
            for arm, size in tested.untested.items()
        ]
        text = (
            f"Not tested, for want of {SMALLEST_ARM} eligible patients who had it: {listed(had)}."
        )
        if (share := float(tested.diverted.mean())) and len(tested.cohort.arms) > 1:
            text += (
                f" The rule would give that to {percent(share)} of these patients, and was tested "
                "with its next choice for them."
            )
        yield text
    for name, stated in before.guidelines.items():
        if np.isin(np.array(before.arms)[stated], list(tested.untested)).any():
            yield (
                f"Where {guideline_phrase(name)} gives a treatment that was not tested, its value "
                "is that of giving the best other one."
            )
    if (share := unsupported_share(tested)) > _MUCH_UNSUPPORTED:
        yield (
            f"The rule gives {share:.0%} of these patients a treatment that almost nobody like "
            "them had here. For them its value rests on models, not on similar patients. A "
            "cohort in which that treatment is commoner would test it better."
        )
    cap = frozen.rule.cap
    if cap and cap.least_gain is not None and (arm := before.arms[cap.arm]) in tested.cohort.arms:
        given = tested.values[0].shares[tested.cohort.arms.index(arm)]
        yield (
            f"The rule was tested with its limit of {100 * cap.share:g}% on {arm}, which is a bar "
            f"on the expected gain: {given:.0%} of these patients clear it. Its rivals have no "
            "limit."
        )


def about_reach(frozen: Frozen, tested: Tested, read: Patients) -> Iterator[str]:
    """A few patients outside the rule's reach are no cause for a warning, but a new category is."""
    rule, covariates, rows = frozen.rule, tested.covariates, tested.cohort.rows
    blank = [[name in read.filled[row] for name in covariates] for row in rows]
    unreadable = covariates.isna().to_numpy() & ~np.array(blank)
    if np.mean(~tested.advised) <= _NOTABLE_SHARE and not unreadable.any():
        return
    beyond = rule.reach.assess(covariates, rule.encoder.transform(covariates)).outside
    counts = (unreadable | beyond)[~tested.advised].sum(axis=0)
    order = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), _MOST_NAMED)]
    names = [frozen.cohort.label(str(covariates.columns[place])) for place in order]
    cause = f" Check the values, codes and units of {listed(names)}." if names else ""
    yield (
        f"The rule gives no recommendation to {np.sum(~tested.advised):,} of these "
        f"{len(rows):,} patients, who are outside its reach. They count as given the best single "
        f"treatment.{cause}"
    )
