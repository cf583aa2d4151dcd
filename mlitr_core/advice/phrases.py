"""Covariate values in a clinician's words."""

from datetime import date

import pandas as pd

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.reading.dates import spell_date
from mlitr_core.rounding import to_digits
from mlitr_core.wording.grammar import as_text
from mlitr_core.wording.values import plain


def as_shown(cohort: Cohort, column: str, value: object) -> str:
    """A value of a covariate or an input: its label, or else `plain`."""
    if isinstance(value, date):
        return "blank" if value is pd.NaT else spell_date(value.toordinal())
    if (label := cohort.shown(column, value)) != as_text(value):
        return label
    if isinstance(value, float) and value % 1 and cohort.study.lineage.formula(column):
        return plain(to_digits(value, 4))
    return plain(value)
