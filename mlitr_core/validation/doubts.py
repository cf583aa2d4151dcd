"""Signs that another table was misread, which can be seen before the rule is tested on it."""

import numpy as np

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.findings import Cell, ColumnName, Finding, Term, by_harm, finding
from mlitr_core.outcomes import Survival
from mlitr_core.study.outcome_words import event_noun
from mlitr_core.validation.further import UNKNOWN_CAUSE
from mlitr_core.validation.translation import Translation

_FAR_APART = 0.4
"""Shares with the event that differ by more suggest a status whose codes were swapped."""


def doubts(translation: Translation, cohort: Cohort) -> tuple[Finding, ...]:
    """`cohort` is what the translation makes of the table."""
    mapping, present = translation.mapping, translation.present
    found = [_about_events(translation.cohort, cohort)]
    for name in cohort.also:
        found.append(_about_events(_having(translation.cohort, name), _having(cohort, name), name))
    found += [_about_codes(translation, name) for name in mapping.codes if name in present]
    found += [_about_factor(translation, name) for name in mapping.factors if name in present]
    return by_harm(each.labelled(translation.cohort.label) for each in found if each)


def _having(cohort: Cohort, name: str) -> Cohort:
    return cohort.about(name).without(~cohort.also[name].known, name)


def _about_events(first: Cohort, cohort: Cohort, further: str = "") -> Finding | None:
    if first.events is None or cohort.events is None or not len(cohort):
        return None
    before, here = _ever(first), _ever(cohort)
    if is_partial := here not in (0, 1) or before == here:
        before, here = float(first.events.mean()), float(cohort.events.mean())
        if abs(here - before) <= _FAR_APART:
            return None
    return finding(
        "unlike-event-rate",
        here=here,
        first=before,
        died=event_noun(first.shown_outcome) == "death",
        by_horizon=is_partial and cohort.kind.is_timed,
        outcome=Term(further) if further else None,
    )


def _ever(cohort: Cohort) -> float:
    """The share with the event, at whatever time."""
    outcome = cohort.outcome
    return float(np.mean(outcome.event if isinstance(outcome, Survival) else outcome))


def _about_codes(translation: Translation, name: str) -> Finding | None:
    """Values may well be merged, if all were stated and the column still tells patients apart."""
    read, choices = list(translation.codes(name).values()), translation.choices(name)
    known = [to for to in read if to]
    if set(choices) - {UNKNOWN_CAUSE} <= set(known):
        return None
    if len(read) > 1 and None not in read and len(set(known)) == 1:
        return finding("codes-read-as-one", column=ColumnName(name), value=Cell(choices[known[0]]))
    if len(set(known)) < len(known) and len(translation.mapping.codes[name]) < len(read):
        return finding("shifted-codes", column=ColumnName(name))
    return None


def _about_factor(translation: Translation, name: str) -> Finding | None:
    """A factor of 1 is the user's word that the unit is the same, and is not asked about again."""
    factor = translation.mapping.factors[name]
    if factor == 1 or (odd := translation.other_unit(name)) is None:
        return None
    here, first = odd.medians
    return finding(
        "unlikely-factor", factor=factor, column=ColumnName(name), here=here, first=first
    )
