"""The card's table of causes and further outcomes: a column an arm, under its hundred people."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mlitr_core.advice.patient.card import Card, Option
from mlitr_core.advice.patient.outlook import Line
from mlitr_core.advice.rule.quantities import horizon_name
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.findings import Term
from mlitr_core.reporting.documents.card_picture import Picture, people_picture

_MOST_ACROSS = 4
"""As many arms as fit a phone."""
_HYPOTHETICAL = ", if nothing else could happen first"


class _Row(NamedTuple):
    """`cells` are each arm's figure and range. `mark` is the picture of one such person."""

    label: str
    cells: list[tuple[str, str]]
    mark: str = ""


class _Table(NamedTuple):
    arms: list[str]
    remarks: list[str]
    crowds: list[Picture]
    groups: dict[str, list[_Row]]


@dataclass(frozen=True)
class OutlookTables:
    title: str
    tables: list[_Table]


def outlook_tables(card: Card, options: tuple[Option, ...], cohort: Cohort) -> OutlookTables | None:
    """For the `options` that have figures; None in a study of one outcome."""
    if not (options and (card.outlook.people or card.outlook.further)):
        return None
    title, phrases = "Further outcomes", cohort.unweighed.phrases
    if card.outlook.people:
        when = horizon_name(phrases)
        who = phrases.origin and f" who are {phrases.state} at {phrases.origin}"
        title = f"Of 100 patients like this one{who}, at {when}"
        if card.is_hypothetical:
            title = f"Chances at {when}{_HYPOTHETICAL}"
    parts = np.array_split(np.arange(len(options)), math.ceil(len(options) / _MOST_ACROSS))
    return OutlookTables(title, [_table(card, [options[i] for i in p], cohort) for p in parts])


def _table(card: Card, options: list[Option], cohort: Cohort) -> _Table:
    codes, people = [cohort.arms.index(each.arm) for each in options], card.outlook.people
    is_drawn = bool(people) and not card.is_hypothetical
    censoring = [
        each.values["further"]
        for each in card.concerns.findings
        if each.code == "censored-in-further-outcome"
    ]

    def row(line: Line, mark: str = "") -> _Row:
        unit, number = "%" * (line.is_chance and not mark), f"{{:,.{line.decimals}f}}".format
        cells = [
            (number(figure) + unit, f"{number(low)} to {number(high)}")
            for figure, low, high in line.shown[:, 0, codes].T
        ]
        return _Row(line.label + _HYPOTHETICAL * (Term(line.name) in censoring), cells, mark)

    def crowd(code: int) -> Picture:
        counts = [int(line.shown[0, 0, code]) for line in people]
        return people_picture(np.repeat(np.arange(len(people)), counts).tolist())

    groups = {
        "people": [
            row(line, people_picture([fate]).source if is_drawn else "")
            for fate, line in enumerate(people)
        ],
        "further": [row(line) for line in card.outlook.further],
    }
    if sums := [each.weighed for each in options if each.weighed is not None]:
        number = cohort.phrases.number
        cells = [(number(mean), f"{number(low)} to {number(high)}") for mean, low, high in sums]
        groups["sum"] = [_Row(cohort.phrases.names.heading, cells)]
    crowds = [crowd(code) for code in codes] if is_drawn else []
    return _Table([o.arm for o in options], [", ".join(o.remarks) for o in options], crowds, groups)
