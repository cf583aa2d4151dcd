"""What a draft says beyond treatment, outcome and covariates, and the study keys that it makes."""

from dataclasses import dataclass, field
from typing import Any

from mlitr_core.wording.grammar import quoted
from pages.parts.study.bound import Item
from pages.parts.study.conditions import Condition
from pages.parts.study.labels import Labels


@dataclass(eq=False)
class ArmIf(Item):
    """An arm and a condition: who may have the arm, or one line of a guideline."""

    arm: str | None = None
    condition: Condition = field(default_factory=Condition)

    @property
    def is_blank(self) -> bool:
        return self.arm is None and _is_blank(self.condition)

    def is_complete(self, arms: list[str]) -> bool:
        return self.arm in arms and bool((self.condition.formula or "").strip())


@dataclass(eq=False)
class Guideline(Item):
    name: str
    lines: list[ArmIf] = field(default_factory=lambda: [ArmIf()])
    otherwise: str | None = None

    @property
    def stated(self) -> list[ArmIf]:
        return [line for line in self.lines if not line.is_blank]

    def is_complete(self, arms: list[str]) -> bool:
        lines = all(line.is_complete(arms) for line in self.stated)
        return lines and self.otherwise in arms and bool(self.name.strip())


@dataclass(eq=False)
class NewColumn(Item):
    """A derived column that is being made. `kind` is a score's function, or how else it is given.

    `given` holds the picker's column, unit and fixed value for each of a score's measures.
    """

    kind: str | None = None
    given: dict[str, Any] = field(default_factory=dict)
    formula: str = ""
    condition: Condition = field(default_factory=Condition)
    is_covariate: bool = True


@dataclass(eq=False)
class Refinements(Item):
    """Whatever is unfinished stays here, out of the study, and keeps it from being confirmed.

    `typed` are the derived columns that are shown as formulas, and `arms` those that are compared.
    """

    include: list[Condition]
    derived: dict[str, str]
    eligible: list[ArmIf]
    guidelines: list[Guideline]
    labels: Labels
    subgroups: list[str] = field(default_factory=list)
    new_column: NewColumn = field(default_factory=NewColumn)
    typed: set[str] = field(default_factory=set)
    arms: list[str] = field(default_factory=list)
    _arms: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, seed: dict[str, Any], labels: Labels) -> "Refinements":
        guidelines = [
            Guideline(
                name,
                [ArmIf(line["give"], Condition(line["if"])) for line in lines if "if" in line],
                next((line["give"] for line in lines if "if" not in line), None),
            )
            for name, lines in seed.get("guidelines", {}).items()
        ]
        return cls(
            [Condition(formula) for formula in seed.get("include", ())],
            dict(seed.get("derived", {})),
            [ArmIf(arm, Condition(formula)) for arm, formula in seed.get("eligible", {}).items()],
            guidelines,
            labels,
            list(seed.get("subgroups", ())),
        )

    def follow(self, arms: dict[str, str], compared: list[str]) -> dict[str, str]:
        """Take the form's arms, by value. What was said of an arm goes with it to a new name, but
        not into another arm that it is merged with. Returns the new names, by the old."""
        before, self._arms, self.arms = self._arms, arms, compared
        renamed = {
            old: arms[value]
            for value, old in before.items()
            if value in arms and old not in arms.values() and arms[value] not in before.values()
        }
        for item in [*self.eligible, *(line for each in self.guidelines for line in each.lines)]:
            item.arm = renamed.get(item.arm or "", item.arm)
        for guideline in self.guidelines:
            guideline.otherwise = renamed.get(guideline.otherwise or "", guideline.otherwise)
        return renamed

    def study_keys(self) -> dict[str, Any]:
        """All that is finished, but for the labels."""
        limits = [limit for limit in self.eligible if self._is_sound_limit(limit)]
        return {
            "include": [c.formula for c in self.include if c.formula and not _is_blank(c)],
            "derived": dict(self.derived),
            "subgroups": list(self.subgroups),
            "eligible": {limit.arm: limit.condition.formula for limit in limits},
            "guidelines": {
                each.name.strip(): [
                    *({"if": line.condition.formula, "give": line.arm} for line in each.stated),
                    {"give": each.otherwise},
                ]
                for each in self.guidelines
                if self._is_sound_guideline(each)
            },
        }

    def unfinished(self) -> list[str]:
        """What has been begun, and would be lost if the study were confirmed now."""
        found = ["a criterion" for condition in self.include if condition.formula is None]
        found += ["the new column"] * (self.new_column.kind is not None)
        found += [
            f"who may have {limit.arm or 'an arm'}"
            for limit in self.eligible
            if not (limit.is_blank or self._is_sound_limit(limit))
        ]
        found += [
            f"the guideline {quoted([each.name])}"
            for each in self.guidelines
            if (each.stated or each.otherwise) and not self._is_sound_guideline(each)
        ]
        return list(dict.fromkeys(found))

    def has_namesake(self, guideline: Guideline) -> bool:
        earlier = self.guidelines[: self.guidelines.index(guideline)]
        return guideline.name.strip() in (other.name.strip() for other in earlier)

    def _is_sound_limit(self, limit: ArmIf) -> bool:
        earlier = self.eligible[: self.eligible.index(limit)]
        return limit.is_complete(self.arms) and limit.arm not in (each.arm for each in earlier)

    def _is_sound_guideline(self, guideline: Guideline) -> bool:
        return guideline.is_complete(self.arms) and not self.has_namesake(guideline)


def _is_blank(condition: Condition) -> bool:
    return condition.formula is not None and not condition.formula.strip()
