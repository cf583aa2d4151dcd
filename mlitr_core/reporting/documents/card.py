"""The patient card as HTML. The screen, the printout and the download are the same card."""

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
from mlitr_core.reporting.documents.card_outlook import outlook_tables
from mlitr_core.reporting.documents.card_picture import card_picture
from mlitr_core.reporting.documents.templates import render, today
from mlitr_core.reporting.figures.style import arm_colours
from mlitr_core.validation.result import Validation, card_line
from mlitr_core.wording.grammar import arms_listed, listed

_MOST_VALUES = 36
_COMPARED = 3
_REST = "The treatment itself, and all else"


class _Bar(NamedTuple):
    """A patient's `value` that speaks for an `arm`."""

    name: str
    value: str
    arm: str
    size: float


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
    is_warned = any(each.is_for_cards for each in card.concerns.findings)
    about_study = card.concerns.gravest(Audience.BEDSIDE) if is_warned else ""
    if card.concerns.bears_on_all:
        cautions, about_study = [about_study, *cautions], ""
    phrases, colours = cohort.unweighed.phrases, arm_colours(cohort.arms)
    options = tuple(
        each for each in card.options if each.is_supported or not rule.edition.closes_rare_arms
    )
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
        outlook=outlook_tables(card, options, cohort),
        cautions=cautions,
        bars=_bars(card, cohort),
        likeness=_likeness(card, cohort),
        whole=whole,
        today=today(),
        compared=compared,
        ids=None if whole else cohort.ids,
        values=values,
        shown=partial(as_shown, cohort),
        elsewhere=elsewhere,
        about_study=about_study,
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


def _bars(card: Card, cohort: Cohort) -> list[_Bar]:
    """What speaks for the first of the two arms that are weighed, then for the second.

    Nothing is listed that rounds to 0. One bar alone would only repeat the table's gap.
    """
    pushes = [
        (cohort.label(name), as_shown(cohort, name, card.values[name]), push)
        for name, push in map(astuple, card.reasons)
    ]
    bars = [
        _Bar(name, value, arm, sign * push)
        for arm, sign in zip(card.pair, (1, -1), strict=False)
        for name, value, push in (*pushes[::sign], (_REST, "", card.rest))
        if round(cohort.phrases.factor * sign * push, cohort.phrases.decimals) > 0
    ]
    return bars if len(bars) > 1 else []


def _likeness(card: Card, cohort: Cohort) -> str:
    """In what the past patients are like this one, and which arms have none."""
    if cohort.is_stand_in:
        return "None can be shown: this rule was exported without its patients."
    shared = listed([cohort.label(name) for name in card.shared], 8)
    had = {past.arm for past in card.similar}
    absent = [each for each in card.options if each.arm not in had]
    lacking = arms_listed([each.arm for each in absent if each.is_supported], joint="or")
    rare = arms_listed([each.arm for each in absent if not each.is_supported], joint="or")
    if not card.similar and not rare:
        return f"There are none: no past patient is like this one in {shared}."
    if card.similar:
        alike = f"They are like this patient in {shared}." if shared else ""
        alike += f" No such patient had {lacking}." if lacking else ""
    else:
        alike = f"No past patient who had {lacking} is like this one in {shared}."
    few = f" Nobody who had {rare} is shown: too few were like this patient to learn from."
    return (alike + few * bool(rare)).strip()
