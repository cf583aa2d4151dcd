"""Whether a frozen rule's gain holds in another cohort."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mlitr_core.evaluation.estimates import is_clear
from mlitr_core.evaluation.folds import BEST_SINGLE, treat_all
from mlitr_core.evaluation.value_words import difference
from mlitr_core.evaluation.verdict import Verdict, everyone_given, judge, single_arms
from mlitr_core.validation.frozen import Tested
from mlitr_core.wording.grammar import set_off

_MOST_UNSUPPORTED = 0.25
_MOST_UNADVISED = 0.5


def judge_there(tested: Tested, flaws: Sequence[str]) -> Verdict:
    """A comparison's verdict, unless the test is not a fair one: then it is no finding either way.

    So the rule must clearly beat both the frozen best single arm and the arm that leads there.
    `flaws` are those of `flaws_of`, after any others that are known.
    """
    cohort, stack = tested.cohort, tested.stack
    if flaws:
        text = f"The rule could not be tested: {flaws[0]}."
        return Verdict("no-clear-gain", None, None, None, text)
    verdict = judge(cohort, stack, tested.rule, tested.values)
    # The question here is the rule's, so no leading arm is put before its answer.
    if singles := verdict.singles:
        text = singles.text + _beside_leader(tested, singles.leader, verdict)
        verdict = replace(verdict, singles=replace(singles, comes_first=False, text=text))
    if (given := single_arms(stack, tested.rule)).min() >= 0:
        text = f"The rule gives {everyone_given(stack, given)}, so it has no choices to test."
        return replace(verdict, on_rule=text)
    if (
        verdict.finding == "individualise"
        and (share := unsupported_share(tested)) > _MOST_UNSUPPORTED
    ):
        text = (
            f"The gain cannot be confirmed: the rule gives {share:.0%} of these patients a "
            "treatment that almost nobody like them had here."
        )
        return replace(verdict, finding="no-clear-gain", on_rule=text)
    by_rule = {value.rule: cohort.sign * value.value for value in tested.values}
    for rival in (BEST_SINGLE, max(map(treat_all, cohort.arms), key=by_rule.__getitem__)):
        if is_clear(gain := tested.gain(rival), -cohort.sign):
            who, size = single_arms(stack, rival), difference(gain, cohort.shown_outcome)
            text = f"The rule does worse than giving {everyone_given(stack, who)}: {size}."
            return replace(verdict, gain=gain.value, low=gain.low, high=gain.high, on_rule=text)
    return verdict


def _beside_leader(tested: Tested, leader: str, verdict: Verdict) -> str:
    """Where another arm leads than in the first cohort: that, and the rule's gain over it."""
    if leader == tested.best_single:
        return ""
    text = f" Of these, {set_off(tested.best_single)} did best in the first cohort."
    if verdict.finding != "individualise":
        return text
    gain = difference(tested.gain(treat_all(leader)), tested.cohort.shown_outcome)
    return f"{text} The rule beats {set_off(leader)} too: {gain}."


def unsupported_share(tested: Tested) -> float:
    """The share of patients whom the rule gives an arm that almost nobody like them had there."""
    (chosen,) = tested.stack.choices(tested.rule)
    return float(1 - tested.supported[np.arange(len(chosen)), chosen].mean())


def flaws_of(tested: Tested) -> list[str]:
    """Clauses that say why the values are no fair test of the rule's choices, if they are not."""
    arms, flaws = tested.cohort.arms, []
    if len(arms) == 1:
        flaws.append(f"only {set_off(arms[0])} was given to enough of these patients")
    if (share := float(np.mean(~tested.advised))) > _MOST_UNADVISED:
        flaws.append(f"{share:.0%} of these patients are outside its reach")
    return flaws
