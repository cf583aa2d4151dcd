"""How the choices and the outcomes move with what a cause or a further outcome is worth.

All are the final model's expectations for the cohort. Nothing is refitted, and nothing is tested.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mlitr_core.advice.overall.scarcity import limit_phrase
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.quantities import Quantity, quantities
from mlitr_core.advice.rule.scarcity import capped_choices, with_cap
from mlitr_core.advice.rule.worth import joint_model, merit_line, plausible, questions
from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.learners.eligibility import may_have
from mlitr_core.learners.open_arms import best_open, open_arms
from mlitr_core.learners.policy import BestFigure
from mlitr_core.rounding import to_digits
from mlitr_core.study.worth_words import gaining, worth_amount
from mlitr_core.wording.grammar import counted, listed, set_off

_MOST_STEPS = 60
_TELLING = 0.05
"""The share of patients whose arm must turn on an answer for that to be worth telling."""


@dataclass(frozen=True, eq=False)
class TradeOff:
    """Each patient gets the open arm with the best figures, at m `answers` for the part `name`.

    Attributes
    ----------
    own : the place of the study's own answer.
    shares : (m, k) of the arms.
    outcomes : (m,) each one's mean over the patients.
    changed : (m,) the share whose arm is not the one at the study's own answer.
    differing : the patients to whom, at that answer, the final rule gives another arm.
    """

    name: str
    answers: Floats
    own: int
    shares: Floats
    outcomes: dict[Quantity, Floats]
    changed: Floats
    differing: int

    @property
    def matters(self) -> bool:
        return bool(self.changed.max() >= _TELLING)


def trade_offs(rule: FittedRule, cohort: Cohort) -> list[TradeOff]:
    """One for each cause and further outcome, the others staying as the study has them. Those that
    matter come first. A limit on a scarce arm is set again at each answer."""
    if not (names := questions(cohort.study)):
        return []
    model, rows = joint_model(rule), np.arange(len(cohort))
    measures = model.measures(model.predictor(rule.encoder.transform(cohort.covariates)))
    may, quoted, found = may_have(cohort), quantities(cohort), []
    is_open = may if rule.supported is None else open_arms(rule.supported, may)

    def chosen(merit: Floats) -> Ints:
        best = replace(rule, merit=merit, choices=best_open(merit, is_open))
        if rule.cap is not None:
            best = with_cap(best, cohort, cohort.arms[rule.cap.arm], rule.cap.share)
        return capped_choices(best)

    for name in names:
        stated, (start, slope) = (
            cohort.study.full_worth[name],
            merit_line(rule, cohort, measures, name),
        )
        answers = np.union1d(_round_steps(*plausible(cohort, name)), [stated])
        arms = np.array([chosen(start + answer * slope) for answer in answers])
        own = int(np.searchsorted(answers, stated))
        means = np.array([measures[rows, each].mean(axis=0) for each in arms])
        found.append(
            TradeOff(
                name,
                answers,
                own,
                (arms[:, :, None] == np.arange(len(cohort.arms))).mean(axis=1),
                {each: each.of(means) for each in quoted},
                (arms != arms[own]).mean(axis=1),
                int(np.sum(arms[own] != capped_choices(rule))),
            )
        )
    return sorted(found, key=lambda each: not each.matters)


def _round_steps(least: float, most: float) -> Floats:
    power = 10.0 ** math.floor(math.log10((most - least) / _MOST_STEPS))
    step = next(s * power for s in (1, 2, 5, 10) if s * power >= (most - least) / _MOST_STEPS)
    counts = range(math.ceil(least / step - 1e-9), math.floor(most / step + 1e-9) + 1)
    return np.array([to_digits(count * step, 6) for count in counts])


def answer_text(found: TradeOff, cohort: Cohort, place: int) -> str:
    return worth_amount(cohort.unweighed.shown_outcome, float(found.answers[place]))


def summary(found: TradeOff, cohort: Cohort) -> str:
    """Which arms gain and lose most from the lowest answer to the highest."""
    what, moves = gaining(cohort.study, found.name), found.shares[-1] - found.shares[0]
    span = f"from {found.answers[0]:g} to {answer_text(found, cohort, -1)}"
    if not found.matters:
        whom = f"under {_TELLING:.0%} of patients" if found.changed.any() else "no patient"
        return f"What {what} is worth, {span}, changes the choice for {whom}."
    told = [
        f"{set_off(cohort.arms[code])} goes "
        f"from {found.shares[0, code]:.0%} to {found.shares[-1, code]:.0%}"
        for code in (moves.argmax(), moves.argmin())
    ]
    return f"As the worth of {what} rises {span}, {told[0]} of patients, and {told[1]}."


def change_text(found: TradeOff, cohort: Cohort, place: int) -> str:
    """What the answer at `place` does, against the study's own."""
    if place == found.own:
        return "This is the study's own answer."
    against = f"Against the study's {answer_text(found, cohort, found.own)}"
    changed = round(found.changed[place] * len(cohort))
    return f"{against}, this changes the choice for {counted(changed, 'patient')}."


def caption(found: TradeOff, rule: FittedRule, cohort: Cohort) -> str:
    """What the figures are, and why they differ from the final rule's shares, if they do."""
    said = [
        "These are the outcome model's expectations, not tested results: each patient gets the "
        "open treatment with the best figures"
        + (f", with {limit_phrase(rule.cap, cohort)}." if rule.cap else ".")
    ]
    if found.differing:
        why = "its method does not choose by those figures"
        if isinstance(rule.policy, BestFigure):
            why = "it smooths over near ties"
        shares = np.bincount(capped_choices(rule), minlength=len(cohort.arms)) / len(cohort)
        given = [f"{set_off(arm)} {s:.0%}" for arm, s in zip(cohort.arms, shares, strict=True) if s]
        said.append(
            f"At the study's own answer, the final rule ({listed(given, 4)}) differs for "
            f"{counted(found.differing, 'patient')}, since {why}."
        )
    return " ".join(said)
