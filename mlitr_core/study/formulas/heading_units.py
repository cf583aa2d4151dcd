"""The unit that a column's heading names."""

import re

from mlitr_core.reading.text import fold

_PER, _MICRO = r" ?(?:/|per)? ?", r"(?:u|\u03bc|mc|micro)"
_SMALL_VOLUME = rf"(?:{_MICRO}l|mm\^?3|cumm)"
_POWER = r"x?10 ?(?:\^|e|\*+)? ?"
_SPELLINGS = {
    "µmol/L": rf"{_MICRO}mol(?:{_PER}l)?",
    "mmol/L": rf"mmol(?:{_PER}l)?",
    "mg/dL": rf"mg{_PER}(?:dl|100 ?ml|%)",
    "mg/L": rf"mg{_PER}l",
    "g/dL": rf"gm?{_PER}(?:dl|100 ?ml|%)",
    "g/L": rf"g{_PER}l",
    "10⁹/L": rf"{_POWER}9{_PER}l|(?:{_POWER}3|k|1000|thou[a-z]*){_PER}{_SMALL_VOLUME}|/ ?nl",
    "10⁴/µL": rf"(?:{_POWER}4|万){_PER}{_SMALL_VOLUME}",
    "cells/µL": rf"(?:cells)?{_PER}{_SMALL_VOLUME}",
    "µkat/L": rf"{_MICRO}kat(?:{_PER}l)?",
    "cm": "cm|centimet[er]+s?|厘米",
    "mm": "mm|millimet[er]+s?|毫米",
    "months": "months",
}
"""Patterns, of which the first that is found counts. No score takes some of these units: they are
here so that their values are not mistaken for another's."""


def unit_in(heading: str) -> str:
    """As in `Bilirubin (mg/dL)`, `bili_mg_dl` and `sizeMm`; "" if it names none."""
    words = re.sub(r"[_.]", " ", fold(re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", heading)))
    found = (
        unit
        for unit, pattern in _SPELLINGS.items()
        if re.search(rf"(?:(?<![a-z])|(?=/))(?:{pattern})(?![a-z])", words)
    )
    return next(found, "")
