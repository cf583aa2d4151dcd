"""A tree as it is shown, valued, used and exported is one and the same."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.overall.scarcity import recipients_tree
from mlitr_core.advice.overall.simplicity import cost_text, refitted
from mlitr_core.advice.overall.tree_guideline import study_with_guideline
from mlitr_core.advice.patient.card import make_card
from mlitr_core.advice.rule.scarcity import capped_choices, with_cap
from mlitr_core.advice.rule.tree_words import worded
from mlitr_core.cohort.new_patients.reading import read_patients
from mlitr_core.evaluation.value_words import difference
from mlitr_core.evaluation.values import paired
from mlitr_core.learners.questions import End
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reporting.documents.card import render_card
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.study.definition import make_study, parse_study
from tests.advice.simple_rules import KEYS, LAB, QUICK, SITE, compared, in_use, untested, ward
from tests.codes import having


def meets(frame, condition):
    """The words of a condition, read as a clinician would."""
    words = condition.removesuffix(" (or blank)")
    name, verb, value = re.fullmatch(r"(.*?) (≤|>|is not|is) (.*)", words).groups()
    column = frame[name]
    if verb in "≤>":
        holds = (column <= float(value)) == (verb == "≤")
    else:
        texts = column.astype(str).str.removesuffix(".0")
        holds = texts.isin(value.split(" or ")) == (verb == "is")
    return np.where(column.isna(), words != condition, holds)


def read_as_written(frame):
    cohort, given = in_use().cohort, np.full(len(frame), "", dtype=object)
    may = (frame["size"] <= 2) | (frame["size"] > 8.5)
    for path, end in worded(in_use().rule.policy, cohort, cohort.arms).ends():
        rows = np.all([meets(frame, condition) for condition in path], axis=0)
        first, _, second = end.answer.partition(" if eligible, else ")
        given[rows] += np.where(may, first, second or first)[rows]
    return given


def test_the_tree_asks_what_matters_and_read_as_written_gives_the_rules_arms():
    ends = in_use().rule.policy.ends
    asked = {(a.covariate, a.cut) for end in ends for a in end.answers}
    assert asked == {(SITE, None), ("stage", None), (LAB, 100)}
    opened, new = from_bytes(to_bytes(in_use()), "saved.mlitr"), ward(seed=1)
    advice = mlitr.recommend(opened, new)
    plain = (advice["little_support"] == "") & (advice["problem"] == "")
    assert plain.mean() > 0.9
    assert np.array_equal(advice["recommended"][plain], read_as_written(new)[plain])


def test_the_guideline_gives_the_trees_arms_to_other_patients_blanks_included():
    study = parse_study(study_with_guideline(in_use().rule.policy, in_use().cohort).to_toml())
    new = ward(seed=1)
    checked = mlitr.check(new, study)
    cohort, [name] = checked.cohort, study.guidelines
    for given in (cohort, read_patients(table_from_frame(new), cohort)):
        assert np.array_equal(np.array(cohort.arms)[given.guidelines[name]], read_as_written(new))
    assert not having(checked, "guideline-lacks-value")
    assert not [warning for warning in checked.warnings if name in warning]


def test_the_guideline_is_not_judged_on_the_patients_that_it_was_learned_from():
    study = study_with_guideline(in_use().rule.policy, in_use().cohort)
    same, other = (
        mlitr.compare(frame, study, methods="q-learning", **QUICK)
        for frame in (ward()[::-1], ward(seed=1))
    )
    assert same.guidelines[0].text.startswith("There is no fair test")
    assert same.verdict.outdone_by == []
    assert having(same, "guideline-from-these-patients")
    assert "95% CI" in other.guidelines[0].text
    assert not having(other, "guideline-from-these-patients")


@pytest.mark.long
def test_the_verdict_is_the_trees_own_or_none():
    alone = mlitr.compare(ward(), make_study(KEYS), methods="tree", **QUICK).verdict
    own = in_use().verdict
    assert (own.gain, own.low, own.high) == (alone.gain, alone.low, alone.high)
    assert own.gain != compared().verdict.gain
    assert "picked after the results were seen" in own.text
    header = html.unescape(render_report(in_use()).partition("</header>")[0])
    assert own.on_rule in header
    assert compared().verdict.on_rule not in header
    without = untested().with_rule(in_use().rule)
    assert without.verdict is None
    assert "has not been tested" in render_report(without).partition("</header>")[0]


def test_the_cost_is_the_paired_difference_in_the_outcomes_direction():
    cohort, comparison = compared().cohort, compared().comparison
    full, tree = (value.value for value in comparison.values[:2])
    text = cost_text(cohort, comparison)
    assert (
        difference(paired(cohort, comparison, "tree", "q-learning"), cohort.study.outcome) in text
    )
    assert (": −" in text) == (tree < full)
    blunt = [replace(f, choices=f.choices | {"tree": 0 * f.rows}) for f in comparison.folds]
    text = cost_text(cohort, replace(comparison, folds=tuple(blunt)))
    assert re.match(r"A few questions did worse than the full rule: \+[\d.]+ points", text)
    assert cost_text(cohort, untested().comparison) == ""


def test_the_card_gives_the_questions_that_decided():
    rule, cohort = in_use().rule, in_use().cohort
    values = {LAB: 250, SITE: "none", "stage": "2", "size": 5}
    card = make_card(rule, cohort, values, in_use().verdict)
    assert card.arm == "Surgery"
    assert card.answers == (
        f"{SITE} is none",
        f"{LAB} > 100 (it is 250)",
        "These answers lead to “Transplant” if eligible, else “Surgery”.",
    )
    page = html.unescape(render_card(card, rule, cohort, "New", "file"))
    assert all(line in page for line in card.answers)
    assert "rather than" not in page
    blank = make_card(rule, cohort, values | {LAB: None}, None)
    assert (blank.arm, blank.answers[1]) == ("Drug", f"{LAB} ≤ 100 (taken so, as it is blank)")


def test_ruling_out_the_first_choice_gives_the_trees_own_second():
    rule, cohort = in_use().rule, in_use().cohort
    contrary = replace(rule, policy=replace(rule.policy, ends=(End((), (2, 0)),)))
    values = {LAB: 250, SITE: "none", "stage": "2", "size": 1.5}
    assert make_card(rule, cohort, values, None, ["Transplant"]).arm == "Surgery"
    assert make_card(contrary, cohort, values, None, ["Transplant"]).arm == "Drug"


def test_a_limit_on_a_scarce_arm_outlasts_a_change_of_rule_and_has_its_own_questions():
    cohort = compared().cohort
    capped = refitted(with_cap(compared().rule, cohort, "Surgery", 0.2), cohort, "tree")
    gets = capped_choices(capped) == 1
    assert 0.15 < gets.mean() <= 0.2
    tree, agreement = recipients_tree(capped, cohort, 1)
    said = np.zeros(len(gets), dtype=bool)
    for path, end in tree.ends():
        said |= np.all([meets(ward(), each) for each in path], axis=0) & (end.answer == "Surgery")
    assert agreement == np.mean(said == gets) > 0.85


def test_a_tree_offers_a_blank_only_where_a_blank_is_filled():
    rule, cohort = in_use().rule_and_cohort()

    def offers(**keys):
        own = replace(cohort, study=make_study(KEYS | keys))
        ends = worded(rule.policy, own, cohort.arms).ends()
        return {c for path, _ in ends for c in path if c.endswith("(or blank)") and "stage" in c}

    assert offers()
    assert not offers(eligible={"Transplant": "stage != 1"})
    assert not offers(blank_means={"stage": "2"})
