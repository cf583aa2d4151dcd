"""Dates in SPSS, Stata and SAS files: numbers that only a column's display format marks as dates.

pyreadstat converts some display formats and not others, so every one is converted here.
"""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

from mlitr_core.reading.text import OUT_OF_RANGE, cell_as_text

_Clock = Callable[[float], object]
_SPSS_ZERO, _ZERO = datetime(1582, 10, 14), datetime(1960, 1, 1)
_DAY = 86_400
_STATA_WEEKS = 52


def _after(zero: datetime, seconds: float, count: float) -> datetime:
    return zero + timedelta(seconds=count * seconds)


def _days(count: float) -> datetime:
    return _after(_ZERO, _DAY, count // 1)


def _months(length: int, count: float) -> datetime:
    years, month = divmod(int(count) * length, 12)
    return datetime(_ZERO.year + years, month + 1, 1)


def _weeks(count: float) -> datetime:
    years, week = divmod(int(count), _STATA_WEEKS)
    return datetime(_ZERO.year + years, 1, 1) + timedelta(weeks=week)


def _duration(seconds: float) -> str:
    minutes, second = divmod(round(abs(seconds)), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}:{second:02}"


# A week, month, quarter or half-year is its first day. Stata's %ty is the year's own number.
_CLOCKS: dict[str, dict[str, _Clock]] = {
    "Stata": {
        r"%-?t?d.*": _days,
        r"%-?t[cC].*": partial(_after, _ZERO, 0.001),
        r"%-?tw.*": _weeks,
        r"%-?tm.*": partial(_months, 1),
        r"%-?tq.*": partial(_months, 3),
        r"%-?th.*": partial(_months, 6),
    },
    "SPSS": {
        r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR": partial(_after, _SPSS_ZERO, 1),
        r"[DM]?TIME": _duration,
    },
    "SAS": {
        r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|(WEEK|WORD)DAT[EX]"
        r"|JULIAN|([BE]|IS)8601DA|NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|MY|WDX|WKX)|MINGUO|NENGO"
        r"|YEAR|QTRR?|MONTH|MONNAME|DAY|WEEKDAY|DOWNAME|WEEK[UVW]": _days,
        r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|([BE]|IS)8601(D[NTXZ]|LX)"
        r"|NLDATM[A-Z]*|[A-Z]{3}DFDT": partial(_after, _ZERO, 1),
        r"TIME|TIMEAMPM|TOD|HHMM|([BE]|IS)8601TM": _duration,
    },
}


def date_speller(kind: str, display: str | None) -> Callable[[object], str] | None:
    """How to write the cells of a column with that `display` format; None if they are no dates."""
    program, display = kind.split()[0], display or ""
    if program != "Stata":
        display = display.upper().rstrip("0123456789.")  # the width
    clocks = (clock for names, clock in _CLOCKS[program].items() if re.fullmatch(names, display))
    return next((partial(_spell, clock) for clock in clocks), None)


def _spell(clock: _Clock, value: object) -> str:
    if not isinstance(value, int | float) or value != value:
        return cell_as_text(value)
    try:
        return cell_as_text(clock(value))
    except (OverflowError, ValueError):
        return OUT_OF_RANGE
