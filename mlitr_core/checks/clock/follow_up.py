"""Follow-up that is too short for the horizon."""

from collections.abc import Iterator
from itertools import compress

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.diagnostics.follow_up import FollowUp, assess_follow_up
from mlitr_core.diagnostics.overlap import Overlap
from mlitr_core.findings import (
    Arm,
    Audience,
    Finding,
    Phrase,
    Remedy,
    Term,
    finding,
    phrase,
)
from mlitr_core.reading.table import Table


def short_follow_up(overlap: Overlap, _: Table) -> Iterator[Finding]:
    if (follow_up := assess_follow_up(overlap.cohort)) and not follow_up.supported.all():
        yield _too_short(overlap.cohort, follow_up)


def follow_up_text(cohort: Cohort, follow_up: FollowUp) -> str:
    """What the follow-up comes to, whether or not it is long enough."""
    if not follow_up.supported.all():
        return _too_short(cohort, follow_up).text(Audience.DOCUMENT)
    spec = cohort.study.outcome
    return phrase(
        "followed-enough" if follow_up.lost.any() else "nobody-lost",
        horizon=spec.horizon,
        unit=Term(spec.unit),
        followed=_followed(cohort, follow_up),
    ).text(Audience.DOCUMENT)


def _too_short(cohort: Cohort, follow_up: FollowUp) -> Finding:
    spec, shorter, remedies = cohort.study.outcome, follow_up.suggested_horizon, []
    if shorter:
        outcome = spec.model_copy(update={"horizon": shorter})
        study = cohort.study.model_copy(update={"outcome": outcome})
        remedies.append(Remedy(f"Use a horizon of {shorter:,g} {spec.unit}".strip(), study))
    return finding(
        "short-follow-up",
        remedies,
        horizon=spec.horizon,
        unit=Term(spec.unit),
        followed=compress(_followed(cohort, follow_up), ~follow_up.supported),
        supported=shorter,
    )


def _followed(cohort: Cohort, follow_up: FollowUp) -> list[Phrase]:
    return [
        phrase("followed-in-arm", followed=count, patients=size, arm=Arm(arm))
        for arm, count, size in zip(cohort.arms, follow_up.followed, cohort.arm_sizes, strict=True)
    ]
