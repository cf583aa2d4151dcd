"""The figures that are quoted of a study with causes or further outcomes, and their names."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mlitr_core.advice.rule.expected import Measures
from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.models.joint import MEAN, RISK
from mlitr_core.outcomes import Phrases
from mlitr_core.wording.grammar import in_sentence
from mlitr_core.wording.values import plain

Role = Literal["main", "risk", "also", "also_survival"]


@dataclass(frozen=True, eq=False)
class Quantity:
    """One figure of the part at `place` in a `JointModel`, whose own outcome has the `phrases`.

    Its `role` is to be the main outcome's own mean, a cause's risk, a further outcome's mean, or
    a further outcome's chance of no event. `name` is the study's for the part.
    """

    role: Role
    name: str
    place: int
    label: str
    phrases: Phrases[Any]

    @property
    def is_chance(self) -> bool:
        return self._measure == RISK or self.phrases.factor > 1

    @property
    def decimals(self) -> int:
        """Those that it is shown to. A chance is shown in percent."""
        return 0 if self._measure == RISK else self.phrases.decimals

    @property
    def factor(self) -> int:
        return 100 if self.is_chance else 1

    def column(self, end: str = "") -> str:
        """What a batch's columns begin with, for the figure or an `end` of its range."""
        return ":".join(filter(None, [self.role + end, self.name]))

    def of(self, measures: Floats) -> Floats:
        """(...) from `measures`, (..., P, 2)."""
        own = measures[..., self.place, self._measure]
        return 1 - own if self.role == "also_survival" else own

    def with_range(self, measures: Measures) -> Floats:
        """(3, n, k) the figure, and the low and the high end of its range."""
        ends = np.sort([self.of(measures.low), self.of(measures.high)], axis=0)
        return np.array([self.of(measures.figure), *ends])

    @property
    def _measure(self) -> int:
        return RISK if self.role in ("risk", "also_survival") else MEAN


def quantities(cohort: Cohort) -> list[Quantity]:
    """The main outcome's mean, each cause's risk, then those of each further outcome."""
    main, causes = cohort.unweighed.phrases, cohort.study.outcome.cause_names
    found = [Quantity("main", "", 0, main.names.heading, main)]
    for place, name in enumerate(causes, 1):
        found.append(Quantity("risk", name, place, f"{name}: risk by {horizon_name(main)}", main))
    for place, (name, spec) in enumerate(cohort.study.also.items(), 1 + len(causes)):
        phrases, label = cohort.about(name).phrases, name
        if spec.horizon is not None:
            free = f"{name}: {phrases.state} at {horizon_name(phrases)}"
            found.append(Quantity("also_survival", name, place, free, phrases))
            label = f"{name}: {in_sentence(phrases.names.heading)}"
        elif phrases.factor == 1 and spec.unit.lower() not in name.lower():
            label = f"{name} ({spec.unit})"
        found.append(Quantity("also", name, place, label, phrases))
    return found


def horizon_name(phrases: Phrases[Any]) -> str:
    """Such as "5 years", where a card's table calls it that, or else "2000 days"."""
    spec = phrases.outcome
    same = (name for name, time in phrases.landmarks().items() if time == spec.horizon)
    span = next(same, f"{plain(spec.horizon)} {spec.unit}".strip())
    return f"{span} from {phrases.origin}" if phrases.origin else span
