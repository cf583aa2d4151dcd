"""Whether the primary method's rule beats giving everyone the best single arm."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from mlitr_core.arrays import Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.effects.single_treatments import Singles, rank_singles
from mlitr_core.evaluation.estimates import Estimate, is_clear
from mlitr_core.evaluation.folds import BEST_SINGLE, treat_all
from mlitr_core.evaluation.guidelines import Contrast, contrasts
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.evaluation.value_words import difference, net_meaning, percent, rule_label
from mlitr_core.evaluation.values import Value, paired
from mlitr_core.wording.grammar import set_off

Finding: TypeAlias = Literal["individualise", "no-clear-gain"]

_FEW_CHANGED = 0.1


@dataclass(frozen=True, eq=False)
class Verdict:
    """The finding, and the sentences that state it.

    `gain`, with its 95% interval, is the rule's value minus that of the single arm that `on_rule`
    names, in the outcome's own unit and sign. A number is None where it cannot be given.
    `guidelines` sets the same rule against each of the study's guidelines, and `singles` the
    single treatments against each other. Results from file format 1 have neither. `weighed`
    says what is weighed into all of these, if anything. Where a grave finding, the `obstacle`,
    withholds the winner, the `guarded` sentences take the others' place.
    """

    finding: Finding
    gain: float | None
    low: float | None
    high: float | None
    on_rule: str
    guidelines: tuple[Contrast, ...] = ()
    singles: Singles | None = None
    weighed: str = ""
    obstacle: str = ""
    guarded: tuple[str, ...] = ()

    @classmethod
    def of(cls, verdict: "Verdict", **more: Any) -> Self:
        """The `verdict` as one of this kind, whose own fields are `more`."""
        return cls(**{each.name: getattr(verdict, each.name) for each in fields(Verdict)}, **more)

    @property
    def withheld(self) -> bool:
        return bool(self.guarded)

    @property
    def interval(self) -> Estimate | None:
        """The gain's, for words: its `se` is not kept."""
        if self.gain is None or self.low is None or self.high is None:
            return None
        return Estimate(self.gain, self.low, self.high, np.nan)

    @property
    def beside_findings(self) -> tuple[str, ...]:
        """The `sentences`, for a reader who is shown the gravest finding anyway."""
        said = [self.on_rule]
        if self.singles:
            said.insert(0 if self.singles.comes_first else 1, self.singles.text)
        return tuple(filter(None, [*(self.guarded or said), self.weighed]))

    @property
    def in_brief(self) -> tuple[str, ...]:
        """What a screen leads with: the answer, and any guideline that beat the rule."""
        answer = self.guarded[:1] or dict.fromkeys([self.beside_findings[0], self.on_rule])
        return (*answer, *(each.text for each in self.outdone_by))

    @property
    def particulars(self) -> tuple[str, ...]:
        """All that `in_brief` leaves out, but for the `obstacle`."""
        said = (*self.beside_findings, *(each.text for each in self.guidelines))
        return tuple(each for each in said if each not in self.in_brief)

    @property
    def sentences(self) -> tuple[str, ...]:
        """On the rule and on the single treatments. The one with a clear finding comes first."""
        first, *rest = self.beside_findings
        return tuple(filter(None, [first, self.obstacle, *rest]))

    @property
    def text(self) -> str:
        return " ".join(self.sentences)

    @property
    def in_full(self) -> str:
        """`text`, then the sentence on each guideline."""
        return " ".join([self.text, *(each.text for each in self.guidelines)])

    @property
    def is_good(self) -> bool:
        """Whether the rule beat the single treatments, and no guideline beat it."""
        return self.finding == "individualise" and not (self.outdone_by or self.withheld)

    @property
    def outdone_by(self) -> list[Contrast]:
        """The guidelines that clearly did better than the rule."""
        return [each for each in self.guidelines if each.finding == "guideline-better"]


def judge(cohort: Cohort, stack: FoldStack, primary: str, values: Sequence[Value]) -> Verdict:
    """The whole verdict on one method's rule."""
    verdict = _on_rule(cohort, stack, primary, values)
    return replace(
        verdict,
        guidelines=contrasts(cohort, stack, primary, values),
        singles=rank_singles(cohort, stack, values, verdict.finding != "individualise"),
        weighed=net_meaning(cohort),
    )


def _on_rule(cohort: Cohort, stack: FoldStack, primary: str, values: Sequence[Value]) -> Verdict:
    """Individualise only on a clear gain over `best-single`, and over the leading arm too.

    The second test matters when training folds picked their single arm badly.
    """
    by_rule, outcome = {value.rule: value for value in values}, cohort.shown_outcome
    if primary not in by_rule:
        text = f"No verdict: the primary method, {rule_label(primary)}, gave no rule to judge."
        return Verdict("no-clear-gain", None, None, None, text)
    rule, single = by_rule[primary], by_rule[BEST_SINGLE]
    gain, rival = rule.over_best_single, everyone_given(stack, single_arms(stack, BEST_SINGLE))
    if (given := single_arms(stack, primary)).min() >= 0:
        everyone = everyone_given(stack, given)
        text = f"No clear gain from choosing per patient: in every test the method gave {everyone}."
        return Verdict("no-clear-gain", rule.value - single.value, None, None, text)
    if gain is None:
        text = (
            "The paper's protocol gives no confidence interval, so it cannot show a clear gain "
            f"over giving {rival}; its estimate is "
            f"{difference(rule.value - single.value, outcome)}."
        )
        return Verdict("no-clear-gain", rule.value - single.value, None, None, text)

    if is_clear(gain, cohort.sign):
        leader = max(cohort.arms, key=lambda arm: cohort.sign * by_rule[treat_all(arm)].value)
        lead = paired(cohort, stack, primary, treat_all(leader))
        if is_clear(lead, cohort.sign):
            text = f"Choosing the treatment per patient beats giving {rival}: "
            return _verdict("individualise", gain, f"{text}{difference(gain, outcome)}.")
        gain, rival = lead, everyone_given(stack, np.array([cohort.arms.index(leader)]))
    start = "Choosing per patient shows no clear gain over"
    if is_clear(gain, -cohort.sign):
        start = "The rule does worse than"
    text = f"{start} giving {rival}: {difference(gain, outcome)}"
    if (changed := np.mean(stack.choices(primary) != stack.choices(BEST_SINGLE))) < _FEW_CHANGED:
        share = "only " * bool(changed >= 0.01) + percent(changed)
        text += f". In the tests, the rule chose otherwise for {share} of patients"
    return _verdict("no-clear-gain", gain, f"{text}.")


def _verdict(finding: Finding, gain: Estimate, text: str) -> Verdict:
    return Verdict(finding, gain.value, gain.low, gain.high, text)


def single_arms(stack: FoldStack, rule: str) -> Ints:
    """For each test of a patient, the arm whose treat-all rule `rule` was in that fold, or -1."""
    arms = []
    for fold in stack.folds:
        singles = (fold.choices.get(treat_all(arm), code) for code, arm in enumerate(stack.arms))
        same = (code for code, given in enumerate(singles) if np.all(fold.choices[rule] == given))
        arms.append(np.full(len(fold.rows), next(same, -1)))
    return np.concatenate(arms)


def everyone_given(stack: FoldStack, arms: Ints) -> str:
    """A treat-all rule in words. Its arm, `arms`, can differ from fold to fold."""
    code = int(np.bincount(arms).argmax())
    usual, open_to_all = stack.arms[code], stack.eligible[:, np.unique(arms)].all()
    if np.ptp(arms):
        which = "" if open_to_all else " that they may have"
        return f"everyone the best single treatment{which} (most often {set_off(usual)})"
    if open_to_all:
        return f"everyone {set_off(usual)}"
    return f"{set_off(usual)} to all who may have it and the best open treatment to the others"
