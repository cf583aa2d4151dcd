"""A comparison made ready to run: defaults filled in, input checked, patients put in order."""

from dataclasses import dataclass, replace

import numpy as np

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.blanks.imputing import Imputations, cohort_order, impute
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.registry import (
    BASELINES,
    DEFAULT_METHOD,
    PAPER_METHODS,
    TREE,
    find_method,
    suitable,
)
from mlitr_core.learners.sizes import check_arm_sizes, check_eligible_sizes
from mlitr_core.learners.training import train_on
from mlitr_core.parallel import one_thread
from mlitr_core.sampling import stratified_folds

_IMPUTATIONS = 10


@dataclass(frozen=True, eq=False)
class Pooled:
    """What the paper's protocol fits once on everyone: (n,) outcomes, censored times imputed, in
    their own sign, and (n,) one over the propensity of the arm received."""

    outcome: Floats
    inverse_propensity: Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that a fold needs. `order` is the cohort's `canonical_order`.

    The `imputations` know every patient's arm and outcome, so they are for scores alone. A fold
    draws its own for learning, and its rules see a test patient's blanks as a card would.
    """

    cohort: Cohort
    settings: Settings
    order: Ints
    pooled: Pooled | None
    imputations: Imputations | None = None

    @property
    def tasks(self) -> list[tuple[int, int]]:
        """Every (repeat, fold)."""
        repeats, folds = self.settings.repeats or 1, self.settings.folds
        return [(repeat, fold) for repeat in range(repeats) for fold in range(folds)]

    def split(self, repeat: int, fold: int) -> tuple[Ints, Ints]:
        """The training rows and the test rows."""
        rng = np.random.default_rng([self.settings.seed, repeat])
        arm, patient = self.cohort.arm, self.cohort.patient
        folds = stratified_folds(self.order, arm, self.settings.folds, rng, patient)[self.order]
        return self.order[folds != fold], self.order[folds == fold]


def prepare(cohort: Cohort, settings: Settings) -> Plan:
    """Check that the comparison can run, and fill in the defaults."""
    settings = with_defaults(cohort, settings)
    check_arm_sizes(cohort.arms, cohort.arm_patients, cohort.study.treatment_name, settings.folds)
    check_eligible_sizes(cohort, settings.folds)
    with one_thread():
        pooled = imputations = None
        if settings.protocol == "paper":
            _, everyone = train_on(cohort, settings.seed, settings.options, every_row=True)
            pooled = Pooled(cohort.sign * everyone.reward, everyone.inverse_propensity)
        else:
            imputations = impute(cohort, np.arange(len(cohort)), _IMPUTATIONS, settings.seed)
    return Plan(cohort, settings, cohort_order(cohort), pooled, imputations)


def with_defaults(cohort: Cohort, settings: Settings) -> Settings:
    """The settings with methods and repeats filled in. Larger cohorts need fewer repeats."""
    survival = cohort.study.is_judged_by_time
    usual = (DEFAULT_METHOD, TREE, "match-gw1-cov", "match-gw1-gps", *BASELINES)
    default = suitable(PAPER_METHODS if settings.protocol == "paper" else usual, survival)
    methods = tuple(dict.fromkeys(settings.methods)) or default
    for name in methods:
        find_method(name, survival)
    repeats = settings.repeats or int(np.clip(3000 // cohort.patients, 1, 5))
    return replace(settings, methods=methods, repeats=repeats)


def expected_seconds(cohort: Cohort, settings: Settings, workers: int) -> float:
    """A rough guess at the run time, from the costs measured in `benchmarks/speed.py`."""
    settings = with_defaults(cohort, settings)
    thousands, k = len(cohort) / 1000, len(cohort.arms)
    kernel_methods = sum(name.startswith(("match", "multi-ol")) for name in settings.methods)
    per_fold = 0.3 * thousands**0.7 * (1 + cohort.kind.is_timed + len(cohort.study.full_worth) / 2)
    per_fold += 0.06 * k * thousands * min(thousands, 1) * kernel_methods
    per_fold += 0.03 * thousands * (len(settings.methods) - kernel_methods)
    tasks = settings.folds * (settings.repeats or 1)
    return float(3 + per_fold * np.ceil(tasks / max(workers, 1)))
