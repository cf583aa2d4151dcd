"""Whatever a release saved still opens, whole, and gives the advice that the release gave."""

import html
import io
import json
import zipfile

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import mlitr_core as mlitr
from mlitr_core.advice.patient.batch import recommend_table
from mlitr_core.checks.concerns import Concerns
from mlitr_core.findings import finding
from mlitr_core.learners.training import Training
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.storage.workspace import Workspace
from mlitr_core.study.definition import make_study
from pages.frame.screens import SCREENS
from tests.browser.server import ROOT
from tests.pages.test_guard import option
from tests.storage.kept_files import FILES, KEPT, advice, assert_includes, findings, record_of

FORMAT_1 = KEPT / "format-1"
RELEASED = {1, 2, 3}


def test_every_released_format_has_kept_files_and_only_the_newest_may_be_unreleased():
    def version_of(file):
        with zipfile.ZipFile(file) as archive:
            return json.loads(archive.read("manifest.json"))["version"]

    kept = {(path.parent.name, version_of(path)) for path in FILES}
    assert kept == {(f"format-{version}", version) for version in RELEASED}
    written = version_of(io.BytesIO(to_bytes(mlitr.load(FORMAT_1 / "table-only.mlitr"))))
    assert written == 3
    assert set(range(1, written)) <= RELEASED


@pytest.mark.parametrize(
    "name", ["format-1/continuous", "format-2/censored", "format-2/continuous"]
)
def test_a_headline_that_is_now_less_sure_leaves_a_kept_files_arms_and_figures(name):
    record = record_of(path := KEPT / f"{name}.mlitr")
    now, then = advice(mlitr.load(path), record["patients"]), record["findings"]["advice"]
    assert now["plain"]["close_call"] != then["plain"]["close_call"]
    words = "headline", "leaning", "close_call", "evidence"
    assert_includes(
        now, {way: {k: v for k, v in own.items() if k not in words} for way, own in then.items()}
    )


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_kept_file_gives_its_advice_without_refitting_and_after_saving_again(
    path, monkeypatch, request
):
    if path.parent.name in ("format-1", "format-2"):
        request.getfixturevalue("as_sure_as_released")
    monkeypatch.delattr(Training, "__init__")
    record, opened = record_of(path), mlitr.load(path)
    for analysis in (opened, from_bytes(to_bytes(opened), "copy.mlitr")):
        assert_includes(findings(analysis, record["patients"]), record["findings"])


def test_a_kept_result_is_still_taken_by_the_analysis_whose_rule_it_tested():
    sent = KEPT / "format-3" / "returned" / "several.mlitr"
    result = mlitr.validate(mlitr.load(KEPT / "format-3" / "several.mlitr"), sent)
    assert_includes(result.to_json(), record_of(sent))


def test_a_format_1_rule_keeps_its_choices_but_disowns_them_if_arms_cannot_be_compared():
    analysis = mlitr.load(FORMAT_1 / "continuous.mlitr")
    given = analysis.rule, analysis.cohort, analysis.table, analysis.verdict
    usual = recommend_table(*given)
    disowned = recommend_table(*given, concerns=Concerns((finding("not-comparable"),)))
    assert disowned["recommended"].equals(usual["recommended"])
    assert disowned["leaning"].str.startswith("Do not act on this.").all()
    assert not usual["leaning"].str.startswith("Do not").any()


@pytest.mark.usefixtures("as_sure_as_released")
def test_undoing_a_change_brings_back_results_that_were_saved_stale():
    path = FORMAT_1 / "stale.mlitr"
    record, opened = record_of(path), mlitr.load(path)
    for analysis in (opened, from_bytes(to_bytes(opened), "copy.mlitr")):
        undone = analysis.with_study(make_study(record["undone"]["study"]))
        assert_includes(findings(undone, record["patients"]), record["undone"])


@pytest.mark.parametrize("name", ["censored", "paper"])
def test_a_kept_file_has_a_report(name):
    analysis = mlitr.load(FORMAT_1 / f"{name}.mlitr")
    report = html.unescape(render_report(analysis))
    assert all(sentence in report for sentence in analysis.verdict.beside_findings)
    assert "spike-and-slab" not in report


@pytest.mark.long
def test_the_screens_show_a_kept_file(data_folder):
    workspace = Workspace(data_folder / "analyses")
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    with option("server.address", "127.0.0.1"):
        app.run()
        app.session_state["workspace"] = workspace
        app.session_state["analysis"] = workspace.add(mlitr.load(FORMAT_1 / "censored.mlitr"))
        for title in ("Study", "Balance", "Compare", "Rule", "Recommend"):
            app.switch_page(SCREENS[title].file).run()
            assert (list(app.exception), list(app.error)) == ([], []), title
            assert app.title[0].value == title
            offered = "Start a new run" in [button.label for button in app.button]
            assert offered == (title in ("Compare", "Rule", "Recommend"))
    assert "Many patients" in app.segmented_control[0].options


@pytest.mark.parametrize("name", ["censored", "yes-no", "continuous"])
def test_each_kind_of_outcome_has_a_kept_adaptive_rule_that_tells_patients_apart(name):
    rule = mlitr.load(FORMAT_1 / f"{name}.mlitr").rule
    assert rule.method == "match-adaptive"
    assert len(np.unique(rule.choices)) > 1


def test_the_kept_files_hold_every_state_of_format_1():
    """`layout.json` has the release's type for each field. A state is a member of a union, the
    value of a literal, or a collection that holds something."""
    layout = json.loads((FORMAT_1 / "layout.json").read_text())

    def possible(kind, place):
        match kind:
            case {"union": members}:
                for tag, member in members.items():
                    yield from possible(member, (*place, tag))
            case {"literal": values}:
                yield from ((*place, value) for value in values)
            case {"each": item}:
                yield from possible(item, (*place, "each"))
            case _:
                yield place

    def held(data, kind, place):
        match kind:
            case {"union": members}:
                [(tag, inner)] = ({"NoneType": None} if data is None else data).items()
                yield from held(inner, members[tag], (*place, tag))
            case {"literal": _}:
                yield (*place, data)
            case {"each": item}:
                for inner in data.values() if isinstance(data, dict) else data:
                    yield from held(inner, item, (*place, "each"))
            case _:
                yield place
                for key, field in layout.get(kind, {}).items():
                    yield from held(data[key], field, (kind, key))

    unseen = {
        state
        for name, fields in layout.items()
        for key, kind in fields.items()
        for state in possible(kind, (name, key))
    }
    assert len(unseen) > sum(map(len, layout.values())) == 182
    for path in FORMAT_1.glob("*.mlitr"):
        with zipfile.ZipFile(path) as archive:
            unseen -= set(held(json.loads(archive.read("content.json")), "Analysis", ()))
    assert unseen == set()
