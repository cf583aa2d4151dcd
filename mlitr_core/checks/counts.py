"""A column of counts that the study does not know of."""

from collections.abc import Iterator

import numpy as np

from mlitr_core.cohort.building import Selection
from mlitr_core.findings import ColumnName, Finding, finding
from mlitr_core.meanings.counts import count_column
from mlitr_core.reading.columns import Columns
from mlitr_core.study.amendments import without_covariate
from mlitr_core.study.remedies import remedy


def unstated_count(selection: Selection) -> Iterator[Finding]:
    study, table = selection.cohort.study, selection.columns.join.table
    if study.count or study.read.one_row_per:
        return
    columns = Columns(table, selection.columns.options)
    treatment, outcome = (
        [table.require(name, "a column") for name in study.lineage.raw(names)]
        for names in (study.treatment_columns, study.outcome_columns)
    )
    if (name := count_column(columns, treatment, outcome)) is None:
        return
    listed = next((each for each in study.covariates if table.find(each) == name), None)
    keys = study.stated_keys() | without_covariate(study, listed) | {"count": name, "id": None}
    yield finding(
        "unstated-count",
        remedy(f"Count each row as {study.label(name)} patients", keys),
        column=ColumnName(name),
        rows=len(table),
        patients=round(np.nansum(columns[name].numbers(ask=False))),
    )
