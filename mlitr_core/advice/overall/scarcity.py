"""A limit on one arm, described: who gets the arm, and what the limit costs."""

import numpy as np
import pandas as pd

from mlitr_core.advice.rule.fitted import Cap, FittedRule
from mlitr_core.advice.rule.scarcity import Allocation, can_be_refused, capped_choices, gains
from mlitr_core.advice.rule.tree_words import Branch, worded
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.units.counts import patient_rows
from mlitr_core.evaluation.value_words import amount, difference
from mlitr_core.learners.eligibility import may_have
from mlitr_core.learners.tree import grow_tree
from mlitr_core.reading.table import Table
from mlitr_core.wording.grammar import set_off

SHARES = tuple(step / 40 for step in range(41))
OTHER = "Another treatment"
_PRICE_OF_A_QUESTION = 0.01
"""The agreement, as a share of the cohort, that a question must add to be kept."""
CURVE_CAPTION = (
    "Candidates are the patients to whom the rule gives the treatment; the lines go flat once all "
    "of them can have it. Bands are 95% intervals, from patients whom the models had not seen."
)


def likeliest_scarce(rule: FittedRule, cohort: Cohort) -> tuple[int, float]:
    """The rule's cap, or else the arm that it asks for most beyond today's use, at today's use."""
    if rule.cap is not None:
        return rule.cap.arm, rule.cap.share
    arm = int(np.argmax(np.bincount(rule.choices, minlength=len(cohort.arms)) - cohort.arm_sizes))
    return arm, round(float(cohort.arm_sizes[arm] / len(cohort)), 2)


def limit_phrase(cap: Cap, cohort: Cohort) -> str:
    return f"{set_off(cohort.arms[cap.arm])} limited to {100 * cap.share:g}% of patients"


def who_text(rule: FittedRule, cohort: Cohort, cap: Cap) -> str:
    """Who gets the scarce arm under `cap`, which is the rule's."""
    arm, asked = set_off(cohort.arms[cap.arm]), np.mean(rule.choices == cap.arm)
    if not asked:
        return f"The rule gives {arm} to nobody, so there is nothing to share out."
    if cap.least_gain is None:
        return f"The rule gives {arm} to {asked:.0%} of patients, so this limit changes nothing."
    if not (given := int(np.sum(capped_choices(rule) == cap.arm))):
        return f"At this share nobody gets {arm}; each gets the best of the other treatments."
    eligible = may_have(cohort)
    if certain := int(np.sum(eligible[:, cap.arm] & ~can_be_refused(eligible, cap.arm))):
        more = f", and to the {given - certain:,} expected to gain most" * (given > certain)
        return (
            f"{arm} goes to the {certain:,} of {len(cohort):,} patients who may have nothing else, "
            f"whatever the limit{more}."
        )
    whom = "expected to gain most from it"
    if cap.least_gain > 0:
        bar = cohort.phrases.difference(cap.least_gain)
        whom = f"expected to gain more than {bar} over their next best treatment"
    return f"{arm} goes to the {given:,} of {len(cohort):,} patients {whom}."


def lottery_pool(cohort: Cohort, scarce: int) -> str:
    """Among whom the wider lottery is drawn."""
    return "all" if may_have(cohort)[:, scarce].all() else "the eligible"


def worth_lines(point: Allocation, cohort: Cohort) -> list[str]:
    """The value of sharing out by expected gain, then its `gain_lines`."""
    mean = amount(point.by_gain.value, cohort.shown_outcome)
    return [f"Mean outcome over all patients: {mean}.", *gain_lines(point, cohort)]


def gain_lines(point: Allocation, cohort: Cohort) -> list[str]:
    """Sharing out by expected gain, against today's care and against lotteries."""
    outcome = cohort.shown_outcome
    rivals = {
        "today's care": point.over_observed,
        f"a random share-out among {lottery_pool(cohort, point.arm)}": point.over_lottery,
        "a random share-out among candidates": point.over_list_lottery,
    }
    if np.isclose(point.lottery.value, point.list_lottery.value, rtol=1e-12, atol=0):
        rivals.popitem()
    lines = []
    for rival, gain in rivals.items():
        if gain.se > 0:
            unclear = "no clear difference, " * (gain.low <= 0 <= gain.high)
            lines.append(f"Against {rival}: {unclear}{difference(gain, outcome)}.")
    return lines


def order_caution(point: Allocation, cohort: Cohort) -> str:
    """Why the queue's order may mean little; "" where it beats chance or does not matter."""
    gain = point.over_list_lottery
    if gain.se == 0 or min(cohort.sign * gain.low, cohort.sign * gain.high) > 0:
        return ""
    return "The data do not show that this order does better than drawing lots among candidates."


def recipients_tree(rule: FittedRule, cohort: Cohort, scarce: int) -> tuple[Branch, float]:
    """A few questions on who gets the scarce arm under the rule's cap, and how often they agree."""
    gets, x = capped_choices(rule) == scarce, rule.encoder.transform(cohort.covariates)
    may = np.column_stack([np.full(len(x), True), may_have(cohort)[:, scarce]])
    tree = grow_tree(
        rule.encoder, x, 1.0 * np.column_stack([~gets, gets]), may, _PRICE_OF_A_QUESTION
    )
    agreement = float(np.mean(tree.choose(x, may) == gets))
    return worded(tree, cohort, (OTHER, cohort.arms[scarce])), agreement


def queue_table(rule: FittedRule, table: Table, cohort: Cohort, scarce: int) -> pd.DataFrame:
    """The patients to whom the rule gives the scarce arm, the greatest expected gain first."""
    gain, alternative = gains(rule.merit, scarce, rule.supported, rule.eligible)
    order = np.argsort(-gain, kind="stable")
    order = order[rule.choices[order] == scarce]
    has_other = alternative[order] != scarce
    arms = np.array(cohort.arms, dtype=object)
    lines = patient_rows(table, cohort.study).lines[cohort.rows]
    names = np.array(cohort.ids, dtype=object) if cohort.ids else lines
    return pd.DataFrame(
        {
            "Place": np.arange(1, len(order) + 1),
            "Patient" if cohort.ids else "Row": names[order],
            "Expected gain": np.where(has_other, gain[order], np.nan).round(
                cohort.phrases.decimals + 2
            ),
            "Next best": np.where(has_other, arms[alternative[order]], "(none is open)"),
            "Gets": arms[capped_choices(rule)[order]],
        }
    )
