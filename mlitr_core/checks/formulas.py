"""What is doubtful in a study's formulas, and in the columns that only they use."""

from collections.abc import Iterator

import numpy as np

from mlitr_core.arrays import Bools
from mlitr_core.checks.cells import read_as_it_seems
from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.criteria import table_lineage
from mlitr_core.findings import (
    Cell,
    ColumnName,
    Finding,
    Term,
    finding,
)
from mlitr_core.study.formulas.calls import function_of
from mlitr_core.study.formulas.scores import SCORES
from mlitr_core.study.formulas.syntax import parse


def doubtful_formulas(selection: Selection) -> Iterator[Finding]:
    """What decides who is kept is judged on every row, since a wrong unit or a code for missing
    would leave out the very rows that show it."""
    columns, study, kept = selection.columns, selection.cohort.study, selection.kept
    lineage, everyone = study.lineage, np.ones(len(kept), bool)
    deciding = lineage.behind(study.selecting)
    formulas = [*study.include, *filter(None, map(lineage.formula, deciding))]
    scored = any(function_of(node) in SCORES for each in formulas for node in parse(each).walk())
    yield from _doubtful_values(selection, everyone if scored else kept)
    direct = {*study.covariates, *study.treatment_columns, *study.outcome_columns}
    for name in study.raw_columns:
        if name in deciding or name not in direct:
            column = columns.require(name, "part of a formula")
            yield from read_as_it_seems(column, everyone if name in deciding else kept)


def outcome_shares_inputs(selection: Selection) -> Iterator[Finding]:
    study = selection.cohort.study
    lineage = table_lineage(selection.columns.join.table, study)
    before = [*study.covariates, *study.steering, *study.selecting]
    for name in study.later_columns:
        if lineage.formula(name) and (shared := lineage.shared(before, name)):
            names = map(ColumnName, shared)
            yield finding("outcome-shares-inputs", column=ColumnName(name), shared=names)


def _doubtful_values(selection: Selection, rows: Bools) -> Iterator[Finding]:
    scope, lines = selection.columns.scope, selection.columns.table.lines
    for given in scope.score_inputs:
        if doubt := given.measure.doubt(given.unit, given.values[rows], given.source):
            yield doubt
    yield from scope.absent
    for source, undefined in scope.undefined.items():
        if (here := undefined & rows).any():
            line = Cell(str(lines[here.argmax()]))
            yield finding(
                "formula-without-answer", source=Term(source), count=here.sum(), line=line
            )
