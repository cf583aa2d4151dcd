"""The outcome's part of the Study form."""

from typing import Any

import streamlit as st

from mlitr_core.arrays import Ints
from mlitr_core.errors import InputError
from mlitr_core.reading.columns import Columns
from mlitr_core.study.guess.horizon import guess_horizon
from mlitr_core.study.outcome_keys import DAYS_IN, Part, keys_of_parts, outcome_parts
from pages.frame.markdown import literal
from pages.parts.study.bound import choose, entry
from pages.parts.study.event_form import EventForm, keys_of_part, unknown_statuses
from pages.parts.study.fields import Keys, picked

_KINDS = {"survival": "Time to an event", "binary": "Yes or no", "continuous": "A number"}
_NO_PART = Part("", "", ())
_MOST_EVENTS = 6


class OutcomeForm(EventForm):
    def draw(self, arms: list[str], arm: Ints) -> Keys:
        """The keys of `[outcome]`; a choice not yet made is None. `arm` (n,) is each row's
        position in `arms`, or -1."""
        unknown_statuses(self.scope).clear()
        seed = self.seed["outcome"]
        kind = self._radio("Outcome", _KINDS, seed["kind"])
        seed = seed if kind == seed["kind"] else {}
        if kind == "survival":
            keys = self._survival(seed, arms, arm)
        else:
            left, right = st.columns(2)
            with left:
                among = self._groups if kind == "binary" else self._scales
                label = "Outcome column" if kind == "continuous" else "Event column"
                keys = {"column": self._pick(label, seed.get("column"), among)}
            with right:
                if kind == "binary":
                    keys["event_values"] = self._event_values(keys["column"], "column", seed, None)
                    if seed.get("name"):
                        keys["name"] = self._name(seed)
                else:
                    keys["unit"] = st.text_input("Unit", seed.get("unit", ""), **self._kept("unit"))
        keys["kind"] = kind
        return keys | {"better": self._better(keys, seed)}

    def _survival(self, seed: Keys, arms: list[str], arm: Ints) -> Keys:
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
        keys["unit"] = right.selectbox(
            "Unit of time",
            units,
            units.index(start) if start in units else 0,
            lambda unit: unit or "Not stated",
            **self._kept("time unit", dated),
        )
        in_use = bool(further or seed.get("name") or seed.get("landmark"))
        with st.expander("Several events, or a wait for treatment", expanded=in_use):
            parts = self._further_parts(further, dated)
            more = {"name": self._name(seed)} | self._landmark(seed, arms, keys["unit"], dated)
        clock = (keys.get("time"), keys.get("last_contact"), dated and keys["unit"])
        saved = (
            seed.get("time"),
            seed.get("last_contact"),
            bool(seed.get("start")) and seed.get("unit"),
        )
        horizon = seed.get("horizon") if _same_clock(self.columns, clock, saved) else None
        if horizon is None and None not in keys.values():
            try:
                horizon = guess_horizon(self.columns, keys | {"kind": "survival"}, arm)
            except InputError:
                horizon = None  # the screen reports this fault when it builds the cohort
        keys["horizon"] = left.number_input(
            "Horizon",
            min_value=0.0,
            value=horizon,
            step=1.0,
            format="%g",
            help="Treatments are judged by the mean time without the event, up to this time.",
            **self._kept("horizon", clock, horizon is None),
        )
        if parts and None not in (keys | {"horizon": 1}).values():
            keys |= keys_of_parts([*outcome_parts(keys), *parts], dated)
            keys = {key: value for key, value in keys.items() if value or key == "horizon"}
        return keys | more

    def _name(self, seed: Keys) -> str:
        return st.text_input(
            "What to call the event",
            seed.get("name", ""),
            placeholder="Such as: recurrence or death",
            **self._kept("event name"),
        ).strip()

    def _further_parts(self, seeded: list[Part], dated: bool) -> list[Part]:
        """The other events of a composite. An empty row follows the last that is filled in."""
        st.caption("Add an event, such as death beside recurrence. Whichever comes first counts.")
        parts = []
        for number in range(2, max(_MOST_EVENTS, len(seeded) + 1) + 1):
            start = seeded[number - 2] if number - 2 < len(seeded) else _NO_PART
            left, right = st.columns(2)
            with left:
                label = f"{'Date' if dated else 'Time'} of event {number}"
                among = self._dated if dated else self._named("number")
                when = self._pick(label, start.when, among, blank="None")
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
            elif number > len(seeded) + 1:
                break
        return parts

    def _landmark(self, seed: Keys, arms: list[str], unit: str, dated: bool) -> Keys:
        st.caption(
            "If patients had to survive a wait to be treated, start everyone's clock at a "
            "landmark. Those who had the event or were lost by then are left out."
        )
        # Only times from dates change with the unit. A field with a default cannot be emptied.
        kept = self._kept("landmark", dated and unit)
        is_same = not dated or unit == seed.get("unit")
        st.session_state.setdefault(kept["key"], seed.get("landmark") if is_same else None)
        landmark = st.number_input(
            literal(f"Landmark ({unit})" if unit else "Landmark"),
            min_value=0.0,
            value=None,
            step=1.0,
            format="%g",
            placeholder="None",
            help="A time by which nearly all had been treated. The horizon counts from here.",
            **kept,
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
        place = entry(self.scope, picked(self.scope), "waiting_arm", "")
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
        by_status = when is None or right.checkbox(
            "Use a status column too", bool(seed.get("event")), **self._kept("status too")
        )
        return (
            keys
            | ({"event_date": when} if when else {})
            | (self._status(seed, keys) if by_status else {})
        )


def _same_clock(columns: Columns, now: tuple[Any, ...], saved: tuple[Any, ...]) -> bool:
    """Whether a saved horizon is still in the unit of the chosen times."""
    *names, unit = saved
    return now == (*(name and columns.table.find(name) for name in names), unit)
