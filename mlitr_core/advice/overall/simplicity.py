"""The few questions beside the full rule: what they cost, and putting either one in use."""

from dataclasses import replace

import numpy as np

from mlitr_core.advice.overall.evidence import PrimaryVerdict
from mlitr_core.advice.overall.scarcity import limit_phrase
from mlitr_core.advice.rule.fitted import FittedRule, fit_rule
from mlitr_core.advice.rule.scarcity import capped_choices, with_cap
from mlitr_core.advice.rule.tree_words import worded
from mlitr_core.checks.obstacles import guarded
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.value_words import difference, percent
from mlitr_core.evaluation.values import paired
from mlitr_core.evaluation.verdict import Verdict, judge
from mlitr_core.learners.eligibility import may_have
from mlitr_core.learners.questions import Tree
from mlitr_core.learners.registry import DEFAULT_METHOD, TREE
from mlitr_core.wording.grammar import counted, set_off


def refitted(rule: FittedRule, cohort: Cohort, method: str) -> FittedRule:
    """That method's rule, with the same seed, options and limit on a scarce arm."""
    if method == rule.method:
        return rule
    other = fit_rule(cohort, method, rule.seed, rule.options)
    return with_cap(other, cohort, cohort.arms[rule.cap.arm], rule.cap.share) if rule.cap else other


def tree_of(rule: FittedRule) -> Tree:
    """The questions of a rule of the method `tree`."""
    assert isinstance(rule.policy, Tree)
    return rule.policy


def full_method(settings: Settings) -> str:
    """The method that the few questions are set against: the primary one, unless they are it."""
    return DEFAULT_METHOD if settings.methods[0] == TREE else settings.methods[0]


def with_both(settings: Settings) -> Settings:
    """The settings of a comparison that gives the cost of the few questions."""
    methods = dict.fromkeys([*settings.methods, full_method(settings), TREE])
    return replace(settings, methods=tuple(methods))


def own_verdict(cohort: Cohort, comparison: Comparison, method: str) -> Verdict | None:
    """The verdict on any one of the comparison's methods; None if it did not value that one."""
    values = comparison.values
    if method == comparison.primary:
        return PrimaryVerdict.of(comparison.verdict, comparison=comparison)
    if method not in {value.rule for value in values}:
        return None
    verdict = judge(cohort, comparison, method, values)
    hopeful = ", which flatters it a little" * (verdict.finding == "individualise")
    picked = f"This rule was picked after the results were seen{hopeful}."
    verdict = replace(verdict, on_rule=f"{verdict.on_rule} {picked}")
    return guarded(verdict, cohort, comparison.verdict.obstacle)


def cost_text(cohort: Cohort, comparison: Comparison) -> str:
    """The few questions' value less the full rule's; "" unless both were valued."""
    values = {value.rule: value.value for value in comparison.values}
    if not {TREE, full := full_method(comparison.settings)} <= set(values):
        return ""
    outcome = cohort.shown_outcome
    differing = comparison.count(comparison.choices(TREE) != comparison.choices(full))
    if not differing:
        return "In the tests, a few questions gave every patient the same as the full rule."
    differ = f"The two differed for {percent(differing / cohort.patients)} of patients."
    if comparison.settings.protocol == "paper":
        gap = difference(values[TREE] - values[full], outcome)
        return (
            f"Against the full rule, the estimate for a few questions is {gap}, with no confidence "
            f"interval under the paper's protocol. {differ}"
        )
    found = paired(cohort, comparison, TREE, full)
    worst, best = sorted([cohort.sign * found.low, cohort.sign * found.high])
    reading = "showed no clear difference from"
    if worst > 0 or best < 0:
        reading = f"did {'better' if worst > 0 else 'worse'} than"
    return f"A few questions {reading} the full rule: {difference(found, outcome)}. {differ}"


def tree_notes(rule: FittedRule, cohort: Cohort) -> str:
    """What a reader of a tree's questions must know besides them."""
    tree, notes = tree_of(rule), []
    if len(tree.ends) == 1:
        gives = worded(tree, cohort, tuple(map(set_off, cohort.arms))).answer
        notes.append(f"No question adds enough to be worth asking: give {gives}.")
    said = tree.choose(rule.encoder.transform(cohort.covariates), may_have(cohort))
    if count := int(np.ceil(cohort.share @ (said != rule.choices))):
        notes.append(
            f"For {counted(count, 'patient')} the answer is a treatment that almost nobody like "
            "them had. The rule then gives the best of the others, but a guideline would not."
        )
    if rule.cap and (refused := int(np.sum(capped_choices(rule) != rule.choices))):
        asked = int(np.sum(rule.choices == rule.cap.arm))
        notes.append(
            f"These questions, their test and a guideline made of them leave out the limit. With "
            f"{limit_phrase(rule.cap, cohort)}, {asked - refused:,} of the {asked:,} whom they "
            "send to it get it, and the rest get their next best treatment."
        )
    return " ".join(notes)
