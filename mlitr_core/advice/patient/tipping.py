"""The answer at which another arm's figures become the best for a patient.

Each arm's merit is a straight line in a worth, so the point is exact.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from mlitr_core.advice.patient.decision import Decisions
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.worth import merit_line, plausible, questions
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.rounding import to_digits
from mlitr_core.study.worth_words import gaining, worth_amount
from mlitr_core.wording.grammar import arms_listed, set_off


@dataclass(frozen=True)
class Turn:
    """Past this `worth`, the figures favour this `arm`."""

    worth: float
    arm: str


@dataclass(frozen=True)
class Tipping:
    """The figures favour `arm` while the worth of `name` is between the two turns."""

    name: str
    arm: str
    below: Turn | None
    above: Turn | None


def tipping_point(
    rule: FittedRule, cohort: Cohort, found: Decisions, asked: Collection[str] = ()
) -> Tipping | None:
    """For the one patient, among their open arms; None if no plausible answer changes the best.

    It is about what the patient was `asked`, else what is weighed, else a further outcome, else a
    cause; and of several such, the one whose answer need move least.
    """
    if found.expected.measures is None:
        return None
    study, first, measures = cohort.study, found.order[0, 0], found.expected.measures.figure[0]
    candidates = []
    for name in questions(study):
        start, slope = merit_line(rule, cohort, measures, name)
        now, (least, most) = study.full_worth[name], plausible(cohort, name)
        steeper = slope - slope[first]
        turns = [
            (Turn(float((start[first] - start[code]) / steeper[code]), arm), steeper[code] > 0)
            for code, arm in enumerate(cohort.arms)
            if found.is_open[0, code] and not np.isclose(slope[code], slope[first], atol=0)
        ]
        turns = sorted(
            (each for each in turns if least < each[0].worth < most),
            key=lambda each: abs(each[0].worth - now),
        )
        if turns:
            below, above = (next((t for t, up in turns if up == way), None) for way in (0, 1))
            rank = name not in asked, now == study.neutral_worth[name], name not in study.also
            distance = abs(turns[0][0].worth - now) / (most - least)
            candidates.append(((*rank, distance), Tipping(name, cohort.arms[first], below, above)))
    return min(candidates, key=lambda each: each[0])[1] if candidates else None


def tipping_text(tipping: Tipping, cohort: Cohort, is_clear: bool) -> str:
    """It names the arm outright only if the headline `is_clear` about it."""
    main, now = cohort.unweighed.shown_outcome, cohort.study.full_worth[tipping.name]
    ways = {"more": tipping.above, "less": tipping.below}
    turns = {than: turn for than, turn in ways.items() if turn is not None}
    limits = " or ".join(
        f"{than} than {worth_amount(main, _rounded(turn.worth, now))}"
        for than, turn in turns.items()
    )
    then = arms_listed((turn.arm for turn in turns.values()), joint="or")
    then += ", respectively," * (len(turns) > 1)
    start = "The figures favour " * (not is_clear) + set_off(tipping.arm)
    return (
        f"{start}, unless {gaining(cohort.study, tipping.name)} is worth {limits} to this patient. "
        f"Then {then} takes the lead."
    )


def _rounded(worth: float, now: float) -> float:
    """To two digits, or as many as keep it on its own side of the answer in use `now`."""
    tried = (to_digits(worth, digits) for digits in range(2, 6))
    return next((each for each in tried if (each - now) * (worth - now) >= 0), now)
