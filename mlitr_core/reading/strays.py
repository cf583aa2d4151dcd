"""Cells that a slip of the hand has left far below or beside a table."""

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools
from mlitr_core.wording.grammar import counted, quoted

_FEW_CELLS = 3
_FAR_ROWS = 100
_FAR_COLUMNS = 10


def find_strays(cells: pd.DataFrame, filled: Bools, names: list[str], last_header: int) -> Bools:
    """(rows, columns) which cells below the header are too few and too far off to be data.

    A row with values under two of the names is a patient, however far down it is. A column with
    a name, or with more than a few values, is kept however far to the right it is.
    """
    strays = np.zeros_like(filled)
    body, found = filled[last_header + 1 :], strays[last_header + 1 :]
    named, places = np.array(names, object) != "", cells.columns.to_numpy()
    of_table = named | (body.sum(axis=0) > _FEW_CELLS)
    far_right = places > places[of_table].max() + _FAR_COLUMNS
    found[:, far_right] = body[:, far_right]

    few = body.sum(axis=1) <= min(_FEW_CELLS, named.sum() / 2)
    lone = few & (body[:, named].sum(axis=1) <= 1)
    blank_rows = np.cumsum(np.diff(cells.index.to_numpy()[last_header:]) - 1)
    since_patient = blank_rows - np.maximum.accumulate(np.where(lone, 0, blank_rows))
    far_below = since_patient > _FAR_ROWS
    found[far_below] = body[far_below]
    return strays


def stray_note(cells: pd.DataFrame, strays: Bools) -> str:
    where = np.argwhere(strays)
    shown = "; ".join(
        f"{quoted([cells.iat[i, j]])} in row {cells.index[i] + 1}, column {cells.columns[j] + 1}"
        for i, j in where[:3]
    )
    more = f"; and {len(where) - 3:,} more" if len(where) > 3 else ""
    return f"Skipped {counted(len(where), 'stray cell')} far from the table: {shown}{more}."
