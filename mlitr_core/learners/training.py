"""One training sample, and the models that its methods share. Each is fitted on first use."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.blanks.guessing import Guesser
from mlitr_core.cohort.blanks.imputing import cohort_order, impute
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.learners.eligibility import Fallback, of_rows
from mlitr_core.learners.options import Options
from mlitr_core.learners.parts import Parts, unbiased_measures, weighing_of
from mlitr_core.matching.distance import mahalanobis_points
from mlitr_core.matching.kernel_sets import kernel_matches
from mlitr_core.matching.sets import Matches, match
from mlitr_core.matching.weights import score_weights
from mlitr_core.models.additive import AdditiveFit, fit_additive
from mlitr_core.models.censoring import CensoringModel, fit_censoring, unbiased_outcomes
from mlitr_core.models.joint import JointModel, Model, Weighing
from mlitr_core.models.outcome import OutcomeFit, fit_outcome, matching_points
from mlitr_core.models.propensity import (
    PropensityModel,
    fit_flexible_propensity,
    fit_propensity,
    known_propensity,
    trial_propensity,
    with_closures,
)
from mlitr_core.models.scores import doubly_robust_scores
from mlitr_core.models.survival import SurvivalFit, fit_survival_forest, imputed_times, time_grid
from mlitr_core.observed import Further
from mlitr_core.outcomes import Outcome, Survival
from mlitr_core.sampling import canonical_order, one_row_each, stratified_folds
from mlitr_core.svm.kernels import Kernel, median_distance
from mlitr_core.svm.tuning import Design

Space: TypeAlias = Literal["cov", "gps"]
"""Match on the covariates, or on the generalised propensity scores."""

_TUNING_FOLDS = 3
_IMPUTATIONS = 5


@dataclass(frozen=True, eq=False)
class Training:
    """Patients to learn from, a row each, so that no split of them can part a patient's rows.

    Attributes
    ----------
    x, arm, outcome : (n, p) encoded covariates, (n,) arm codes, and the outcome in its own sign.
    sign : 1 if a higher outcome is better, else -1.
    probabilities : (k,) the arms' known probabilities in a randomised study.
    imputed : (n,) survival times imputed beforehand, as the paper's protocol has it.
    eligible : (n, k) who may have which arm, if the study says.
    rows : (n,) their positions in the cohort, if they come from one.
    patient : (n,) only where `train_on` was asked for every row: equal for the rows of a patient.
    encoder : what made `x`, for a method that asks in the covariates' own units.
    others : further imputations of `x`, if it has imputed blanks. The outcome model pools them.
    also, weighing : the further outcomes, and how they and any causes count.
    fitted, whole : for a cause: its additive model, which was fitted together with the others,
        and the sample of them all.
    notes : what methods fitted so far have to report, such as a solver that did not converge.
    """

    x: Floats
    arm: Ints
    n_arms: int
    outcome: Outcome
    sign: int = 1
    seed: int = 0
    options: Options = field(default_factory=Options)
    probabilities: Floats | None = None
    imputed: Floats | None = None
    eligible: Bools | None = None
    rows: Ints | None = None
    patient: Ints | None = None
    encoder: Encoder | None = None
    others: tuple[Floats, ...] = ()
    also: tuple[Further, ...] = ()
    weighing: Weighing | None = None
    notes: list[str] = field(default_factory=list)
    fitted: AdditiveFit | None = None
    whole: "Training | None" = None
    _matches: dict[tuple[Space, bytes], Matches] = field(default_factory=dict, init=False)

    @property
    def survival(self) -> Survival:
        """The outcome, for code that only runs on censored times."""
        if not isinstance(self.outcome, Survival):
            raise TypeError("The outcome is not a survival time.")
        return self.outcome

    @property
    def is_weighed(self) -> bool:
        """Whether a patient's outcome is a sum of several."""
        return self.weighing is not None and not self.weighing.is_neutral

    @cached_property
    def reward(self) -> Floats:
        """(n,) the outcome with censored times imputed, signed so that higher is better."""
        if self.imputed is not None:
            return self.sign * self.imputed
        own, replace_all = self.outcome, self.options.imputation == "all"
        if isinstance(own, Survival):
            is_known = own.complete.all() and not replace_all
            own = own.capped if is_known else imputed_times(self.survival_fit, own, replace_all)
        return self.parts.weighed_in(self.sign * own) if self.is_weighed else self.sign * own

    @cached_property
    def response(self) -> Floats:
        """(n,) like `reward`, but corrected for censoring: noisier, and without its shrinkage."""
        rows = np.arange(len(self.arm))
        if self.is_weighed and isinstance(self.model, JointModel):
            measures, _ = unbiased_measures(self, rows, self.held_out, self, self)
            return self.sign * self.model.summed(measures)
        if not isinstance(self.outcome, Survival):
            return self.reward
        times = time_grid(self.outcome)
        curves = self.model.curves(self.held_out, times)[rows, self.arm]
        unbiased, _ = unbiased_outcomes(
            self.censoring_model, self.x, self.arm, self.outcome, times, curves
        )
        return self.sign * unbiased

    @property
    def outcome_spread(self) -> float:
        """The standard deviation of the outcome, or of the follow-up to the horizon."""
        outcome = self.outcome
        return float((outcome.capped if isinstance(outcome, Survival) else outcome).std()) or 1.0

    @cached_property
    def survival_fit(self) -> SurvivalFit:
        """The survival forest and its out-of-bag curves."""
        rows = self.order
        patient = None if self.patient is None else self.patient[rows]
        fit = fit_survival_forest(
            self.x[rows], self.arm[rows], self.n_arms, self.survival[rows], self.seed, patient
        )
        return replace(fit, held_out=fit.held_out[np.argsort(rows)])

    @cached_property
    def censoring_model(self) -> CensoringModel:
        """The model of loss to follow-up."""
        return fit_censoring(self.x, self.arm, self.n_arms, self.survival)

    @cached_property
    def additive_fit(self) -> AdditiveFit:
        """The additive part of the main outcome's model."""
        return self.fitted or fit_additive(
            self.x,
            self.arm,
            self.n_arms,
            self.outcome,
            self.sign,
            self.seed,
            self.order,
            self.others,
        )

    @cached_property
    def outcome_fit(self) -> OutcomeFit:
        """The model of the main outcome alone, with any causes taken together."""
        return fit_outcome(self.x, self.outcome, self.additive_fit, self.seed, self.order)

    @cached_property
    def parts(self) -> Parts:
        return Parts(self)

    @cached_property
    def model(self) -> Model:
        """The model of the outcome under each arm."""
        return self.parts.joined([each.outcome_fit.model for each in self.parts.samples])

    @property
    def held_out(self) -> Floats:
        """Its predictor for these patients, without their own outcomes."""
        return self.outcome_fit.held_out if self.weighing is None else self.parts.held_out

    @cached_property
    def propensity_model(self) -> PropensityModel:
        """The paper's multinomial logit, or the known probabilities, on `with_closures`."""
        if self.probabilities is not None:
            return trial_propensity(self.probabilities, self.x.shape[1], self.arm, self.eligible)
        return fit_propensity(self._steering, self.arm, self.n_arms)

    @cached_property
    def flexible_propensity_model(self) -> PropensityModel:
        """The model behind adaptive matching, on the covariates alone."""
        if self.whole is not None:
            return self.whole.flexible_propensity_model
        if self.probabilities is not None:
            return known_propensity(self.probabilities, self.x.shape[1])
        return fit_flexible_propensity(self.x, self.arm, self.n_arms)

    @cached_property
    def assignment_model(self) -> PropensityModel:
        """The model behind doubly robust scores and support: the same, on `with_closures`."""
        if self.eligible is None:
            return self.flexible_propensity_model
        if self.probabilities is not None:
            return self.propensity_model
        return fit_flexible_propensity(self._steering, self.arm, self.n_arms)

    @cached_property
    def propensity(self) -> Floats:
        """(n, k) the patients' propensities by the paper's model."""
        return self.propensity_model.predict(self._steering)

    @cached_property
    def inverse_propensity(self) -> Floats:
        """(n,) one over the chance of the arm received, unclipped as in the paper."""
        return 1 / np.maximum(self.propensity[np.arange(len(self.arm)), self.arm], 1e-8)

    @cached_property
    def scores(self) -> Floats:
        """(n, k) doubly robust scores of `response`, from held-out outcome predictions."""
        merit, main = self.model.merit_of(self.held_out), self.model.main_merit(self.held_out)
        propensity = self.assignment_model.predict(self._steering)
        weight = score_weights(self.x, self.arm, main, propensity, self.eligible)
        return doubly_robust_scores(merit, weight, self.arm, self.response)

    @cached_property
    def fallback(self) -> Fallback:
        """What takes the place of a closed arm in a fixed rule, by doubly robust value."""
        return Fallback(self.eligible, lambda rows: self.scores[rows].mean(axis=0))

    @cached_property
    def best_single(self) -> int:
        """The arm whose treat-all rule has the best doubly robust value."""
        given = self.treat_all_choices(self.fallback)
        return int(np.take_along_axis(self.scores, given, axis=1).mean(axis=0).argmax())

    def treat_all_choices(self, fallback: Fallback) -> Ints:
        """(n, k) what each arm's treat-all rule gives these patients."""
        wanted = np.tile(np.arange(self.n_arms)[:, None], len(self.arm))
        return np.column_stack([fallback(arm, self.eligible) for arm in wanted])

    @cached_property
    def tuning_splits(self) -> tuple[tuple[Ints, Ints], ...]:
        """Rows to fit on and rows to judge on, for each of three folds."""
        rows = self.order
        rng = np.random.default_rng(self.seed)
        fold = stratified_folds(rows, self.arm, _TUNING_FOLDS, rng)[rows]
        return tuple((rows[fold != f], rows[fold == f]) for f in range(_TUNING_FOLDS))

    @cached_property
    def design(self) -> Design:
        """The kernel on the covariates, decomposed once for all methods."""
        return self.design_on(self.x, self.options.width or median_distance(self.x))

    def design_on(self, points: Floats, width: float, rank: int | None = None) -> Design:
        """The chosen kind of kernel on `points`, (n, d), split for tuning."""
        kernel = Kernel(self.options.kernel, width, self.options.degree)
        return Design(kernel, points, self.order, self.tuning_splits, rank)

    def matches(self, space: Space, rows: Ints | None = None) -> Matches:
        """Mahalanobis matches among `rows` (by default everyone), in the whole sample's metric."""
        rows = np.arange(len(self.arm)) if rows is None else rows
        key = space, rows.tobytes()
        if key not in self._matches:
            points = mahalanobis_points(self.x if space == "cov" else self.propensity)
            options = self.options
            self._matches[key] = match(
                points[rows],
                self.arm[rows],
                self.n_arms,
                int(options.neighbours or 1),
                options.radius,
                options.caliper,
                None if options.caliper is None else self.propensity[rows],
            )
        return self._matches[key]

    @cached_property
    def adaptive_matches(self) -> tuple[Floats, Matches]:
        """Balanced, kernel-weighted matches on prognosis and propensity, and their anchors."""
        options, propensity = self.options, self.flexible_propensity_model.predict(self.x)
        points = matching_points(self.additive_fit.model.predictor(self.x), propensity)
        bounds = int(options.neighbours or 0), options.radius, options.caliper
        return kernel_matches(points, self.x, self.arm, propensity, *bounds, self.eligible)

    @property
    def _steering(self) -> Floats:
        return with_closures(self.x, self.eligible)

    @cached_property
    def order(self) -> Ints:
        return canonical_order(self.x, self.arm, self.outcome)


def train_on(
    cohort: Cohort,
    seed: int = 0,
    options: Options | None = None,
    rows: Ints | None = None,
    every_row: bool = False,
) -> tuple[Encoder, Training]:
    """Learn the encoding from `rows` of the cohort (by default all), to train on them.

    Of a patient's several rows one is drawn at random, unless `every_row` is wanted: to describe
    the cohort or to impute its times, never to learn a rule.
    """
    rows = np.arange(len(cohort)) if rows is None else rows
    if cohort.patient is not None and not every_row:
        order = cohort_order(cohort, rows)
        rows = rows[one_row_each(order, cohort.patient[rows], np.random.default_rng(seed))]
    covariates = cohort.covariates.iloc[rows]
    frames = list(impute(cohort, rows, _IMPUTATIONS, seed) or [covariates])
    encoder = Encoder.fit(frames[0], log=cohort.study.log)
    if cohort.study.missing == "impute":
        encoder = replace(encoder, guesser=Guesser.fit(covariates))
    x, *others = map(encoder.transform, frames)
    known = cohort.study.probabilities
    probabilities = np.array([known[name] for name in cohort.arms]) if known else None
    return encoder, Training(
        x,
        cohort.arm[rows],
        len(cohort.arms),
        cohort.outcome[rows],
        cohort.sign,
        seed,
        options or Options(),
        None if probabilities is None else probabilities / probabilities.sum(),
        eligible=of_rows(cohort.eligible, rows),
        rows=rows,
        patient=cohort.patient[rows] if every_row and cohort.patient is not None else None,
        encoder=encoder,
        others=tuple(others),
        also=tuple(own[rows] for own in cohort.also.values()),
        weighing=weighing_of(cohort.study),
    )
