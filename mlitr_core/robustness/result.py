"""Robustness as it is read, as it is saved, and the call that makes it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from operator import call
from typing import Any

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.display import Result
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.settings import Settings
from mlitr_core.findings import Audience
from mlitr_core.parallel import run_tasks
from mlitr_core.reading.table import Table
from mlitr_core.robustness import words
from mlitr_core.robustness.summary import Summary
from mlitr_core.robustness.trials import Difference, Trial, headline, trial_task
from mlitr_core.robustness.variants import Variant
from mlitr_core.validation.centres.result import ComparisonByCentre


@dataclass(frozen=True, eq=False)
class RobustnessRun:
    """What an analysis keeps: the `variants` planned, and the `results` of those finished.

    Attributes
    ----------
    basis, centre : the analysis's `basis`, and its study's centre, which that leaves out.
    settings, repeats : of the comparison whose headline is tried.
    pending : whether the run was started and has not ended.
    """

    basis: str
    centre: str | None
    settings: Settings
    repeats: int
    variants: tuple[Variant, ...] = ()
    results: tuple[Trial, ...] = ()
    pending: bool = False

    @classmethod
    def about(cls, basis: str, cohort: Cohort, comparison: Comparison) -> "RobustnessRun":
        """With nothing planned yet."""
        return cls(basis, cohort.study.centre, comparison.settings, comparison.repeats)

    @property
    def subject(self) -> tuple[str, str | None, Settings, int]:
        return self.basis, self.centre, self.settings, self.repeats


@dataclass(frozen=True, eq=False)
class Robustness(Summary, Result):
    """The summary with its sentences, which follow the study's labels of the day."""

    @property
    def headline(self) -> str:
        return words.headline(self)

    def details(self, audience: Audience) -> list[str]:
        return list(words.details(self, audience))

    @property
    def text(self) -> str:
        return " ".join([self.headline, *self.details(Audience.COMMAND)])

    def rows(self, audience: Audience = Audience.COMMAND) -> Iterator[dict[str, Any]]:
        """One for each variant and contrast, after the comparison's own as the variant `main`."""
        for main in self.main:
            about = {"variant": "main", "label": words.MAIN_LABEL, "patients": self.cohort.patients}
            yield about | _figures(main, main) | {"changes": False, "not_run": None}
        for trial in self.trials:
            label = words.variant_label(trial.variant, self.cohort)
            about = {"variant": trial.code, "label": label, "patients": trial.patients}
            moved, why = dict(self.moved(trial)), words.why_not(trial, audience) or None
            for main in self.main:
                if (own := trial.like(main)) or trial.obstacle:
                    changes = main in moved or trial.obstacle == "not-comparable"
                    yield about | _figures(main, own) | {"changes": changes, "not_run": why}

    def to_json(self) -> dict[str, Any]:
        """The keys that `mlitr compare --robustness --json` adds."""
        return {"robustness": list(self.rows()), "robustness_text": self.text}


@dataclass(frozen=True, eq=False)
class ComparisonWithRobustness(Comparison):
    """A comparison whose headline was also tried under other reasonable choices."""

    tried: Robustness

    @cached_property
    def robustness(self) -> Robustness:
        """As the verdict, which may have been withheld since, lets it be told."""
        return replace(self.tried, is_withheld=self.verdict.withheld)

    @property
    def alone(self) -> Comparison:
        """The comparison as an analysis keeps it."""
        return Comparison(**{field.name: getattr(self, field.name) for field in fields(Comparison)})

    def to_json(self, gain: float | None = None) -> dict[str, Any]:
        return super().to_json(gain) | self.robustness.to_json()


@dataclass(frozen=True, eq=False)
class _AlsoByCentre(ComparisonWithRobustness, ComparisonByCentre):
    pass


def summarise_trials(
    cohort: Cohort, comparison: Comparison, variants: Sequence[Variant], trials: Sequence[Trial]
) -> Robustness | None:
    """The result, once every variant has one. Some of them alone could mislead."""
    by_variant = {trial.variant: trial for trial in trials}
    if by_variant.keys() != set(variants):
        return None
    in_order = tuple(by_variant[each] for each in variants)
    return Robustness(cohort, headline(comparison), in_order, comparison.verdict.withheld)


def with_robustness(
    table: Table,
    cohort: Cohort,
    comparison: Comparison,
    variants: Sequence[Variant],
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> ComparisonWithRobustness:
    """Try every variant. `progress` is told how many are done."""
    tasks, trials = [(trial_task(table, cohort, comparison, each),) for each in variants], []
    for trial in run_tasks(call, tasks, jobs, scheduler):
        trials.append(trial)
        if progress:
            progress(len(trials))
    parts = {field.name: getattr(comparison, field.name) for field in fields(comparison)}
    parts["tried"] = summarise_trials(cohort, comparison, variants, trials)
    is_by_centre = isinstance(comparison, ComparisonByCentre)
    return (_AlsoByCentre if is_by_centre else ComparisonWithRobustness)(**parts)


def _figures(main: Difference, own: Difference | None) -> dict[str, Any]:
    figures = {key: getattr(own, key, None) for key in ("gain", "low", "high")}
    ratio = asdict(own.ratio).values() if own and own.ratio else [None] * 3
    ratios = dict(zip(("ratio", "ratio_low", "ratio_high"), ratio, strict=True))
    return {"rule": main.rule, "over": main.over} | figures | ratios
