"""Who gets what under a rule, over the whole cohort."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from mlitr_core.advice.overall.scarcity import limit_phrase
from mlitr_core.advice.overall.typical import typical_eligibility
from mlitr_core.advice.patient.cautions import scant_arms
from mlitr_core.advice.patient.decision import NO_ARM
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.influence import shuffling_effects
from mlitr_core.advice.rule.scarcity import capped_choices, choose_capped, limited_folds
from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.checks.concerns import NO_CONCERNS, Concerns
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.value_words import percent
from mlitr_core.evaluation.values import cross_fitted_values
from mlitr_core.learners.eligibility import may_have, peer_groups
from mlitr_core.learners.open_arms import best_open
from mlitr_core.learners.registry import TREE
from mlitr_core.wording.grammar import listed, set_off

_STEPS = 40
_FEWEST_OF_A_LEVEL = 5
_LEAST_SWITCHING = 0.05
_LIMITED_SWITCHING: WeakKeyDictionary[FittedRule, Floats] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class RuleMap:
    """The rule's `arms`, (rows, columns), as two covariates vary and the rest stay typical.

    It is `NO_ARM` where such a patient may have none.
    """

    across: str
    up: str
    across_values: np.ndarray
    up_values: np.ndarray
    arms: Ints


def shares_table(cohort: Cohort, rule: FittedRule, comparison: Comparison | None) -> pd.DataFrame:
    """Patients in each arm as treated, under the tested rules if any, and under the final one."""
    chosen, unlimited = (
        np.bincount(arms, minlength=len(cohort.arms))
        for arms in (capped_choices(rule), rule.choices)
    )
    tested = _tested_shares(cohort, rule, comparison) if comparison else None
    before = {"Without the limit (%)": (100 * unlimited / len(cohort)).round(1)}
    return pd.DataFrame(
        {
            "Treatment": cohort.arms,
            **({} if cohort.eligible is None else {"Eligible": cohort.eligible.sum(axis=0)}),
            "Received": cohort.arm_sizes,
            "Received (%)": (100 * cohort.arm_sizes / len(cohort)).round(1),
            **({} if tested is None else {"Tested rules (%)": (100 * tested).round(1)}),
            "Final rule": chosen,
            "Final rule (%)": (100 * chosen / len(cohort)).round(1),
            **(before if rule.is_limited else {}),
        }
    )


def _tested_shares(cohort: Cohort, rule: FittedRule, comparison: Comparison) -> Floats | None:
    """(k,) None where the folds did not test this rule, or cannot under its limit."""
    if rule.cap is None or not rule.is_limited:
        return next((v.shares for v in comparison.values if v.rule == rule.method), None)
    if rule.method != comparison.primary or comparison.settings.protocol == "paper":
        return None
    folds = limited_folds(comparison, rule.cap.arm, rule.cap.share)
    return cross_fitted_values(cohort, folds, [rule.method])[0].shares


def drivers(rule: FittedRule, cohort: Cohort) -> pd.Series:
    """The share of recommendations that change when each covariate is shuffled, largest first."""
    names, switching = [coding.source for coding in rule.encoder.codings], _switching(rule, cohort)
    return pd.Series(switching, index=names).iloc[np.lexsort([-rule.relevance, -switching])]


def _switching(rule: FittedRule, cohort: Cohort) -> Floats:
    """The rule's own is from before any limit. Under one it is worked out again, once."""
    if not rule.is_limited:
        return rule.switching
    if rule not in _LIMITED_SWITCHING:
        x, choose = rule.encoder.transform(cohort.covariates), partial(choose_capped, rule, cohort)
        found = shuffling_effects(rule.encoder, x, rule.eligible, choose, rule.expectation.means)
        _LIMITED_SWITCHING[rule] = found[0]
    return _LIMITED_SWITCHING[rule]


def drivers_table(rule: FittedRule, cohort: Cohort) -> pd.DataFrame:
    """`drivers` in percent."""
    shares = (100 * drivers(rule, cohort)).round(1).rename(cohort.label)
    return shares.rename_axis("Covariate").reset_index(name="Choices changed by shuffling it (%)")


class Account(NamedTuple):
    """A rule in words: who gets what, what is closed, on what the choice depends, and cautions."""

    shares: str
    closed: str
    depends: str
    cautions: str


def account(rule: FittedRule, cohort: Cohort, concerns: Concerns = NO_CONCERNS) -> Account:
    """With no caution that the `concerns` give."""
    kind = ["The rule in use is the simple one, of a few questions."] * (rule.method == TREE)
    cautions = [
        *_about_limit(rule, cohort),
        *_unsupported(rule, cohort),
        *scant_arms(rule, cohort, concerns).values(),
        *rule.notes,
    ]
    if not concerns.comparable:
        is_silent = rule.edition.needs_comparable_arms
        start = "No patient is given a recommendation, and the" if is_silent else "The"
        kind.insert(0, f"{start} rule is not fit for use.")
    shares, closed, depends = _who_gets_what(rule, cohort)
    return Account(" ".join([*kind, shares]), closed, depends, " ".join(cautions))


def summary(rule: FittedRule, cohort: Cohort, concerns: Concerns = NO_CONCERNS) -> str:
    """The whole `account`, as a paragraph."""
    return " ".join(filter(None, account(rule, cohort, concerns)))


def _who_gets_what(rule: FittedRule, cohort: Cohort) -> tuple[str, str, str]:
    shares = np.bincount(capped_choices(rule), minlength=len(cohort.arms)) / len(cohort)
    start = f"With {limit_phrase(rule.cap, cohort)}, the" if rule.cap else "The"
    if shares.max() == 1:
        return (
            f"{start} final rule gives every patient {set_off(cohort.arms[shares.argmax()])}.",
            "",
            "",
        )
    given = [
        f"{set_off(cohort.arms[code])} to {percent(shares[code])}"
        for code in np.argsort(-shares, kind="stable")
        if shares[code]
    ]
    ranked = drivers(rule, cohort).rename(cohort.label)
    main = list(ranked[ranked >= max(_LEAST_SWITCHING, ranked.iloc[0] / 4)].index[:4])
    closed = [
        f"{set_off(arm)} to {percent(share)}"
        for arm, share in zip(cohort.arms, (~may_have(cohort)).mean(axis=0), strict=True)
        if share
    ]
    closing = f"Eligibility closes {listed(closed, 4)}." if closed else ""
    choice = "Among open treatments, the choice" if closed else "The choice"
    depends = f"{choice} depends most on {listed(main)}." if main else ""
    if _is_moved_by_support_alone(rule, cohort):
        depends = "No covariate changes which does best by its figures."
    return f"{start} final rule gives {listed(given, 4)} of patients.", closing, depends


def _is_moved_by_support_alone(rule: FittedRule, cohort: Cohort) -> bool:
    """Whether the rule would hardly tell patients apart, if every arm had support for all."""
    if rule.supported is None or rule.is_limited:
        return False
    may = may_have(cohort)
    favoured = best_open(rule.merit, may)
    is_held = ~rule.supported[np.arange(len(may)), favoured]
    return bool(is_held.any()) and not tells_apart(np.where(is_held, favoured, rule.choices), may)


def _about_limit(rule: FittedRule, cohort: Cohort) -> list[str]:
    if (cap := rule.cap) is None or not rule.is_limited:
        return []
    arm, given = set_off(cohort.arms[cap.arm]), np.mean(capped_choices(rule) == cap.arm)
    over = f"The limit is exceeded, as those who get {arm} may have nothing else."
    return [
        *[over] * bool(given > cap.share + 1e-9),
        f"Without the limit it would give {arm} to {np.mean(rule.choices == cap.arm):.0%}, and the "
        "comparison's verdict and values are for that rule.",
    ]


def _unsupported(rule: FittedRule, cohort: Cohort) -> list[str]:
    """Where an arm is held back for want of support, and not for its figures."""
    if rule.supported is None:
        return []
    may = may_have(cohort)
    favoured = best_open(rule.merit, may)
    held = ~rule.supported[np.arange(len(may)), favoured] & (favoured != rule.choices)
    shares = np.bincount(favoured[held], minlength=len(cohort.arms)) / len(cohort)
    parts = [
        f"{set_off(arm)} from {percent(s)}" for arm, s in zip(cohort.arms, shares, strict=True) if s
    ]
    return [f"It holds back {listed(parts, 4)}, since too few such patients had it."] * bool(parts)


def tells_apart(choices: Ints, eligible: Bools) -> bool:
    """Whether `choices`, (n,), differ between any patients to whom the same arms are open."""
    return any(np.ptp(choices[peers]) for peers in peer_groups(eligible))


TESTED_AND_FINAL = (
    "The verdict is about the tested rules: each was learned from part of the cohort and tried on "
    "the rest. The final rule was then learned in the same way from all patients, and any advice "
    "comes from it. The two can choose differently."
)


def rule_map(rule: FittedRule, cohort: Cohort, across: str, up: str) -> RuleMap:
    """Map two different covariates over the values that most of the cohort has."""
    columns, rows = _steps(cohort.covariates[across]), _steps(cohort.covariates[up])
    cells = pd.RangeIndex(len(rows) * len(columns))
    grid = pd.DataFrame({coding.source: coding.fill for coding in rule.encoder.codings}, cells)
    grid[across], grid[up] = np.tile(columns, len(rows)), np.repeat(rows, len(columns))
    varied = grid[[across, up]].astype(cohort.covariates.dtypes[[across, up]].to_dict())
    eligible = typical_eligibility(cohort, varied)
    arms = choose_capped(rule, cohort, rule.encoder.transform(grid), eligible)
    if eligible is not None:
        arms[~eligible.any(axis=1)] = NO_ARM
    return RuleMap(across, up, columns, rows, arms.reshape(len(rows), len(columns)))


def mappable(rule: FittedRule, cohort: Cohort) -> list[str]:
    """The covariates that vary enough to be an axis of the map, the strongest drivers first."""
    return [
        name for name in drivers(rule, cohort).index if len(_steps(cohort.covariates[name])) > 1
    ]


def _steps(column: pd.Series) -> np.ndarray:
    """Even steps over the middle 96% of a measurement, or else the values that several share."""
    counts = column.value_counts(sort=False).sort_index()
    if pd.api.types.is_numeric_dtype(column) and len(counts) > 8:
        return np.unique(np.linspace(column.quantile(0.02), column.quantile(0.98), _STEPS))
    return np.asarray(counts.index[counts >= _FEWEST_OF_A_LEVEL])
