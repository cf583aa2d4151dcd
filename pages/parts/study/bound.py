"""Widgets that write to the draft as soon as they change.

The draft, not the widget, holds the value. So a widget need not be drawn for its value to count,
and one whose options change starts again from the draft instead of slipping to another option.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple
from uuid import uuid4

import streamlit as st

from pages.frame.drafts import IN_TAB
from pages.frame.fields.numbers import Typed, read_number
from pages.frame.markdown import show_error

UNLABELLED: dict[str, Any] = {"label_visibility": "collapsed"}


class Binding(NamedTuple):
    """A place in the draft: its name, what it holds, and how to change that."""

    name: str
    value: Any
    store: Callable[[Any], object]

    def of(self, subject: str) -> "Binding":
        """The same place, with a widget of its own for each `subject`."""
        return self._replace(name=f"{self.name}-{subject}")

    def widget(self, *varying: object) -> tuple[Any, dict[str, Any]]:
        """A widget's default, and its `key` and `on_change`. It is new when `varying` changes.

        The default stays as it began. Streamlit reads a cleared field as its default, so one that
        followed the draft could leave a field empty while the draft kept its value.
        """
        key, state = f"{self.name}-{hash(repr(varying))}", st.session_state
        if key not in state:
            state[f"{key}-default"] = self.value
        state[f"{key}-held"] = state.get(key, state[f"{key}-default"])

        def store_if_changed() -> None:
            """A browser can send a replaced widget's value once more, which is no edit."""
            if state[key] != state[f"{key}-held"]:
                state[f"{key}-held"] = state[key]
                self.store(state[key])

        return state[f"{key}-default"], {"key": key, "on_change": store_if_changed}


@dataclass(eq=False)
class Item:
    """A part of the draft that has widgets of its own."""

    key: str = field(default_factory=lambda: uuid4().hex, init=False)

    def at(self, name: str, store: Callable[[Any], object] | None = None) -> Binding:
        store = store or partial(setattr, self, name)
        return Binding(f"{self.key}-{name}", getattr(self, name), store)


def entry(scope: str, values: dict[str, Any], name: str, start: object = None) -> Binding:
    """One entry of a dictionary, which holds `start` until it is changed."""
    return Binding(f"{scope}-{name}", values.get(name, start), partial(values.__setitem__, name))


def choose(label: str, options: Mapping[Any, str], place: Binding, **more: Any) -> Any:
    """A selectbox of `options`, each with its words. None unless the draft holds one of them."""
    default, keys = place.widget(options)
    index = list(options).index(default) if default in options else None
    st.selectbox(label, list(options), index, options.__getitem__, **keys, **more)
    return place.value if place.value in options else None


def choose_several(label: str, options: Mapping[Any, str], place: Binding, **more: Any) -> list:
    """A multiselect. What the draft holds stays, even if it is no longer among the `options`.

    An option that is taken out and put back returns to its place, since order is part of a study.
    """
    words = {**options, **{value: str(value) for value in place.value if value not in options}}
    order = st.session_state[IN_TAB].orders.setdefault(place.name, [])
    order += [value for value in place.value if value not in order]

    def store(chosen: list) -> None:
        place.store(sorted(chosen, key=[*order, *chosen].index))

    default, keys = place._replace(store=store).widget(words)
    st.multiselect(label, list(words), default, words.__getitem__, **keys, **more)
    return list(place.value)


def choose_in_row(label: str, options: Mapping[str, str], place: Binding) -> str | None:
    default, keys = place.widget(options)
    index = list(options).index(default) if default else None
    st.radio(label, list(options), index, options.__getitem__, horizontal=True, **keys)
    return place.value


def type_in(label: str, place: Binding, **more: Any) -> str:
    default, keys = place.widget()
    st.text_input(label, default, **keys, **more)
    return place.value


def type_number(label: str, place: Binding, **more: Any) -> Typed:
    """While the field holds what is not a number, it says so, and the draft holds None."""
    as_text = place._replace(
        value="" if place.value is None else f"{place.value:.10g}",
        store=lambda text: place.store(read_number(text, "").number),
    )
    default, keys = as_text.widget()
    text = st.text_input(label, default, autocomplete="off", **keys, **more)
    if fault := read_number(text, "This").fault:
        show_error(fault)
    return Typed(place.value, fault)


def tick(label: str, place: Binding, **more: Any) -> bool:
    default, keys = place.widget()
    st.checkbox(label, default, **keys, **more)
    return place.value


def action(label: str, icon: str, key: str, act: Callable, *args: object, **more: Any) -> None:
    """A quiet button that changes the draft."""
    icon = f":material/{icon}:"
    st.button(label, f"{key}-{label}", icon=icon, type="tertiary", on_click=act, args=args, **more)
