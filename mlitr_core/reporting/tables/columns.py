"""A table's columns, for the user to check against what they know."""

import numpy as np
import pandas as pd

from mlitr_core.errors import InputError
from mlitr_core.guess.roles import is_id
from mlitr_core.meanings.anomalies import judge_numbers
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.reading.dates import spell_date
from mlitr_core.wording.grammar import as_text, counted, quoted

_KINDS = {"number": "Numbers", "date": "Dates", "category": "Categories", "empty": "Empty"}


def column_summary(columns: Columns) -> pd.DataFrame:
    """One row per column: its type, missing count, values, and anything odd about it."""
    rows = []
    for column in columns.all():
        values, note = _values_and_note(column)
        repeats = (
            column.cells.duplicated().to_numpy(bool) & ~column.missing if is_id(column) else None
        )
        if repeats is not None and repeats.any():
            note += f" {counted(repeats.sum(), 'repeated ID')}, such as {column.example(repeats)}."
        rows.append(
            (column.name, _KINDS[column.kind], int(column.missing.sum()), values, note.strip())
        )
    return pd.DataFrame(rows, columns=["Column", "Type", "Missing", "Values", "Note"])


def _values_and_note(column: Column) -> tuple[str, str]:
    if column.kind == "empty":
        return "", ""
    if column.kind == "category":
        merged = len(column.texts) - len(column.counts)
        note = f"{counted(merged, 'other spelling')} merged." if merged else ""
        return quoted(column.counts, 4), note
    try:
        values = column.dates() if column.kind == "date" else column.numbers()
    except InputError as error:
        return "", getattr(error, "finding", str(error))
    unread = np.isnan(values) & ~column.missing
    notes = (
        [f"{unread.sum():,} unreadable, such as {column.example(unread)}."] if unread.any() else []
    )
    if np.isnan(values).all():
        return "", " ".join(notes)
    ends = np.nanmin(values), np.nanmax(values)
    if column.kind == "date":
        return " to ".join(map(spell_date, ends)), " ".join(notes)
    if column.bounded.any():
        notes.append(f"Limits such as {column.example(column.bounded)} are read as the limit.")
    odd = judge_numbers(values, column.name)
    notes += [f"{as_text(code)} may be a code for missing." for code in odd.codes]
    notes += [f"{column.example(unit.holds(values))} may be in another unit." for unit in odd.units]
    return f"{ends[0]:.6g} to {ends[1]:.6g} {column.unit}".strip(), " ".join(notes)
