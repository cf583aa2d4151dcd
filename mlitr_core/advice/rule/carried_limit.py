"""A limit on a scarce arm, handed from one rule to the next, perhaps of another study."""

from dataclasses import dataclass, replace

from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.scarcity import with_cap
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.reading.text import level_key
from mlitr_core.study.definition import Study
from mlitr_core.wording.grammar import set_off


@dataclass(frozen=True, eq=False)
class Limit:
    """At most `share` can have the arm that the `study`, if it is known, called `arm`."""

    arm: str
    share: float
    study: Study | None

    def arm_in(self, cohort: Cohort) -> str | None:
        """The arm of the same values of the same column, or else of the same name."""
        old, new = self.study or cohort.study, cohort.study
        if old.treatment_columns != new.treatment_columns:
            return None
        same = (arm for arm in cohort.arms if _values(new, arm) == _values(old, self.arm))
        return next(same, self.arm if self.arm in cohort.arms else None)

    def lost(self, cause: str = "this study does not have that treatment") -> str:
        return (
            f"The limit of {100 * self.share:g}% on {set_off(self.arm)} is not carried over "
            f"from the last run, because {cause}."
        )

    def put_on(self, rule: FittedRule, cohort: Cohort) -> FittedRule:
        """The rule with this limit, or with a note of why it has none."""
        if (arm := self.arm_in(cohort)) is None:
            return replace(rule, notes=(*rule.notes, self.lost()))
        return with_cap(rule, cohort, arm, self.share)


def _values(study: Study, arm: str) -> set[str]:
    """What the treatment column holds for the arm."""
    return {level_key(value) for value, name in (study.arms or {arm: arm}).items() if name == arm}
