"""Every cause and further outcome under each strategy: a row for each figure."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.by_outcome import FurtherOutcome, Measure, Part, further_outcomes
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.folds import BEST_SINGLE, OBSERVED, treat_all
from mlitr_core.impersonal import count_text
from mlitr_core.outcomes import kind_of, phrases_of
from mlitr_core.reporting.tables.values import (
    Scale,
    Valued,
    against_single,
    estimate_columns,
    guideline_rules,
    with_unit,
)
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.outcome_words import event_noun, horizon_text
from mlitr_core.validation.result import Validation
from mlitr_core.wording.grammar import in_sentence

NOT_BY_PAPER = (
    "The paper's protocol values one outcome, or one weighted sum, so it has no table by cause or "
    "by further outcome. A run with the usual, cross-fitted protocol has one."
)
INCIDENCE_CAPTION = (
    "The share of the whole cohort who would have had each cause first, under each strategy, "
    "allowing for who was given which arm and for early ends to follow-up."
)
_PERCENT = Scale(100, 1, "%", "percentage points")
_MOST_PAIRS = 3


class Row(NamedTuple):
    """One `measure` of an `outcome`, whose `kind` is "risk", "mean", "lost" or "net"."""

    outcome: str
    kind: str
    label: str
    measure: Measure
    scale: Scale


@dataclass(frozen=True, eq=False)
class OutcomeTables:
    """Of a comparison or a validation. Without `parts` it has one row."""

    found: Valued
    outcome: StudyOutcome
    further: dict[str, FurtherOutcome]

    @classmethod
    def of(cls, comparison: Comparison, cohort: Cohort) -> Self:
        return cls(comparison, cohort.shown_outcome, further_outcomes(cohort))

    @classmethod
    def there(cls, validation: Validation) -> Self:
        return cls(validation, validation.outcome, validation.further)

    @cached_property
    def rows(self) -> list[Row]:
        """The risks, which add up to the first; the times, which add up to the horizon; each
        further outcome; and the weighted sum."""
        singles = self.found.verdict.singles
        whole = Measure(self.found.values, singles.pairs if singles else ())
        scale, names = Scale.of(self.found, self.outcome), phrases_of(self.outcome).names
        if not self.found.parts:
            return [Row("", "mean", names.axis, whole, scale)]
        main, *others = self.found.parts
        rows = list(_own_rows(main, self.outcome.unweighed))
        causes = [_cause_rows(part, self.outcome) for part in others if part.role == "cause"]
        rows = [row for block in zip(rows, *causes, strict=True) for row in block]
        for part in (each for each in others if each.role == "also"):
            rows += _own_rows(part, self.further[part.name].outcome)
        if self.outcome.is_weighed:
            rows.append(Row("", "net", names.heading, whole, scale))
        return rows

    @property
    def judged(self) -> Row:
        """The row that the verdict is about."""
        return [row for row in self.rows if not row.outcome and row.kind != "risk"][-1]

    @staticmethod
    def cell(row: Row, rule: str) -> str:
        value = row.measure.of(rule)
        return row.scale.interval(value.value, value.low, value.high)

    def table(self) -> pd.DataFrame:
        """A column for the rule, each single treatment, each guideline and observed care."""
        found = self.found
        rules = [found.primary, *map(treat_all, found.arms), *guideline_rules(found), OBSERVED]
        valued = {value.rule for value in found.values}
        names = {r: "The rule" if r == found.primary else found.label(r) for r in rules}
        return self._frame(
            {
                names[rule]: [self.cell(row, rule) for row in self.rows]
                for rule in rules
                if rule in valued
            }
        )

    def differences(self) -> pd.DataFrame:
        """The rule's, then those between single treatments: with many, only the leader's."""
        found, columns = self.found, {}
        rivals = {
            against_single(found): "over_best_single",
            "Against observed care": "over_observed",
        }
        for rival, key in rivals.items() if found.values[0].rule == found.primary else ():
            columns[f"The rule {in_sentence(rival)}"] = [
                row.scale.difference(getattr(row.measure.of(found.primary), key))
                for row in self.rows
            ]
        pairs = found.verdict.singles.pairs if found.verdict.singles else ()
        for pair in pairs:
            if len(pairs) <= _MOST_PAIRS or pair.arm == pairs[0].arm:
                columns[f"{pair.arm} against {pair.over}"] = [
                    row.scale.difference(between(row.measure, pair.arm, pair.over))
                    for row in self.rows
                ]
        return self._frame(columns)

    def data(self) -> pd.DataFrame:
        """Every rule's values and paired differences, unrounded. A risk is a share."""
        return pd.DataFrame(
            {"outcome": row.outcome, "measure": row.kind, "rule": v.rule}
            | {"name": self.found.label(v.rule), "value": v.value, "low": v.low, "high": v.high}
            | estimate_columns("over_best_single", v.over_best_single)
            | estimate_columns("over_observed", v.over_observed)
            for row in self.rows
            for v in row.measure.values
        )

    def difference_data(self) -> pd.DataFrame:
        """The rule's differences, and those of every pair of single treatments, unrounded."""
        rows: list[dict[str, object]] = []
        for row in self.rows:
            about: dict[str, object] = {"outcome": row.outcome, "measure": row.kind}
            for value in (v for v in row.measure.values if v.rule == self.found.primary):
                rivals = {BEST_SINGLE: value.over_best_single, OBSERVED: value.over_observed}
                rows += [
                    about
                    | {"rule": value.rule, "over": over}
                    | {"gain": gain.value, "low": gain.low, "high": gain.high}
                    for over, gain in rivals.items()
                    if gain
                ]
            rows += [about | pair.to_json() for pair in row.measure.pairs]
        return pd.DataFrame(rows)

    @property
    def caption(self) -> str:
        said = ["What would happen if every patient were treated that way (95% CI)."]
        if any(part.role == "cause" for part in self.found.parts):
            said.append("Each patient counts under the cause that came first.")
        said += [
            f"{name} is not known for {count_text(own.lacking, 'patient')}, and is adjusted for "
            "them by those like them who have it."
            for name, own in self.further.items()
            if own.lacking
        ]
        return " ".join(said)

    @property
    def is_open(self) -> bool:
        """Whether every patient may have every arm."""
        found = self.found
        return not found.restricted if isinstance(found, Validation) else bool(found.eligible.all())

    @property
    def differences_caption(self) -> str:
        closed = " Patients who may not have a treatment get the best open one instead."
        return (
            "The first strategy less the second, in the same patients (95% CI). Percentages differ "
            f"in points. Among so many, one can stand out by chance.{closed * (not self.is_open)}"
        )

    def _frame(self, columns: dict[str, list[str]]) -> pd.DataFrame:
        return pd.DataFrame({"Outcome": [row.label for row in self.rows]} | columns)


def incidence_data(comparison: Comparison, outcome: StudyOutcome) -> pd.DataFrame:
    """The curves of each cause's adjusted cumulative incidence, as shares."""
    times = comparison.curves()[0]
    return pd.DataFrame(
        {"rule": rule, "cause": cause, "time": time, "incidence": share}
        for rule, curves in comparison.incidence().items()
        for cause, curve in zip(outcome.cause_names, curves, strict=True)
        for time, share in zip(times, curve, strict=True)
    )


def in_slices(table: pd.DataFrame, most: int) -> list[pd.DataFrame]:
    """Tables of at `most` so many columns beside the first, which each repeats."""
    places = np.arange(1, table.shape[1])
    slices = np.array_split(places, max(ceil(len(places) / most), 1))
    return [table.iloc[:, [0, *own]] for own in slices]


def unbroken(table: pd.DataFrame) -> pd.DataFrame:
    """With no line break inside a cell of figures."""
    figures = table.iloc[:, 1:].map(lambda cell: cell.replace(" ", "\u00a0"))
    return pd.concat([table.iloc[:, :1], figures], axis=1)


def _own_rows(part: Part, spec: StudyOutcome) -> Iterator[Row]:
    """Those of the main outcome, or of a further one."""

    def named(text: str) -> str:
        return f"{part.name}: {in_sentence(text)}" if part.name else text

    label = named(phrases_of(spec).names.axis)
    if part.risk is not None:
        event = spec.name or ("death" if event_noun(spec) == "death" else "the event")
        risk = named(f"{_chance(spec).capitalize()} of {event} {horizon_text(spec)}, %")
        yield Row(part.name, "risk", risk, part.risk, _PERCENT)
    elif part.name:
        label = with_unit(part.name, "%" if kind_of(spec).is_share else f"mean {spec.unit}".strip())
    yield Row(part.name, "mean", label, part.mean, _scale(part.mean, spec))


def _cause_rows(part: Part, spec: StudyOutcome) -> list[Row]:
    assert part.risk is not None
    lost = f"{spec.unit or 'time'} {'lost' if spec.better == 'higher' else 'gained'}"
    return [
        Row(part.name, "risk", f"{part.name}: {_chance(spec)}, %", part.risk, _PERCENT),
        Row(part.name, "lost", f"{part.name}: {lost}", part.mean, _scale(part.mean, spec)),
    ]


def _chance(spec: StudyOutcome) -> str:
    return "risk" if spec.better == "higher" else "chance"


def _scale(measure: Measure, spec: StudyOutcome) -> Scale:
    if kind_of(spec).is_share:
        return _PERCENT
    margins = [(v.high or 0) - (v.low or 0) for v in measure.values]
    return Scale.showing(float(np.median(margins)) / 2, spec)


def between(measure: Measure, arm: str, over: str) -> Estimate | None:
    """A measure lists each pair with its own better arm first."""
    pair = next(each for each in measure.pairs if {each.arm, each.over} == {arm, over})
    if (found := pair.interval) is None or pair.arm == arm:
        return found
    return Estimate(-found.value, -found.high, -found.low, found.se)
