"""The report and a patient's card, as Python makes and writes them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mlitr_core.analysis import Analysis
from mlitr_core.arguments import check_output, checks_arguments
from mlitr_core.display import showing_progress
from mlitr_core.errors import InputError
from mlitr_core.reading.table import Table, as_table
from mlitr_core.reporting.documents.patient_card import PatientCard, patient_card
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.reporting.documents.word import render_word
from mlitr_core.storage.atomic import replacing
from mlitr_core.wording.grammar import counted

_HTML = (".html", ".htm")


@checks_arguments
@showing_progress("Writing the report")
def report(analysis: Analysis, path: str | Path) -> None:
    """Write the report, as `.html` or as `.docx` for Word. It holds no patient rows."""
    check_output(path := Path(path), (*_HTML, ".docx"))
    is_html = path.suffix.lower() in _HTML
    content = render_report(analysis).encode() if is_html else render_word(analysis)
    with replacing(path) as stream:
        stream.write(content)


@checks_arguments
def card(
    analysis: Analysis,
    patient: Mapping[str, Any] | pd.Series | pd.DataFrame | Table,
    path: str | Path | None = None,
    *,
    rule_out: str | Sequence[str] = (),
    scarce: tuple[str, float] | None = None,
) -> PatientCard:
    """One patient's card. A notebook shows it, and with a `path` it is written as `.html` too.

    The `patient` is a row, such as `patients.loc[17]`, or a dict by column in which None is blank.
    The other arguments are those of `Analysis.recommend`.
    """
    if path is not None:
        check_output(Path(path), _HTML)
    if scarce is not None:
        analysis = analysis.with_limit(*scarce)
    ruled_out, name = [rule_out] if isinstance(rule_out, str) else rule_out, ""
    if isinstance(patient, Mapping):
        patient = {key: None if pd.isna(own) is True else own for key, own in patient.items()}
    else:
        patient = _one_row(patient)
        column = patient.find(analysis.rule_and_cohort()[1].study.id or "ID")
        label = "" if patient.index is None else f"Row {patient.index[0]}"
        name = (column and patient.frame[column].iloc[0]) or label
    made = patient_card(analysis, patient, rule_out=ruled_out, name=name)
    if path is not None:
        with replacing(Path(path)) as stream:
            stream.write(made.html.encode())
    return made


def _one_row(patient: pd.Series | pd.DataFrame | Table) -> Table:
    table = as_table(patient.to_frame().T if isinstance(patient, pd.Series) else patient)
    if len(table) != 1:
        raise InputError(
            f"A card is for one patient, and this is {counted(len(table), 'row')}. Pick one, as in "
            "patients.iloc[0]."
        )
    return table
