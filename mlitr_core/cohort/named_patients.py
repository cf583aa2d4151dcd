"""Where a study's formulas pick out particular patients, as by their IDs."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.findings import Finding, Term
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import level_key, name_key
from mlitr_core.study.definition import Study
from mlitr_core.study.formula_words import definition, in_words
from mlitr_core.study.formulas.syntax import FormulaError, Node, parse
from mlitr_core.study.formulas.writing import write_value

WITHHELD = "[withheld]"
_MOSTLY_DISTINCT = 0.5
"""Where a column has this many values for each row, asking for one of them picks out a patient."""


@dataclass(frozen=True, eq=False)
class Naming:
    """How the `study` names patients of the `table`. `former` are subgroups that it once had."""

    table: Table
    study: Study
    former: tuple[str, ...] = ()
    _counts: dict[str, Counter[str]] = field(default_factory=dict, init=False)

    def counts(self, column: str) -> Counter[str]:
        """The rows that have each value, by its `level_key`."""
        if column not in self._counts:
            found = self.table.find(column)
            self._counts[column] = Counter()
            for cell, rows in self.table.frame[found].value_counts().items() if found else ():
                self._counts[column][level_key(str(cell))] += rows
        return self._counts[column]

    def is_id(self, column: str) -> bool:
        ids = filter(None, (self.study.id, self.study.read.one_row_per))
        return name_key(column) in map(name_key, ids)

    def is_distinct(self, column: str) -> bool:
        return len(self.counts(column)) > _MOSTLY_DISTINCT * len(self.table)

    def picks_patients(self, part: Node) -> bool:
        """Whether a part of a formula does, or a derived column behind it."""
        lineage = self.study.lineage
        named = (str(node.value) for node in part.walk() if node.kind == "column")
        behind = map(parse, filter(None, map(lineage.formula, lineage.behind(named))))
        return any(self._picks(node) for tree in (part, *behind) for node in tree.walk())

    @cached_property
    def rewordings(self) -> dict[str, str]:
        """Each formula that names patients, as typed and in words, to the same without them."""
        found, ways = {}, (in_words, definition)
        for formula in self._formulas():
            if (masked := self.masked(formula)) != formula:
                found[formula] = masked
                found |= {f(formula, self.study): f(masked, self.study) for f in ways}
        return {old: found[old] for old in sorted(found, key=len, reverse=True)}

    def masked(self, formula: str) -> str:
        """The formula with `WITHHELD` for the values by which it picks out patients."""
        spans = [
            (part.start, part.end)
            for node in parse(formula).walk()
            if node.kind in ("in", "compare") and self._picks(node)
            for part in node.parts
            if part.kind in ("number", "text")
        ]
        mask = write_value(WITHHELD)
        for start, end in sorted(spans, reverse=True):
            formula = formula[:start] + mask + formula[end:]
        return re.sub(rf"({re.escape(mask)})(\s*,\s*\1)+", mask, formula)

    def withhold(self, text: str) -> str:
        """A text that may quote the study's formulas, with `WITHHELD` for the patients."""
        for old, new in self.rewordings.items():
            text = text.replace(old, new)
        return text

    def withhold_in(self, findings: Iterable[Finding]) -> Iterator[Finding]:
        return (f.with_each(Term, lambda term: Term(self.withhold(term.text))) for f in findings)

    def _formulas(self) -> Iterator[str]:
        study = self.study
        yield from (*study.include, *study.derived.values())
        yield from (formula for _, formula in study.steering_formulas())
        for each in (*study.subgroups, *self.former):
            with suppress(FormulaError):  # it is a column's name
                parse(each)
                yield each

    def _picks(self, node: Node) -> bool:
        names = [str(part.value) for part in (node, *node.parts) if part.kind == "column"]
        distinct = map(self.is_distinct, names)
        return any(map(self.is_id, names)) or (_asks_for_a_value(node) and any(distinct))


def criterion_for_cards(cohort: Cohort, arm: str) -> str:
    """Who is eligible for the arm, without the patients whom that names: one reads of no other."""
    inputs = Table(cohort.inputs, "The rule's inputs", cohort.rows)
    return Naming(inputs, cohort.study).masked(cohort.study.eligible[arm])


def _asks_for_a_value(node: Node) -> bool:
    is_equality = node.kind == "in" or (node.kind == "compare" and {"==", "!="} & set(node.words))
    stated = (part for part in node.parts if part.kind in ("number", "text"))
    return bool(is_equality) and any(part.value not in ("", 0) for part in stated)
