"""A repeated cross-validated comparison of rules, and its result."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from mlitr_core.arguments import checks_arguments
from mlitr_core.arrays import Bools, Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.display import Result
from mlitr_core.evaluation.adjusted_survival import (
    adjusted_curves,
    adjusted_incidence,
    curve_errors,
)
from mlitr_core.evaluation.as_json import values_json
from mlitr_core.evaluation.by_outcome import Part, by_outcome
from mlitr_core.evaluation.calibration.held_out import held_out
from mlitr_core.evaluation.calibration.measures import Calibration, calibrate, calibration_json
from mlitr_core.evaluation.cautions import (
    impossible_values,
    lucky_leaders,
    method_troubles,
    sparse_outcome,
)
from mlitr_core.evaluation.effects.modification import Modification, modification
from mlitr_core.evaluation.effects.subgroups import SubgroupEffects, subgroup_effects
from mlitr_core.evaluation.folds import (
    BEST_SINGLE,
    Fold,
    Ranking,
    run_fold,
    treat_all,
)
from mlitr_core.evaluation.guidelines import Contrast, guideline_findings
from mlitr_core.evaluation.plan import Plan, prepare
from mlitr_core.evaluation.sample_size import Pilot, pilot_of, required
from mlitr_core.evaluation.scoring import CURVE_POINTS
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.stacks import FoldStack
from mlitr_core.evaluation.values import (
    Value,
    cross_fitted_values,
    paper_values,
    within_range,
)
from mlitr_core.evaluation.verdict import Verdict, judge, single_arms
from mlitr_core.findings import Audience, Finding, Term, by_harm, finding, findings_json, texts
from mlitr_core.parallel import run_tasks

_Z = 1.96


@dataclass(frozen=True, eq=False)
class Comparison(FoldStack, Result):
    """The values of all rules, and the verdict on the primary one.

    `calibration` is of the primary method's figures. The paper's protocol has none, nor has a run
    with folds from file format 1. Where the study has causes or further outcomes, `parts` has the
    values of each, and `values` are of their weighted sum.

    One that `compare` returns has its `cohort`, and the caller's `row_labels` for it, so that it
    can show itself. An analysis has its own.
    """

    settings: Settings
    sign: int
    horizon: float | None
    values: tuple[Value, ...]
    survival: dict[str, Floats]
    survival_errors: dict[str, Floats]
    verdict: Verdict
    findings: tuple[Finding, ...]
    calibration: Calibration | None
    parts: tuple[Part, ...]
    subgroups: tuple[SubgroupEffects, ...]
    modification: Modification | None
    cohort: Cohort | None = field(default=None, kw_only=True, metadata={"stored": False})
    row_labels: pd.Index | None = field(default=None, kw_only=True, metadata={"stored": False})

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self.findings, Audience.COMMAND)

    @property
    def primary(self) -> str:
        """The method that the verdict rests on."""
        return self.settings.methods[0]

    @property
    def guidelines(self) -> tuple[Contrast, ...]:
        """The primary method's rule against each guideline."""
        return self.verdict.guidelines

    def curves(self) -> tuple[Floats, dict[str, Floats]]:
        """Times, and the adjusted share event-free under each rule; no rules without survival."""
        return np.linspace(0, self.horizon or 0, CURVE_POINTS), self.survival

    def incidence(self) -> dict[str, Floats]:
        """(causes, times) each cause's adjusted cumulative incidence, for those times and rules."""
        return adjusted_incidence(self, self.survival)

    def bands(self) -> dict[str, Floats]:
        """(2, times) the pointwise 95% band of each curve that has one."""
        return {
            rule: np.clip(self.survival[rule] + np.outer([-_Z, _Z], error), 0, 1)
            for rule, error in self.survival_errors.items()
        }

    def ranking(self, handed_on: bool = False) -> tuple[Floats, Bools]:
        """(R, n, k) the primary method's merits and support, by each fold or the previous one."""

        def of(fold: Fold) -> Ranking:
            own = fold.scored
            assert own is not None
            ranking = self.previous(fold).next_ranking if handed_on else own.ranking
            return ranking or Ranking(self.sign * own.predicted, np.full(own.scores.shape, True))

        return self.gather(lambda f: of(f).merit), self.gather(lambda f: of(f).supported)

    @cached_property
    def pilot(self) -> Pilot | None:
        """What these patients tell of the size that another study would need."""
        return pilot_of(self, self.sign, None if self.verdict.weighed else self.horizon)

    @property
    def detectable_gain(self) -> float | None:
        """The best rule's gain that four in five studies of this size would show, if any."""
        return self.pilot.detectable_gain if self.pilot else None

    @checks_arguments
    def patients_needed(self, gain: float) -> int:
        """How many patients would show a `gain` of the best rule in four studies of five."""
        return required(self.pilot).patients_needed(gain)

    def with_subgroups(self, cohort: Cohort) -> Self:
        """With those that the cohort's study has now. They need no new run."""
        if not (cohort.subgroups or self.subgroups):
            return self
        pairs = self.verdict.singles.pairs if self.verdict.singles else ()
        return replace(self, subgroups=subgroup_effects(cohort, self, pairs))

    @checks_arguments
    def to_json(self, gain: float | None = None) -> dict[str, Any]:
        """The result as `mlitr compare --json` prints it, with that `--gain`."""
        labels = None if self.eligible.all() else self.label
        sized = gain is not None or (self.verdict.finding == "no-clear-gain" and self.pilot)
        return {
            **values_json(self.values, self.verdict, self.arms, self.primary, labels, self.parts),
            "subgroups": [row for each in self.subgroups for row in each.to_json()],
            "modification": self.modification and asdict(self.modification),
            **calibration_json(self.calibration),
            **({"sample_size": required(self.pilot).to_json(gain)} if sized else {}),
            **findings_json(self.findings),
        }


def shortfall(comparison: Comparison, is_running: bool = False) -> str:
    """That a comparison has fewer repeats than were asked for; "" if it has them all."""
    done, planned = comparison.repeats, comparison.settings.repeats or 1
    if done >= planned:
        return ""
    if is_running:
        return f"Provisional: the comparison has finished {done} of its {planned} repeats."
    return f"The comparison was stopped early, after {done} of its {planned} repeats."


def compare_cohort(
    cohort: Cohort,
    settings: Settings,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Run every fold. `progress` is told how many are done, and of how many."""
    plan = prepare(cohort, settings)
    folds = []
    for fold in run_tasks(partial(run_fold, plan), plan.tasks, jobs, scheduler):
        folds.append(fold)
        if progress:
            progress(len(folds), len(plan.tasks))
    return summarise(plan, folds)


def summarise(plan: Plan, folds: Iterable[Fold]) -> Comparison:
    """The comparison from those repeats whose folds have all finished; there must be one."""
    cohort, settings = plan.cohort, plan.settings
    finished = sorted(folds, key=lambda fold: (fold.repeat, fold.fold))
    counts = Counter(fold.repeat for fold in finished)
    stack = FoldStack(cohort.arms, tuple(f for f in finished if counts[f.repeat] == settings.folds))
    if not stack.folds:
        raise ValueError("No repeat has finished.")
    working = [m for m in settings.methods if any(m not in fold.failures for fold in stack.folds)]
    found = list(method_troubles(stack, settings.methods))
    if plan.pooled is None:
        values = cross_fitted_values(cohort, stack, working)
        found += [*sparse_outcome(cohort), *impossible_values(cohort, stack, values)]
    else:
        values, empty = paper_values(cohort, stack, working, plan.pooled)
        found += [
            finding(
                "empty-folds", rule=Term(stack.label(rule)), empty=count, folds=len(stack.folds)
            )
            for rule, count in empty.items()
            if count
        ]
    possible = [within_range(value, cohort) for value in values]
    found += _lucky_leaders(plan, stack, values)
    curves = adjusted_curves(plan, stack, [*working, BEST_SINGLE])
    predictions = held_out(cohort, stack)
    comparison = Comparison(
        stack.arms,
        stack.folds,
        settings,
        cohort.sign,
        cohort.study.outcome.horizon,
        tuple(possible),
        curves,
        curve_errors(stack, list(curves)),
        judge(cohort, stack, settings.methods[0], values),
        (),
        calibrate(predictions, cohort.arms, cohort.study.outcome) if predictions else None,
        by_outcome(cohort, stack, working),
        (),
        modification(cohort, stack),
    )
    supported = comparison.ranking()[1] if cohort.guidelines and plan.pooled is None else None
    return replace(
        comparison.with_subgroups(cohort),
        findings=by_harm([*found, *guideline_findings(cohort, stack, supported)]),
    )


def _lucky_leaders(plan: Plan, stack: FoldStack, values: list[Value]) -> Iterator[Finding]:
    """Where the best single arm, overall or in most folds, rests on few patients."""
    cohort, by_rule = plan.cohort, {value.rule: value.value for value in values}
    leader = np.argmax([cohort.sign * by_rule[treat_all(arm)] for arm in cohort.arms])
    usual = np.bincount(single_arms(stack, BEST_SINGLE)).argmax()
    weights = plan.pooled.inverse_propensity if plan.pooled else stack.weights(cohort.arm).mean(0)
    return lucky_leaders(cohort, {int(leader), int(usual)}, weights)
