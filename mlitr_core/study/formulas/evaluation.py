"""Walking a formula's tree over columns. A missing value makes a result unknown unless the rest
settles it, and so does arithmetic that has no answer, such as the logarithm of 0."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mlitr_core.arrays import Bools, Floats
from mlitr_core.findings import Cell, Finding, Term, finding
from mlitr_core.meanings.vocabulary import DAYS_IN
from mlitr_core.reading.text import fold, level_key, level_key_among
from mlitr_core.study.formulas.calls import checked, function_of
from mlitr_core.study.formulas.logic import all_of, any_of, compare
from mlitr_core.study.formulas.measures import Measure, Unit
from mlitr_core.study.formulas.scores import SCORES, Score
from mlitr_core.study.formulas.syntax import FormulaError, Node
from mlitr_core.study.formulas.values import Kind, Values
from mlitr_core.wording.grammar import as_text, quoted

_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power}
_OF_ONE = {"log": np.log, "log10": np.log10, "sqrt": np.sqrt, "abs": np.abs}
_WANTED = {
    "number": "a number is needed. Compare text with == or in, and subtract dates with days()",
    "date": "a date is needed: a column of dates, or one such as '2015-12-31'",
    "test": "a yes or no is needed. Compare it with something, as in x == 1",
}


class ScoreInput(NamedTuple):
    """What a score was given for one measure: `source` is the column, or else the formula."""

    source: str
    measure: Measure
    unit: Unit
    values: Floats


@dataclass
class Scope:
    """The columns of `size` rows that formulas may use, and what was noticed in using them.

    Attributes
    ----------
    find : a column by name, or None. `names` are those to suggest in its place.
    strict : whether a value of the wrong type is an error. If not, it is unknown.
    undefined : for a piece of arithmetic, the rows (n,) where it had values but no answer.
    absent : findings of text that a column was compared with, and never has.
    """

    size: int
    find: Callable[[str], Values | None]
    names: Sequence[str]
    strict: bool = True
    score_inputs: list[ScoreInput] = field(default_factory=list)
    undefined: dict[str, Bools] = field(default_factory=dict)
    absent: list[Finding] = field(default_factory=list)

    def values(self, formula: str, role: str = "") -> Values:
        return self._walk(formula, role, lambda walker, tree: walker.values(tree))

    def test(self, formula: str, role: str = "", part: Node | None = None) -> Floats:
        """(n,) 1 where the formula, or a `part` of it, holds; 0 where not; NaN where unknown."""
        return self._walk(
            formula, role, lambda walker, tree: Values("test", walker.read(part or tree, "test"))
        ).data

    def _walk(self, formula: str, role: str, how: Callable[["_Walker", Node], Values]) -> Values:
        try:
            with np.errstate(all="ignore"):
                return how(_Walker(formula, self, np.ones(self.size, bool)), checked(formula))
        except FormulaError as error:
            raise error.about(role) from None


@dataclass(frozen=True)
class _Walker:
    """`rows` (n,) are those whose result counts: in a branch of `where`, not all."""

    formula: str
    scope: Scope
    rows: Bools

    def values(self, node: Node) -> Values:
        match node.kind:
            case "number":
                return Values("number", np.full(self.scope.size, node.value))
            case "text":
                return Values("text", np.zeros(self.scope.size), (str(node.value),))
            case "column":
                return self._column(node)
            case "call":
                return self._call(node)
            case "minus":
                return Values("number", -self.read(node.parts[0], "number"))
            case "arithmetic":
                return self._arithmetic(node)
        return Values("test", self._test(node))

    def read(self, node: Node, kind: Kind, values: Values | None = None) -> Floats:
        values = values or self.values(node)
        if values.fits(kind) or not self.scope.strict:
            return values.read_as(kind)
        held = {"number": "numbers", "date": "dates", "test": "a yes or no"}.get(values.kind)
        found = f"gives {held or f'text ({quoted(values.levels, 4)})'}"
        if node.kind in ("number", "text"):
            found = "is a number" if node.kind == "number" else "is text"
        raise self._fault(node, f"{self._source(node)} {found}, but {_WANTED[kind]}.")

    def _test(self, node: Node) -> Floats:
        if node.kind in ("and", "or", "not"):
            tests = [self.read(part, "test") for part in node.parts]
            if node.kind == "not":
                return 1 - tests[0]
            return all_of(*tests) if node.kind == "and" else any_of(*tests)
        sides = [(part, self.values(part)) for part in node.parts]
        if node.kind == "in":
            found = any_of(*(self._compare(sides[0], "==", item) for item in sides[1:]))
            return found if node.value == "in" else 1 - found
        steps = zip(pairwise(sides), node.words, strict=True)
        return all_of(*(self._compare(a, operator, b) for (a, b), operator in steps))

    def _compare(self, a: tuple[Node, Values], operator: str, b: tuple[Node, Values]) -> Floats:
        if any(node.kind == "column" and values.unknown.all() for node, values in (a, b)):
            return np.full(self.scope.size, np.nan)  # a column without values has no type
        left, right = self._as_category(*a, b[1]), self._as_category(*b, a[1])
        if operator in ("==", "!=") and left.kind == right.kind == "text":
            self._note_absent(*a, b[0])
            self._note_absent(*b, a[0])
            first, second, _ = _on_shared_levels(left, right)
            return compare(first, operator, second)
        kind: Kind = "date" if "date" in (left.kind, right.kind) else "number"
        return compare(self.read(a[0], kind, a[1]), operator, self.read(b[0], kind, b[1]))

    def _as_category(self, node: Node, values: Values, other: Values) -> Values:
        """Beside categories such as 1, 2 and 4a, a number is one more category."""
        coded = any(level[:1].isdigit() for level in other.levels)
        if node.kind == "number" and coded and not other.fits("number"):
            return Values("text", np.zeros(self.scope.size), (as_text(node.value),))
        return values

    def _note_absent(self, node: Node, values: Values, other: Node) -> None:
        sought = as_text(other.value)
        literal = other.kind in ("text", "number") and node.kind == "column"
        if literal and level_key(sought) not in map(level_key, values.levels):
            self.scope.absent.append(
                finding(
                    "value-never-met",
                    source=Term(self._source(node)),
                    sought=Cell(sought),
                    levels=map(Cell, values.levels),
                )
            )

    def _column(self, node: Node) -> Values:
        name = str(node.value)
        if (values := self.scope.find(name)) is not None:
            return values
        names = {fold(known): known for known in self.scope.names}
        close = [key for key in names if len(name) > 2 and key.startswith(fold(name))]
        close = sorted(close, key=len) or difflib.get_close_matches(fold(name), names, 1)
        hint = f'Did you mean "{names[close[0]]}"?' if close else "If it is text, put it in quotes."
        raise self._fault(node, f'there is no column "{name}". {hint}')

    def _arithmetic(self, node: Node) -> Values:
        operands = [self.read(part, "number") for part in node.parts]
        result = operands[0]
        for operator, operand in zip(node.words, operands[1:], strict=True):
            result = _OPERATORS[operator](result, operand)
            result = np.where(np.isfinite(result), result, np.nan)
        return self._answer(node, result, operands)

    def _call(self, node: Node) -> Values:
        name = function_of(node)
        if name in SCORES:
            return self._score(SCORES[name], node)
        if name == "missing":
            return Values("test", self.values(node.parts[0]).unknown.astype(float))
        if name == "where":
            return self._where(node)
        if name in ("days", "years"):
            start, end = (self.read(part, "date") for part in node.parts)
            return Values("number", (end - start) / DAYS_IN[name])
        if name in _OF_ONE:
            operand = self.read(node.parts[0], "number")
            return self._answer(node, _OF_ONE[name](operand), [operand])
        kind, operands = self._alike(node.parts, [self.values(part) for part in node.parts])
        return Values(kind, reduce(np.minimum if name == "min" else np.maximum, operands))

    def _where(self, node: Node) -> Values:
        test, branches = self.read(node.parts[0], "test"), node.parts[1:]
        a, b = (
            replace(self, rows=self.rows & (test == answer)).values(branch)
            for answer, branch in zip((1, 0), branches, strict=True)
        )
        levels: tuple[str, ...] = ()
        if a.kind == b.kind == "text":
            kind: Kind = "text"
            yes, no, levels = _on_shared_levels(a, b)
        else:
            kind, (yes, no) = self._alike(branches, [a, b])
        chosen = np.select([test == 1, test == 0, yes == no], [yes, no, yes], np.nan)
        return Values(kind, chosen, levels)

    def _alike(self, nodes: Sequence[Node], values: list[Values]) -> tuple[Kind, list[Floats]]:
        kinds = {each.kind for each in values}
        kind: Kind = "date" if "date" in kinds else "test" if kinds == {"test"} else "number"
        return kind, [self.read(n, kind, each) for n, each in zip(nodes, values, strict=True)]

    def _score(self, score: Score, node: Node) -> Values:
        given = {}
        for keyword, part in zip(node.words, node.parts, strict=True):
            (measure, unit), found = score.keywords[keyword], self.values(part)
            values = self.read(part, "number", found)
            headed, used = measure.under(found.heading), np.where(self.rows, values, np.nan)
            self.scope.score_inputs.append(ScoreInput(self._source(part), headed, unit, used))
            given[measure] = unit.convert(values)
        operands = [given[measure] for measure in score.arguments]
        result = score.version(node.words)(*operands)
        return Values("test", result) if score.is_test else self._answer(node, result, operands)

    def _answer(self, node: Node, result: Floats, operands: list[Floats]) -> Values:
        known = ~np.isnan(operands).any(axis=0)
        if (undefined := self.rows & known & ~np.isfinite(result)).any():
            self.scope.undefined[self._source(node)] = undefined
        return Values("number", np.where(known & np.isfinite(result), result, np.nan))

    def _source(self, node: Node) -> str:
        return str(node.value) if node.kind == "column" else self.formula[node.start : node.end]

    def _fault(self, node: Node, finding: str) -> FormulaError:
        return FormulaError(finding, self.formula, node.start)


def _on_shared_levels(a: Values, b: Values) -> tuple[Floats, Floats, tuple[str, ...]]:
    """Two columns of text as positions in one list of levels, whatever their case and spacing."""
    levels: dict[str, str] = {}
    key = level_key_among(a.levels if len(a.levels) > len(b.levels) else b.levels)
    for level in (*a.levels, *b.levels):
        levels.setdefault(key(level), level)
    place = {each: float(i) for i, each in enumerate(levels)}
    left, right = (v.by_level([place[key(level)] for level in v.levels]) for v in (a, b))
    return left, right, tuple(levels.values())
