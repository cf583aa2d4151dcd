"""An outcome's part of the Study form: the main one, or a further one."""

from contextlib import suppress
from decimal import ROUND_DOWN, ROUND_UP, Context
from typing import Any, assert_never, cast

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mlitr_core.arrays import Ints
from mlitr_core.cohort.horizon import guess_horizon
from mlitr_core.errors import InputError
from mlitr_core.meanings.vocabulary import DAYS_IN
from mlitr_core.study.amendments import Keys
from mlitr_core.study.outcome_keys import KindName, Part, keys_of_parts, outcome_parts
from pages.frame.markdown import literal
from pages.parts.study.bound import Binding, choose, tick, type_in, type_number
from pages.parts.study.forms.causes_form import CausesForm
from pages.parts.study.forms.event_form import EventForm, keys_of_part

KINDS = {"survival": "Time to an event", "binary": "Yes or no", "continuous": "A number"}
_NO_PART = Part("", "", ())
_MOST_EVENTS = 6


class OutcomeForm(EventForm):
    def draw(self, arms: list[str], arm: Ints) -> Keys:
        """The keys of `[outcome]`; a choice not yet made is None. `arm` (n,) is each row's
        position in `arms`, or -1."""
        seed = self.seed["outcome"]
        kind = cast(
            KindName, self._radio("Kind" if self.beside else "Outcome", KINDS, seed["kind"])
        )
        seed, for_causes = seed if kind == seed["kind"] else {}, None
        match kind:
            case "survival":
                keys, for_causes = self._survival(seed or self._shared_clock, arms, arm)
                directions = {"higher": "Longer", "lower": "Shorter"}
            case "binary":
                keys = self._binary(seed)
                directions = {"lower": "Fewer events", "higher": "More events"}
            case "continuous":
                keys = self._continuous(seed)
                directions = {"higher": "Higher", "lower": "Lower"}
            case _:
                assert_never(kind)
        keys["kind"] = kind
        keys["better"] = self._better(keys, seed, directions)
        if for_causes is not None and not self.beside:
            with for_causes:
                keys = CausesForm(**vars(self)).draw(keys)
        if self.begun:
            self.picked["more"] = True
        return keys

    @property
    def _shared_clock(self) -> Keys:
        """A further time to an event starts with the main one's dates and unit."""
        main = self.beside or {}
        return {
            key: main[key]
            for key in ("start", "end", "unit")
            if "horizon" in main and main.get(key)
        }

    def _continuous(self, seed: Keys) -> Keys:
        left, right = st.columns(2)
        with left:
            column = self._pick("Outcome column", seed.get("column"), self._scales)
        with right:
            unit = type_in("Unit", self._place(seed.get("unit", ""), "unit"))
        return {"column": column, "unit": unit}

    def _binary(self, seed: Keys) -> Keys:
        left, right = st.columns(2)
        with left:
            keys: Keys = {"column": self._pick("Event column", seed.get("column"), self._groups)}
        with right:
            keys["event_values"] = self._event_values(keys["column"], "column", seed, None)
            if seed.get("name"):
                keys["name"] = self._name(seed, keys)
        return keys

    def _survival(self, seed: Keys, arms: list[str], arm: Ints) -> tuple[Keys, DeltaGenerator]:
        """The keys, and a place for the causes."""
        ways = {"time": "Time and status", "dates": "Dates"}
        was_dated = bool(seed.get("start"))
        dated = self._radio("Recorded as", ways, "dates" if was_dated else "time") == "dates"
        first, *further = outcome_parts(seed) or [_NO_PART]
        further = further if dated == was_dated else []
        seed = seed | keys_of_part(first, was_dated)
        keys = self._dates(seed) if dated else self._times(seed)
        left, right = st.columns(2)
        start = seed.get("unit") or ("days" if dated else "")
        units = [*DAYS_IN] if dated else list(dict.fromkeys([*DAYS_IN, "hours", start, ""]))
        with right:
            options = {unit: unit or "Not stated" for unit in units}
            place = self._place(start if start in units else units[0], "time unit", dated)
            keys["unit"] = choose("Unit of time", options, place)
        with left:
            horizon = self._horizon(seed, keys, dated, arm)
        in_use = further or seed.get("name") or seed.get("landmark") or self.picked.get("more")
        title = "Several events" + ("" if self.beside else ", causes, or a wait for treatment")
        with st.expander(title, expanded=bool(in_use)):
            parts = self._further_parts(further, dated)
            if parts and None not in keys.values():
                keys |= keys_of_parts([*outcome_parts(keys), *parts], dated)
                keys = {key: value for key, value in keys.items() if value}
            more = {"name": self._name(seed, keys)}
            for_causes = st.container()
            if not self.beside:
                more |= self._landmark(seed, arms, keys.get("unit", ""), dated)
        if parts or any(more.values()):
            self.picked["more"] = True
        return keys | more | {"horizon": horizon}, for_causes

    def _horizon(self, seed: Keys, keys: Keys, dated: bool, arm: Ints) -> float | None:
        """One belongs to the columns that hold the times. A round one is suggested, or for a
        further outcome the main one's."""
        unit, find = keys["unit"], self.columns.table.find
        clock = () if dated else (keys["time"], keys.get("last_contact"))
        names = () if seed.get("start") else (seed.get("time"), seed.get("last_contact"))
        if "horizon" in seed and clock == tuple(name and find(name) for name in names):
            start = seed["horizon"], seed.get("unit", "")
        elif (main := self.beside or {}).get("horizon") and unit == main.get("unit", ""):
            start = self.picked.setdefault(f"main horizon {clock or unit}", main["horizon"]), unit
        else:
            guess = f"suggested horizon {clock or unit}"
            if guess not in self.picked and None not in keys.values():
                with suppress(InputError):  # the screen reports it when it builds the cohort
                    outcome = keys | {"kind": "survival"}
                    self.picked[guess] = guess_horizon(self.columns, outcome, arm)
            start = self.picked.get(guess), unit
        tip = "Treatments are judged by the mean time without the event, up to this time."
        return self._duration("Horizon", f"horizon {clock}", start, dated, unit, help=tip)

    def _duration(
        self,
        label: str,
        name: str,
        start: tuple[float | None, str],
        dated: bool,
        unit: str,
        **more: Any,
    ) -> float | None:
        """A length of time, kept with the unit that it was given in. Times from dates are counted
        in any `unit`, and it is converted. Other times are as they are, whatever their unit's name.
        """
        given, was_in = length, _ = self.picked.get(name, start)
        if given and dated and was_in != unit and was_in in DAYS_IN:
            # Rounded so that whoever's time ends on that very day stays on the same side of it.
            digits = Context(5, ROUND_UP if name == "landmark" else ROUND_DOWN)
            length = float(digits.create_decimal(f"{given * DAYS_IN[was_in] / DAYS_IN[unit]:.12g}"))
        key = f"{self.scope}-{name}-{start}-{dated and unit}"
        place = Binding(key, length, lambda new: self.picked.update({name: (new, unit)}))
        if type_number(label, place, **more).fault:
            self.begun.append(f"the {name.split()[0]}")
        if length != given:
            st.caption(f"That is {given:,g} {was_in}, as you had it.")
        return length

    def _name(self, seed: Keys, keys: Keys) -> str:
        """A name belongs to the events that it was given to."""
        parts = outcome_parts(keys)
        events = repr(sorted((p.status or p.when, sorted(map(str, p.values))) for p in parts))
        is_seeded = events == self.picked.setdefault("first events", events)
        place = self._place(seed.get("name", "") if is_seeded else "", "event name", events)
        hint = "Such as: recurrence or death"
        if name := type_in("What to call the event", place, placeholder=hint).strip():
            self.picked["last name"] = name, events
        elif (last := self.picked.get("last name")) and last[1] != events:
            st.caption(literal(f'The event has changed, so it is no longer called "{last[0]}".'))
        return name

    def _further_parts(self, seeded: list[Part], dated: bool) -> list[Part]:
        """The other events of a composite. An empty row follows the last that is filled in."""
        st.caption("Add an event, such as death beside recurrence. Whichever comes first counts.")
        parts = []

        def when_label(number: int) -> str:
            return f"{'Date' if dated else 'Time'} of event {number}"

        rows = range(2, max(_MOST_EVENTS, len(seeded) + 1) + 1)
        filled = [
            number
            for number in rows
            if self.picked.get(when_label(number)) or self.picked.get(f"Status of event {number}")
        ]
        for number in rows[: max([len(seeded) + 1, *filled])]:
            start = seeded[number - 2] if number - 2 < len(seeded) else _NO_PART
            left, right = st.columns(2)
            with left:
                among = self._dated if dated else self._named("number")
                when = self._pick(when_label(number), start.when, among, blank="None")
            with right:
                status = self._pick(
                    f"Status of event {number}",
                    start.status,
                    self._groups,
                    blank="None",
                    tip="Not needed where a date means that it happened." if dated else None,
                )
            role = f"event {number}"
            stated = {role: start.status, "event_values": start.values}
            values = self._event_values(
                status, role, stated, {}, f"Values that mean event {number}"
            )
            if (values and (when or dated)) or (dated and when and not status):
                parts.append(Part(when or "", status or "", tuple(values or ())))
            elif when or status:
                st.warning(f"Event {number} is not counted until its choices are complete.")
                self.begun.append(f"event {number} of the outcome")
        return parts

    def _landmark(self, seed: Keys, arms: list[str], unit: str, dated: bool) -> Keys:
        st.caption(
            "If patients had to survive a wait to be treated, start everyone's clock at a "
            "landmark. Those who had the event or were lost by then are left out."
        )
        landmark = self._duration(
            literal(f"Landmark ({unit})" if unit else "Landmark"),
            "landmark",
            (seed.get("landmark"), seed.get("unit", "")),
            dated,
            unit,
            placeholder="None",
            help="A time by which nearly all had been treated. The horizon counts from here.",
        )
        if not landmark:
            return {}
        left, right = st.columns(2)
        with left:
            treated_at = self._pick(
                "When treatment was given",
                seed.get("treated_at"),
                self._dated,
                blank="Not recorded",
                tip="A date, or the time from the start. It may be blank in arms that do not wait.",
            )
        if treated_at is None:
            return {"landmark": landmark}
        place = self._place("", "waiting_arm")
        fates = {"": "Are left out"} | {a: f"Count under {a}" for a in (*arms, place.value) if a}
        with right:
            tip = "If those who died waiting are in one of the arms, choose that arm."
            waiting_arm = choose("Those treated after the landmark", fates, place, help=tip)
        keys = {"landmark": landmark, "treated_at": treated_at}
        return keys | ({"waiting_arm": waiting_arm} if waiting_arm else {})

    @property
    def _dated(self) -> list[str]:
        # Day numbers are dates too, so no column is ruled out.
        return self._named("date") + self._named("number", "category")

    @property
    def _scales(self) -> list[str]:
        labelled = self.columns.table.labels
        return self._named("number") + [n for n in self._named("category") if n in labelled]

    def _times(self, seed: Keys) -> Keys:
        numbers, (left, right) = self._named("number"), st.columns(2)
        with left:
            keys: Keys = {"time": self._pick("Time column", seed.get("time"), numbers)}
        with right:
            contact = self._pick(
                "Last-contact time",
                seed.get("last_contact"),
                numbers,
                blank="None",
                tip="Only if patients without the event have their time in another column.",
            )
        keys |= {"last_contact": contact} if contact else {}
        return keys | self._status(seed, keys)

    def _status(self, seed: Keys, clock: Keys) -> Keys:
        left, right = st.columns(2)
        with left:
            event = self._pick("Status column", seed.get("event"), self._groups)
        with right:
            return {"event": event, "event_values": self._event_values(event, "event", seed, clock)}

    def _dates(self, seed: Keys) -> Keys:
        dates = self._dated
        keys: Keys = {}
        labels = {"start": "Start date", "end": "Last-contact date"}
        for cell, (key, label) in zip(st.columns(2), labels.items(), strict=True):
            with cell:
                keys[key] = self._pick(label, seed.get(key), dates)
        left, right = st.columns(2, vertical_alignment="bottom")
        with left:
            when = self._pick("Event date", seed.get("event_date"), dates, blank="None")
        with right:
            place = self._place(bool(seed.get("event")), "status too")
            by_status = when is None or tick("Use a status column too", place)
        return (
            keys
            | ({"event_date": when} if when else {})
            | (self._status(seed, keys) if by_status else {})
        )
