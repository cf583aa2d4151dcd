"""Causes, further outcomes and a weighted sum, in the tables, commands, screens and report."""

import html
from dataclasses import replace

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.cohort.observed_survival import aalen_johansen, kaplan_meier
from mlitr_core.evaluation.run_log import changes
from mlitr_core.evaluation.value_words import amount, difference, horizon_amount
from mlitr_core.outcomes import limits_of, phrases_of
from mlitr_core.reporting.documents.report import compose_report
from mlitr_core.reporting.figures.curves import paired_curves
from mlitr_core.reporting.figures.values import incidence_figure
from mlitr_core.reporting.summaries import as_lines, of_comparison, of_validation
from mlitr_core.reporting.tables.outcomes import NOT_BY_PAPER, OutcomeTables, in_slices
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.study.outcome_keys import StudyOutcome
from tests import cohorts
from tests.pages.screen import Screen
from tests.trade_offs import BLEED, HORIZON, OUTCOME, QUICK, draw, fitted, study

WORTH = {"Bleed": 60}


def tables_of(analysis):
    return OutcomeTables.of(analysis.comparison, analysis.cohort)


@pytest.mark.parametrize(
    "keys", [OUTCOME, BLEED, {"kind": "continuous", "column": "x", "better": "lower", "unit": "kg"}]
)
def test_a_sum_never_has_the_unit_or_the_limits_of_its_main_outcome(keys):
    own = StudyOutcome(**keys)
    plain, net = phrases_of(own), phrases_of(own.weighed)
    said = [net.amount(2), net.difference(2), *net.names[:3], *net.units[1:3]]
    said += [amount(2, own.weighed), difference(2, own.weighed)]
    assert all("net " in text.lower() and "%" not in text for text in said)
    assert (net.names.figure, net.unweighed) == (plain.names.figure, plain)
    assert horizon_amount(own.weighed) == horizon_amount(own)
    assert limits_of(own.weighed) == (-np.inf, np.inf)


def test_only_a_weighed_verdict_says_what_is_weighed_and_its_sample_size_has_no_limit():
    plain, weighed = fitted().comparison, fitted(**WORTH).comparison
    assert (plain.verdict.weighed, plain.pilot.limit) == ("", HORIZON)
    assert weighed.verdict.text.count(weighed.verdict.weighed) == 1
    assert "60" in weighed.verdict.weighed
    assert weighed.patients_needed(HORIZON + 1) > 0


def test_a_worth_chosen_after_results_is_logged():
    after = fitted(**WORTH)
    again = fitted().with_study(after.study).with_results(after.comparison, after.rule)
    first, second = from_bytes(to_bytes(again), "copy").log
    assert (first.study.worth, second.study.worth) == ({}, WORTH)
    assert len(changes(first, second)) == 1
    assert compose_report(again).opening != compose_report(after).opening


def test_the_table_has_every_figure_once_and_its_causes_add_up():
    found = tables_of(fitted(**WORTH))
    data = found.data().query("rule == 'all:Drug'").set_index(["outcome", "measure"])["value"]
    assert len(found.table()) == len(found.differences()) == len(data) == 10
    assert found.table()["Outcome"].is_unique
    assert data["Cancer", "risk"] + data["Heart", "risk"] == pytest.approx(
        data["", "risk"], abs=0.002
    )
    times = data["Cancer", "lost"] + data["Heart", "lost"] + data["", "mean"]
    assert times == pytest.approx(HORIZON, abs=0.05)
    assert data["", "net"] == pytest.approx(data["", "mean"] - 60 * data["Bleed", "mean"])
    assert {name: own.lacking for name, own in found.further.items()} == {"Bleed": 30, "Pain": 0}


def test_a_column_of_differences_keeps_one_direction_in_every_row():
    found = tables_of(fitted(**WORTH))
    shown = found.differences()["Placebo against Drug"].str.split().str[0]
    for row, text in zip(found.rows, shown, strict=True):
        gap = row.measure.of("all:Placebo").value - row.measure.of("all:Drug").value
        assert float(text.replace("−", "-")) == pytest.approx(row.scale.factor * gap, abs=0.51)


def test_slices_of_a_table_keep_every_column():
    table = tables_of(fitted()).table()
    assert [c for part in in_slices(table, 3) for c in part.columns[1:]] == list(table.columns[1:])


def test_the_curves_of_incidence_end_at_the_risks_of_the_table():
    analysis = fitted()
    figure = incidence_figure(analysis.comparison, analysis.cohort.shown_outcome)
    ends = [line.y[-1] for line in figure.data if line.legendgroup == "all:Drug"]
    risks = [part.risk.of("all:Drug").value for part in analysis.comparison.parts[1:3]]
    assert ends == pytest.approx(risks, abs=0.01)


def test_each_panel_of_the_reports_curves_has_its_own_cause_crude_and_adjusted():
    cohort, comparison = fitted().cohort, fitted().comparison
    drawn, had = paired_curves(cohort, comparison), cohort.outcome[cohort.arm == 0]
    groups = "0", f"all:{cohort.arms[0]}"
    lines = (each for each in drawn.data if each.name and each.legendgroup in groups)
    ends = {line.yaxis: line.y[-1] for line in lines}
    crude = [kaplan_meier(had).survival[-1], *aalen_johansen(had).risk[:, -1]]
    adjusted = [comparison.survival[groups[1]][-1], *comparison.incidence()[groups[1]][:, -1]]
    assert [ends[axis] for axis in ("y", "y3", "y5")] == pytest.approx(crude)
    assert [ends[axis] for axis in ("y2", "y4", "y6")] == pytest.approx(adjusted)
    row = next(each for each in drawn.data if each.mode == "text")
    assert list(row.text) == [str((had.time >= time).sum()) for time in row.x]


@pytest.mark.long
def test_the_screens_commands_and_reports_show_the_same_cells(data_folder):
    analysis = fitted(**WORTH)
    test = mlitr.validate(analysis, draw(1), jobs=1)
    analysis = analysis.with_validation(test)
    printed = [
        *of_comparison(analysis.comparison, analysis.cohort),
        *of_validation(test, analysis.cohort),
    ]
    screens = [Screen(data_folder, analysis, title).text for title in ("Compare", "Validate")]
    outputs = [as_lines(printed), html.unescape(" ".join(screens))]
    in_report = {c for own in compose_report(analysis).blocks for row in own.rows for c in row}
    outputs = [" ".join(each.split()) for each in outputs]
    for found in (tables_of(analysis), OutcomeTables.there(test)):
        cells = [*found.table().iloc[:, 1], *found.differences().iloc[:, -1]]
        assert all(cell in output for cell in cells for output in outputs)
        rows = [row for row in found.rows if row.kind != "lost" or found.found is not test]
        assert {found.cell(row, found.found.primary) for row in rows} <= in_report


@pytest.mark.long
def test_only_a_study_with_several_outcomes_is_told_that_the_papers_protocol_has_no_table(
    data_folder,
):
    frame, settings = draw(0), {"methods": ["q-learning"], "folds": 2, "repeats": 1, "jobs": 1}
    comparison = mlitr.compare(frame, study(also={}), protocol="paper", **settings)
    analysis = mlitr.fit(frame, study(also={}), **QUICK)
    analysis = replace(analysis, results=replace(analysis.results, comparison=comparison))
    for each, is_told in ((analysis, True), (cohorts.fitted(), False)):
        report = compose_report(each).paper["Results"]
        assert (NOT_BY_PAPER in as_lines(of_comparison(each.comparison, each.cohort))) == is_told
        assert any(NOT_BY_PAPER in block.text for block in report) == is_told
        assert (NOT_BY_PAPER in Screen(data_folder, each, "Compare").text) == is_told
