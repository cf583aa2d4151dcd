"""A warning as data, and what each audience may read of it.

`wording/findings.toml` has each code's severity and sentence, in order of harm. A check gives the
code and the values. Whether a value may be passed on follows from its type alone.
"""

import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from importlib.resources import files
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

import numpy as np

from mlitr_core.arrays import Ints
from mlitr_core.wording.grammar import listed, number_in_style, set_off
from mlitr_core.wording.templates import fill

if TYPE_CHECKING:
    from mlitr_core.study.definition import Study

Severity: TypeAlias = Literal["grave", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("grave", "warning", "note")

_WORDING, _SHARED = (
    tomllib.loads(files("mlitr_core.wording").joinpath(name).read_text("utf-8"))
    for name in ("findings.toml", "bedside.toml")
)
AT_BEDSIDE: dict[str, str] = {c: text for codes, text in _SHARED.items() for c in codes.split()}
PHRASES: dict[str, str] = _WORDING.pop("phrases")
CATALOGUE: dict[str, dict[str, Any]] = _WORDING
_RANK = {code: place for place, code in enumerate(CATALOGUE)}
_MOST_ROWS, _LONGEST_CELL = 12, 60

_Kind = TypeVar("_Kind")


class Audience(Enum):
    """Who reads a finding.

    SCREEN : the analyst, who has the table, and buttons in place of a study file's keys.
    COMMAND : the analyst, who has the table and a study file.
    DOCUMENT : whoever is sent a report or a batch. They read no cell, and no row's number.
    BEDSIDE : the reader of a card. They get no advice, and the words of `wording/bedside.toml`.
    """

    SCREEN = auto()
    COMMAND = auto()
    DOCUMENT = auto()
    BEDSIDE = auto()

    @property
    def has_table(self) -> bool:
        return self in (Audience.SCREEN, Audience.COMMAND)


@dataclass(frozen=True)
class ColumnName:
    """A column, which is shown under its `label` if it has one."""

    name: str
    label: str = ""


@dataclass(frozen=True)
class Arm:
    name: str


@dataclass(frozen=True)
class Cell:
    """What a patient's cell holds, or any text that may quote one."""

    text: str


@dataclass(frozen=True)
class Term:
    """Words of mlitr or of the study, such as a formula, a unit or a tested centre's name."""

    text: str


@dataclass(frozen=True)
class Rows:
    """A number of rows, and the lines of the file on which the `first` few are."""

    count: int
    first: tuple[int, ...]

    @classmethod
    def at(cls, lines: Ints) -> "Rows":
        lines = lines[np.sort(np.unique(lines, return_index=True)[1])]  # a count repeats a line
        return cls(len(lines), tuple(lines[:_MOST_ROWS].tolist()))


@dataclass(frozen=True)
class Phrase:
    """A part of a sentence, with values of its own."""

    template: str
    values: Mapping[str, "Value"]

    def text(self, audience: Audience) -> str:
        return _filled(self.template, self.values, audience) or ""


Item: TypeAlias = ColumnName | Arm | Cell | Term | Phrase
Value: TypeAlias = Item | Rows | tuple[Item, ...] | int | float
"""A number is a count or a summary of many patients. One patient's number is a `Cell`."""
Given: TypeAlias = Item | Rows | Iterable[Item] | float | np.number | np.bool_ | None
"""None, False and an empty list stand for no value, and so leave out a template's passage."""


@dataclass(frozen=True)
class Remedy:
    """`label` is for a button, and `study` is the whole study with the change made."""

    label: str
    study: "Study"


@dataclass(frozen=True)
class Finding:
    """Something that could mislead. `advice` is a template too, for what to do about it."""

    code: str
    severity: Severity
    template: str
    advice: str
    values: Mapping[str, Value]
    remedies: tuple[Remedy, ...] = ()

    def text(self, audience: Audience) -> str:
        """Empty if the template needs a value that the audience may not read."""
        templates = [self.template, self.advice]
        if audience is Audience.BEDSIDE:
            own = AT_BEDSIDE.get(self.code)
            plain = own and _filled(own + "[[ {harmless}]]", self.values, audience)
            return plain or _filled(self.template, self.values, audience) or ""
        sentence, *advice = (_filled(each, self.values, audience) or "" for each in templates)
        return sentence and " ".join([sentence, *advice]).strip()

    @property
    def topic(self) -> str:
        """What it is about, which decides the screen that shows it."""
        return str(CATALOGUE.get(self.code, {}).get("topic", "data"))

    @property
    def is_judged_harmless(self) -> bool:
        """Whether it was grave, and the study gives a reason why it does no harm."""
        return "harmless" in self.values

    @property
    def is_of_subgroups(self) -> bool:
        """Whether it was found for the subgroups alone. It then comes after the others."""
        return "for_subgroups" in self.values

    @property
    def is_for_cards(self) -> bool:
        return self.severity != "note" and not self.is_of_subgroups

    @property
    def bears_on_all(self) -> bool:
        """Whether it bears on every patient's figures, and so stands above them."""
        was_grave = self.severity == "grave" or self.is_judged_harmless
        return was_grave or "bears_on_all" in CATALOGUE.get(self.code, {})

    @property
    def columns(self) -> list[str]:
        named = (item.name for item in _items(self.values) if isinstance(item, ColumnName))
        return list(dict.fromkeys(named))

    def labelled(self, label: Callable[[str], str]) -> "Finding":
        """With a `label` for each of its columns."""
        return self.with_each(ColumnName, lambda own: replace(own, label=label(own.name)))

    def with_each(self, kind: type[_Kind], change: Callable[[_Kind], _Kind]) -> "Finding":
        """With that `change` to each of its values of a `kind`, in lists and phrases too."""

        def own(value: Any) -> Any:
            if isinstance(value, tuple):
                return tuple(map(own, value))
            if isinstance(value, Phrase):
                return replace(value, values={name: own(v) for name, v in value.values.items()})
            return change(value) if isinstance(value, kind) else value

        return replace(self, values={name: own(value) for name, value in self.values.items()})

    def to_json(self) -> dict[str, Any]:
        text = self.text(Audience.COMMAND)
        return {"code": self.code, "severity": self.severity, "columns": self.columns, "text": text}


def finding(code: str, /, remedies: Iterable[Remedy] = (), **values: Given) -> Finding:
    entry = CATALOGUE[code]
    wording = CATALOGUE[entry.get("like", code)]
    sentences = wording["text"], wording.get("advice", "")
    return Finding(code, entry["severity"], *sentences, _typed(values), tuple(remedies))


def phrase(name: str, /, **values: Given) -> Phrase:
    return Phrase(PHRASES[name], _typed(values))


def by_harm(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The most harmful first, and none twice."""
    distinct: dict[str, Finding] = {}
    for each in findings:
        distinct.setdefault(each.text(Audience.COMMAND), each)
    return tuple(sorted(distinct.values(), key=_harm))


def texts(findings: Iterable[Finding], audience: Audience) -> tuple[str, ...]:
    """What the audience reads of them. Two that differ only in their cells are then one."""
    return tuple(dict.fromkeys(filter(None, (each.text(audience) for each in findings))))


def findings_json(findings: Sequence[Finding]) -> dict[str, Any]:
    rows = [each.to_json() for each in findings]
    return {"warnings": [row["text"] for row in rows], "findings": rows}


def _harm(found: Finding) -> tuple[int, bool, int]:
    rank = _RANK.get(found.code, len(_RANK))
    return SEVERITIES.index(found.severity), found.is_of_subgroups, rank


def _typed(given: Mapping[str, Given]) -> dict[str, Value]:
    values: dict[str, Any] = {}
    for name, value in given.items():
        if isinstance(value, str):
            raise TypeError(f"{name} is bare text. Say whether it is a Cell, a Term or a name.")
        own = value.item() if isinstance(value, np.generic) else value
        values[name] = tuple(own) if isinstance(own, Iterable) else own
    absent = (None, (), Term(""))
    return {name: v for name, v in values.items() if v is not False and v not in absent}


def _items(values: Mapping[str, Value]) -> Iterator[Value]:
    for value in values.values():
        for item in value if isinstance(value, tuple) else (value,):
            yield from _items(item.values) if isinstance(item, Phrase) else (item,)


def _filled(template: str, values: Mapping[str, Value], audience: Audience) -> str | None:
    def show(name: str, style: str) -> str | None:
        return _shown(values[name], style, audience) if name in values else None

    return fill(template, show, with_keys=audience is Audience.COMMAND)


def _shown(value: Value, style: str, audience: Audience) -> str | None:
    """The value in words, or None if the audience may not read it.

    A style may ask for a name `bare`, a term `quoted`, a column as a study file's `key`, or a list
    joined by `or` or `;`. Those of a number are in `number_in_style`.
    """
    quote = set_off if audience is Audience.BEDSIDE else '"{}"'.format
    match value:
        case _ if value is True or style == "?":
            return ""
        case int() | float():
            return number_in_style(value, style)
        case Rows(count, first):
            lines = ", ".join(map(str, first)) + (" and others" if count > len(first) else "")
            if count == 1:
                return f"row {lines}" if audience.has_table else "one row"
            return f"{count:,} rows ({lines})" if audience.has_table else f"{count:,} rows"
        case tuple() if "|" in style:
            return number_in_style(len(value), style)
        case tuple():
            shown = [_shown(item, style, audience) for item in value]
            joint = "or" if "or" in style.split() else "and"
            words = [each for each in shown if each is not None]
            if len(words) < len(shown):
                return None
            return "; ".join(words) if ";" in style else listed(words, 11, joint)
        case Phrase():
            return _filled(value.template, value.values, audience)
        case Term(text):
            return quote(text) if "quoted" in style else text
        case Cell(text):
            whole = text if "bare" in style else f'"{text[:_LONGEST_CELL]}"'
            return whole if audience.has_table else None
        case ColumnName(name, label):
            shown_as = name if "key" in style else label or name
            return shown_as if "bare" in style else quote(shown_as)
        case Arm(name):
            return name if "bare" in style else quote(name)
    raise TypeError(f"A finding cannot hold {type(value)}.")
