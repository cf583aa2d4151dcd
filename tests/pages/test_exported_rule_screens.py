"""A rule is exported from the dashboard, and the dashboard takes one without showing stand-ins."""

from functools import cache

import pytest

import mlitr_core as mlitr
from mlitr_core.sharing.exported import export_rule
from mlitr_core.sharing.words import WITHOUT_PATIENTS, agreement_text
from mlitr_core.storage.files import from_bytes
from pages.frame import state
from pages.frame.sections import exporting
from tests import cohorts
from tests.pages.screen import Screen
from tests.sharing import marked
from tests.storage.kept_files import KEPT


@cache
def exported():
    return export_rule(cohorts.fitted())


def asked_to_export(folder, analysis):
    shown = Screen(folder, analysis, "Rule")
    shown.press("Export the rule")
    return shown


@pytest.fixture
def offered(monkeypatch):
    """What each download of the rule would give, the latest last."""
    files = []
    monkeypatch.setattr(exporting, "download_button", lambda _, make, *a, **k: files.append(make))
    return files


def test_nothing_is_exported_until_it_is_asked_for(data_folder, monkeypatch, offered):
    monkeypatch.setattr(exporting, "export_rule", lambda _: pytest.fail("exported"))
    assert Screen(data_folder, cohorts.fitted(), "Rule").field("button", "Export the rule")
    assert not offered


def test_the_download_is_the_rule_in_use_with_its_limit_of_the_moment(data_folder, offered):
    shown = asked_to_export(data_folder, cohorts.fitted())
    first = from_bytes(offered[-1](), "rule.mlitr")
    assert (first.has_patients, first.rule.cap) == (False, None)
    assert agreement_text(first) in shown.text
    shown.saved.update(shown.key, lambda old: old.with_limit(old.cohort.arms[1], 0.1))
    shown.run()
    second = from_bytes(offered[-1](), "rule.mlitr")
    assert (second.rule.cap.arm, second.rule.cap.share) == (1, 0.1)


def test_a_rule_that_cannot_leave_gives_the_reason_and_no_file(data_folder, offered):
    analysis = mlitr.load(KEPT / "format-1" / "single-arm.mlitr")
    with pytest.raises(mlitr.InputError) as refusal:
        export_rule(analysis)
    assert str(refusal.value) in asked_to_export(data_folder, analysis).text
    assert not offered


def test_no_screen_draws_or_works_on_the_stand_ins(data_folder, monkeypatch):
    monkeypatch.setattr(state, "cache_ahead", lambda *_: pytest.fail("worked ahead"))
    shown = Screen(data_folder, exported(), "Data")
    for title in ("Data", "Study", "Balance", "Compare", "Rule", "Validate", "Recommend"):
        shown.go_to(title)
        app = shown.app
        assert not [*app.get("plotly_chart"), *app.dataframe, *app.get("download_button")], title
        assert (WITHOUT_PATIENTS in shown.text) == (title in ("Data", "Rule"))
        if title in ("Study", "Balance", "Compare"):
            assert (len(app.info), len(app.get("page_link")), len(app.button)) == (1, 1, 0)


def test_recommend_takes_new_patients_alone(data_folder):
    shown = Screen(data_folder, exported(), "Recommend")
    assert shown.app.segmented_control[0].options == ["A new patient", "Many patients"]
    shown.app.text_input[0].set_value("1")
    shown.run()
    assert 'aria-label="Patient card"' in shown.text
    shown.app.segmented_control[0].set_value("Many patients")
    shown.run()
    assert (len(shown.app.file_uploader), len(shown.app.toggle)) == (1, 0)


def test_a_category_that_the_rule_does_not_list_gets_no_card(data_folder):
    shown = Screen(data_folder, export_rule(marked.analysed("binary")[1]), "Recommend")
    shown.set("selectbox", "type", "common")
    assert 'aria-label="Patient card"' in shown.text
    shown.set("selectbox", "type", "(none of these)")
    assert len(shown.app.error) == 1
    assert 'aria-label="Patient card"' not in shown.text
