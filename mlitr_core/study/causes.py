"""The named causes that an outcome's events suggest."""

from collections import Counter
from collections.abc import Iterator, Sequence

from mlitr_core.meanings.causes import DEATH, OTHER, name_event, name_values
from mlitr_core.reading.columns import Columns
from mlitr_core.study.outcome_keys import MOST_CAUSES, Part, Value
from mlitr_core.wording.grammar import as_text, in_sentence

Cause = tuple[str, Part]


def propose_causes(
    columns: Columns, parts: Sequence[Part], kept: Sequence[Cause] = ()
) -> list[Cause]:
    """From two to five causes for an outcome's `parts`, as `keys_of_causes` takes them; none if it
    has one event. They follow any that are `kept`. Every value of a part is under some cause."""
    causes = [
        cause
        for part in parts
        for cause in _causes_in(columns, part, [*parts, *(p for _, p in kept)])
    ]
    sizes = Counter[str]()
    for name, part in causes:
        sizes[name] += _count(columns, part)
    own = {name for name, _ in kept}
    new = [name for name, _ in sizes.most_common() if name not in own]
    if len(new) > (room := MOST_CAUSES - len(own)):
        largest = [name for name in new if name != OTHER][: max(room - (OTHER not in own), 0)]
        causes = [(name if name in (*own, *largest) else OTHER, part) for name, part in causes]
    merged: dict[tuple[str, str, str], tuple[Value, ...]] = {}
    for name, (when, status, values) in (*kept, *causes):
        merged[name, when, status] = merged.get((name, when, status), ()) + values
    causes = [(name, Part(when, status, values)) for (name, when, status), values in merged.items()]
    if not 2 <= len({name for name, _ in causes}) <= MOST_CAUSES:
        return []
    return causes if kept else _with_death_qualified(causes)


def _causes_in(columns: Columns, part: Part, every: Sequence[Part]) -> Iterator[Cause]:
    """One for each value of a status that lists several events, and otherwise one in all."""
    status = columns.require(part.status, "the outcome") if part.status else None
    told = [value for each in every if each.status == part.status for value in each.values]
    if status is None or len(status.levels(events := status.equals(told))) < 2:
        values = map(as_text, part.values)
        yield (
            name_event(*values, part.status) or name_event(part.when) or part.status or part.when,
            part,
        )
        return
    levels = {value: status.levels(status.equals([value])) for value in part.values}
    present = list(dict.fromkeys(own[0] for own in levels.values() if own))
    names = dict(
        zip(present, name_values(columns, status.name, present, events.sum()), strict=True)
    )
    entries = [(names[own[0]] if own else OTHER, value) for value, own in levels.items()]
    sizes = Counter[str]()
    for level, name in names.items():
        sizes[name] += status.counts[level]
    # Numbered causes keep their order; worded ones go by size.
    if status.kind != "number":
        entries.sort(key=lambda entry: (entry[0] == OTHER, -sizes[entry[0]]))
    yield from ((name, part._replace(values=(value,))) for name, value in entries)


def _count(columns: Columns, part: Part) -> int:
    column = columns.require(part.status or part.when, "the outcome")
    return int((column.equals(part.values) if part.status else ~column.missing).sum())


def _with_death_qualified(causes: list[Cause]) -> list[Cause]:
    """A death that follows another event counts under that one, so its name must say so. It goes
    last, since on a tie the first counts."""
    others = [cause for cause in causes if cause[0] != DEATH]
    deaths = [part for name, part in causes if name == DEATH]
    if {part[:2] for part in deaths} & {part[:2] for _, part in others}:
        return causes
    names = {name for name, _ in others}
    name = f"{DEATH} without {in_sentence(*names)}" if len(names) == 1 else f"{DEATH} first"
    return [*others, *((name, part) for part in deaths)]
