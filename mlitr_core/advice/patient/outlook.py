"""Patients' causes and further outcomes, rounded as a card prints them."""

from dataclasses import dataclass, replace

import numpy as np

from mlitr_core.advice.patient.decision import Decisions
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.quantities import Quantity, quantities
from mlitr_core.advice.rule.worth import joint_model
from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.study.outcome_words import event_noun


@dataclass(frozen=True, eq=False)
class Line:
    """A figure and the ends of its range, for each patient and arm: (3, n, k).

    `exact` has a chance from 0 to 1. `shown` has it in 100, and everything rounded. `name` is
    the study's, for a further outcome.
    """

    label: str
    exact: Floats
    shown: Floats
    decimals: int = 0
    is_chance: bool = True
    name: str = ""


@dataclass(frozen=True, eq=False)
class Outlook:
    """`people` are 100 at the horizon: free of events, then by cause. Only a time has them."""

    people: tuple[Line, ...] = ()
    further: tuple[Line, ...] = ()


def outlook(rule: FittedRule, cohort: Cohort, x: Floats, found: Decisions) -> Outlook:
    """For the patients `x`, (n, p). Those free of events are rounded like the card's other chances,
    and the causes share out the rest."""
    if (measures := found.expected.measures) is None:
        return Outlook()
    main, *others = quantities(cohort)
    exact = {each: each.with_range(measures) for each in (main, *others)}
    causes = [each for each in others if each.role == "risk"]
    people, had = [], {0: (100 * exact[main][0]).round(main.decimals)}
    if (horizon := cohort.study.outcome.horizon) is not None:
        ends = rule.expectation.survival_range(x, horizon, found.blanks)
        assert ends is not None
        chance = rule.expectation.survival(x, np.array([horizon]))[..., 0]
        free = np.array([chance, *ends])
        people = [_line(main.phrases.state.capitalize(), free, (100 * chance).round())]
        had[0] = 100 - people[0].shown[0]
        if causes:
            counts = apportioned(100 * np.array([exact[each][0] for each in causes]), had[0])
            had |= {each.place: own for each, own in zip(causes, counts, strict=True)}
            people += [_line(_fate(each), exact[each], had[each.place]) for each in causes]
        else:
            people.append(_line(_fate(main), 1 - free[[0, 2, 1]], had[0]))
    further = []
    for each in others[len(causes) :]:
        figure = (each.factor * exact[each][0]).round(each.decimals)
        if each.is_chance:
            is_turned = each.role == "also_survival"
            had[each.place] = _nested(rule, each.place, 100 - figure if is_turned else figure, had)
            figure = 100 - had[each.place] if is_turned else had[each.place]
        line = _line(each.label, exact[each], figure, each.decimals, each.is_chance)
        further.append(replace(line, name=each.name))
    return Outlook(tuple(people), tuple(further))


def apportioned(shares: Floats, total: Floats) -> Floats:
    """Whole numbers near `shares`, (m, ...), that add up to `total`: by largest remainders."""
    whole = np.floor(shares)
    turn = np.argsort(np.argsort(whole - shares, axis=0, kind="stable"), axis=0)
    return np.asarray(whole + (turn < total - whole.sum(axis=0)))


def _nested(rule: FittedRule, place: int, own: Floats, had: dict[int, Floats]) -> Floats:
    """How many `had` the part at `place`, so that rounding crosses no part before it."""
    for bound in joint_model(rule).bounds:
        if bound.target == place and bound.at is None:
            own = (np.maximum if bound.includes else np.minimum)(own, had[bound.source])
    return own


def _line(
    label: str, exact: Floats, figure: Floats, decimals: int = 0, is_chance: bool = True
) -> Line:
    low, high = ((100 if is_chance else 1) * exact[1:]).round(decimals)
    shown = np.array([figure, np.minimum(low, figure), np.maximum(high, figure)]).round(
        max(decimals, 1)
    )
    decimals += not np.allclose(shown, shown.round(decimals), rtol=0)  # held to a finer figure
    return Line(label, exact, shown + 0.0, decimals, is_chance)


def _fate(quantity: Quantity) -> str:
    is_death = event_noun(quantity.phrases.outcome) == "death"
    if not quantity.name:
        return "Died" if is_death else "Had the event"
    return f"Died: {quantity.name}" if is_death else f"First event: {quantity.name}"
