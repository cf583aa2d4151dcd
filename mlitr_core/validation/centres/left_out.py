"""One centre left out: learn from the others, and value the rule among its patients.

Scores are doubly robust, as in a comparison. Whatever is a matter of local habit is fitted in the
centre itself: who got which arm, and who was lost to follow-up. So arms are compared only within
it. The outcome model is the other centres', moved to this one's level. It has seen none of these
outcomes, so it needs no folds, which a centre of thirty patients could not fill.
"""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import combinations, compress

import numpy as np
import pandas as pd

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.blanks.imputing import cohort_order
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.evaluation.estimates import Estimate, estimate, pooled
from mlitr_core.evaluation.folds import BEST_SINGLE, OBSERVED, guideline_rule, treat_all
from mlitr_core.evaluation.values import sparse_arms
from mlitr_core.learners.open_arms import SupportedRule, held_to, support_of
from mlitr_core.learners.parts import unbiased_measures
from mlitr_core.learners.registry import METHODS
from mlitr_core.learners.training import Training, train_on
from mlitr_core.matching.weights import score_weights
from mlitr_core.models.joint import JointModel
from mlitr_core.models.propensity import with_closures
from mlitr_core.models.scores import doubly_robust_scores
from mlitr_core.parallel import one_thread
from mlitr_core.sampling import patient_means
from mlitr_core.validation.centres.plan import Centre, Recipe, split
from mlitr_core.validation.frozen import with_arms
from mlitr_core.validation.further import only_with, weighed


@dataclass(frozen=True, eq=False)
class Gain:
    """The value of `rule` minus that of `over` in one centre, in the outcome's own unit and sign.

    `expected_se` is what its weights and the other centres' noise imply. Unlike the estimate's own
    standard error it owes nothing to how this centre's patients happened to fare.
    """

    rule: str
    over: str
    estimate: Estimate
    expected_se: float


@dataclass(frozen=True, eq=False)
class CentreTest:
    """What was found in the centre with this `code`.

    Attributes
    ----------
    patients : how many were tested: those who had one of the arms that could be.
    single : the arm that did best in the other centres.
    changed : the share of patients to whom the rule gives another.
    unsupported : the share to whom either gives an arm that almost nobody like them had here.
    gains : the rule's over each rival, and each treat-all rule's over each later one.
    note : what the method had to report.
    """

    code: int
    patients: int
    single: str
    changed: float
    unsupported: float
    gains: tuple[Gain, ...]
    note: str

    def gain(self, rule: str, over: str) -> Gain | None:
        """The gain of one rule over another, if both could be tested here."""
        for gain in self.gains:
            if (gain.rule, gain.over) == (rule, over):
                return gain
            if (gain.over, gain.rule) == (rule, over):
                found = gain.estimate
                turned = Estimate(-found.value, -found.high, -found.low, found.se)
                return Gain(rule, over, turned, gain.expected_se)
        return None


@dataclass(frozen=True, eq=False)
class CentreFailure:
    """Why the method learned no rule without the centre with this `code`."""

    code: int
    cause: str


@dataclass(frozen=True, eq=False)
class Learned:
    """What the other centres say of the m patients of the one left out.

    Attributes
    ----------
    cohort : those patients, with the k arms that can be tested.
    choices : (m,) the arms of the method, the best single arm, each arm and each guideline.
    predictor : (m, k) the outcome model's.
    """

    cohort: Cohort
    training: Training
    choices: dict[str, Ints]
    predictor: Floats


def leave_out(cohort: Cohort, recipe: Recipe, centre: Centre) -> CentreTest | CentreFailure:
    """Test one centre. The result depends on nothing but the arguments."""
    with one_thread():
        try:
            learned = learn_without(cohort, recipe, centre)
        except MemoryError:
            raise
        except Exception as error:  # noqa: BLE001  (the summary reports it)
            return CentreFailure(centre.code, str(error) or type(error).__name__)
        return judge_in(learned, recipe.method, centre.code)


def learn_without(cohort: Cohort, recipe: Recipe, centre: Centre) -> Learned:
    """Learn from the other centres to choose among the arms that can be tested in this one."""
    naming = _naming_centres(cohort)
    cohort = only_with(cohort, weighed(cohort.study))  # the others change no gain
    cohort = with_arms(cohort, tuple(compress(cohort.arms, centre.arms)), "")
    others, inside = split(cohort, centre.code)
    source, tested = cohort.without(~others, ""), cohort.without(~inside, "")
    encoder, training = train_on(source, recipe.seed, recipe.options, cohort_order(source))
    policy = METHODS[recipe.method].learn(training)
    rule = held_to(support_of(encoder, training), policy, training)
    chosen, predictor = _as_newcomers(rule, encoder, training, tested, source.covariates[naming])

    def held(wanted: Ints | int) -> Ints:
        return training.fallback(np.broadcast_to(wanted, len(tested)), tested.eligible)

    choices = {recipe.method: chosen, BEST_SINGLE: held(training.best_single)}
    choices |= {guideline_rule(name): held(arm) for name, arm in tested.guidelines.items()}
    choices |= {treat_all(name): held(code) for code, name in enumerate(tested.arms)}
    return Learned(tested, training, choices, predictor)


def judge_in(learned: Learned, method: str, code: int) -> CentreTest:
    """Value the choices by what happened in the centre."""
    cohort, training, rows = learned.cohort, learned.training, np.arange(len(learned.cohort))
    encoder, local = train_on(cohort, every_row=True)
    imputations = []
    for x in (local.x, *local.others):
        scores, response, weight = _scores(learned, replace(local, x=x))
        # Each rule's score for each patient, and the factor by which their own outcome enters it.
        valued = {
            rule: (scores[rows, arm], weight * (arm == cohort.arm))
            for rule, arm in learned.choices.items()
        } | {OBSERVED: (response, np.ones(len(rows)))}
        imputations.append(valued)
    noise, is_sparse = _noise(training), sparse_arms(cohort).any()

    def gain(rule: str, over: str) -> Gain:
        gains, factors = np.array(
            [np.subtract(own[rule], own[over]) for own in imputations]
        ).swapaxes(0, 1)
        sizes = [np.linalg.norm(patient_means(own, cohort.patient)) for own in factors]
        expected = noise * float(np.mean(sizes)) / cohort.patients
        # An arm with hardly any events would else get an interval of almost no width.
        least = expected * is_sparse
        found = pooled([estimate(own, least_se=least, patient=cohort.patient) for own in gains])
        return Gain(rule, over, found, expected)

    pairs = [(method, rival) for rival in valued if rival != method]
    pairs += combinations(map(treat_all, cohort.arms), 2)
    chosen, single = learned.choices[method], learned.choices[BEST_SINGLE]
    supported = support_of(encoder, local)(local.x, cohort.eligible)
    unsupported = (chosen != single) & ~(supported[rows, chosen] & supported[rows, single])
    return CentreTest(
        code,
        cohort.patients,
        cohort.arms[training.best_single],
        float(np.average(chosen != single, weights=cohort.share)),
        float(np.average(unsupported, weights=cohort.share)),
        tuple(gain(*pair) for pair in pairs),
        " ".join(training.notes),
    )


def _naming_centres(cohort: Cohort) -> list[str]:
    """The covariates that are the centre, under whatever name: each has one value of its own."""
    assert cohort.centre is not None
    known = cohort.covariates[cohort.centre >= 0]
    centre = cohort.centre[cohort.centre >= 0]
    is_constant = known.groupby(centre).nunique().max() <= 1
    return list(known.columns[is_constant & (known.nunique() == len(np.unique(centre)))])


def _as_newcomers(
    rule: SupportedRule, encoder: Encoder, training: Training, tested: Cohort, names: pd.DataFrame
) -> tuple[Ints, Floats]:
    """The rule's arms, (m,), and the outcome model's predictor, (m, k), in a centre new to both.

    `names` holds the training patients' covariates that name their centre, if any do. A patient is
    then taken as coming from each of those centres in turn, and these vote by their size.
    """
    sizes = Counter([()] if names.empty else names.dropna().itertuples(index=False, name=None))
    votes, predictors = np.zeros((len(tested), training.n_arms)), []
    for values, size in sizes.items():
        x = encoder.transform(
            tested.covariates.assign(**dict(zip(names.columns, values, strict=True)))
        )
        votes[np.arange(len(x)), rule.choose(x, tested.eligible)] += size
        predictors.append(size * training.model.predictor(x))
    return votes.argmax(axis=1), np.sum(predictors, axis=0) / sum(sizes.values())


def _scores(learned: Learned, local: Training) -> tuple[Floats, Floats, Floats]:
    """The scores, (m, k), the outcomes corrected for censoring, and the weights, each (m,)."""
    cohort, model, x = learned.cohort, learned.training.model, local.x
    own, merit = (np.arange(len(x)), cohort.arm), model.main_merit(learned.predictor)
    kind, trained = cohort.kind, learned.training
    unbiased = kind.unbiased(cohort.outcome, x, cohort.arm, learned.predictor, trained, local)
    response = unbiased.response
    if isinstance(model, JointModel):
        measures, _ = unbiased_measures(local, own[0], learned.predictor, trained, local)
        response = model.summed(measures)
    propensity = local.assignment_model.predict(with_closures(x, cohort.eligible))
    weight = score_weights(x, cohort.arm, merit, propensity, cohort.eligible, cohort.share)
    predicted = cohort.sign * model.merit_of(learned.predictor)
    predicted += np.average(response - predicted[own], weights=cohort.share)
    return doubly_robust_scores(predicted, weight, cohort.arm, response), response, weight


def _noise(training: Training) -> float:
    """The standard deviation of the training patients' outcomes around what was predicted."""
    predicted = training.model.merit_of(training.held_out)[
        np.arange(len(training.arm)), training.arm
    ]
    return float(np.std(training.response - predicted))
