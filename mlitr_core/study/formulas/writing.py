"""Writing formulas for a screen, and reading the simple ones back into its controls."""

import re
from dataclasses import dataclass
from datetime import date

from mlitr_core.study.formulas.calls import function_of
from mlitr_core.study.formulas.syntax import BARE_NAME, KEYWORDS, Node
from mlitr_core.wording.grammar import as_text

Value = str | float | date

OPERATORS = {
    "==": "is",
    "!=": "is not",
    "<": "is under",
    "<=": "is at most",
    ">": "is over",
    ">=": "is at least",
    "in": "is one of",
    "not in": "is none of",
    "missing": "is missing",
    "not missing": "is known",
}
OF_DATES = {">=": "is on or after", ">": "is after", "<=": "is on or before", "<": "is before"}


def write_column(name: str) -> str:
    """A column's name as a formula, whatever characters it has."""
    if re.fullmatch(BARE_NAME, name) and name.lower() not in KEYWORDS:
        return name
    return f"`{name.replace('`', '``')}`"


def write_value(value: Value) -> str:
    """A number, a text or a date as a formula."""
    if isinstance(value, date):
        return f"'{value:%Y-%m-%d}'"
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return as_text(float(value))


@dataclass(frozen=True)
class Criterion:
    """A column, one of `OPERATORS`, and a value: a tuple for "in", and None for "missing".
    A date is read back as its text."""

    column: str
    operator: str
    value: Value | tuple[Value, ...] | None = None

    @property
    def formula(self) -> str:
        column = write_column(self.column)
        if self.value is None:
            return f"{self.operator}({column})"
        if isinstance(self.value, tuple):
            return f"{column} {self.operator} [{', '.join(map(write_value, self.value))}]"
        return f"{column} {self.operator} {write_value(self.value)}"


def conditions(tree: Node) -> tuple[Node, ...]:
    """The parts that must all hold."""
    return tree.parts if tree.kind == "and" else (tree,)


def as_criterion(node: Node) -> Criterion | None:
    negated = node.kind == "not"
    inner = node.parts[0] if negated else node
    if not inner.parts or inner.parts[0].kind != "column":
        return None
    column, rest = str(inner.parts[0].value), inner.parts[1:]
    if function_of(inner) == "missing" and not rest:
        return Criterion(column, "not missing" if negated else "missing")
    if negated or any(part.kind not in ("number", "text") for part in rest):
        return None
    if node.kind == "in":
        return Criterion(column, str(node.value), tuple(part.value for part in rest))
    simple = node.kind == "compare" and len(rest) == 1
    return Criterion(column, node.words[0], rest[0].value) if simple else None
