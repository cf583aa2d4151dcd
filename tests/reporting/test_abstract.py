"""Every number in the abstract is the analysis's, and no doubt is left out of it."""

import re
from dataclasses import replace
from functools import cache

import pytest

import mlitr_core as mlitr
from mlitr_core.findings import Audience, finding
from mlitr_core.reporting.documents.report import compose_report
from mlitr_core.validation.together import together
from tests.advice import test_certainty, test_eligibility
from tests.advice.cohorts import no_gain, trial, trial_frame
from tests.reporting import test_outcome_tables

NUMBER = re.compile(r"(?<![\w.])[-+−]?\d+(?:,\d{3})*(?:\.\d+)?")
NO_NUMBERS = re.compile(r'95% CI|“[^”]*”|"[^"]*"')


@cache
def validated():
    return trial().with_validation(mlitr.validate(trial(), trial_frame(300, seed=1), jobs=1))


def pooled():
    return validated().with_validation(mlitr.validate(trial(), trial_frame(200, seed=2), jobs=1))


ANALYSES = {
    "two other cohorts": pooled,
    "a measurement, validated": validated,
    "a measurement, with no gain": no_gain,
    "yes or no": lambda: trial("failed"),
    "a time, with causes and further outcomes": test_outcome_tables.fitted,
    "a weighted sum": lambda: test_outcome_tables.fitted(**test_outcome_tables.WORTH),
    "a guideline, and eligibility": test_eligibility.fitted,
    "a grave finding": test_certainty.flawed,
}


def ends(found, name="value", factor=1):
    return [factor * getattr(found, part) for part in (name, "low", "high")]


def facts(analysis, heading, sentence):
    """Each list of numbers that the sentence may rightly have, in order, from the raw results."""
    cohort, study, found, verdict = (
        analysis.cohort,
        analysis.study,
        analysis.comparison,
        analysis.verdict,
    )
    factor = 100 if study.outcome.kind == "binary" else 1
    horizon, pairs = [study.outcome.horizon] * cohort.kind.is_timed, verdict.singles.pairs
    values = {value.rule: value for value in found.values}
    leads = [ends(pair.interval, factor=factor) for pair in pairs if pair.arm == pairs[0].arm]
    changed = (found.choices(found.primary) != found.choices("best-single")).mean()
    if heading == "Objective":
        return [horizon or list(study.outcome.event_values or ())]
    if heading == "Design":
        return [[len(study.covariates)]]
    if sentence == verdict.on_rule or "choosing per patient gains" in sentence:
        gain = [] if verdict.low is None else ends(verdict, "gain", factor)
        return [gain, [*gain, 100 * changed]]
    if sentence == verdict.singles.text or sentence in verdict.guarded[1:]:
        return [*leads, [number for lead in leads[:2] for number in lead]]
    if sentence == verdict.weighed:
        return [[worth] for worth in study.worth.values()]
    if " among " in sentence and heading == "Results":
        if cohort.events is None:
            return [[cohort.outcome.mean(), len(cohort)]]
        return [[cohort.events.sum(), len(cohort), *(horizon or [100 * cohort.events.mean()])]]
    if "with observed care" in sentence:
        named = {"the rule": found.primary, "the best single": "best-single"}
        named |= {"observed": "observed"} | {f"“{arm}”": f"all:{arm}" for arm in cohort.arms}
        rules = re.findall(f"with ({'|'.join(named)})", sentence)
        return [[n for rule in rules for n in ends(values[named[rule]], factor=factor)]]
    for each in verdict.guidelines:
        if sentence == each.text:
            return [[*ends(each, "gain", factor), 100 * each.differ]]
    for part in found.parts:
        if f"further outcome “{part.name}”" in sentence:
            factor = 100 if study.also[part.name].kind == "binary" else 1
            if "the rule against" in sentence:
                return [ends(part.mean.of(found.primary).over_best_single, factor=factor)]
            arms = re.findall("“([^”]*)”", sentence)[1:]
            [pair] = (own for own in part.mean.pairs if {own.arm, own.over} == set(arms))
            value, low, high = ends(pair.interval, factor=factor)
            return [[value, low, high] if pair.arm == arms[0] else [-value, -high, -low]]
    sizes = [each.patients for each in analysis.validations]
    if sentence.startswith("Tested on"):
        won = sum(each.verdict.finding == "individualise" for each in analysis.validations)
        return [sizes if len(sizes) == 1 else [len(sizes), *sizes, won]]
    if "pooled" in sentence.lower():
        return [[len(sizes), sum(sizes), *ends(together(analysis.validations).pooled.estimate)]]
    for each in analysis.findings:
        if each.text(Audience.DOCUMENT).startswith(sentence):
            own = numbers(each.text(Audience.COMMAND))[: len(numbers(sentence))]
            return [[number for number, _ in own]]
    return [[]]


def numbers(sentence):
    """Each with the most that its rounding can have moved it."""
    shown = NUMBER.findall(NO_NUMBERS.sub("", sentence))
    return [
        (float(text.replace(",", "").replace("−", "-")), 0.5001 / 10 ** len(text.partition(".")[2]))
        for text in shown
    ]


def is_accounted_for(analysis, heading, sentence):
    shown = numbers(sentence)
    return any(
        len(own) == len(shown)
        and all(
            abs(fact - number) <= slack for fact, (number, slack) in zip(own, shown, strict=True)
        )
        for own in facts(analysis, heading, sentence)
    )


@pytest.mark.parametrize("name", ANALYSES)
def test_every_number_in_the_abstract_is_the_analysiss(name):
    analysis = ANALYSES[name]()
    abstract = compose_report(analysis).abstract
    sentences = [(heading, each) for heading, own in abstract.items() for each in own]
    assert [each for each in sentences if not is_accounted_for(analysis, *each)] == []
    assert sum(len(numbers(each)) for _, each in sentences) >= 15


def test_that_check_fails_if_any_one_number_is_off_in_its_last_digit_or_is_added():
    analysis = test_outcome_tables.fitted()
    results, changes = compose_report(analysis).abstract["Results"], 0
    for sentence in results:
        assert not is_accounted_for(analysis, "Results", f"{sentence} In 7 ways.")
        for match in NUMBER.finditer(sentence):
            last = match.end() - 1
            if not sentence.startswith("95% CI", match.start()):
                wrong = f"{sentence[:last]}{(int(sentence[last]) + 2) % 10}{sentence[last + 1 :]}"
                assert not is_accounted_for(analysis, "Results", wrong)
                changes += 1
    assert changes >= 15


def test_the_table_of_outcomes_has_the_abstracts_intervals_digit_for_digit():
    report = compose_report(test_outcome_tables.fitted())
    cells = [cell for own in report.blocks if own.key == "outcomes" for r in own.rows for cell in r]
    first = " ".join([*report.abstract["Main finding"], report.abstract["Results"][1]])
    intervals = re.findall(r"\((?:95% CI )?(\S+ to [^;)]+)", first)
    assert len(intervals) >= 4
    assert [each for each in intervals if not any(f"({each})" in cell for cell in cells)] == []


def test_a_withheld_verdict_and_every_grave_finding_lead_the_abstract():
    flawed = test_certainty.flawed()
    analysis = replace(flawed, checked=(*flawed.checked, finding("unfit-rule")))
    report, excused = compose_report(analysis), compose_report(test_certainty.excused())
    grave = [each for each in analysis.findings if each.severity == "grave"]
    assert len(grave) == 2
    assert report.opening[0] == analysis.verdict.guarded[0]
    assert all(replace(each, advice="").text(Audience.DOCUMENT) in report.opening for each in grave)
    leader = analysis.verdict.singles.leader
    assert [leader in each.abstract["Conclusion"][0] for each in (report, excused)] == [False, True]
    assert not report.is_good


def test_the_conclusion_changes_with_a_test_elsewhere_that_did_not_confirm_the_gain():
    [test] = validated().validations
    unclear = replace(test, verdict=replace(test.verdict, finding="no-clear-gain", low=-0.1))
    reports = [compose_report(trial().with_validation(each)) for each in (test, unclear)]
    assert reports[0].abstract["Conclusion"] != reports[1].abstract["Conclusion"]
