"""What each result prints in Python, and which of the screens' tables and figures it gives."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, singledispatch
from html import escape
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from mlitr_core.advice.overall import overview
from mlitr_core.advice.overall.evidence import evidence_for
from mlitr_core.analysis import Analysis
from mlitr_core.checks.result import Check
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.read_back import read_back
from mlitr_core.cohort.units.counts import row_labels
from mlitr_core.errors import InputError
from mlitr_core.evaluation.calibration.findings import findings as calibration_findings
from mlitr_core.evaluation.calibration.measures import Calibration
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.value_words import cited_label
from mlitr_core.findings import Audience, Finding, texts
from mlitr_core.reporting import summaries
from mlitr_core.reporting.figures import values as value_figures
from mlitr_core.reporting.figures.balance import love_figure, overlap_figure
from mlitr_core.reporting.figures.calibration import calibration_figure
from mlitr_core.reporting.figures.centres import rule_forest
from mlitr_core.reporting.figures.cohort import outcome_figure
from mlitr_core.reporting.figures.robustness import robustness_forest
from mlitr_core.reporting.figures.rule import drivers_figure, rule_shares_figure
from mlitr_core.reporting.figures.subgroups import forest_figure
from mlitr_core.reporting.summaries import Block
from mlitr_core.reporting.tables import values as value_tables
from mlitr_core.reporting.tables.centres import centre_data
from mlitr_core.reporting.tables.outcomes import OutcomeTables
from mlitr_core.reporting.tables.robustness import robustness_data
from mlitr_core.reporting.tables.subgroups import forest
from mlitr_core.robustness.result import ComparisonWithRobustness, Robustness
from mlitr_core.sharing.exported import ExportedRule
from mlitr_core.sharing.words import WITHOUT_PATIENTS
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.validation.centres.result import ByCentre, ComparisonByCentre
from mlitr_core.validation.result import Validation, card_line

T = TypeVar("T")
_MOST_WARNINGS = 3
_MOST_ROWS = 20


@dataclass(frozen=True)
class View:
    """A result's summary, and its tables and figures by name, the main one first.

    A notebook is saved with its output, so the summary's warnings quote no patient's cell.
    """

    title: str
    blocks: Iterable[Block] = ()
    findings: Sequence[Finding] = ()
    frames: dict[str, Callable[[], pd.DataFrame]] = field(default_factory=dict)
    figures: dict[str, Callable[[], Figure]] = field(default_factory=dict)

    def text(self) -> str:
        return summaries.as_lines([self.title, *self._summary()], wrapped=True)

    def html(self) -> str:
        parts = (
            f"<p>{escape(each.strip())}</p>"
            if isinstance(each, str)
            else each.to_html(index=False, border=0)
            for each in self._summary()
        )
        return f"<div><p><b>{escape(self.title)}</b></p>{''.join(parts)}</div>"

    def frame(self, name: str | None) -> pd.DataFrame:
        return _chosen(self._frames, name, "table")

    def figure(self, name: str | None) -> Figure:
        return _chosen(self.figures, name, "figure")

    @property
    def _frames(self) -> dict[str, Callable[[], pd.DataFrame]]:
        rows, keys = map(Finding.to_json, self.findings), ["code", "severity", "columns", "text"]
        return self.frames | {"findings": lambda: pd.DataFrame(list(rows), columns=keys)}

    def _summary(self) -> Iterator[Block]:
        for each in self.blocks:
            if isinstance(each, pd.DataFrame) and len(each) > _MOST_ROWS:
                yield from (each.head(_MOST_ROWS), f"and {len(each) - _MOST_ROWS:,} more rows")
            elif len(each):
                yield each
        told = texts(self.findings, Audience.DOCUMENT)[:_MOST_WARNINGS]
        yield from (f"\nWarning: {text}" for text in told)
        if (count := len(texts(self.findings, Audience.COMMAND))) > len(told):
            yield f'\nto_frame("findings") has all {count} warnings.'
        yield f"\nto_frame: {', '.join(self._frames)}. plot: {', '.join(self.figures) or 'none'}."


def _chosen(makers: Mapping[str, Callable[[], T]], name: str | None, what: str) -> T:
    if not makers:
        raise InputError(f"This result has no {what}. Print it to see what it has.")
    if name is not None and name not in makers:
        raise InputError(f"This result has no {what} '{name}'. Choose from: {', '.join(makers)}.")
    return makers[name or next(iter(makers))]()


@singledispatch
def view_of(result: Any) -> View:
    raise NotImplementedError(type(result))


@view_of.register
def _of_check(check: Check) -> View:
    def rows(key: str, *columns: str) -> pd.DataFrame:
        return pd.DataFrame(check.to_json()[key], columns=columns or None)

    frames: dict[str, Callable[[], pd.DataFrame]] = {
        "balance": partial(rows, "balance"),
        "excluded": partial(rows, "excluded", "reason", "count"),
    }
    figures: dict[str, Callable[[], Figure]] = {
        "balance": partial(love_figure, [check.balance]),
        "overlap": partial(overlap_figure, check.overlap),
        "outcome": partial(outcome_figure, check.cohort),
    }
    return View("Check", summaries.of_check(check), check.findings, frames, figures)


@view_of.register
def _of_comparison(comparison: Comparison) -> View:
    """One that was taken out of an analysis knows nothing of its patients."""
    view = _of_results(comparison, comparison.cohort, comparison.row_labels)
    more, findings = [], comparison.findings
    if isinstance(comparison, ComparisonByCentre):
        more += ["\nCentre by centre:", *comparison.centres.sentences]
        findings += comparison.centres.findings
    if isinstance(comparison, ComparisonWithRobustness):
        more.append(f"\nRobustness: {comparison.robustness.headline}")
    return replace(view, blocks=[*view.blocks, *more], findings=findings)


@view_of.register
def _of_centres(found: ByCentre) -> View:
    return View(
        "Centre by centre",
        summaries.of_centres(found, heading=""),
        found.findings,
        {"centres": partial(centre_data, found, found.centres)},
        {"centres": partial(rule_forest, found)} if found.tests else {},
    )


@view_of.register
def _of_robustness(found: Robustness) -> View:
    return View(
        "Robustness",
        summaries.of_robustness(found, heading=""),
        frames={"robustness": partial(robustness_data, found)},
        figures={"robustness": partial(robustness_forest, found)},
    )


@view_of.register
def _of_validation(found: Validation) -> View:
    """Values and calibration are given only if they were fairly tested."""
    outcome, title = found.outcome, f"Validation on {found.patients:,} other patients"
    title += f" of {found.name} ({found.origin})" if found.is_returned else ""
    blocks: list[Block] = [found.verdict.in_full]
    view = View(title, blocks, found.findings)
    if found.covers == "rule":
        blocks.append(value_tables.value_table(found, outcome))
        _add_values(view, found, outcome)
        if found.parts:
            view.frames["outcomes"] = lambda: OutcomeTables.there(found).data()
    view.frames["shift"] = lambda: pd.DataFrame(found.to_json()["shift"])
    if calibration := found.fair_calibration:
        blocks.append(f"\n{calibration_findings(calibration, outcome).text}")
        _add_calibration(view, calibration, outcome, found.arms)
    return view


@view_of.register
def _of_analysis(analysis: Analysis) -> View:
    title, cohort, rule = f"Analysis of {analysis.name}", analysis.cohort, analysis.rule
    if cohort is None or rule is None:
        lines = [read_back(cohort) if cohort else "It has no study that fits its table."]
        return View(title, [*lines, "It has no current rule."], analysis.concerns.findings)
    view = View(title)
    if comparison := analysis.comparison:
        view = _of_results(comparison, cohort, row_labels(analysis.table, cohort))
    lines = _about_rule(analysis, [analysis.turns_on])
    lines.insert(1, overview.summary(rule, cohort, analysis.concerns))
    figures: dict[str, Callable[[], Figure]] = {
        "rule": partial(rule_shares_figure, rule, cohort),
        "drivers": partial(drivers_figure, rule, cohort),
    }
    return View(title, lines, analysis.findings, view.frames, figures | view.figures)


@view_of.register
def _of_exported(exported: ExportedRule) -> View:
    """Its cohort is of stand-ins, so nothing is drawn from it."""
    lines = [*_about_rule(exported, exported.tests), f"\n{WITHOUT_PATIENTS}"]
    keys = ["rule", "value", "low", "high"]
    rows = [[getattr(value, key) for key in keys] for value in exported.values]
    frames: dict[str, Callable[[], pd.DataFrame]] = {
        "values": partial(pd.DataFrame, rows, columns=keys)
    }
    return View(f"Exported rule of {exported.name}", lines, exported.findings, frames)


def _about_rule(analysis: Analysis, tests: Iterable[str]) -> list[str]:
    (rule, cohort), concerns = analysis.rule_and_cohort(), analysis.concerns
    evidence = evidence_for(rule, cohort, analysis.verdict)
    caution = evidence.caution if evidence.is_limited or not evidence.text else ""
    said = [caution, evidence.text, concerns.changed, *tests, card_line(analysis.validations)]
    learned = f"{cited_label(rule.method)}, from {cohort.patients:,} patients."
    return [learned, "\n" + " ".join(filter(None, said))]


def _of_results(comparison: Comparison, cohort: Cohort | None, labels: pd.Index | None) -> View:
    view = View("Comparison", summaries.of_verdict(comparison), comparison.findings)
    if cohort is None or labels is None:
        return replace(view, frames={"values": partial(value_tables.value_data, comparison)})
    outcome = cohort.shown_outcome
    _add_values(view, comparison, outcome)
    view.figures["shares"] = partial(value_figures.shares_figure, comparison)
    if comparison.settings.protocol != "paper":
        view.frames["scores"] = partial(_held_out_scores, comparison, cohort, labels)
    if comparison.survival:
        view.figures["survival"] = partial(value_figures.curves_figure, comparison, outcome)
    if comparison.parts:
        view.frames["outcomes"] = lambda: OutcomeTables.of(comparison, cohort).data()
    if comparison.subgroups and (found := forest(cohort, comparison)):
        view.frames["subgroups"] = lambda: pd.DataFrame(comparison.to_json()["subgroups"])
        view.figures["subgroups"] = partial(forest_figure, found)
    if comparison.calibration:
        _add_calibration(view, comparison.calibration, outcome, cohort.arms)
    return replace(view, blocks=[*view.blocks, *summaries.of_values(comparison, outcome)])


def _add_values(view: View, found: value_tables.Valued, outcome: StudyOutcome) -> None:
    view.frames["values"] = partial(value_tables.value_data, found)
    view.figures["values"] = partial(value_figures.values_figure, found, outcome)
    if found.settings.protocol != "paper":
        view.figures["gains"] = partial(value_figures.values_figure, found, outcome, paired=True)
    if found.verdict.singles:
        view.frames["single_arms"] = partial(value_tables.pair_data, found)


def _add_calibration(
    view: View, calibration: Calibration, outcome: StudyOutcome, arms: Sequence[str]
) -> None:
    view.frames["calibration"] = lambda: pd.DataFrame(calibration.to_json())
    if any(each.groups for each in calibration.arms):
        view.figures["calibration"] = partial(calibration_figure, calibration, outcome, arms)


def _held_out_scores(comparison: Comparison, cohort: Cohort, labels: pd.Index) -> pd.DataFrame:
    """Each row's mean over the repeats, so that a column's mean is that rule's value."""
    arms, scores = cohort.arms, comparison.stacked("scores").mean(axis=0)
    columns: dict[str, Any] = {"arm": pd.Categorical.from_codes(cohort.arm, pd.Index(arms))}
    by_arm = {
        "score": np.where(comparison.eligible, scores, np.nan),
        "predicted": np.where(comparison.eligible, comparison.stacked("predicted").mean(0), np.nan),
        "propensity": comparison.stacked("propensity").mean(axis=0),
    }
    for name, values in by_arm.items():
        columns |= {f"{name}:{arm}": own for arm, own in zip(arms, values.T, strict=True)}
    for value in comparison.values:
        columns[f"value:{value.rule}"] = comparison.repeat_scores(value.rule).mean(axis=0)
    return pd.DataFrame(columns | {"weight": cohort.share}, index=labels)
