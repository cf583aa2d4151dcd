"""The headline of a patient's advice, which is never surer than the figures under it."""

from dataclasses import dataclass

import numpy as np

from mlitr_core.advice.patient.decision import NO_ARM, Decisions
from mlitr_core.wording.grammar import listed, set_off

_MOST_NAMED = 3
_EVEN = 0.1
"""Chances of being best show a leaning if the arm with the best figures is ahead by this much."""


@dataclass(frozen=True)
class Headline:
    """The `arms` between which the data leave the choice, and how sure that is, in a sentence."""

    arms: tuple[str, ...] = ()
    leaning: str = ""
    is_withheld: bool = False

    @property
    def is_choice(self) -> bool:
        """Whether its `text` is a list of arms."""
        return 1 < len(self.arms) <= _MOST_NAMED and not self.is_withheld

    @property
    def text(self) -> str:
        if not self.arms:
            return "No recommendation"
        if self.is_withheld:
            return "No firm recommendation"
        if len(self.arms) > _MOST_NAMED:
            return "No clear choice"
        return listed(self.arms, joint="or")


def headline(found: Decisions, row: int, names: tuple[str, ...]) -> Headline:
    """For one of the patients. The arms are in the order of their figures."""
    if found.arm[row] == NO_ARM:
        return Headline()
    codes = [code for code in found.order[row] if found.leaders[row, code]]
    arms, leaning = tuple(names[code] for code in codes), _leaning(found, row, codes, names)
    return Headline(arms, leaning, found.is_withheld and len(arms) > 1)


def _leaning(found: Decisions, row: int, codes: list[int], names: tuple[str, ...]) -> str:
    names = tuple(map(set_off, names))
    if not found.comparable:  # only a rule from file format 1 still names an arm
        return (
            "Do not act on this. An earlier mlitr made the rule, from treatments that can hardly "
            "be compared: a new run would recommend nothing."
        )
    if found.is_open[row].sum() == 1:
        unjudged = (found.rare[row] & ~found.ruled_out & ~found.withheld[row]).any()
        return f"It is the only treatment left{' that the data can speak for' * bool(unjudged)}."
    if found.is_withheld:
        return (
            "A serious doubt stops the study from naming a winner. Its figures, which may be "
            f"biased, favour {names[codes[0]]}."
        )
    if found.is_tempered[row]:
        return (
            f"Leaning to {names[codes[0]]}. The model is surer of that than the study, which "
            "leaves the treatments' average difference unclear."
        )
    if found.expected.chance_best is None:
        return ""
    chances, first = found.expected.chance_best[row], names[codes[0]]
    best = "the best" + " of those left" * bool((~found.is_open[row] & ~found.closed[row]).any())
    if len(codes) == 1:
        return f"A clear lead: the chance that it is {best} is {_odds(chances[codes[0]])}."
    odds = listed([f"{_odds(chances[code])} for {names[code]}" for code in codes[:_MOST_NAMED]])
    is_even = chances[codes[0]] - np.max(chances[codes[1:]]) < _EVEN
    start = "No clear leaning" if is_even else f"Leaning to {first}"
    return f"{start}. The chance of being {best} is {odds}."


def _odds(chance: float) -> str:
    if chance >= 0.85:
        return "9 in 10 or more" if chance >= 0.9 - 1e-9 else "nearly 9 in 10"
    return "under 1 in 10" if chance < 0.05 else f"about {10 * chance:.0f} in 10"
