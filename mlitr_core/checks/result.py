"""Everything that can be said about a study before any rule is learned."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.checks.concerns import as_compared
from mlitr_core.checks.registry import examine
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.diagnostics.comparability import (
    Comparability,
    Matching,
    assess_balance,
    matching_of,
)
from mlitr_core.diagnostics.follow_up import FollowUp, assess_follow_up
from mlitr_core.diagnostics.overlap import Overlap, assess_overlap
from mlitr_core.display import Result
from mlitr_core.errors import InputError
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.settings import Settings
from mlitr_core.findings import Audience, Finding, findings_json, texts
from mlitr_core.learners.eligibility import may_have
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import Study


@dataclass(frozen=True, eq=False)
class Check(Result):
    """A cohort with its balance under one method's matching, its overlap and its follow-up."""

    cohort: Cohort
    balance: Comparability
    overlap: Overlap
    follow_up: FollowUp | None
    findings: tuple[Finding, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self.findings, Audience.COMMAND)

    def to_json(self) -> dict[str, Any]:
        """What `mlitr check --json` prints. An infinite difference is null."""
        cohort, balance, worst = self.cohort, self.balance, self._largest_differences
        return {
            "patients": len(cohort),
            "arms": dict(zip(cohort.arms, cohort.arm_sizes.tolist(), strict=True)),
            "eligible": dict(zip(cohort.arms, may_have(cohort).sum(axis=0).tolist(), strict=True)),
            "events": None if cohort.events is None else int(cohort.events.sum()),
            "excluded": [{"reason": left.reason, "count": left.count} for left in cohort.excluded],
            "balance": [
                {"covariate": name} | {key: _rounded(smd[row]) for key, smd in worst.items()}
                for row, name in enumerate(balance.names)
            ],
            **findings_json(self.findings),
        }

    @cached_property
    def _largest_differences(self) -> dict[str, Floats]:
        cohort, balance = self.cohort, self.balance
        worst = {"smd_before": balance.before.smd.max(axis=0)}
        matchings: dict[str, Matching] = {"smd_after": "cov", "smd_adaptive": "adaptive"}
        for key, matching in matchings.items():
            own = balance if matching == balance.matching else assess_balance(cohort, matching)
            worst[key] = own.after.smd.max(axis=0)
        return worst


def check(table: Table, study: Study) -> Check:
    """Count a study's patients, and judge their balance, overlap and follow-up."""
    return check_cohort(*examine(table, study))


def check_cohort(
    cohort: Cohort,
    findings: Iterable[Finding],
    comparison: Comparison | None = None,
    adaptive: Matching = "adaptive",
) -> Check:
    """Add to the checks' `findings` those of any `comparison`, and of the matching that it used."""
    settings = comparison.settings if comparison else Settings()
    matching = matching_of(settings, adaptive)
    try:
        balance = assess_balance(cohort, matching, settings.options, settings.seed)
    except InputError:  # nobody is within the radius or caliper, as the comparison will have said
        balance = assess_balance(cohort, matching)
    overlap = assess_overlap(cohort).as_compared(comparison)
    every = as_compared([*findings, *balance.findings], cohort, comparison)
    return Check(cohort, balance, overlap, assess_follow_up(cohort), every)


def _rounded(difference: float) -> float | None:
    """Rounded, so that the order of the rows cannot show in the last digits."""
    return round(float(difference), 8) if np.isfinite(difference) else None
