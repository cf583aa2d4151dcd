"""The widgets that the parts of the Study form share."""

from dataclasses import dataclass, field
from typing import Any

from mlitr_core.reading.columns import Column, Columns
from mlitr_core.reading.limits import MAX_ARMS
from mlitr_core.study.amendments import Keys
from pages.parts.study.bound import Binding, choose, choose_in_row, choose_several, entry
from pages.parts.study.forms.worth import Question
from pages.parts.study.vocabulary import Vocabulary

MOST_VALUES = 5 * MAX_ARMS


@dataclass(frozen=True)
class Fields:
    """One drawing of the form, whose widgets have the keys of `scope`.

    Attributes
    ----------
    picked : what each field holds. It starts from `seed`, and outlasts the drawing.
    begun : what this drawing found half chosen.
    unknown : the values of each status column that it was told stand for missing.
    questions : those on what things are worth, which it left to be asked.
    beside : in a further outcome's form, the keys of the main one.
    """

    words: Vocabulary
    seed: Keys
    scope: str
    picked: Keys
    begun: list[str] = field(default_factory=list)
    unknown: dict[str, list[str]] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    beside: Keys | None = None

    @property
    def columns(self) -> Columns:
        return self.words.columns

    def _place(self, start: object, name: str, *subject: object) -> Binding:
        """A field's place. It has one for each `subject`, so going back brings a choice back."""
        name += repr(subject) if subject else ""
        self.picked.setdefault(name, start)
        return entry(self.scope, self.picked, name)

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
        options = {"": blank} | self.words.titles(filter(None, [*among, start]))
        place = self._place(start, label)
        return choose(label, options, place, help=tip, placeholder=blank) or None

    def _chosen(self, key: str, seeded: list[str]) -> Binding:
        """The place of a field for several columns, whether or not it has been drawn yet."""
        return self._place([c for name in seeded if (c := self.columns.table.find(name))], key)

    def _several(self, label: str, key: str, among: list[str], **more: Any) -> list[str]:
        """Columns, which start as the seed has them under `key`."""
        place = self._chosen(key, self.seed.get(key, []))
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
        return choose_in_row(label, words, self._place(start, label, *scope))

    def _seeded(self, key: str, column: str, source: Keys) -> bool:
        return bool(source.get(key)) and self.columns.table.find(source[key]) == column


def levels_of(column: Column, values: list[object]) -> list[str]:
    """The column's categories that `values`, as a study file spells them, stand for."""
    return column.levels(column.equals(values))
