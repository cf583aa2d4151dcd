"""A study's formulas applied to its table: who is in, and what they draw on."""

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools
from mlitr_core.cohort.derived import StudyColumns
from mlitr_core.errors import InputError
from mlitr_core.findings import Audience, texts
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import name_key
from mlitr_core.study.definition import Study
from mlitr_core.study.formula_words import in_words
from mlitr_core.study.formulas.values import Values
from mlitr_core.study.lineage import Lineage
from mlitr_core.study.refusals import check_lineage, criterion_role
from mlitr_core.wording.grammar import counted


def apply_criteria(columns: StudyColumns, study: Study) -> tuple[dict[str, Bools], Bools, Bools]:
    """The rows (n,) that each step of `include` leaves out, those that meet every criterion,
    and those that are known to fail one."""
    steps, included = columns.join.emptied, columns.join.is_head
    unwanted = ~included
    for place, criterion in enumerate(study.include, 1):
        if criterion in columns.join.choosers:
            continue
        answer = columns.scope.test(criterion, criterion_role(place))
        words, earlier = in_words(criterion, study), int(included.sum())
        for step, rows in (("Does not meet", answer == 0), ("Not known whether", np.isnan(answer))):
            steps[f'{step} "{words}"'] = steps.get(f'{step} "{words}"', False) | rows
        included, unwanted = included & (answer == 1), unwanted | (answer == 0)
        if not included.any():
            hint = (
                " ".join(texts(columns.scope.absent, Audience.COMMAND))
                or "Check its value and its unit."
            )
            raise InputError(f'None of {counted(earlier, "row")} meets "{words}". {hint}')
    return steps, included, unwanted


def table_lineage(table: Table, study: Study) -> Lineage:
    """The study has checked its own names; here they are the table's, however they are spelt."""
    lineage = Lineage(study.derived, lambda name: table.find(name) or name)
    try:
        check_lineage(study, lineage)
    except InputError as error:
        raise InputError(f"The study cannot be used: {error}.") from error
    return lineage


def source_columns(columns: StudyColumns, study: Study, keep: Bools) -> pd.DataFrame | None:
    """`Cohort.sources` for the rows to `keep` (n,)."""
    taken = {(name_key(name), columns.table.find(name)) for name in study.covariates}
    sources = {}
    for name in study.lineage.raw([*study.covariates, *study.steering]):
        column = columns.require(name, "part of a formula")
        if (name_key(name), column.name) not in taken:
            taken.add((name_key(name), column.name))
            spelling = column.name if name_key(column.name) == name_key(name) else name
            sources[spelling] = Values.of_column(column).series().array[keep]
    return pd.DataFrame(sources) if sources else None
