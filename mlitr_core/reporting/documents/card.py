"""The patient card as HTML. The screen, the printout and the download are the same card."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from mlitr_core import __version__
from mlitr_core.advice.card import Card
from mlitr_core.advice.patient_words import Phrases, as_shown
from mlitr_core.advice.rule import FittedRule
from mlitr_core.reporting.documents.card_picture import card_picture
from mlitr_core.reporting.documents.templates import render
from mlitr_core.reporting.figures.style import arm_colours
from mlitr_core.study.cohort import Cohort
from mlitr_core.validation.result import Validation, card_line

_MOST_VALUES = 36
_COMPARED = 3
_LINES_ON_A_PAGE = 46
_FIXED_LINES = 17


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
    went badly.
    """
    elsewhere = "" if card.arm is None else card_line(validations)
    if elsewhere and any(each.is_bad_news for each in validations):
        card, elsewhere = replace(card, cautions=(elsewhere, *card.cautions)), ""
    phrases, colours = Phrases.of(cohort), arm_colours(cohort.arms)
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
        picture=card_picture(card.options, phrases, colours) if card.options else None,
        compared=compared,
        ids=None if whole else cohort.ids,
        values=values,
        shown=partial(as_shown, cohort),
        elsewhere=elsewhere,
        zoom=_zoom(card, cohort, values, elsewhere),
    )


def card_table(card: Card, cohort: Cohort) -> pd.DataFrame:
    """The card's table of options, unrounded."""
    phrases = Phrases.of(cohort)
    state, origin = phrases.state.capitalize(), phrases.origin and f" from {phrases.origin}"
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
            **({} if option.chance_best is None else {"Chance of being best": option.chance_best}),
            "Remarks": "; ".join(option.remarks),
        }
        for option in card.options
    )


def _zoom(card: Card, cohort: Cohort, values: dict[str, str], elsewhere: str) -> float:
    """The largest type, as a share of the usual size, in which the card prints on one page."""
    standing = [*card.closed.values(), *card.guidelines, *filter(None, [elsewhere])]

    def height(zoom: float) -> float:
        """In lines of the usual size. The factors follow `card.css`."""

        def lines(text: str, width: float) -> int:
            return math.ceil(len(text) * zoom / width)

        why = f"Why {card.arm} rather than {card.runner_up}?"
        rows = (max(2.1, lines(o.arm, 12 / zoom**2) + bool(o.remarks)) for o in card.options)
        return zoom * (
            _FIXED_LINES
            + 1.6 * lines(card.arm or "", 30)
            + 1.15 * lines(card.sentence, 80)
            + sum(lines(caution, 95) for caution in card.cautions)
            + sum(0.3 + lines(line, 80) for line in standing)
            + max(10, 3.3 + sum(rows))
            + lines(why, 85)
            + sum(1.1 * lines(f"{cohort.label(r.covariate)} {why}", 75) for r in card.reasons)
            + sum(1.1 * lines(line, 80) for line in card.answers)
            + sum(0.35 + lines(past.arm, 20) for past in card.similar)
            + lines("    ".join(map(": ".join, values.items())), 90)
            + lines(card.evidence, 110)
        )

    zooms = [percent / 100 for percent in range(100, 30, -2)]
    return next((zoom for zoom in zooms if height(zoom) <= _LINES_ON_A_PAGE), zooms[-1])
