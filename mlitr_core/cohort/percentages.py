"""Whether a new patient's 70% is the cohort's 70 or its 0.7.

A cohort may hold fractions because its file does, or because it was saved in file format 1, which
took a workbook's 70% for 0.7.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.reading.columns import Column, Columns

_LARGEST_FRACTION = 2
"""A column whose typical value is larger holds no fractions."""
_FAR_BEYOND = 5


class Scaled(NamedTuple):
    """(n,) `values` on the cohort's scale, with what is wrong, or was assumed, in which rows."""

    values: Floats
    faults: dict[str, Bools]
    flags: dict[str, Bools]


def with_units(cohort: Cohort, columns: Columns) -> Cohort:
    """The cohort with a record of what its table writes after the numbers, such as % or years."""
    found = {name: columns.table.find(name) for name in map(str, cohort.inputs)}
    units = {name: columns[own].unit for name, own in found.items() if own is not None}
    return replace(cohort, units={name: unit for name, unit in units.items() if unit})


def on_cohorts_scale(
    column: Column, values: Floats, own: pd.Series, unit: str, *, in_form: bool
) -> Scaled:
    """`own` are the cohort's values, which were written with `unit`. A form takes no % sign."""
    signed = column.has_percent & (values != 0)
    if unit != "%" and not signed.any():
        return Scaled(values, {}, {})
    sizes = own[own != 0].abs()
    if unit != "%" and sizes.median() <= _LARGEST_FRACTION:
        if np.abs(values[signed]).max() > _FAR_BEYOND * sizes.quantile(0.9):
            flag = "and was divided by 100, as the cohort's values are fractions"
            bare = "but other rows have a percent sign; write them all in one way"
            faults = {bare: ~column.has_percent & (np.abs(values) > 0)}
            return Scaled(np.where(signed, values / 100, values), faults, {flag: signed})
        fault = (
            "but the cohort's values have no percent sign and may be fractions; write it as they "
            "are written"
        )
        return Scaled(values, {fault: signed}, {})
    given = np.abs(values) > 0
    are_fractions = np.all(np.abs(values[given]) <= 1) and np.any(values[given] % 1)
    if unit == "%" and sizes.median() > _LARGEST_FRACTION and are_fractions and not signed.any():
        if in_form:
            return Scaled(values, {}, {"and was read as a percentage, not as a fraction": given})
        fault = "which may be a fraction; write it with a percent sign, as the cohort does"
        return Scaled(values, {fault: given}, {})
    return Scaled(values, {}, {})
