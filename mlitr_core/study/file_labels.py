"""The labels that an SPSS, Stata or SAS file brings with it, and what a study makes of them."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from mlitr_core.reading.columns import Columns
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import fold
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.syntax import Node, parse
from mlitr_core.study.formulas.values import Values

_LONGEST = 80


def column_labels(table: Table) -> dict[str, str]:
    """`[labels]`, without any that is too long for a table or that could mean two columns."""
    uses = Counter(map(fold, [*table.titles.values(), *table.columns]))
    return {
        name: title
        for name, title in table.titles.items()
        if name in table.columns and len(title) <= _LONGEST and uses[fold(title)] == 1
    }


def code_labels(table: Table) -> dict[str, dict[str, str]]:
    """`[levels]`, for the codes that reading did not replace with their labels."""
    levels = {}
    for name in filter(table.labels.__contains__, table.columns):
        pairs = table.labels[name]
        codes = set(table.frame[name]) - set(pairs.values())
        if kept := {code: label for code, label in pairs.items() if code in codes and label}:
            levels[name] = kept
    return levels


def scales_of(study: Study, table: Table) -> list[str]:
    """The columns whose role makes them numbers, even if every value has a label."""
    measures = [each.column for each in study.outcomes if each.column and not each.event_values]
    formulas = (formula for _, formula in study.steering_formulas())
    return [*measures, *study.log, *scales_in(formulas, Columns(table, study.read))]


def scales_in(formulas: Iterable[str], columns: Columns) -> Iterator[str]:
    """The labelled columns that the formulas take for numbers, as `mrs <= 2` does.

    Labels such as Yes and No count as numbers already, whatever their codes.
    """
    table = columns.table
    nodes = (node for formula in formulas if table.labels for node in parse(formula).walk())
    parts = (part for node in nodes if _takes_numbers(node) for part in node.parts)
    for name in {table.find(str(part.value)) for part in parts if part.kind == "column"}:
        if (
            name in table.labels
            and np.isnan(Values.of_column(columns[name]).read_as("number")).all()
        ):
            yield name


def _takes_numbers(node: Node) -> bool:
    if node.kind not in ("compare", "in"):
        return node.kind == "arithmetic"
    return any(part.kind == "number" for part in node.parts) or bool({*node.words} - {"==", "!="})
