"""Telling the events of the main outcome apart, as named causes."""

from dataclasses import dataclass, field

import streamlit as st

from mlitr_core.meanings.causes import OTHER
from mlitr_core.study.amendments import Keys
from mlitr_core.study.causes import propose_causes
from mlitr_core.study.outcome_keys import (
    MOST_CAUSES,
    Part,
    keys_of_causes,
    outcome_parts,
    stated_parts,
)
from mlitr_core.wording.grammar import quoted
from pages.frame.markdown import literal
from pages.parts.study.bound import Binding, action, choose_several, tick, type_in
from pages.parts.study.forms.fields import Fields, levels_of
from pages.parts.study.forms.worth import Named, Question, answered


@dataclass(eq=False)
class Cause(Named):
    """`events` keeps those that the outcome has lost, in case they come back."""

    events: list[str] = field(default_factory=list)


class CausesForm(Fields):
    def draw(self, outcome: Keys) -> Keys:
        """The `outcome`'s keys with its causes, if they are wanted and finished."""
        place = self._place(bool(self.seed["outcome"].get("causes")), "by cause")
        tip = "Such as cancer and heart deaths, or recurrence and death. Each gets its own risk."
        awaited = {key for key, value in outcome.items() if value is None} - {"horizon", "better"}
        if not tick("Tell the events apart by cause", place, help=tip) or awaited:
            return outcome
        parts = outcome_parts(outcome)
        events = self._events(parts)
        if len(events) < 2:
            st.warning("There is only one event. Choose more values, or add an event above.")
            self.begun.append("the causes")
            return outcome
        causes = self._causes(outcome, parts[0])
        for number, cause in enumerate(causes, 1):
            self._cause(number, cause, causes, events)
        loose = [event for event in events if all(event not in each.events for each in causes)]
        if len(causes) < MOST_CAUSES:
            action("Add a cause", "add", self.scope, causes.append, Cause(events=loose))
        stated = [each for each in causes if each.name.strip() or events.keys() & each.events]
        if fault := _fault(stated, events, loose):
            st.warning(literal(fault))
            self.begun.append("the causes")
            return outcome
        if len(parts) > 1:
            st.caption("If two happen on one day, the cause listed first counts.")
        with st.expander("Weigh some causes more than others"):
            self.questions.extend(Question(c, c.name.strip(), "", st.container()) for c in stated)
        keys = keys_of_causes(_entries(stated, parts), "start" in outcome)
        return outcome | {key: value for key, value in keys.items() if value}

    def _events(self, parts: tuple[Part, ...]) -> dict[str, str]:
        """Each value of a status, and each date without one, with its words."""
        events = {}
        for part in parts:
            for event, value in _events_of(part).items():
                events[event] = value if len(parts) == 1 else event
        return events

    def _causes(self, outcome: Keys, first: Part) -> list[Cause]:
        """They belong to the column of the `first` event. Going back to it brings them back."""
        column, seed = first.status or first.when, self.seed["outcome"]
        if (name := f"causes of {column}") not in self.picked:
            stated = outcome_parts(seed)[0] if seed.get("causes") else None
            is_seeded = stated and self.columns.table.find(stated.status or stated.when) == column
            self.picked[name] = self._read(seed if is_seeded else self._proposed(outcome))
        return self.picked[name]

    def _proposed(self, outcome: Keys) -> Keys:
        parts = outcome_parts(outcome)
        named = propose_causes(self.columns, parts) or [("", part) for part in parts]
        return keys_of_causes(sorted(named, key=lambda each: each[0] == OTHER), "start" in outcome)

    def _cause(
        self, number: int, cause: Cause, causes: list[Cause], events: dict[str, str]
    ) -> None:
        taken = {event for other in causes if other is not cause for event in other.events}
        lost = [event for event in cause.events if event not in events]
        place = Binding(
            f"{cause.key}-events",
            [event for event in cause.events if event in events],
            lambda chosen: setattr(cause, "events", chosen + lost),
        )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            type_in(f"Name of cause {number}", cause.at("name"))
            action("Remove", "delete", cause.key, causes.remove, cause)
        choose_several(
            f"Events of cause {number}",
            {event: words for event, words in events.items() if event not in taken},
            place,
            label_visibility="collapsed",
            placeholder="Choose its events, among those under no other cause",
        )

    def _read(self, outcome: Keys) -> list[Cause]:
        """The causes that an outcome's keys state, as far as the table has their columns."""
        causes: dict[str, Cause] = {}
        find = self.columns.table.find
        for name, part in zip(outcome.get("causes", ()), stated_parts(outcome), strict=False):
            when, status = ((column and find(column)) or "" for column in part[:2])
            values = levels_of(self.columns[status], list(part.values)) if status else []
            cause = causes.setdefault(name, Cause(name, answered(self.seed, name, "")))
            cause.events += _events_of(Part(when, status, tuple(values)))
        return list(causes.values())


def _events_of(part: Part) -> dict[str, str]:
    """The value of each of a part's events, by a name that tells it from all other events."""
    if not part.status:
        return {part.when: ""}
    return {f"{part.status}: {value}": str(value) for value in part.values}


def _entries(causes: list[Cause], parts: tuple[Part, ...]) -> list[tuple[str, Part]]:
    entries = []
    for cause in causes:
        for part in parts:
            if own := [value for event, value in _events_of(part).items() if event in cause.events]:
                values = tuple(own) if part.status else ()
                entries.append((cause.name.strip(), part._replace(values=values)))
    return entries


def _fault(causes: list[Cause], events: dict[str, str], loose: list[str]) -> str:
    names = [cause.name.strip() for cause in causes]
    if loose:
        return f"Put {quoted(events[event] for event in loose)} under a cause."
    if not all(names) or len(set(names)) < len(names):
        return "Give each cause a name of its own."
    if empty := [cause.name for cause in causes if not events.keys() & cause.events]:
        return f"Choose the events of {quoted(empty[:1])}, or remove it."
    return "Split the events between at least two causes." if len(causes) < 2 else ""
