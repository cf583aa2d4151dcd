"""The patient card as HTML. The screen, the printout and the download are the same card."""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from mlitr_core import __version__
from mlitr_core.advice.patient.card import Card, Option
from mlitr_core.advice.phrases import as_shown
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.quantities import horizon_name
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.findings import Audience
from mlitr_core.outcomes import Phrases
from mlitr_core.reporting.documents.card_outlook import OutlookTables, outlook_tables
from mlitr_core.reporting.documents.card_picture import card_picture
from mlitr_core.reporting.documents.templates import render, today
from mlitr_core.reporting.figures.style import arm_colours
from mlitr_core.validation.result import Validation, card_line
from mlitr_core.wording.grammar import listed, set_off

_MOST_VALUES = 36
_COMPARED = 3
_LINES_ON_A_PAGE = 46
_FIXED_LINES = 17
_REST = "The treatment itself, and all else"


class _Side(NamedTuple):
    """What speaks for an `arm`: each reason's name, value and size."""

    title: str
    arm: str
    reasons: list[tuple[str, str, float]]


def render_card(
    card: Card,
    rule: FittedRule,
    cohort: Cohort,
    patient: str,
    source: str,
    whole: bool = False,
    validations: Sequence[Validation] = (),
) -> str:
    """The card for the one called `patient`, from the analysis called `source`.

    `whole` gives a file of its own, without the IDs of past patients. Otherwise it is a fragment,
    to be styled by `card.css`. The rule's `validations` get one line: the first caution, if they
    went badly. Good ones say nothing for advice that follows a patient's own answer.
    """
    if card.worth:
        cohort = replace(cohort, study=cohort.study.with_worth(card.worth))
    elsewhere = "" if card.arm is None else card_line(validations)
    cautions = list(card.cautions)
    if elsewhere and any(each.is_bad_news for each in validations):
        cautions, elsewhere = [elsewhere, *cautions], ""
    elsewhere = "" if card.worth else elsewhere
    about_study = card.concerns.gravest(Audience.BEDSIDE)
    if card.concerns.bears_on_all:
        cautions, about_study = [about_study, *cautions], ""
    phrases, colours = cohort.unweighed.phrases, arm_colours(cohort.arms)
    options = tuple(
        each for each in card.options if each.is_supported or not rule.edition.closes_rare_arms
    )
    sides, likeness = _sides(card, cohort, cohort.phrases), _likeness(card, cohort)
    outlook = outlook_tables(card, options, cohort)
    ranked = pd.Series(rule.relevance, cohort.study.covariates).sort_values(
        ascending=False, kind="stable"
    )
    compared, slight = list(ranked.index[:_COMPARED]), set(ranked.index[_MOST_VALUES:])
    values = {
        cohort.label(name): as_shown(cohort, name, value)
        for name, value in card.values.items()
        if name not in slight
    }
    return render(
        "card_page.html" if whole else "card.html",
        card=card,
        cohort=cohort,
        phrases=phrases,
        colours=colours,
        patient=patient,
        source=source,
        version=__version__,
        picture=card_picture(options, phrases, colours) if options else None,
        options=options,
        outlook=outlook,
        cautions=cautions,
        sides=sides,
        largest=max((size for side in sides for *_, size in side.reasons), default=0),
        likeness=likeness,
        whole=whole,
        today=today(),
        compared=compared,
        ids=None if whole else cohort.ids,
        values=values,
        shown=partial(as_shown, cohort),
        elsewhere=elsewhere,
        about_study=about_study,
        zoom=_zoom(card, cautions, [elsewhere, likeness], about_study, sides, values, outlook),
    )


def card_table(card: Card, cohort: Cohort) -> pd.DataFrame:
    """The card's table of options, unrounded."""
    phrases = cohort.unweighed.phrases
    state, origin = phrases.state.capitalize(), phrases.origin and f" from {phrases.origin}"
    lines = [(f"{e.label}, by {horizon_name(phrases)}", e) for e in card.outlook.people[1:]]
    lines += [(each.label, each) for each in card.outlook.further]

    def parts(option: Option) -> dict[str, object]:
        ranged = [(name, line.exact[:, 0, cohort.arms.index(option.arm)]) for name, line in lines]
        ranged += [("Net", np.array(option.weighed))] if option.weighed else []
        return {
            name + end: float(figure)
            for name, figures in ranged
            for end, figure in zip(("", ", low", ", high"), figures, strict=True)
        }

    return pd.DataFrame(
        {
            "Treatment": option.arm,
            "Expected": option.mean,
            "Low": option.low,
            "High": option.high,
            **{f"{state} at {time}{origin}": chance for time, chance in option.landmarks.items()},
            **{
                f"{state} at {time}{origin}, {end}": chance
                for time, ends in option.ranges.items()
                for end, chance in zip(("low", "high"), ends, strict=True)
            },
            **parts(option),
            **({} if option.chance_best is None else {"Chance of being best": option.chance_best}),
            "Remarks": "; ".join(option.remarks),
            **({"Weighing": card.weighing} if card.weighing else {}),
        }
        for option in card.options
        if option.is_supported or option.chance_best is None
    )


def _sides(card: Card, cohort: Cohort, phrases: Phrases) -> list[_Side]:
    """What speaks for each of the two arms that are weighed. Nothing is listed that rounds to 0."""
    if not card.pair:
        return []
    first, second = card.pair
    titles = [f"What speaks for {set_off(arm)}" for arm in card.pair]
    if len(card.headline.arms) == 1:
        titles = [
            f"Why {set_off(first)} rather than {set_off(second)}?",
            f"{titles[1]}, but not enough",
        ]
    pushes = [
        (cohort.label(name), as_shown(cohort, name, card.values[name]), push)
        for name, push in map(astuple, card.reasons)
    ]
    sides = []
    for title, arm, sign in zip(titles, card.pair, (1, -1), strict=True):
        reasons = [
            (name, value, sign * push)
            for name, value, push in (*pushes[::sign], (_REST, "", card.rest))
            if round(phrases.factor * sign * push, phrases.decimals) > 0
        ]
        sides += [_Side(title, arm, reasons)] * bool(reasons)
    return sides


def _likeness(card: Card, cohort: Cohort) -> str:
    """In what the past patients are like this one, and which arms have none."""
    if cohort.is_stand_in:
        return "None can be shown: this rule was exported without its patients."
    shared = listed([cohort.label(name) for name in card.shared], 8)
    had = {past.arm for past in card.similar}
    absent = [each for each in card.options if each.arm not in had]
    lacking = listed([each.arm for each in absent if each.is_supported], joint="or")
    rare = listed([each.arm for each in absent if not each.is_supported], joint="or")
    if not card.similar and not rare:
        return f"There are none: no past patient is like this one in {shared}."
    if card.similar:
        alike = f"They are like this patient in {shared}." if shared else ""
        alike += f" No such patient had {lacking}." if lacking else ""
    else:
        alike = f"No past patient who had {lacking} is like this one in {shared}."
    few = f" Nobody who had {rare} is shown: too few were like this patient to learn from."
    return (alike + few * bool(rare)).strip()


def _zoom(
    card: Card,
    cautions: list[str],
    notes: list[str],
    about_study: str,
    sides: list[_Side],
    values: dict[str, str],
    outlook: OutlookTables | None,
) -> float:
    """The largest type, as a share of the usual size, in which the card prints on one page."""
    standing = [*card.closed.values(), *card.guidelines, *filter(None, notes)]
    standing += filter(None, [card.weighing, card.trade_off])
    closing = card.evidence + about_study

    def height(zoom: float) -> float:
        """In lines of the usual size. The factors follow `card.css`."""

        def lines(text: str, width: float) -> int:
            return math.ceil(len(text) * zoom / width)

        rows = (max(2.1, lines(o.arm, 12 / zoom**2) + bool(o.remarks)) for o in card.options)
        return zoom * (
            _FIXED_LINES
            + 1.6 * lines(card.headline.text, 30)
            + 1.15 * (lines(card.headline.leaning, 75) + lines(card.sentence, 80))
            + sum(lines(caution, 95) for caution in cautions)
            + sum(0.3 + lines(line, 80) for line in standing)
            + max(10, 3.3 + sum(rows))
            + (outlook.height(zoom) if outlook else 0)
            + sum(1 + lines(side.title, 85) for side in sides)
            + sum(1.1 * lines(name + value, 40) for s in sides for name, value, _ in s.reasons)
            + sum(1.1 * lines(line, 80) for line in card.answers)
            + sum(0.35 + lines(past.arm, 20) for past in card.similar)
            + lines("    ".join(map(": ".join, values.items())), 90)
            + lines(closing, 110)
        )

    zooms = [percent / 100 for percent in range(100, 30, -2)]
    return next((zoom for zoom in zooms if height(zoom) <= _LINES_ON_A_PAGE), zooms[-1])
