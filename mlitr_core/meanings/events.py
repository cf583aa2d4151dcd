"""Which values of a status mean the event, and whether the event is good or bad."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from mlitr_core.arrays import Floats
from mlitr_core.meanings import vocabulary as named
from mlitr_core.meanings.hindsight import about_time, names_of
from mlitr_core.meanings.leakage import are_shorter
from mlitr_core.meanings.vocabulary import says, words
from mlitr_core.reading.columns import Column, Columns

GOOD, BAD = 1, -1
UNKNOWN = re.compile(r"-\d+|[789]|[789]?9?9[789]|88+|77+|[uUI?]")
"""Codes for an answer that is not known, when they stand beside a plain yes and no."""
_CODE = r"(?<![A-Za-z\d_])(\d)"


@dataclass(frozen=True)
class EventValues:
    """The values of a status that mean the `event`; none if that is not plain. Of the others,
    some look like codes for `unknown`, and some are `unclear`. The rest mean no event."""

    event: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
    unclear: tuple[str, ...] = ()


def guess_events(
    columns: Columns, name: str, is_timed: bool, time: Floats | None = None
) -> EventValues:
    """`is_timed` if the event ends a time, which is `time` (n,) where that is known."""
    column, names = columns[name], names_of(columns, name)
    meanings = value_meanings(columns, name)
    unknown = [
        level
        for level, text in meanings.items()
        if UNKNOWN.fullmatch(text) or says(named.NOT_KNOWN, text)
    ]
    if len(meanings) - len(unknown) != 2 and not any(map(sense, meanings.values())):
        unknown = []
    meanings = {level: text for level, text in meanings.items() if level not in unknown}
    lost = [level for level, text in meanings.items() if says(named.LOST, text) and not sense(text)]
    ended = [level for level, text in meanings.items() if says(named.NO_EVENT, text)]
    good, bad = ([v for v in meanings if sense(meanings[v]) == way] for way in (GOOD, BAD))
    yes, no = ([v for v in meanings if says(way, meanings[v])] for way in (named.YES, named.NO))
    if is_timed and says(named.CENSORED, name) and "0" in meanings.values():
        none = [level for level in meanings if level != "0"]  # CDISC numbers the reasons
        event = [] if _stays(column, ["0"], none, time) else ["0"]
    elif says(named.CAUSE, name) and (alive := [v for v in good if says(named.ALIVE, meanings[v])]):
        event, none = (
            [level for level in meanings if level not in (*alive, *ended, *lost)],
            [*alive, *ended],
        )
    elif bad:
        event, none = bad, [*good, *ended, *no]
    elif good and all(says(named.STILL_WELL, meanings[v]) for v in good):
        if len(meanings) > 2:  # the others may be causes of death, or other ends of follow-up
            return EventValues()
        event, none = [level for level in meanings if level not in good], good
    elif good or (ended and len(meanings) == 2):
        event, none = good or [level for level in meanings if level not in ended], [*ended, *no]
    elif len(yes) == len(no) == 1 and len(meanings) == 2:
        event, none = _yes_or_no(column, names, (yes, no), is_timed, time)
    elif len(yes) == len(no) == 1 and not yes[0].isdigit():
        event, none = _yes_or_no(column, names, (yes, no), is_timed, None)
    elif list(meanings) == ["1", "2"] and _stays(column, ["1"], ["2"], time):
        event, none = ["2"], ["1"]
    else:
        event, none = [], []
    if not event:
        return EventValues()
    unclear = [level for level in meanings if level not in (*event, *none, *lost)]
    return EventValues(tuple(event), (*unknown, *lost * (not is_timed)), tuple(unclear))


def guess_better(columns: Columns, outcome: dict[str, Any]) -> str | None:
    """Which way is better, given the other keys of an outcome; None unless that is plain.

    It never is for a measure: on some scales of pain, a higher score means less of it.
    """
    kind, name = outcome["kind"], outcome.get("event") or outcome.get("column")
    values = outcome.get("event_values")
    way = _sense_of_event(columns, name, values) if name and values else 0
    if kind == "continuous" or way is None:
        return None
    if kind == "binary":
        return {GOOD: "higher", BAD: "lower"}.get(way)
    if when := outcome.get("event_date"):
        way = way or sense(when)
    about = about_time(columns, outcome["time"]) if outcome.get("time") else []
    is_plain = not name or says(named.ANY_STATUS, without_legend(columns[name]))
    is_worded = False
    if name and values:
        meanings, column = value_meanings(columns, name), columns[name]
        texts = [meanings[level] for level in column.levels(column.equals(values))]
        is_worded = not says(rf"{named.YES}|{named.NO}|^\d+$|^events?$", *texts)
        if is_plain and not any(sense(_less_event(text)) for text in (name, *meanings.values())):
            way = 0
    if says(named.REACHED, *about):
        return None if way == BAD else "lower"
    if way:  # a column called "response" may as well mark its loss
        return "higher" if way == BAD else None
    told = [*about, name or "", *(columns[name].counts if name else ())]
    if says(named.FOLLOWED_TO_HARM, *map(_less_event, told)):
        return "higher"
    if says(named.EVENT_NAMES["Relapse"], *about) and says(r"\bsrv\b", *columns.table.columns):
        return "higher"  # as transplant registries abbreviate them; alone, "rel" may be relief
    is_other = when or is_worded or says(named.AWAITED, *about)
    return "higher" if is_plain and not is_other else None


def life_or_death(columns: Columns, name: str, values: Sequence[object]) -> int:
    """GOOD if the `values` of a column of two plainly say alive, BAD if dead, and otherwise 0."""
    meanings = value_meanings(columns, name)
    told = [*names_of(columns, name), *meanings.values()]
    if len(meanings) != 2 or not says(f"{named.DEATH}|{named.ALIVE}", *told):
        return 0
    return _sense_of_event(columns, name, values) or 0


def deaths_among(levels: Iterable[str]) -> list[str]:
    """The values of a status that tell of a death, of any cause or of one."""
    return [
        level
        for level in levels
        if says(rf"^(\d )?{named.DIED}\b", level)
        or (
            says(r" death$", level)
            and sense(level) == BAD
            and not says(rf"\bor\b|{named.ANOTHERS}", level)
        )
    ]


def living_among(levels: Iterable[str]) -> list[str]:
    """The values of a status that say alive."""
    return [level for level in levels if says(rf"^(\d )?({named.ALIVE})", _as_value(level))]


def _as_value(text: str) -> str:
    """As a name, "survival" may be a time or a status. As a value it is alive, as 生存 is."""
    return words(text).replace("survival", "alive") if says(r"\bsurvival\b", text) else text


def _less_event(text: str) -> str:
    """The event that ends a time may be of any kind, so that word alone tells of no harm."""
    return re.sub(r"(^|\b(?:to|no) )events?$", "", words(text))


def endpoint_named(name: str) -> str:
    """What a time is to, or a status is of; "" if its name does not say."""
    return next((end for end, pattern in named.ENDPOINTS.items() if says(pattern, name)), "")


def sense(text: str) -> int:
    """GOOD, BAD, or 0 for a name or a value that says neither, or both."""
    text = re.sub(named.NEGATING_PREFIX, "non ", words(text))
    text = re.sub(named.NEGATES_NOTHING, "", text).strip()
    if re.match(rf"(\d )?({named.DEATH})", text) and not says(named.DEATH_QUALIFIED, text):
        return BAD  # dead, with no evidence of disease
    if re.match(rf"(\d )?({named.ALIVE})", text) and not says(named.HARM, text):
        return GOOD
    if " without " in text and (way := sense(text.partition(" without ")[0])):
        return way
    if says(f"{named.TURNED}|{named.MAY_NEGATE}", text):
        return 0
    if says(named.POOR, text):
        return 0 if says(named.WITHOUT, text) else BAD
    harm, benefit, without = (
        says(each, text) for each in (named.HARM, named.BENEFIT, named.WITHOUT)
    )
    if without and says(r"free|without", text):
        return GOOD if harm or not benefit or says(named.STILL_WELL, text) else 0
    if harm == benefit:
        return 0
    return GOOD if benefit != without else BAD


def without_legend(column: Column) -> str:
    """The column's name, less any key to its codes: "Status (1 = dead)" is "Status"."""
    if not _legend(column, column.name):
        return column.name
    return re.split(rf"[(\[]|{_CODE}\s*=", unicodedata.normalize("NFKC", column.name))[0]


def value_meanings(columns: Columns, name: str) -> dict[str, str]:
    """Each value in words, as far as the file's labels or the column's names give any."""
    column, title = columns[name], columns.table.titles.get(name, "")
    stated = _legend(column, title) | _legend(column, name) | columns.table.labels.get(name, {})
    return {level: _as_value(stated.get(level) or level) for level in column.counts}


def _legend(column: Column, name: str) -> dict[str, str]:
    """The key in a name such as "Status (1 = dead, 2 = alive)" or "Censored_0_progressed_1"."""
    name = unicodedata.normalize("NFKC", name)  # full-width brackets and commas
    if pairs := re.findall(rf"{_CODE}\s*[=:]\s*([^\d,;)\]]+)", name):
        return {code: text.strip() for code, text in pairs}
    if pairs := re.findall(r"([^\d,;/(\[]+)=\s*(\d)\b", name):
        return {code: text.strip() for text, code in pairs}
    parts = re.split(r"\b(\d)\b", words(name))
    codes, texts = parts[1::2], [text.strip() for text in parts[::2]]
    if len(codes) < 2 or sorted(codes) != list(column.counts):
        return {}
    return dict(zip(codes, texts[1:] if texts[-1] else texts, strict=False))


def _yes_or_no(
    column: Column,
    names: list[str],
    answers: tuple[list[str], list[str]],
    is_timed: bool,
    time: Floats | None,
) -> tuple[list[str], list[str]]:
    """The answer that is the event, and the other; neither if the name and values leave doubt."""
    yes, no = answers
    if not is_timed:
        return yes, no
    if says(named.CENSORED, names[0]):
        return no, yes
    if not says(f"{named.SURVIVAL}|{named.EVENT_FLAG}|{named.MAYBE_CENSORED}", *names):
        if says(named.STILL_WELL, *names):
            return no, yes
        if any(map(sense, names)):
            return yes, no
    # The name is like "status" or "cens": a convention, which those who stay longest may belie.
    usual = (no, yes) if says("censor", *names) else (yes, no)
    if says(f"{named.MAYBE_CENSORED}|{named.SURVIVAL}", *names):
        return usual if _stays(column, *usual[::-1], time) else ([], [])
    return ([], []) if _stays(column, *usual, time) else usual


def _stays(column: Column, these: list[str], others: list[str], time: Floats | None) -> bool:
    """Whether patients with `these` values have clearly the longer times, as those do who were
    still followed when the study closed."""
    if time is None:
        return False
    return are_shorter(time[column.equals(others)], time[column.equals(these)])


def _sense_of_event(columns: Columns, name: str, values: Sequence[object]) -> int | None:
    """That of having one of the `values`; None if they, or the names, disagree."""
    column, meanings = columns[name], value_meanings(columns, name)
    chosen = set(column.levels(column.equals(values)))
    ways = {sense(meanings[level]) for level in chosen} - {0}
    if not ways and len(meanings) == 2:
        ways = {-sense(text) for level, text in meanings.items() if level not in chosen} - {0}
    if not ways:
        texts = [meanings[level] for level in chosen]
        answer = says(named.YES, *texts) - says(named.NO, *texts)
        two_ways = f"{named.SURVIVAL}|{named.EVENT_FLAG}|{named.MAYBE_CENSORED}|{named.CENSORED}"
        names = [each for each in names_of(columns, name) if not says(two_ways, each)]
        is_coded = "2" in meanings.values() and "0" not in meanings.values()  # 1 may be yes or no
        ways = {answer * sense(each) for each in names if not is_coded} - {0}
    return None if len(ways) > 1 else next(iter(ways), 0)
