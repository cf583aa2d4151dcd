"""Signs that another table was misread, which can be seen before the rule is tested on it."""

import numpy as np

from mlitr_core.advice.phrases import plain
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.outcomes import Survival
from mlitr_core.study.outcome_words import event_noun
from mlitr_core.validation.translation import Translation

_FAR_APART = 0.4
"""Shares with the event that differ by more suggest a status whose codes were swapped."""


def doubts(translation: Translation, cohort: Cohort) -> dict[str, str]:
    """A sentence under each doubt's code. `cohort` is what the translation makes of the table."""
    mapping, present = translation.mapping, translation.present
    found = {"events": _about_events(translation.cohort, cohort)}
    found |= {f"codes:{n}": _about_codes(translation, n) for n in mapping.codes if n in present}
    found |= {f"factor:{n}": _about_factor(translation, n) for n in mapping.factors if n in present}
    return {code: text for code, text in found.items() if text}


def _about_events(first: Cohort, cohort: Cohort) -> str:
    if first.events is None or cohort.events is None:
        return ""
    event = "died" if event_noun(first.shown_outcome) == "death" else "had the event"
    before, here = _ever(first), _ever(cohort)
    when = "in the end"
    if here not in (0, 1) or before == here:
        before, here = float(first.events.mean()), float(cohort.events.mean())
        if abs(here - before) <= _FAR_APART:
            return ""
        when = "by the horizon"
    if isinstance(cohort.outcome, Survival):
        event = f"{event} {when}"
    return (
        f"Read this way, {here:.0%} of these patients {event}, against {before:.0%} of the "
        "first cohort. Check what each value of the outcome means."
    )


def _ever(cohort: Cohort) -> float:
    """The share with the event, at whatever time."""
    outcome = cohort.outcome
    return float(np.mean(outcome.event if isinstance(outcome, Survival) else outcome))


def _about_codes(translation: Translation, name: str) -> str:
    """Values may well be merged, if all were stated and the column still tells patients apart."""
    read, choices = list(translation.codes(name).values()), translation.choices(name)
    known, label = [to for to in read if to], translation.cohort.label(name)
    if set(choices) <= set(known):
        return ""
    if len(read) > 1 and None not in read and len(set(known)) == 1:
        return (
            f'Every known value of "{label}" is read as "{choices[known[0]]}". Check what each of '
            "them means."
        )
    if len(set(known)) < len(known) and len(translation.mapping.codes[name]) < len(read):
        return (
            f'Two values of "{label}" are read as one, and one of the first cohort\'s is then '
            "missing. If its codes are shifted, state what each of them means."
        )
    return ""


def _about_factor(translation: Translation, name: str) -> str:
    """A factor of 1 is the user's word that the unit is the same, and is not asked about again."""
    factor = translation.mapping.factors[name]
    if factor == 1 or (odd := translation.other_unit(name)) is None:
        return ""
    return (
        f'Multiplied by {factor:g}, "{translation.cohort.label(name)}" has a median of '
        f"{plain(odd.here)}, against {plain(odd.first)} in the first cohort. Check the factor."
    )
