"""A comparison as tables: figures for download, and the same rounded into words for reading."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, log10
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd

from mlitr_core.diagnostics.disagreement import Disagreement
from mlitr_core.diagnostics.subgroups import FEWEST_PATIENTS, Subgroup
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.effects.single_treatments import Pair
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.folds import BEST_SINGLE, OBSERVED, guideline_rule, treat_all
from mlitr_core.evaluation.value_words import cited_label, decimals_off_zero
from mlitr_core.outcomes import kind_of, phrases_of
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.outcome_words import (
    after_landmark,
    event_noun,
    horizon_text,
    name_in_brackets,
    with_event,
)
from mlitr_core.validation.result import Validation

Valued: TypeAlias = Comparison | Validation
_Group = TypeVar("_Group", Subgroup, Disagreement)

DISAGREEMENT_CAUTION = (
    "Patients are counted by rules that were learned without them. Among several groups one can "
    "stand out by chance: take it as a lead, not as a finding."
)
_NOISE_DECIMALS = 9
"""So many places past the last one shown, a difference from zero is floating-point error."""


@dataclass(frozen=True)
class Scale:
    """How a comparison's numbers are shown: times `factor`, to the `decimals` that are known."""

    factor: float
    decimals: int
    unit: str
    difference_unit: str

    @classmethod
    def of(cls, comparison: Valued, outcome: StudyOutcome) -> "Scale":
        values = comparison.values
        margins = [v.high - v.value for v in values if v.high is not None]
        detail = min(margins) if margins else float(np.ptp([v.value for v in values])) / 4
        return cls.showing(detail, outcome)

    @classmethod
    def showing(cls, detail: float, outcome: StudyOutcome) -> "Scale":
        """With two digits of this `detail`, such as the margin of an interval."""
        factor, unit, difference_unit, *_ = phrases_of(outcome).units
        decimals = min(max(1 - floor(log10(factor * detail)), 0), 12) if detail > 0 else 2
        return cls(factor, decimals, unit, difference_unit)

    def number(self, value: float | None, sign: str = "") -> str:
        """A value near zero keeps its sign and gains digits, as in a sentence. Zero has no sign."""
        if value is None:
            return ""
        shown = round(self.factor * value, self.decimals + _NOISE_DECIMALS)
        digits = decimals_off_zero(shown, self.decimals)
        return f"{shown:{sign if shown else 'z'},.{digits}f}".replace("-", "−")

    def interval(self, value: float, low: float | None, high: float | None, sign: str = "") -> str:
        if low is None or low == high:
            return self.number(value, sign)
        return f"{self.number(value, sign)} ({self.number(low)} to {self.number(high)})"

    def difference(self, gain: Estimate | None) -> str:
        return "" if gain is None else self.interval(gain.value, gain.low, gain.high, "+")


_POINTS, _RATIO = Scale(100, 1, "%", "points"), Scale(1, 2, "", "")


def with_unit(heading: str, unit: str) -> str:
    return f"{heading}, {unit}" if unit else heading


def padded(rows: Sequence[list[str]], heads: Sequence[object]) -> pd.DataFrame:
    """A table of text, whose short rows end in blanks."""
    return pd.DataFrame([row + [""] * (len(heads) - len(row)) for row in rows], columns=list(heads))


def rule_name(comparison: Valued, rule: str) -> str:
    """The rule's readable name. The one that the verdict rests on is simply the rule."""
    label, has_rivals = comparison.label(rule), isinstance(comparison, Comparison)
    return f"The rule ({label})" if has_rivals and rule == comparison.primary else label


def against_single(comparison: Valued) -> str:
    """The heading of the differences from `best-single`, which need not lead in another cohort."""
    is_own = isinstance(comparison, Comparison)
    return "Against the best single treatment" if is_own else "Against the first cohort's best"


def main_rules(comparison: Valued) -> list[str]:
    """The rule, and what a reader would do without it. In another cohort, an arm may lead that
    is not the first cohort's best."""
    singles, leaders = comparison.verdict.singles, [BEST_SINGLE]
    if isinstance(comparison, Validation) and singles and singles.leader != comparison.best_single:
        leaders.append(treat_all(singles.leader))
    return [comparison.primary, *leaders, *guideline_rules(comparison), OBSERVED]


def guideline_rules(comparison: Valued) -> list[str]:
    return [v.rule for v in comparison.values if v.rule.startswith(guideline_rule(""))]


def value_data(comparison: Valued) -> pd.DataFrame:
    """Every rule's value and paired differences, unrounded, in the outcome's own unit and sign."""
    return pd.DataFrame(
        {"rule": v.rule, "name": comparison.label(v.rule), "value": v.value}
        | {"low": v.low, "high": v.high, "sd": v.sd}
        | estimate_columns("over_best_single", v.over_best_single)
        | estimate_columns("over_observed", v.over_observed)
        for v in comparison.values
    )


def value_table(comparison: Valued, outcome: StudyOutcome) -> pd.DataFrame:
    """Values with 95% intervals and paired differences. The paper's protocol has only SDs."""
    if isinstance(comparison, Comparison) and not _has_intervals(comparison):
        return repeat_table(comparison, outcome)
    scale, values = Scale.of(comparison, outcome), comparison.values
    return pd.DataFrame(
        {
            "Rule": [rule_name(comparison, v.rule) for v in values],
            f"{with_unit('Value', scale.unit)} (95% CI)": [
                scale.interval(v.value, v.low, v.high) for v in values
            ],
            against_single(comparison): [scale.difference(v.over_best_single) for v in values],
            "Against observed care": [scale.difference(v.over_observed) for v in values],
        }
    )


def pair_table(comparison: Valued, outcome: StudyOutcome) -> pd.DataFrame:
    """Every single treatment against every other. The one that did better is named first."""
    scale, pairs = Scale.of(comparison, outcome), _pairs(comparison)
    heading = with_unit("Difference", scale.difference_unit)
    columns = {
        "Treatment": [pair.arm for pair in pairs],
        "Against": [pair.over for pair in pairs],
        heading + " (95% CI)" * _has_intervals(comparison): [
            scale.difference(pair.interval) or scale.number(pair.gain, "+") for pair in pairs
        ],
    }
    if any(pair.risk for pair in pairs):
        if outcome.is_weighed or not kind_of(outcome).is_share:
            columns["Difference in chance, points"] = [_POINTS.difference(p.risk) for p in pairs]
        columns["Ratio of chances"] = [
            _RATIO.interval(e.value, e.low, e.high) if (e := pair.ratio) else "too few events"
            for pair in pairs
        ]
    return pd.DataFrame(columns)


def pair_data(comparison: Valued) -> pd.DataFrame:
    """The same, unrounded."""
    rows = []
    for pair in _pairs(comparison):
        row = {key: cell for key, cell in pair.to_json().items() if not isinstance(cell, dict)}
        if pair.risk:
            row |= estimate_columns("risk_difference", pair.risk)
            row |= estimate_columns("risk_ratio", pair.ratio)
        rows.append(row)
    return pd.DataFrame(rows)


def chances_of(comparison: Valued, outcome: StudyOutcome) -> str:
    """What the chances in `pair_table` are of; "" if it has none."""
    if not any(pair.risk for pair in _pairs(comparison)):
        return ""
    if kind_of(outcome).is_share:
        return f"The ratio is of the shares of patients {with_event(outcome)}."
    event = "death" if event_noun(outcome) == "death" else f"the event{name_in_brackets(outcome)}"
    return f"The chances are of {event} {horizon_text(outcome)}."


def chance_note(comparison: Valued, outcome: StudyOutcome) -> str:
    said = chances_of(comparison, outcome)
    return said + " The verdict rests on the means." * bool(said and not kind_of(outcome).is_share)


def best_single_note(comparison: Valued, outcome: StudyOutcome) -> str:
    """Why the best single treatment shows a worse value than some arm; "" if it does not."""
    values, number = (
        {v.rule: v.value for v in comparison.values},
        Scale.of(comparison, outcome).number,
    )
    if not isinstance(comparison, Comparison) or (own := values.get(BEST_SINGLE)) is None:
        return ""
    arms = (values.get(treat_all(arm), own) for arm in comparison.arms)
    if not any(comparison.sign * (v - own) > 0 and number(v) != number(own) for v in arms):
        return ""
    return (
        "The best single treatment scores worse than an arm here because each test picks its arm "
        "on the other patients, and sometimes picks a runner-up. An arm that leads in hindsight "
        "pays no such price."
    )


def pair_caption(comparison: Valued, outcome: StudyOutcome, restricted: bool) -> str:
    return (
        "The mean outcome if everyone had one treatment, less that if everyone had the other; "
        f"{outcome.better} is better."
        + " Patients who may not have a treatment get the best open one instead." * restricted
        + f" {chance_note(comparison, outcome)}".rstrip()
    )


def repeat_table(comparison: Comparison, outcome: StudyOutcome) -> pd.DataFrame:
    """The paper's table: each rule's mean value over repeats, and its SD."""
    scale, values = Scale.of(comparison, outcome), comparison.values
    methods = comparison.settings.methods
    table = pd.DataFrame(
        {
            "Rule": [
                cited_label(v.rule) if v.rule in methods else comparison.label(v.rule)
                for v in values
            ],
            with_unit("Mean value", scale.unit): [scale.number(v.value) for v in values],
            "SD over repeats": [scale.number(v.sd or None) for v in values],
        }
    )
    return table if comparison.repeats > 1 else table.iloc[:, :2]


def repeat_data(comparison: Comparison) -> pd.DataFrame:
    """Every rule's value in each repeat that gave it one."""
    rows = [(v.rule, value) for v in comparison.values for value in v.per_repeat]
    return pd.DataFrame(rows, columns=["rule", "value"])


def share_table(comparison: Valued) -> pd.DataFrame:
    """The percentage of patients given each arm by learned rules, guidelines and observed care."""
    shown = (*comparison.settings.methods, BEST_SINGLE, *guideline_rules(comparison), OBSERVED)
    return pd.DataFrame(
        [
            (comparison.label(v.rule), *(100 * v.shares).round(1))
            for v in comparison.values
            if v.rule in shown
        ],
        columns=["Rule", *(f"{arm}, %" for arm in comparison.arms)],
    )


def curve_table(comparison: Comparison, outcome: StudyOutcome) -> pd.DataFrame:
    """The adjusted percentage event-free under each rule, at each quarter of the horizon."""
    times, curves = comparison.curves()
    marks = times[-1] * np.array([0.25, 0.5, 0.75, 1])
    end = f"{after_landmark(outcome)}, %"
    return pd.DataFrame(
        [
            (comparison.label(v.rule), *(100 * np.interp(marks, times, curves[v.rule])).round(1))
            for v in comparison.values
            if v.rule in curves
        ],
        columns=["Rule", *(f"At {mark:,g} {outcome.unit}".strip() + end for mark in marks)],
    )


def subgroup_data(subgroups: Sequence[Subgroup]) -> pd.DataFrame:
    """Each group's paired differences, unrounded."""
    return pd.DataFrame(
        {"group": group.name, "patients": group.patients, "changed": group.changed}
        | estimate_columns("over_best_single", group.over_best_single)
        | estimate_columns("over_observed", group.over_observed)
        for group in subgroups
    )


def subgroup_table(subgroups: Sequence[Subgroup], scale: Scale, heading: str) -> pd.DataFrame:
    """Each group's paired differences, or why it has none. `heading` names the first column."""
    return pd.DataFrame(
        [
            (
                group.name,
                patients,
                scale.difference(group.over_best_single) or why_no_gain(group),
                scale.difference(group.over_observed) or why_no_gain(group),
            )
            for group, patients in _counted(subgroups)
        ],
        columns=[
            heading,
            "Patients",
            with_unit("Against the best single treatment", scale.difference_unit),
            with_unit("Against observed care", scale.difference_unit),
        ],
    )


def disagreement_data(found: Sequence[Disagreement]) -> pd.DataFrame:
    """Where the rule departs from a guideline, unrounded."""
    return pd.DataFrame(
        {"guideline": each.guideline, "rule": each.rule, "patients": each.patients}
        | estimate_columns("gain", each.gain)
        for each in found
    )


def disagreement_table(
    found: Sequence[Disagreement], comparison: Comparison, outcome: StudyOutcome
) -> pd.DataFrame:
    """The same in words. The paper's protocol gives only the counts."""
    scale = Scale.of(comparison, outcome)
    gain = f"{with_unit('Rule minus guideline', scale.difference_unit)} (95% CI)"
    table = pd.DataFrame(
        [
            (
                each.guideline,
                each.rule,
                patients,
                scale.difference(each.gain) or "too few patients",
            )
            for each, patients in _counted(found)
        ],
        columns=["The guideline gives", "The tested rules gave", "Patients", gain],
    )
    return table.iloc[:, :3] if comparison.settings.protocol == "paper" else table


def why_no_gain(group: Subgroup) -> str:
    """Why a group lacks one of its differences."""
    if group.patients < FEWEST_PATIENTS:
        return "too few patients"
    return "same for nearly all" if group.changed else "same treatment"


def _counted(groups: Sequence[_Group]) -> list[tuple[_Group, int]]:
    """Each group's patients, a mean over repeats, rounded so that the groups keep their sum: the
    largest fractions go up. A group that is left with nobody is not listed."""
    means = np.array([group.patients for group in groups])
    counts = np.floor(means).astype(int)
    counts[np.argsort(counts - means, kind="stable")[: round(means.sum()) - counts.sum()]] += 1
    return [(group, int(count)) for group, count in zip(groups, counts, strict=True) if count]


def _pairs(comparison: Valued) -> tuple[Pair, ...]:
    return comparison.verdict.singles.pairs if comparison.verdict.singles else ()


def _has_intervals(comparison: Valued) -> bool:
    return comparison.settings.protocol != "paper"


def estimate_columns(name: str, gain: Estimate | None) -> dict[str, float | None]:
    parts = {name: "value", f"{name}_low": "low", f"{name}_high": "high"}
    return {column: getattr(gain, part, None) for column, part in parts.items()}
