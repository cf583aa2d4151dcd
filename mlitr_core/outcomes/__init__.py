"""The kinds of outcome. Each has a file: a `Kind` for its statistics, `Phrases` for its words."""

from math import inf
from typing import Any, assert_never

from mlitr_core.observed import Outcome, Survival
from mlitr_core.outcomes.binary import Binary
from mlitr_core.outcomes.continuous import Continuous
from mlitr_core.outcomes.kind import Kind
from mlitr_core.outcomes.phrases import Phrases
from mlitr_core.outcomes.survival import TimeToEvent
from mlitr_core.study.outcome_keys import KindName, StudyOutcome

__all__ = [
    "Kind",
    "Outcome",
    "Phrases",
    "Survival",
    "kind_named",
    "kind_of",
    "limits_of",
    "phrases_of",
]


def kind_named(name: KindName) -> Kind[Any]:
    """The registry."""
    match name:
        case "continuous":
            return Continuous()
        case "binary":
            return Binary()
        case "survival":
            return TimeToEvent()
    assert_never(name)


def kind_of(spec: StudyOutcome) -> Kind[Any]:
    return kind_named(spec.kind)


def limits_of(spec: StudyOutcome) -> tuple[float, float]:
    """The lowest and the highest mean. A weighted sum is not held to its main outcome's."""
    return (-inf, inf) if spec.is_weighed else kind_of(spec).limits(spec)


def phrases_of(spec: StudyOutcome, outcome: Outcome | None = None) -> Phrases[Any]:
    """Given the patients' `outcome`, its numbers get the decimals that suit their spread."""
    phrases = kind_of(spec).phrases(spec)
    return phrases if outcome is None else phrases.suited_to(outcome)
