"""From an analysis and one patient to their card, for screens, commands and Python alike."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from html import escape

import pandas as pd

from mlitr_core.advice.patient.card import Card, make_card
from mlitr_core.analysis import Analysis
from mlitr_core.arguments import checks_arguments
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.new_patients.reading import Patients, read_patients
from mlitr_core.errors import InputError
from mlitr_core.reading.table import Table
from mlitr_core.reporting.documents.card import card_table, render_card
from mlitr_core.wording.grammar import as_text, counted, quoted


@dataclass(frozen=True, eq=False, repr=False)
class PatientCard:
    """The `advice` for the patient called `name`."""

    analysis: Analysis
    advice: Card
    name: str

    @property
    def html(self) -> str:
        """A page of its own, to save or print. It names no past patient."""
        return self._rendered(whole=True)

    @property
    def fragment(self) -> str:
        """For a screen that has `card.css`."""
        return self._rendered(whole=False)

    def __repr__(self) -> str:
        return f"Card for {self.name}: {self.advice.sentence}"

    def _repr_html_(self) -> str:
        """In a frame, so that the notebook's styles and the card's leave each other alone."""
        size = "width: 100%; max-width: 54rem; height: 64rem; border: 0; background: white"
        page = escape(self.html)
        return f'<iframe title="Patient card" sandbox style="{size}" srcdoc="{page}"></iframe>'

    @checks_arguments
    def to_frame(self) -> pd.DataFrame:
        """Its figures, unrounded, with a row for each treatment."""
        return card_table(self.advice, self.analysis.rule_and_cohort()[1])

    def _rendered(self, whole: bool) -> str:
        source, (rule, cohort) = self.analysis, self.analysis.rule_and_cohort()
        return render_card(
            self.advice, rule, cohort, self.name, source.name, whole, source.validations
        )


def patient_card(
    analysis: Analysis,
    patient: Mapping[str, object] | Table,
    row: int | None = None,
    *,
    rule_out: Collection[str] = (),
    worth: Mapping[str, float] | None = None,
    name: str = "",
    position: int | None = None,
) -> PatientCard:
    """The card for raw values by column, or for a `row` of a table, whose first patient is 1.

    A row is read just as a batch reads it. `worth` has the patient's own answers, and `position`
    is their place in the cohort, if they have one.
    """
    rule, cohort = analysis.rule_and_cohort()
    given: dict[str, object] | Patients
    if isinstance(patient, Table):
        place = _place(patient, row)
        given = read_patients(patient, cohort).some(slice(place, place + 1))
        name = name or _name_in(patient, place, cohort)
    else:
        given = _values(patient, row, cohort)
    said = analysis.verdict, rule_out, position, analysis.concerns, worth
    return PatientCard(analysis, make_card(rule, cohort, given, *said), name or "New patient")


def _place(table: Table, row: int | None) -> int:
    if row is None and len(table) == 1:
        return 0
    if row is None or not 1 <= row <= len(table):
        fault = "so a row must be named" if row is None else f"so it has no row {row}"
        raise InputError(
            f"{table.name} has {counted(len(table), 'patient')}, {fault}. Give a row from 1 to "
            f"{len(table)}: the first under the headings is 1."
        )
    return row - 1


def _name_in(table: Table, place: int, cohort: Cohort) -> str:
    """With the ID, if there is one: a spreadsheet numbers the same row differently."""
    where = f"{place + 1:,} of {len(table):,} in {table.name}"
    column = table.find(cohort.study.id or "ID") or table.find("ID")
    own = table.frame[column].iloc[place] if column else None
    is_named = pd.notna(own) and own != ""
    return f"{as_text(own)} (patient {where})" if is_named else f"Patient {where}"


def _values(patient: Mapping[str, object], row: int | None, cohort: Cohort) -> dict[str, object]:
    """What is left out is not known, but a misspelt name must not pass for that."""
    if row is not None:
        raise InputError("A row picks a patient from a table. Leave it out with one's own values.")
    absent = [name for name in cohort.inputs if name not in patient]
    if absent and (strays := [name for name in patient if name not in cohort.inputs]):
        raise InputError(
            f"The rule has no use for {quoted(strays)}, and lacks {quoted(absent, 30)}. Use its "
            "own names, with None for a value that is not known."
        )
    return dict(patient)
