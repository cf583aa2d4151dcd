"""The result centre by centre: as it is read, as it is saved, and the call that makes it."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from itertools import combinations, compress
from typing import Any

from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.display import Result
from mlitr_core.evaluation.comparison import Comparison, compare_cohort
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.folds import BEST_SINGLE, OBSERVED, guideline_rule, treat_all
from mlitr_core.evaluation.settings import Settings
from mlitr_core.findings import Audience, Finding, by_harm, findings_json, texts
from mlitr_core.parallel import run_tasks
from mlitr_core.validation.centres import words
from mlitr_core.validation.centres.cautions import cautions
from mlitr_core.validation.centres.left_out import CentreFailure, CentreTest, leave_out
from mlitr_core.validation.centres.plan import Centre, Recipe, plan_centres
from mlitr_core.validation.centres.summary import Summary


@dataclass(frozen=True, eq=False)
class CentreRun:
    """What an analysis keeps: the centres finished so far, and what they were computed from.

    Attributes
    ----------
    basis, column : the analysis's `basis`, and its study's centre, which that leaves out.
    pending : whether the run was started and has not ended.
    """

    basis: str
    column: str
    recipe: Recipe
    results: tuple[CentreTest | CentreFailure, ...] = ()
    pending: bool = False

    @property
    def subject(self) -> tuple[str, str, Recipe]:
        return self.basis, self.column, self.recipe

    def is_about(self, basis: str, cohort: Cohort | None, rule: FittedRule | None) -> bool:
        """Whether it is of these patients and centres, and of the method behind this rule."""
        if cohort is None or rule is None:
            return False
        return self.subject == (basis, cohort.study.centre, Recipe.behind(rule))


@dataclass(frozen=True, eq=False)
class ByCentre(Summary, Result):
    """The summary with its sentences, which follow the study's labels of the day."""

    @cached_property
    def in_brief(self) -> tuple[str, ...]:
        """Any arm that could not be tested, then the verdict."""
        return words.findings(self)

    @cached_property
    def particulars(self) -> tuple[str, ...]:
        return words.particulars(self)

    @property
    def sentences(self) -> tuple[str, ...]:
        """The verdict `in_brief`, then which single arm leads."""
        return self.in_brief + self.particulars

    @cached_property
    def details(self) -> tuple[str, ...]:
        """The rule against observed care and each guideline."""
        return tuple(words.rival_texts(self))

    @property
    def text(self) -> str:
        return " ".join([*self.sentences, *self.details])

    @property
    def as_earlier(self) -> str:
        """The result, for the reader of a rule that has since been learned in another way."""
        found = " ".join(self.sentences)
        return f"An earlier version of this rule was tested centre by centre, and gave: “{found}”"

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return by_harm(each.labelled(self.cohort.label) for each in cautions(self))

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self.findings, Audience.COMMAND)

    @property
    def rivals(self) -> list[str]:
        """The rules that the method's is set against."""
        guidelines = map(guideline_rule, self.cohort.guidelines)
        return [BEST_SINGLE, OBSERVED, *guidelines, *map(treat_all, self.tested_arms)]

    @property
    def meetings(self) -> list[tuple[str, str]]:
        """Each pair of arms that has a summary, the higher ranked first."""
        pairs = combinations(self.ranking, 2)
        return [pair for pair in pairs if self.pooled(*map(treat_all, pair))]

    def to_json(self) -> dict[str, Any]:
        """What `mlitr compare --by-centre --json` prints as `centres`."""
        return {
            "column": self.column,
            "method": self.method,
            "finding": self.finding,
            "withheld": self.is_withheld,
            "text": self.text,
            "summary": self._pooled_json(self.method, self.rival),
            "rows": [self._centre_json(centre) for centre in self.centres],
            "against": [row for r in self.rivals if (row := self._pooled_json(self.method, r))],
            "leader": next(iter(self.ranking), None),
            "single_arms": [self._pooled_json(*map(treat_all, pair)) for pair in self.meetings],
            "untested_arms": self.untested_arms,
            **findings_json(self.findings),
        }

    def _pooled_json(self, rule: str, over: str) -> dict[str, Any] | None:
        if (found := self.pooled(rule, over)) is None:
            return None
        about = {"tau": found.tau, "centres": len(found.weights)}
        return {"rule": rule, "over": over} | gain_json(found.estimate) | about

    def _centre_json(self, centre: Centre) -> dict[str, Any]:
        arms, test = self.cohort.arms, self.tests.get(centre)
        gain, pooled = self.gains(self.method, self.rival), self.pooled(self.method, self.rival)
        weights = dict(zip(gain, pooled.weights.tolist(), strict=True)) if pooled else {}
        return {
            "centre": self.cohort.centres[centre.code],
            "patients": centre.patients,
            "arms": dict(zip(arms, centre.had.tolist(), strict=True)),
            "never_used": list(compress(arms, centre.had == 0)),
            "tested_arms": list(compress(arms, centre.arms)) if test else [],
            "not_tested": words.why_untested(self, centre) or None,
            "best_single": test and test.single,
            "changed": test and test.changed,
            **gain_json(gain[centre].estimate if centre in gain else None),
            "weight": weights.get(centre),
        }


@dataclass(frozen=True, eq=False)
class ComparisonByCentre(Comparison):
    """A comparison whose primary method was also tested centre by centre."""

    tested: ByCentre

    @cached_property
    def centres(self) -> ByCentre:
        """As the verdict, which may have been withheld since, lets it be told."""
        return replace(self.tested, is_withheld=self.verdict.withheld)

    def to_json(self, gain: float | None = None) -> dict[str, Any]:
        return super().to_json(gain) | {"centres": self.centres.to_json()}


def summarise_centres(cohort: Cohort, run: CentreRun, is_withheld: bool) -> ByCentre | None:
    """The result, once every testable centre has one. Some of them alone could mislead."""
    found = ByCentre(cohort, run.recipe, run.results, is_withheld)
    is_whole = {each.code for each in found.results} == {each.code for each in found.testable}
    return found if is_whole else None


def compare_by_centre(
    cohort: Cohort,
    settings: Settings,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> ComparisonByCentre:
    """Run the comparison, then leave out each centre. `progress` counts folds and centres alike."""
    plan, report = plan_centres(cohort, Recipe.of(cohort, settings)), progress or (lambda *_: None)
    tasks = [(centre,) for centre in plan.testable]
    comparison = compare_cohort(
        cohort, settings, jobs, scheduler, lambda done, total: report(done, total + len(tasks))
    )
    folds, results = len(comparison.folds), []
    for result in run_tasks(partial(leave_out, cohort, plan.recipe), tasks, jobs, scheduler):
        results.append(result)
        report(folds + len(results), folds + len(tasks))
    parts = {field.name: getattr(comparison, field.name) for field in fields(comparison)}
    return ComparisonByCentre(**parts, tested=ByCentre(cohort, plan.recipe, tuple(results)))


def gain_json(gain: Estimate | None) -> dict[str, float | None]:
    figures = (gain.value, gain.low, gain.high, gain.se) if gain else (None,) * 4
    return dict(zip(("gain", "low", "high", "se"), figures, strict=True))
