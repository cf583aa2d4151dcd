import mlitr_core as mlitr
from mlitr_core.advice.overall.simplicity import cost_text
from mlitr_core.findings import Audience
from pages.frame import running
from tests.advice.cohorts import fit_trial, no_gain
from tests.advice.simple_rules import compared, in_use, untested
from tests.advice.test_headline import by_site
from tests.pages.screen import Screen
from tests.storage.kept_files import KEPT


class Questions(Screen):
    def run(self):
        self.app.session_state["rule-view"] = "As a few questions"
        super().run()

    @property
    def finding(self):
        return next(e.proto.body for e in self.app.get("html") if "mlitr-finding" in e.proto.body)


def test_one_click_puts_the_questions_in_use_with_their_own_verdict_and_one_undoes_it(data_folder):
    shown = Questions(data_folder, compared(), "Rule")
    assert cost_text(compared().cohort, compared().comparison) in shown.text
    before = shown.finding
    shown.press("Use these questions as the rule")
    assert in_use().verdict.on_rule in shown.text
    assert shown.finding != before
    assert "--method tree" in shown.app.code[0].value
    shown.press("Use the full rule")
    assert shown.finding == before


def test_compare_leads_with_the_answer_and_keeps_the_rest_and_rule_repeats_neither(data_folder):
    shown, verdict = Questions(data_folder, compared(), "Compare"), compared().verdict
    assert verdict.on_rule in shown.finding
    assert verdict.singles.text in shown.text
    assert verdict.singles.text not in shown.finding
    shown.go_to("Rule")
    assert not any(each in shown.text for each in verdict.sentences)


def test_both_screens_lead_with_a_withheld_verdict_and_show_its_cause(data_folder):
    analysis = fit_trial(by_site(), covariates=("x", "z"))
    shown = Questions(data_folder, analysis, "Compare")
    for title in ("Compare", "Rule"):
        shown.go_to(title)
        assert analysis.verdict.guarded[0] in shown.finding
        assert analysis.concerns.gravest(Audience.SCREEN) in shown.text


def test_a_comparison_without_the_questions_offers_to_test_them(data_folder, monkeypatch):
    started = []
    monkeypatch.setattr(running, "start", started.append)
    shown = Questions(data_folder, untested(), "Rule")
    shown.press("Test them")
    assert started == [compared().comparison.settings]
    shown.press("Use these questions as the rule")
    assert "has not been tested" in shown.finding


def test_a_rule_from_an_earlier_release_is_not_replaced_by_a_click(data_folder):
    shown = Questions(data_folder, mlitr.load(KEPT / "format-1" / "single-arm.mlitr"), "Rule")
    assert shown.field("button", "Use these questions as the rule").disabled
    assert "replaces the earlier mlitr's results" in shown.text


def test_compare_says_how_many_patients_a_named_gain_needs(data_folder):
    shown, box = Screen(data_folder, no_gain(), "Compare"), "A gain that would matter (points)"
    shown.set("text_input", box, "0,1")
    assert f"about {no_gain().comparison.patients_needed(0.1):,} patients" in shown.text
    shown.set("text_input", box, "-1")
    assert "above zero" in shown.text
