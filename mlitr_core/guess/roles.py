"""The columns that most likely say who the patient is, where they were, and what was given."""

import re
from collections.abc import Sequence

import numpy as np

from mlitr_core.guess.outcome import first_named, is_dated
from mlitr_core.meanings import vocabulary as named
from mlitr_core.meanings.hindsight import names_of, sounds_earlier, sounds_later
from mlitr_core.meanings.identifiers import looks_like_id
from mlitr_core.meanings.vocabulary import says
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.reading.limits import MAX_ARMS

_MOST_ROWS_EACH = 50
_FEWEST_PATIENTS = 20
_CODE = r"[A-Za-z]{0,10}[-_ ]?\d[\d_-]+"


def guess_id(among: Sequence[Column]) -> Column | None:
    """One that is named as the patient's goes before one that may only number the rows."""
    return min(filter(is_id, among), key=lambda c: not says(named.PATIENT_ID, c.name), default=None)


def is_id(column: Column) -> bool:
    """Whether a column tells patients apart, by its name or its values. A patient may recur."""
    distinct, rows = len(column.texts), int((~column.missing).sum())
    if is_dated(column) or not distinct:
        return False
    if says(named.PATIENT_ID, column.name):
        return distinct > rows / 2 or distinct >= max(_FEWEST_PATIENTS, rows / _MOST_ROWS_EACH)
    if says(named.RECORD_NUMBER, column.name):
        return distinct > rows / 2
    if distinct <= rows / 2 or says(named.CENTRE, column.name):
        return False
    if column.kind == "category":
        is_coded = distinct == rows >= _FEWEST_PATIENTS and column.texts.str.fullmatch(_CODE).all()
        return bool(is_coded or says(named.ANY_ID, column.name))
    values = column.numbers(ask=False)[~column.missing]
    if np.any(values % 1 != 0) or says("|".join(named.TIME), column.name):
        return False
    return says(named.ANY_ID, column.name) or looks_like_id(column.name, values)


def guess_centre(among: Sequence[Column]) -> Column | None:
    for column in among:
        if not 2 <= len(column.texts) <= len(column.missing) / 2 or column.kind == "date":
            continue
        if says(named.CENTRE, column.name):
            if not all(says(f"{named.YES}|{named.NO}", level) for level in column.counts):
                return column
        elif says("^site$", column.name) and all(
            says(named.CENTRE_VALUE, v) for v in column.counts
        ):
            return column
    return None


def guess_treatment(columns: Columns, among: Sequence[Column]) -> list[Column]:
    """One column, or the tick boxes of one question, as REDCap names them: `therapy___1`."""
    groups = [
        column
        for column in among
        if says("|".join(named.TREATMENT), column.name) or re.match(named.TICK_BOX, column.name)
        if len(column.texts) <= 3 * MAX_ARMS
        and 2 <= len(column.counts) <= MAX_ARMS
        and not sounds_earlier(names_of(columns, column.name))
        and not sounds_later(named.NOT_GIVEN, [column.name])
    ]
    if (first := first_named(named.TREATMENT, groups)) is None:
        return []
    question = re.match(named.TICK_BOX, first.name)
    return [c for c in groups if c.name.startswith(question[0])] if question else [first]
