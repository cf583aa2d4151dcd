"""The tests of all centres, put together: whether the gain holds, and which single arm leads."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress, permutations
from typing import Literal, TypeAlias

from mlitr_core.evaluation.estimates import Estimate, is_clear
from mlitr_core.evaluation.folds import BEST_SINGLE, treat_all
from mlitr_core.outcomes import limits_of
from mlitr_core.validation.centres.left_out import CentreFailure, CentreTest, Gain
from mlitr_core.validation.centres.plan import Centre, CentrePlan
from mlitr_core.validation.centres.pooling import Pooled, pool

Finding: TypeAlias = Literal["individualise", "no-clear-gain", "too-few-centres"]


@dataclass(frozen=True, eq=False)
class Summary(CentrePlan):
    """A plan, and what came of each of its testable centres.

    `is_withheld` is whether a grave finding keeps the study's verdict from naming a winner.
    """

    results: tuple[CentreTest | CentreFailure, ...]
    is_withheld: bool = False

    @property
    def method(self) -> str:
        return self.recipe.method

    @cached_property
    def tests(self) -> dict[Centre, CentreTest]:
        """The centres that were tested, in the cohort's order."""
        found = {each.code: each for each in self.results if isinstance(each, CentreTest)}
        return {centre: found[centre.code] for centre in self.centres if centre.code in found}

    @cached_property
    def failures(self) -> dict[Centre, str]:
        """The centres without which the method learned no rule, and why."""
        found = {each.code: each.cause for each in self.results if isinstance(each, CentreFailure)}
        return {centre: found[centre.code] for centre in self.centres if centre.code in found}

    @cached_property
    def tested_arms(self) -> list[str]:
        """The arms that were tested in some centre."""
        arms = self.cohort.arms
        tested = {arm for centre in self.tests for arm in compress(arms, centre.arms)}
        return [arm for arm in arms if arm in tested]

    @property
    def untested_arms(self) -> list[str]:
        return [arm for arm in self.cohort.arms if arm not in self.tested_arms]

    def gains(self, rule: str, over: str) -> dict[Centre, Gain]:
        """One rule's gain over another, in the centres where both were tested."""
        found = {centre: test.gain(rule, over) for centre, test in self.tests.items()}
        return {centre: gain for centre, gain in found.items() if gain is not None}

    def pooled(self, rule: str, over: str) -> Pooled | None:
        """Their summary, if there are two or more."""
        if (rule, over) not in self._pooled:
            gains = self.gains(rule, over)
            patients = [self.tests[centre].patients for centre in gains]
            low, high = limits_of(self.cohort.shown_outcome)
            found = pool([*gains.values()], patients, high - low) if len(gains) > 1 else None
            self._pooled[rule, over] = found
        return self._pooled[rule, over]

    @cached_property
    def ranking(self) -> list[str]:
        """The arms that met another in two or more centres, by their worst such meeting.

        An arm that is ahead of all the others that it met therefore comes first.
        """
        leads: dict[str, list[float]] = {}
        for arm, other in permutations(self.tested_arms, 2):
            if found := self.pooled(treat_all(arm), treat_all(other)):
                leads.setdefault(arm, []).append(self.cohort.sign * found.estimate.value)
        return sorted(leads, key=lambda arm: -min(leads[arm]))

    @cached_property
    def rival(self) -> str:
        """The rule that the verdict is about: the best single arm, or else the leading one.

        A gain over the first must also hold against the second. Where arms are close, the one that
        does best without a centre tends to be one that did badly in it, which flatters the rule.
        """
        leaders = [treat_all(arm) for arm in self.ranking[:1]]
        unbeaten = [rival for rival in (BEST_SINGLE, *leaders) if not self._beats(rival)]
        return unbeaten[0] if unbeaten else BEST_SINGLE

    @property
    def finding(self) -> Finding:
        if len(self.tests) < 2:
            return "too-few-centres"
        return "individualise" if self._beats(self.rival) else "no-clear-gain"

    def direction(self, gain: Estimate) -> int:
        """1 if the whole interval is on the better side of zero, -1 on the worse, else 0."""
        return int(is_clear(gain, self.cohort.sign)) - int(is_clear(gain, -self.cohort.sign))

    def _beats(self, rival: str) -> bool:
        found = self.pooled(self.method, rival)
        return found is not None and self.direction(found.estimate) > 0

    @cached_property
    def _pooled(self) -> dict[tuple[str, str], Pooled | None]:
        return {}
