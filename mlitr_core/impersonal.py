"""Findings as they may leave the hospital, with nothing in them of one patient or of a few.

A value that may not be kept is taken out, so that its passage falls away as it does in a report. A
number that may not be exact is written into the sentence in rougher words, and is then gone too.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from mlitr_core.findings import Audience, Cell, Finding, Phrase, Rows, Term, Value, by_harm
from mlitr_core.rounding import to_digits
from mlitr_core.wording.grammar import counted, number_in_style
from mlitr_core.wording.templates import gaps, with_words

FEWEST = 10
"""Nothing that is passed on rests on fewer patients."""
FEW = f"fewer than {FEWEST}"
UNDER_FEWEST = -1
"""In a result that was passed on, it stands for a count of one to nine, or for their share."""

_STATED = {"horizon", "supported", "threshold", "limit", "percent", "factor", "fewest", "years"}
_OTHER_COUNTS = {"arms", "width", "centres", "folds", "failed", "noted", "empty", "more", "level"}
_OWN_EXCEPTIONS = {
    "many-categories": "count",
    "several-statuses": "count",
    "unsupported-in-centre": "share",
}
"""Numbers that tell nothing of patients. Any other whole number is taken to count them."""
_WORTHS = ("effective", "expected")
_SHARES = ("share", "blank", "among_blank", "among_rest", "here", "first", "given", "diverted")
_WHOLES = ("whole", "candidates", "censored", "patients")
_FEW_IN_WORDS = re.compile(r"\b\d of \d+ training patients")
"""A method's caution comes as a finished sentence."""
_MARK = "\0"
"""Stands before the rough words in a template, while what comes before them is put right."""
_HEDGE = re.compile(rf"(?:\b(?:[Aa]bout|only) |\[\[\{{\w+:\?\}}\|\|about \]\])(?={_MARK})")
_OPENING = re.compile(rf"((?:^|[.?] )(?:\[\[ ?)?|^\[\[[^\]]*\|\|){_MARK}(\w)")


def impersonal(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """With no cell, row number or remedy, no exact count under ten, and none that follows from
    others. A finding that says nothing without its cells is dropped."""
    found = map(_impersonal, findings)
    return by_harm(each for each in found if each.text(Audience.DOCUMENT))


def is_few(count: float) -> bool:
    return 0 < count < FEWEST


def rough(count: int) -> int:
    return UNDER_FEWEST if is_few(count) else round(count, -1)


def count_text(count: int, noun: str = "") -> str:
    """A count that may be `UNDER_FEWEST`."""
    if count == UNDER_FEWEST:
        return f"{FEW} {noun}s" if noun else FEW
    return counted(count, noun) if noun else f"{count:,}"


def count_json(count: int) -> int | None:
    return None if count == UNDER_FEWEST else count


def count_cells(counts: Sequence[int]) -> Sequence[int] | Sequence[str]:
    """For a table's column, which holds numbers or else text."""
    return list(map(count_text, counts)) if UNDER_FEWEST in counts else counts


def _impersonal(found: Finding) -> Finding:
    spared = {*_STATED, *_OTHER_COUNTS, _OWN_EXCEPTIONS.get(found.code, "")}
    counts = [0, *_counts(found.values, spared)]
    is_delicate = any(is_few(one - other) for one in counts for other in counts)
    (template, advice), values = _scrubbed(
        (found.template, found.advice), found.values, spared, is_delicate
    )
    return replace(found, template=template, advice=advice, values=values, remedies=())


def _count(value: Value) -> int | None:
    if isinstance(value, Rows):
        return value.count
    return value if type(value) is int else None


def _counts(values: Mapping[str, Value], spared: set[str]) -> Iterator[int]:
    for name, value in values.items():
        for item in value if isinstance(value, tuple) else (value,):
            if isinstance(item, Phrase):
                yield from _counts(item.values, spared)
            elif name not in spared and (count := _count(item)) is not None:
                yield count


def _scrubbed(
    templates: tuple[str, ...], values: Mapping[str, Value], spared: set[str], is_delicate: bool
) -> tuple[list[str], dict[str, Value]]:
    """Where a finding `is_delicate`, a small count could be worked out from its larger ones."""
    counts = {n: c for n, v in values.items() if n not in spared and (c := _count(v)) is not None}
    whole = next((name for name in _WHOLES if name in counts), None)
    if len(counts) < 2 or (whole and counts[whole] < max(counts.values())):
        whole = None

    def own(value: Value) -> Value | None:
        if isinstance(value, Phrase):
            (template,), inner = _scrubbed((value.template,), value.values, spared, is_delicate)
            return made if (made := Phrase(template, inner)).text(Audience.DOCUMENT) else None
        if isinstance(value, tuple):
            items = tuple(map(own, value))
            return None if None in items else items  # type: ignore[return-value]
        counts_few = isinstance(value, Term) and _FEW_IN_WORDS.search(value.text)
        return None if counts_few or isinstance(value, Cell) else value

    kept: dict[str, Value] = {}
    words: dict[str, str] = {}
    for name, value in values.items():
        if name in counts:
            of = counts[whole] if whole else None
            if rough := _rough_count(counts[name], of, is_delicate and name != whole):
                words[name] = rough + " rows" * isinstance(value, Rows)
            elif isinstance(value, Rows):
                words[name] = f"{value.count:,} rows"
            else:
                kept[name] = value
        elif name in _SHARES and (share := _share(value)) is not None and name not in spared:
            words[name] = _rough_share(share)
        elif isinstance(value, float) and name not in spared:
            rounded = to_digits(value, 2)
            if name in _WORTHS and value < FEWEST:
                words[name] = FEW
            elif name != "cut" or rounded == value:  # another cut would make its counts untrue
                kept[name] = float(round(value)) if name in _WORTHS else rounded
        elif (safe := own(value)) is not None:
            kept[name] = safe
    reworded = [_reworded(each, words) for each in templates]
    used = {name for each in reworded for name in gaps(each)}
    return reworded, {name: value for name, value in kept.items() if name in used}


def _rough_count(count: int, whole: int | None, is_delicate: bool) -> str:
    """Empty if the count can stand."""
    if is_few(count):
        return FEW
    if count and whole and is_few(whole - count):
        return "nearly all" if whole >= FEWEST**2 else "most"
    is_plain = not is_delicate or count in (0, whole)
    return "" if is_plain else f"roughly {round(count, -1):,}"


def _share(value: Value) -> float | None:
    if isinstance(value, Term) and (found := re.fullmatch(r"(?:under )?(\d+)%", value.text)):
        return int(found[1]) / 100
    return value if isinstance(value, float) else None


def _rough_share(share: float) -> str:
    """To a tenth, which fixes no count, even in the smallest cohort."""
    if share in (0, 1):
        return f"{share:.0%}"
    if 0.1 <= share <= 0.9:
        return f"about {round(share, 1):.0%}"
    return "under 10%" if share < 0.1 else "over 90%"


def _reworded(template: str, words: Mapping[str, str]) -> str:
    def show(name: str, style: str) -> str | None:
        if name not in words:
            return None
        if style == "?" or "|" in style:
            return "" if style == "?" else number_in_style(2, style)
        is_noun = len(style) > 1 and style[:2].isalpha()
        return _MARK + words[name] + f" {style}s" * is_noun

    text = _HEDGE.sub("", with_words(template, show))
    if template.rstrip("]").endswith("."):  # else it is a part of a sentence
        text = _OPENING.sub(lambda found: found[1] + found[2].upper(), text)
    return text.replace(_MARK, "")
