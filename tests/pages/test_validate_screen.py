import html
from dataclasses import replace

import pytest

import mlitr_core as mlitr
from mlitr_core.evaluation.calibration.findings import findings
from mlitr_core.reporting.documents.report_calibration import held_out_blocks
from pages.frame import running
from tests import cohorts
from tests.pages.screen import Screen
from tests.storage.kept_files import KEPT


def html_of(shown):
    return html.unescape(" ".join(each.proto.body for each in shown.app.get("html")))


def test_the_screen_and_the_report_lead_with_the_same_finding(data_folder):
    analysis = cohorts.fitted()
    shown, outcome = Screen(data_folder, analysis, "Validate"), analysis.study.outcome
    found = findings(analysis.comparison.calibration, outcome)
    assert found.text.startswith("The predicted outcomes came true")
    assert found.text in html_of(shown)
    assert "Plain linear regression" in html_of(shown)
    assert len(shown.app.get("plotly_chart")) == 4
    assert next(held_out_blocks(analysis.comparison, outcome)).text == found.text


def test_opened_too_early_it_says_what_is_missing(data_folder):
    shown = Screen(data_folder, replace(cohorts.fitted(), results=None), "Validate")
    assert "There is no rule yet" in shown.app.info[0].value


@pytest.mark.parametrize(
    ("name", "cause"), [("censored", "An earlier mlitr"), ("paper", "The paper's protocol")]
)
def test_results_without_held_out_predictions_come_with_a_run_that_makes_them(
    data_folder, monkeypatch, name, cause
):
    analysis, started = mlitr.load(KEPT / "format-1" / f"{name}.mlitr"), []
    monkeypatch.setattr(running, "start", started.append)
    shown = Screen(data_folder, analysis, "Validate")
    assert cause in html_of(shown)
    assert analysis.comparison.to_json()["calibration"] == []
    shown.press("Start a new run")
    assert [(s.protocol, s.methods[0]) for s in started] == [("cross-fitted", analysis.rule.method)]
