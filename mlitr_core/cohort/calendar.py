"""The days on which things happened, written as dates or as day numbers."""

import re
from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats
from mlitr_core.meanings.vocabulary import name_words
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.remedies import OddCellsError
from mlitr_core.wording.grammar import counted

_LARGEST_DAY_NUMBER = 99_999
_YEARS = (1900, 2100)


@dataclass(frozen=True)
class Calendar:
    """How one outcome's days are written. `numbered` days count from an origin that all of a
    patient's columns share, such as diagnosis."""

    numbered: bool

    @classmethod
    def of(cls, columns: Columns, spec: StudyOutcome) -> "Calendar":
        start = columns.require(str(spec.start), "the outcome's start")
        end = columns.require(str(spec.end), "the outcome's end")
        if holds_dates(start) or not (start.mostly_numbers and end.mostly_numbers):
            return cls(False)
        # Years, ages and months such as 202103 are numbers too, but do not count days.
        numbers = np.append(start.numbers(), end.numbers())
        most = np.nanquantile(numbers, [0.1, 0.9])
        too_large = np.nanmax(np.abs(numbers)) > _LARGEST_DAY_NUMBER
        are_years = _YEARS[0] <= most[0] and most[1] <= _YEARS[1]
        words = name_words(f"{start.name} {end.name}")
        other_unit = re.search(r"\b(age|hour|week|month|year|yr)s?\b", words) and "day" not in words
        return cls(not (too_large or are_years or other_unit))

    def days(self, column: Column, rows: Bools) -> Floats:
        """(n,) days; NaN where blank. A cell of the `rows` (n,) that is no day is refused."""
        days = column.numbers() if self.numbered else column.dates()
        bad = rows & np.isnan(days) & ~column.missing & ~column.equals(["none"])
        if not bad.any():
            return days
        cells, example = counted(bad.sum(), "cell"), column.example(bad)
        if self.numbered:
            raise OddCellsError(
                f'The start is a day number, but "{column.name}" has {cells} that cannot be read '
                f"as one, such as {example}. Use day numbers throughout, or dates throughout; if "
                "that text means no day, read it as missing (in a study file, missing under "
                "[read]).",
                column,
                bad,
            )
        raise OddCellsError(
            f'"{column.name}" has {cells} that cannot be read as a date, such as {example}. Write '
            "dates as 2021-03-25, and check the order of day and month. If that text means no "
            "date, read it as missing (in a study file, dates and missing under [read]).",
            column,
            bad,
        )


def holds_dates(column: Column) -> bool:
    """Whether most cells are dates, be it as 20210325 or as a spreadsheet's 44280."""
    if column.kind == "date":
        return True
    return bool(column.mostly_numbers and np.mean(~np.isnan(column.dates()[~column.missing])) > 0.5)
