"""The patient card as HTML. The screen, the printout and the download are the same card."""

import pandas as pd

from mlitr_core import __version__
from mlitr_core.advice.card import Card
from mlitr_core.advice.phrases import Phrases, plain
from mlitr_core.advice.rule import FittedRule
from mlitr_core.data.cohort import Cohort
from mlitr_core.reporting.card_picture import card_picture
from mlitr_core.reporting.style import arm_colours
from mlitr_core.reporting.templates import render

_MOST_VALUES = 36
_COMPARED = 3
_LINES_ON_A_PAGE = 22


def render_card(
    card: Card, rule: FittedRule, cohort: Cohort, patient: str, source: str, whole: bool = False
) -> str:
    """The card for the one called `patient`, from the analysis called `source`.

    `whole` gives a file of its own, without the IDs of past patients. Otherwise it is a fragment,
    to be styled by `card.css`.
    """
    phrases, colours = Phrases.of(cohort), arm_colours(cohort.arms)
    ranked = pd.Series(rule.relevance, list(card.values)).sort_values(
        ascending=False, kind="stable"
    )
    compared, kept = list(ranked.index[:_COMPARED]), set(ranked.index[:_MOST_VALUES])
    values = {name: plain(value) for name, value in card.values.items() if name in kept}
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
        plain=plain,
        zoom=_zoom(card, values),
    )


def card_table(card: Card, cohort: Cohort) -> pd.DataFrame:
    """The card's table of options, unrounded."""
    state = Phrases.of(cohort).state.capitalize()
    return pd.DataFrame(
        {
            "Treatment": option.arm,
            "Expected": option.mean,
            "Low": option.low,
            "High": option.high,
            **{f"{state} at {time}": chance for time, chance in option.landmarks.items()},
            "Remarks": "; ".join(option.remarks),
        }
        for option in card.options
    )


def _zoom(card: Card, values: dict[str, str]) -> float:
    """How much to shrink a long card so that it prints on one page."""
    lines = (
        sum(2 + len(option.arm) // 16 for option in card.options)
        + sum(1 + len(caution) // 100 for caution in card.cautions)
        + sum(1 + len(past.arm) // 20 for past in card.similar)
        + sum(len(name) + len(value) + 6 for name, value in values.items()) / 80
    )
    fixed = 24
    return round(min(1, (fixed + _LINES_ON_A_PAGE) / (fixed + lines)), 2)
