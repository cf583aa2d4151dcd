"""Tests centre by centre in the background, a centre at a step."""

from functools import partial

from mlitr_core.analysis import Analysis
from mlitr_core.errors import InputError
from mlitr_core.jobs.stepwise import Steps, StepwiseRuns
from mlitr_core.validation.centres.left_out import leave_out
from mlitr_core.validation.centres.plan import Recipe, plan_centres
from mlitr_core.validation.centres.result import CentreRun


class CentreRuns(StepwiseRuns[CentreRun]):
    """They test the method behind an analysis's rule."""

    field = "by_centre"

    def current(self, analysis: Analysis) -> CentreRun | None:
        return analysis.centre_run

    def plan(self, analysis: Analysis) -> tuple[CentreRun, Steps]:
        if analysis.cohort is None or analysis.rule is None:
            raise InputError("There is no rule to test yet. Run a comparison first.")
        plan = plan_centres(analysis.cohort, Recipe.behind(analysis.rule))
        steps = {c.code: partial(leave_out, plan.cohort, plan.recipe, c) for c in plan.testable}
        return CentreRun(analysis.basis, plan.column, plan.recipe), steps
