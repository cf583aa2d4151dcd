"""The columns that the form can offer, derived ones among them, and what to call them."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field

import numpy as np
import streamlit as st

from mlitr_core.cohort.derived import StudyColumns
from mlitr_core.errors import InputError
from mlitr_core.findings import Audience, Finding, texts
from mlitr_core.reading.options import AmbiguityError, ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.study.formulas.evaluation import Scope
from mlitr_core.wording.grammar import as_text
from pages.frame import state
from pages.frame.markdown import show_error, show_warnings
from pages.parts.study.labels import Labels


@dataclass(frozen=True)
class Vocabulary:
    """`columns` lacks any derived column whose formula fails, and `faults` says why it does.

    `shown` collects the findings and errors that this run has put beside their formulas.
    """

    columns: StudyColumns
    faults: dict[str, InputError]
    derived: dict[str, str]
    labels: Labels
    shown: list[Finding | InputError] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        table: Table,
        options: ReadOptions,
        derived: dict[str, str],
        labels: Labels,
        answers: dict[str, str],
    ) -> "Vocabulary":
        keys = json.dumps([asdict(options), derived, answers])
        return cls(*state.cached(_sound_columns, table, keys), derived, labels)

    def scope(self) -> Scope:
        """A fresh one, which has noticed nothing about other formulas."""
        shared = self.columns.scope
        return Scope(shared.size, shared.find, shared.names)

    @contextmanager
    def faults_here(self) -> Iterator[None]:
        """Show a formula's fault beside it. A question about the file is put at the top."""
        try:
            yield
        except AmbiguityError:
            st.info("This waits for an answer about the file, at the top of the screen.")
        except InputError as fault:
            self.shown.append(fault)
            show_error(fault)

    def warn_here(self, findings: Iterable[Finding | None]) -> None:
        found = list(filter(None, findings))
        self.shown.extend(found)
        show_warnings(texts(found, Audience.SCREEN))

    def named(self, *kinds: str) -> list[str]:
        return [column.name for column in self.columns.all() if column.kind in kinds]

    def titles(self, names: Iterable[str]) -> dict[str, str]:
        """Each column under its label, with the name that the file and formulas give it."""
        labels = {name: self.labels.of_column(name) for name in names}
        return {name: f"{label} ({name})" if label else name for name, label in labels.items()}

    def is_test(self, name: str) -> bool:
        """Whether a column is derived, and is a yes or no."""
        values = self.columns.scope.find(name) if name in self.derived else None
        return values is not None and values.kind == "test"

    def values(self, name: str) -> dict[str | float, str]:
        """A column's values, as a formula takes them, each with its words."""
        column = self.columns[name]
        if self.is_test(name):
            return {1.0: "Yes", 0.0: "No"}
        found: list[str | float] = list(column.counts)
        if column.kind == "number":
            numbers = column.numbers(ask=False)
            found = np.unique(numbers[~np.isnan(numbers)]).tolist()
        labels = {value: self.labels.of_code(name, as_text(value)) for value in found}
        return {
            v: f"{label} ({as_text(v)})" if label else as_text(v) for v, label in labels.items()
        }


def _sound_columns(table: Table, keys: str) -> tuple[StudyColumns, dict[str, InputError]]:
    read, derived, answers = json.loads(keys)
    options = ReadOptions(**read)
    try:
        return StudyColumns(table, options, derived, answers=answers), {}
    except InputError:
        columns, faults = StudyColumns(table, options, answers=answers), {}
    sound: dict[str, str] = {}
    for name, formula in derived.items():
        try:
            columns = StudyColumns(table, options, sound | {name: formula}, answers=answers)
            sound[name] = formula
        except InputError as fault:
            faults[name] = fault
    return columns, faults
