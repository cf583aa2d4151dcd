"""The Study form's questions of meaning: which values are the event, and which way is better.

Where the table does not make one plain, its field starts empty and the study waits for it.
"""

import streamlit as st

from mlitr_core.guess.first import follow_up_of
from mlitr_core.meanings.events import EventValues, guess_better, guess_events
from mlitr_core.outcomes import kind_named
from mlitr_core.study.amendments import Keys
from mlitr_core.study.outcome_keys import Part, outcome_parts
from mlitr_core.wording.grammar import counted
from pages.frame.markdown import literal
from pages.parts.study.bound import choose_several
from pages.parts.study.forms.fields import Fields, levels_of

_MEANINGS = {"unknown": "Not known: leave them out", "none": "No event", "event": "The event"}
_MOST_QUESTIONS = 3


class EventForm(Fields):
    def _event_values(
        self,
        name: str | None,
        role: str,
        seed: Keys,
        clock: Keys | None,
        label: str = "Values that mean the event",
    ) -> list[str] | None:
        """`clock` has the keys that name the time of the event; it is None for a yes or no."""
        if name is None:
            return None
        column = self.columns[name]
        counts, stated = column.counts, self._seeded(role, name, seed) and seed.get("event_values")
        if stated:
            found = EventValues(tuple(levels_of(column, stated)))
        else:
            time = follow_up_of(self.columns, clock or {})
            found = guess_events(self.columns, name, clock is not None, time)
        if len(doubtful := [*found.unknown, *found.unclear]) > _MOST_QUESTIONS:
            found, doubtful = EventValues(), []
        options = {level: f"{level} ({n:,})" for level, n in counts.items()}
        place = self._place(list(found.event), "events", role, name, clock is None)
        chosen = choose_several(label, options, place, wrap=True)
        if not (chosen or found.event):
            st.caption("The table does not make this plain. Choose the values.")
        answers = {
            level: self._radio_or_none(
                literal(f"What does {level} mean in {name}? ({counted(counts[level], 'patient')})"),
                _MEANINGS | ({"unknown": "Not known"} if self.beside else {}),
                None,
                role,
                name,
            )
            for level in doubtful
            if chosen and level not in chosen
        }
        if unknown := [level for level, answer in answers.items() if answer == "unknown"]:
            self.unknown.setdefault(name, []).extend(unknown)
        if not chosen or None in answers.values():
            return None
        return chosen + [level for level, answer in answers.items() if answer == "event"]

    def _better(self, keys: Keys, seed: Keys, directions: dict[str, str]) -> str | None:
        """A direction belongs to one event or measure, so it is not carried over to another."""
        kind, role = keys["kind"], "column" if "column" in keys else "event"
        first = _keys_of_first(keys)
        name, values = first.get(role), first.get("event_values")
        if "better" in seed and self._is_as_stated(first, _keys_of_first(seed), role):
            start = seed["better"]
        else:
            start = guess_better(self.columns, first)
        subject = name or first.get("event_date"), kind_named(kind).is_share and values
        better = self._radio_or_none("Which is better?", directions, start, kind, subject, start)
        if better is None and subject[0]:
            st.caption("The table does not make this plain, and it decides which treatment wins.")
        return better

    def _is_as_stated(self, keys: Keys, seed: Keys, role: str) -> bool:
        """Whether the outcome's column is the seed's, and so is some value of its event."""
        role = role if keys.get(role) else "event_date"
        if not (keys.get(role) and self._seeded(role, keys[role], seed)):
            return False
        if not (values := keys.get("event_values")):
            return True
        return bool({*values} & {*levels_of(self.columns[keys[role]], seed["event_values"])})


def _keys_of_first(outcome: Keys) -> Keys:
    """An outcome's keys as they would be with only the first of its events."""
    if not kind_named(outcome["kind"]).is_timed or not (parts := outcome_parts(outcome)):
        return outcome
    return outcome | keys_of_part(parts[0], "start" in outcome)


def keys_of_part(part: Part, dated: bool) -> Keys:
    """One event of an outcome, under the keys that it would have alone."""
    when = "event_date" if dated else "time"
    return {when: part.when, "event": part.status, "event_values": part.values}
