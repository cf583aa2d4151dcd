"""Other reasonable analyses in the background, a variant at a step."""

from dataclasses import replace

from mlitr_core.analysis import Analysis
from mlitr_core.errors import InputError
from mlitr_core.jobs.stepwise import Steps, StepwiseRuns
from mlitr_core.robustness.result import RobustnessRun
from mlitr_core.robustness.trials import trial_task
from mlitr_core.robustness.variants import plan_variants


class RobustnessRuns(StepwiseRuns[RobustnessRun]):
    """They try the headline of an analysis's comparison."""

    field = "other_analyses"

    def current(self, analysis: Analysis) -> RobustnessRun | None:
        return analysis.robustness_run

    def plan(self, analysis: Analysis) -> tuple[RobustnessRun, Steps]:
        table, cohort, run = analysis.table, analysis.cohort, self.current(analysis)
        comparison = analysis.reproducible_comparison
        if cohort is None or comparison is None or (analysis.pending and run is None):
            raise InputError("There is no conclusion to try yet. Finish a comparison first.")
        if run is None:
            run = RobustnessRun.about(analysis.basis, cohort, comparison)
            run = replace(run, variants=plan_variants(table, cohort, comparison.settings))
        return run, {v.code: trial_task(table, cohort, comparison, v) for v in run.variants}
