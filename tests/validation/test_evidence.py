"""What was found of a rule is not lost by changing the rule, nor shown without its cautions."""

import html
from dataclasses import replace

import pytest

import mlitr_core as mlitr
from mlitr_core.advice.patient.card import make_card
from mlitr_core.advice.rule.scarcity import with_cap
from mlitr_core.findings import Arm, Audience
from mlitr_core.reporting.documents.card import render_card
from mlitr_core.reporting.documents.report import compose_report
from mlitr_core.reporting.documents.report_validation import where_tested
from mlitr_core.reporting.tables.values import main_rules
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.study.definition import make_study
from mlitr_core.validation.centres.result import CentreRun
from mlitr_core.validation.result import earlier_account, earlier_line, removed_line
from tests.codes import codes, told
from tests.validation.hospitals import KEYS, STRAY_CELL, STUDY, hospital
from tests.validation.network import BY_SITE, network

QUICK = {"folds": 2, "repeats": 1, "jobs": 1}


@pytest.fixture(scope="module")
def failed(fitted):
    return mlitr.validate(fitted, hospital(2, 160, effect=-1), jobs=1)


@pytest.fixture(scope="module")
def passed(fitted):
    return replace(mlitr.validate(fitted, hospital(3, 160), jobs=1), calibration=None)


def rerun(analysis, study=STUDY, **settings):
    new = mlitr.fit(analysis.table, study, "outcome-model", **QUICK | settings)
    return analysis.with_study(study).with_results(new.comparison, new.rule)


def limited(analysis):
    return analysis.with_rule(with_cap(analysis.rule, analysis.cohort, "B", 0.1))


def shared(analysis):
    return from_bytes(to_bytes(analysis.for_sharing()), "shared")


def assert_told_everywhere(analysis, sentence):
    """On the card, in a batch, and at the head of the report."""
    rule, cohort, patient = (
        analysis.rule,
        analysis.cohort,
        {"age": 45, "bilirubin": 1, "sex": "Male"},
    )
    card = make_card(rule, cohort, patient, analysis.verdict, concerns=analysis.concerns)
    [(_, row)] = mlitr.recommend(analysis, hospital(9, 1)).iterrows()
    assert sentence
    assert html.unescape(render_card(card, rule, cohort, "A", "here")).count(sentence) == 1
    assert f"{row['evidence']} {row['warning']}".count(sentence) == 1
    assert sentence in compose_report(analysis).opening


@pytest.mark.long
@pytest.mark.parametrize(
    "change",
    [
        lambda analysis: rerun(analysis, seed=1),
        lambda analysis: rerun(analysis, make_study(KEYS | {"log": ["bilirubin"]})),
        limited,
    ],
    ids=["seed", "study", "limit"],
)
def test_a_failed_test_outlives_its_rule(fitted, failed, change):
    quoting = replace(failed, findings=(STRAY_CELL,))
    analysis = shared(change(fitted.with_validation(quoting)))
    [earlier] = analysis.earlier_validations
    assert (analysis.validations, earlier.standing, earlier.findings) == ((), "worse", ())
    assert (codes(analysis.concerns)[0], analysis.concerns.bears_on_all) == (
        "earlier-rule-failed",
        True,
    )
    assert analysis.concerns.gravest(Audience.BEDSIDE) == earlier_line([failed])
    assert_told_everywhere(analysis, earlier_line([failed]))
    assert not compose_report(analysis).is_good
    said = [block.text for block in compose_report(analysis).paper["Results"]]
    assert earlier_account(failed, [failed]) in said


@pytest.mark.long
def test_the_reports_limits_deny_no_test_that_was_made(fitted, failed):
    def limit(analysis):
        assert where_tested(analysis) in compose_report(analysis).paper["Limitations"][-1].text
        return where_tested(analysis)

    tested = fitted.with_validation(failed)
    untested, removed = limit(fitted), tested.without_validation(failed)
    assert limit(tested) != untested
    assert limit(rerun(tested, seed=1)) == f"{limit(tested)} {earlier_line([failed])}"
    assert limit(removed) == f"{limit(tested)} {removed_line([failed], removed.rule_basis)}"


def test_a_passed_test_is_told_but_is_not_the_new_rules_own(fitted, passed):
    analysis = limited(fitted.with_validation(passed))
    assert (analysis.validations, analysis.concerns.bears_on_all) == ((), False)
    assert_told_everywhere(analysis, earlier_line([passed]))


def test_a_limit_given_to_recommend_keeps_the_failed_test(fitted, failed):
    advice = mlitr.recommend(fitted.with_validation(failed), hospital(9, 1), scarce=("B", 0.1))
    assert advice["warning"][0] == earlier_line([failed])


def test_a_misread_table_says_nothing_of_a_later_rule(fitted, failed):
    analysis = limited(fitted.with_validation(replace(failed, covers="nothing")))
    assert analysis.earlier_validations == shared(analysis).all_validations == ()


def test_removing_a_test_twice_removes_it_once_and_a_new_rule_does_not_hide_that(
    fitted, failed, passed
):
    both = shared(fitted.with_validation(passed).with_validation(failed))
    analysis = both.without_validation(failed).without_validation(failed)
    assert [each.key for each in analysis.validations] == [passed.key]
    later = shared(limited(analysis))
    assert [each.key for each in later.removed_validations] == [failed.key]
    said = [block.text for block in compose_report(later).blocks]
    assert removed_line([failed], later.rule_basis) in said


def test_a_test_by_centre_outlives_a_change_of_seed():
    analysis = mlitr.fit(network(40), BY_SITE, "outcome-model", **QUICK)
    found = mlitr.compare(analysis.table, BY_SITE, methods="outcome-model", by_centre=True, **QUICK)
    run = CentreRun(analysis.basis, "site", found.centres.recipe, found.centres.results)
    tested = replace(analysis, by_centre=run)
    assert (tested.centres.text, tested.earlier_centres) == (found.centres.text, None)
    later = shared(rerun(tested, BY_SITE, seed=1))
    assert (later.centres, later.earlier_centres.text) == (None, found.centres.text)
    assert found.centres.as_earlier in [block.text for block in compose_report(later).blocks]


@pytest.mark.long
@pytest.mark.parametrize("is_running", [False, True])
def test_a_run_short_of_its_repeats_says_so_everywhere(fitted, is_running):
    planned = replace(fitted.comparison.settings, repeats=5)
    short = replace(fitted, log=(), pending=planned if is_running else None).with_results(
        replace(fitted.comparison, settings=planned), fitted.rule
    )
    assert fitted.unfinished == ""
    assert_told_everywhere(short, short.unfinished)
    assert short.log[-1].verdict != fitted.log[-1].verdict
    assert_told_everywhere(shared(short), replace(short, pending=None).unfinished)


def test_a_small_arm_that_leads_elsewhere_is_plotted_and_warned_of(fitted, passed):
    frame = hospital(4, 400, shares=(0.48, 0.48, 0.04))
    frame["score"] += 3 * (frame["given"] == "C")
    found = mlitr.validate(fitted, frame, jobs=1)
    assert found.verdict.singles.leader == "C" != found.best_single
    assert "all:C" in main_rules(found)
    counts = told(found, "lucky-leader", "arm", "patients", "candidates")
    assert counts == [Arm("C"), frame["given"].eq("C").sum(), 400]
    assert passed.findings == ()
