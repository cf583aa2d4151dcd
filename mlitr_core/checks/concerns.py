"""A study's findings together with its comparison's, so that every screen and document leads with
the same."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from mlitr_core.checks.obstacles import obstacles
from mlitr_core.checks.overlap import heavy_weights
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.diagnostics.overlap import compared_weights
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.findings import (
    Arm,
    Audience,
    Finding,
    Term,
    by_harm,
    finding,
    texts,
)


@dataclass(frozen=True, eq=False)
class Concerns:
    """What a reader of a study's results must know.

    Attributes
    ----------
    findings : the most harmful first.
    changed : what must be read with the verdict, if anything: that its run is unfinished, what
        was changed after results were seen, and how earlier rules did in other cohorts.
    """

    findings: tuple[Finding, ...] = ()
    changed: str = ""

    def gravest(self, audience: Audience) -> str:
        """What the audience reads first, which is whatever withholds the winner; "" if nothing."""
        return next(iter(texts([*obstacles(self.findings), *self.findings], audience)), "")

    @property
    def bears_on_all(self) -> bool:
        """Whether the gravest bears on every patient's figures."""
        return any(each.bears_on_all for each in self.findings[:1])

    @property
    def comparable(self) -> bool:
        """False where the arms can hardly be compared, so that nobody is given advice."""
        return all(each.code != "not-comparable" for each in self.findings)

    def tells_of_luck(self, arm: str) -> bool:
        """Whether the gravest is that this arm may lead by luck; a card need not say so again."""
        first = self.findings[:1]
        return any(each.code == "lucky-leader" and each.values["arm"] == Arm(arm) for each in first)

    def with_tests(self, account: str, code: str, is_bad_news: bool) -> "Concerns":
        """With the `account` of tests in other cohorts. Bad news becomes the finding of that
        `code`, unless one that bears on all comes first anyway."""
        if is_bad_news and not self.bears_on_all:
            failed = finding(code, account=Term(account))
            return replace(self, findings=by_harm([failed, *self.findings]))
        return replace(self, changed=f"{self.changed} {account}".strip())


NO_CONCERNS = Concerns()


def as_compared(
    findings: Iterable[Finding], cohort: Cohort, comparison: Comparison | None
) -> tuple[Finding, ...]:
    """The checks' findings and the comparison's, with its weights judged in place of theirs."""
    if weights := compared_weights(cohort, comparison):
        others = (each for each in findings if each.code != "heavy-weights")
        findings = [*others, *heavy_weights(cohort, weights)]
    return by_harm([*findings, *(comparison.findings if comparison else ())])
