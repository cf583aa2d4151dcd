import html
from dataclasses import replace

import pytest

import mlitr_core as mlitr
from mlitr_core.evaluation.calibration.findings import findings
from mlitr_core.reporting.documents.report import compose_report
from mlitr_core.sharing.exported import export_rule
from mlitr_core.validation.returned import for_return
from mlitr_core.validation.together import together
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
    assert any(own.text.startswith(found.text[:-1]) for own in compose_report(analysis).blocks)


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


def test_two_results_are_pooled_and_only_an_exported_rule_offers_to_send_one(data_folder):
    analysis = cohorts.fitted()
    rule = export_rule(analysis)
    for seed in (1, 2):
        found = mlitr.validate(rule, cohorts.draw(seed=seed), jobs=1)
        analysis = analysis.with_validation(for_return(found, f"St. {seed}"))
    here = Screen(data_folder, analysis, "Validate")
    assert together(analysis.validations).sentences[0] in html_of(here)
    assert [name.replace("\\", "") for name in here.app.segmented_control[0].options] == [
        "St. 2",
        "St. 1",
    ]
    assert not [each for each in here.app.text_input if "call this cohort" in each.label]
    there = Screen(data_folder, rule.with_validation(found), "Validate")
    there.set("text_input", "What they should call this cohort", " ")
    assert "name" in there.app.error[0].value
