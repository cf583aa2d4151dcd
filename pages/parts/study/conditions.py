"""A condition on a patient, as picked on screen or typed, and the formula that it stands for."""

from dataclasses import dataclass, field
from datetime import date

from mlitr_core.errors import InputError
from mlitr_core.reading.columns import FEW_VALUES
from mlitr_core.reading.text import level_key
from mlitr_core.study.formulas.syntax import Node, parse
from mlitr_core.study.formulas.writing import (
    OF_DATES,
    OPERATORS,
    Criterion,
    as_criterion,
    write_column,
)
from mlitr_core.wording.grammar import as_text
from pages.parts.study.bound import Item
from pages.parts.study.vocabulary import Vocabulary

LISTED = {"in": "is", "not in": "is not"}
BLANK = {operator: OPERATORS[operator] for operator in ("not missing", "missing")}
_ORDERED = {operator: OPERATORS[operator] for operator in ("<=", "<", ">=", ">")}
_ONE = {"in": "==", "not in": "!="}


def comparisons(name: str, words: Vocabulary) -> dict[str, str]:
    """Those that suit a column, the likeliest first."""
    column = words.columns[name]
    if column.kind == "date":
        return OF_DATES | BLANK
    if column.kind != "number" or words.is_test(name):
        return LISTED | BLANK
    return (LISTED | _ORDERED if len(column.texts) <= FEW_VALUES else _ORDERED | LISTED) | BLANK


@dataclass(eq=False)
class Clause(Item):
    """A column, a comparison, and either the `values` that it lists or the `limit` that it sets."""

    column: str | None = None
    operator: str = "in"
    values: list[str | float] = field(default_factory=list)
    limit: float | date | None = None
    is_test: bool = False
    _earlier: dict[str | None, tuple[str, list[str | float], float | date | None]] = field(
        default_factory=dict
    )

    def start_on(self, name: str | None, words: Vocabulary) -> None:
        """Turn to another column, of which the earlier comparison and value say nothing. Turning
        back brings them back."""
        self._earlier[self.column] = self.operator, self.values, self.limit
        self.column, self.is_test = name, name is not None and words.is_test(name)
        self.operator = next(iter(comparisons(name, words))) if name else "in"
        self.values, self.limit = [1.0] * self.is_test, None
        if name in self._earlier:
            self.operator, self.values, self.limit = self._earlier[name]

    def suits(self, words: Vocabulary) -> bool:
        """False once its column, being derived, is gone or holds another kind of value."""
        if (name := self.column) is None:
            return True
        if name not in words.columns.table.columns or self.is_test != words.is_test(name):
            return False
        is_dated = words.columns[name].kind == "date"
        has_its_limit = self.limit is None or isinstance(self.limit, date) == is_dated
        return has_its_limit and self.operator in comparisons(name, words)

    @property
    def formula(self) -> str | None:
        """None until it is complete."""
        name, operator = self.column, self.operator
        if name is None:
            return None
        if operator in BLANK:
            return Criterion(name, operator).formula
        if operator not in LISTED:
            return None if self.limit is None else Criterion(name, operator, self.limit).formula
        if len(self.values) != 1:
            return Criterion(name, operator, tuple(self.values)).formula if self.values else None
        if self.is_test:
            return "not " * (bool(self.values[0]) != (operator == "in")) + write_column(name)
        return Criterion(name, _ONE[operator], self.values[0]).formula


@dataclass(eq=False)
class Condition(Item):
    """`text` is the formula as it was given or typed. It stands, letter for letter, until the
    `clauses` that were read from it change. There are none while it is shown as a formula."""

    text: str = ""
    clauses: list[Clause] = field(default_factory=list)
    joiner: str = "and"
    is_typed: bool = False
    _as_read: str | None = ""

    @property
    def formula(self) -> str | None:
        """Empty if nothing has been said, and None if it is half said."""
        picked = self._picked()
        return self.text if not self.clauses or picked == self._as_read else picked

    def can_pick(self, words: Vocabulary) -> bool:
        return _read(self.text, words) is not None

    def to_pickers(self, words: Vocabulary) -> None:
        """Show it in the pickers, if they can say it."""
        found = _read(self.text, words)
        self.is_typed = found is None
        self.joiner, self.clauses = found or ("and", [])
        self._as_read = self._picked()

    def to_typing(self) -> None:
        """A clause without its value is begun in the formula, for the user to finish."""
        begun = (c.formula or write_column(c.column) for c in self.clauses if c.column)
        formula = self.formula
        self.text = f" {self.joiner} ".join(begun) if formula is None else formula
        self.clauses, self.is_typed = [], True

    def _picked(self) -> str | None:
        parts = [clause.formula for clause in self.clauses if clause.column]
        return None if None in parts else f" {self.joiner} ".join(map(str, parts))


def _read(formula: str, words: Vocabulary) -> tuple[str, list[Clause]] | None:
    if not formula.strip():
        return "and", [Clause()]
    try:
        tree = parse(formula)
        joiner, parts = (tree.kind, tree.parts) if tree.kind in ("and", "or") else ("and", (tree,))
        clauses = [_clause(part, words) for part in parts]
    except InputError:
        return None
    return None if None in clauses else (joiner, list(filter(None, clauses)))


def _clause(node: Node, words: Vocabulary) -> Clause | None:
    """None unless the pickers can show exactly this."""
    inner = node.parts[0] if node.kind == "not" else node
    bare = Criterion(str(inner.value), "==", float(inner is node))
    criterion = bare if inner.kind == "column" else as_criterion(node)
    name = criterion and words.columns.table.find(criterion.column)
    if not criterion or not name:
        return None
    operator = {"==": "in", "!=": "not in"}.get(criterion.operator, criterion.operator)
    clause, value = Clause(name, operator, is_test=words.is_test(name)), criterion.value
    if operator not in comparisons(name, words):
        return None
    if operator in LISTED:
        known = {level_key(as_text(each)): each for each in words.values(name)}
        keys = [level_key(as_text(v)) for v in (value if isinstance(value, tuple) else [value])]
        clause.values = [known[key] for key in dict.fromkeys(keys) if key in known]
        return clause if known.keys() >= set(keys) else None
    if words.columns[name].kind == "date":
        clause.limit = _day(value)
    elif isinstance(value, float):
        clause.limit = value
    return clause if clause.formula else None


def _day(value: object) -> date | None:
    try:
        return date.fromisoformat(value) if isinstance(value, str) else None
    except ValueError:
        return None
