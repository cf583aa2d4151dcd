"""Several tests of one rule on other cohorts, pooled as centres are."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from mlitr_core.checks.obstacles import obstacles
from mlitr_core.evaluation.estimates import is_clear
from mlitr_core.evaluation.folds import treat_all
from mlitr_core.evaluation.value_words import difference
from mlitr_core.outcomes import limits_of
from mlitr_core.validation.centres.left_out import Gain
from mlitr_core.validation.centres.pooling import Pooled, pool
from mlitr_core.validation.result import Validation
from mlitr_core.wording.grammar import listed, set_off

_NOT_POOLED = (
    "The tests on other cohorts are not pooled: that takes two fair ones, with the same horizon "
    "and treatments."
)


@dataclass(frozen=True, eq=False)
class Together:
    """The rule's gain `over` giving everyone one arm, in the average of these `tests`.

    That arm is the first cohort's best, unless the rule clearly beats it and not the one that does
    best in these cohorts. The tests that stand `apart` are unfair, or estimate something else.
    """

    tests: tuple[Validation, ...]
    apart: tuple[Validation, ...]
    over: str
    pooled: Pooled

    @property
    def direction(self) -> int:
        """1 if the whole interval favours the rule, -1 if the single arm, else 0."""
        gain, sign = self.pooled.estimate, _sign(self.tests[0])
        return int(is_clear(gain, sign)) - int(is_clear(gain, -sign))

    @property
    def is_too_few(self) -> bool:
        """Whether each test alone shows a gain, but their average is not clear."""
        return not self.direction and all(each.standing == "better" for each in self.tests)

    @property
    def sentences(self) -> list[str]:
        """The finding, then how to read it."""
        first, patients = self.tests[0], sum(each.patients for each in self.tests)
        reading = ("shows no clear gain over", "beats", "does worse than")[self.direction]
        who = "all who may have it" if self.over in first.restricted else "everyone"
        cohorts = f"{len(self.tests)} other cohorts, of {patients:,} patients in all"
        found = f"Pooled over {cohorts}, the rule {reading} giving {who} {set_off(self.over)}"
        if self.is_too_few:
            found = (
                f"The rule beat giving {who} {set_off(self.over)} in each of {cohorts}, but they "
                "are too few to pin down the pooled gain"
            )
        said = [
            f"{found}: {difference(self.pooled.estimate, first.outcome)}.",
            "That is the gain in the average cohort. Few cohorts make its interval wide.",
            "It assumes that no patient is in two of them, which could not be checked.",
        ]
        if self.over != first.best_single:
            said.append(f"It does beat the first cohort's best, {set_off(first.best_single)}.")
        if self.pooled.varies:
            said.append(
                "The cohorts differ by more than chance, so it may not hold in a given one."
            )
        if first.untested:
            said.append(f"It is without {listed(first.untested)}, which could not be tested.")
        if first.is_shortened:
            said.append("It counts only up to their horizon, which is shorter than the rule's.")
        if any(f.code == "unsupported-choices" for each in self.tests for f in each.findings):
            said.append("Part of it rests on models, not on similar patients.")
        if self.apart:
            said.append(
                "Not pooled, for want of a fair test with the same horizon and treatments: "
                f"{listed([each.name for each in self.apart])}."
            )
        return said

    @property
    def text(self) -> str:
        return " ".join(self.sentences)

    def to_json(self) -> dict[str, Any]:
        gain = self.pooled.estimate
        return {
            "cohorts": [each.name for each in self.tests],
            "over": treat_all(self.over),
            **{"gain": gain.value, "low": gain.low, "high": gain.high, "tau": self.pooled.tau},
        }


def together(tests: Sequence[Validation]) -> Together | None:
    """The largest set of fair `tests` that estimate the same thing, if it has two or more.

    What a test found has no say in which are pooled.
    """
    alike: dict[Hashable, list[Validation]] = defaultdict(list)
    for each in tests:
        if each.covers == "rule" and each.gains and not obstacles(each.findings):
            alike[_estimand(each)].append(each)
    own = max(alike.values(), key=lambda own: (len(own), sum(e.patients for e in own)), default=[])
    if len(own) < 2:
        return None
    first, sign = own[0], _sign(own[0])
    low, high = limits_of(first.outcome)

    def over(arm: str) -> Pooled:
        gains = [Gain(each.primary, treat_all(arm), each.gains[arm], 0.0) for each in own]
        return pool(gains, [each.patients for each in own], high - low)

    pooled = {arm: over(arm) for arm in first.gains}
    leader = min(pooled, key=lambda arm: sign * pooled[arm].estimate.value)
    unbeaten = (a for a in (first.best_single, leader) if not is_clear(pooled[a].estimate, sign))
    rival = next(unbeaten, first.best_single)
    return Together(tuple(own), tuple(e for e in tests if e not in own), rival, pooled[rival])


def pooled_text(tests: Sequence[Validation]) -> str:
    """What they show together, or why they are not pooled; "" if there are not several."""
    found = together(tests)
    return found.text if found else _NOT_POOLED * (len(tests) > 1)


def _sign(test: Validation) -> int:
    return 1 if test.outcome.better == "higher" else -1


def _estimand(test: Validation) -> Hashable:
    """A further outcome's horizon bears on the gain only where outcomes are weighed together."""
    shorter = (
        (str(each.values.get("outcome")), str(each.values.get("horizon")))
        for each in test.findings
        if each.code == "further-horizon-shortened" and test.outcome.is_weighed
    )
    return test.outcome.horizon, frozenset(shorter), tuple(test.gains), test.best_single
