"""How typed text is compared and ordered."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from datetime import MAXYEAR, MINYEAR, date, datetime, time
from typing import Any

from mlitr_core.reading.vocabulary import SYNONYMS
from mlitr_core.wording.grammar import as_text

OUT_OF_RANGE = "(date out of range)"
"""Stands for a date before the year 1 or after 9999."""

_BARE_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,6})(\.[0-9]{1,6})?")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?")
_CODE = re.compile(r"\d{3}\.\d+|\d\d\.0*[1-9]\d*")
_ANSWERS = {word: words[0] for words in SYNONYMS for word in words}
_GENOTYPE = re.compile(r"([A-Za-z])\1", re.IGNORECASE)
_INVISIBLE = re.compile(r"[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_PUNCTUATION = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2013\u2014\u2212", "''\"\"----")


def cell_as_text(value: object) -> str:
    if isinstance(value, str):
        return visible(value).strip()
    if isinstance(value, float):
        return as_text(value) if value == value else ""
    if isinstance(value, Collection) and not isinstance(value, bytes):
        return str(value.tolist() if hasattr(value, "tolist") else value)
    if value is None or value != value:
        return ""
    if isinstance(value, date) and not MINYEAR <= value.year <= MAXYEAR:  # pandas goes further
        return OUT_OF_RANGE
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    return as_text(value)


def arrow_values(cells: Any) -> list[object]:
    """The values of an Arrow array, which can hold dates that Python cannot."""

    def value(cell: Any) -> object:
        try:
            return cell.as_py()
        except (OverflowError, ValueError):
            return OUT_OF_RANGE

    try:
        return list(cells.to_pylist())
    except (OverflowError, ValueError):
        return [*map(value, cells)]


def visible(text: str) -> str:
    """Text without the unseen marks that pasting, or joining two files, leaves in it."""
    return text if text.isascii() else _INVISIBLE.sub("", text)


def tidy(text: str) -> str:
    """Text on one line, with single spaces and each accent joined to its letter."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def fold(text: str) -> str:
    """Text without its differences of case, spacing and typography."""
    plain = unicodedata.normalize("NFKC", visible(text)).translate(_PUNCTUATION)
    return " ".join(plain.casefold().split())


def name_key(name: str) -> str:
    """What two spellings of one column name share: `Tumour size` and `tumour_size`."""
    return re.sub(r"[\s_.-]+", "", fold(name))


def level_key(text: str) -> str:
    """What two spellings of one category share: `LT` and `lt `, `1` and `1.0`."""
    if _BARE_NUMBER.fullmatch(text):  # most cells of a wide table, and quicker so
        return as_text(float(text))
    if _GENOTYPE.fullmatch(text.strip()):
        return text.strip()  # AA, Aa and aa are three categories
    key = fold(text)
    if len(key) < 16 and _NUMBER.fullmatch(key) and not re.search(r",\d{3}$", key):
        return as_text(float(key.replace(",", ".")))
    return key.removesuffix(".") or key


def level_key_among(texts: Iterable[str]) -> Callable[[str], str]:
    """`level_key`, unless the `texts` hold codes that only a closing zero tells apart, as the
    diagnoses 250.1 and 250.10 are. Then each number in the column stays as it is written."""
    codes = {text for text in texts if _CODE.fullmatch(text)}
    if not any(f"{code}0" in codes for code in codes):
        return level_key
    return lambda text: fold(text) if _NUMBER.fullmatch(text) else level_key(text)


def answer_key(text: str) -> str:
    """What two ways of giving one answer share: `Y` and `Yes`."""
    return _ANSWERS.get(level_key(text), level_key(text))


def level_order(text: str) -> tuple[float, list[str | int], str]:
    """Sort key that puts numbers first, by value, and `stage 2` before `stage 10`."""
    key = level_key(text)
    value = float(key) if _NUMBER.fullmatch(key) and "," not in key else float("inf")
    parts = re.split(r"([0-9]{1,18})", key.casefold())  # "II" keeps its case, as a genotype does
    return value, [int(part) if i % 2 else part for i, part in enumerate(parts)], text


def name_parts(name: str) -> list[str]:
    """The pieces between which a name such as `Largest.Diameter` or `tumourSize` may wrap."""
    return re.split(r"(?<=[._/])(?=[^\W\d_])|(?<=[a-z]{2})(?=[A-Z][a-z])", name)
