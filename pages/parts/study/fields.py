"""The widgets that the parts of the Study form share."""

from dataclasses import dataclass
from typing import Any

import streamlit as st

from mlitr_core.reading.columns import Column, Columns
from mlitr_core.reading.limits import MAX_ARMS
from pages.parts.study.bound import choose, choose_several, entry
from pages.parts.study.vocabulary import Vocabulary

Keys = dict[str, Any]

MOST_VALUES = 5 * MAX_ARMS


def picked(scope: str) -> Keys:
    """What a form's fields for columns, and those that name an arm, hold."""
    return st.session_state.setdefault(f"{scope}-picked", {})


@dataclass(frozen=True)
class Fields:
    """`scope` keeps the widgets' values across page changes, for as long as `seed` holds."""

    words: Vocabulary
    seed: Keys
    scope: str

    @property
    def columns(self) -> Columns:
        return self.words.columns

    def _kept(self, *name: object) -> Keys:
        return {"key": f"{self.scope}-{name}", "persist_state": "session"}

    def _pick(
        self,
        label: str,
        seeded: str | None,
        among: list[str],
        blank: str = "Choose a column",
        tip: str | None = None,
    ) -> str | None:
        """A column. If it is derived and then removed, the field is left empty."""
        start = (seeded and self.columns.table.find(seeded)) or ""
        picked(self.scope).setdefault(label, start)
        options = {"": blank} | self.words.titles(filter(None, [*among, start]))
        place = entry(self.scope, picked(self.scope), label)
        return choose(label, options, place, help=tip, placeholder=blank) or None

    def _chosen(self, field: str, seeded: list[str]) -> list[str]:
        """The columns in a field for several, whether or not it has been drawn yet."""
        if field not in picked(self.scope):
            picked(self.scope)[field] = [c for n in seeded if (c := self.columns.table.find(n))]
        return picked(self.scope)[field]

    def _several(self, label: str, field: str, among: list[str], **more: Any) -> list[str]:
        """Columns, which start as the seed has them under `field`."""
        self._chosen(field, self.seed.get(field, []))
        place = entry(self.scope, picked(self.scope), field)
        return choose_several(label, self.words.titles(among), place, placeholder="None", **more)

    def _named(self, *kinds: str) -> list[str]:
        return self.words.named(*kinds)

    @property
    def _groups(self) -> list[str]:
        return [c.name for c in self.columns.all() if 1 <= len(c.texts) <= MOST_VALUES]

    def _radio(self, label: str, words: dict[str, str], start: str | None, *scope: object) -> str:
        first = next(iter(words))
        return (
            self._radio_or_none(label, words, start if start in words else first, *scope) or first
        )

    def _radio_or_none(
        self, label: str, words: dict[str, str], start: str | None, *scope: object
    ) -> str | None:
        """Without a `start`, nothing is chosen until the user chooses."""
        index = list(words).index(start) if start else None
        kept = self._kept(label, *scope)
        return st.radio(label, list(words), index, words.__getitem__, horizontal=True, **kept)

    def _seeded(self, key: str, column: str, source: Keys) -> bool:
        return bool(source.get(key)) and self.columns.table.find(source[key]) == column


def levels_of(column: Column, values: list[object]) -> list[str]:
    """The column's categories that `values`, as a study file spells them, stand for."""
    return column.levels(column.equals(values))
