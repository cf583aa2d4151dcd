"""Which centres can be left out and tested, and on which arms."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.arrays import Bools, Ints
from mlitr_core.cohort.cohort import SMALLEST_ARM, Cohort
from mlitr_core.errors import InputError
from mlitr_core.evaluation.plan import with_defaults
from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.eligibility import had_open_arm
from mlitr_core.learners.options import Options
from mlitr_core.outcomes import Survival
from mlitr_core.sampling import row_shares
from mlitr_core.validation.further import only_with, weighed

FEWEST_TESTED = 5
"""So many of a centre's patients must have had an arm for it to be tested there."""
MOST_CENTRES = 500

Obstacle: TypeAlias = Literal["few-patients", "few-arms", "few-known", "short-follow-up"]


@dataclass(frozen=True)
class Recipe:
    """How a rule is learned. Folds, repeats and the protocol play no part centre by centre."""

    method: str
    seed: int
    options: Options

    @classmethod
    def of(cls, cohort: Cohort, settings: Settings) -> "Recipe":
        """That of a comparison's primary method."""
        return cls(with_defaults(cohort, settings).methods[0], settings.seed, settings.options)

    @classmethod
    def behind(cls, rule: FittedRule) -> "Recipe":
        return cls(rule.method, rule.seed, rule.options)


@dataclass(frozen=True, eq=False)
class Centre:
    """What one centre holds.

    Attributes
    ----------
    code : its position among the cohort's centres.
    had : (k,) how many of its patients had each arm.
    used : (k,) whether enough of those who were eligible for the arm had it.
    learned : (k,) whether enough had it in the other centres.
    known : (k,) whether enough of them, there and elsewhere, have each outcome that is weighed in.
    obstacle : why nothing can be tested there, if so.
    """

    code: int
    name: str
    patients: int
    had: Ints
    used: Bools
    learned: Bools
    known: Bools
    obstacle: Obstacle | None

    @property
    def arms(self) -> Bools:
        """(k,) the arms among which the rule and its rivals choose there."""
        return self.used & self.learned & self.known


@dataclass(frozen=True, eq=False)
class CentrePlan:
    """Everything that the test of a centre needs."""

    cohort: Cohort
    recipe: Recipe

    @property
    def column(self) -> str:
        return self.cohort.study.centre or ""

    @cached_property
    def centres(self) -> tuple[Centre, ...]:
        """Every centre that has patients."""
        return tuple(_centre(self.cohort, code) for code in centre_codes(self.cohort))

    @property
    def testable(self) -> list[Centre]:
        return [centre for centre in self.centres if centre.obstacle is None]


def plan_centres(cohort: Cohort, recipe: Recipe) -> CentrePlan:
    """Check that there are centres to leave out."""
    if (column := cohort.study.centre) is None:
        raise InputError(
            "The study does not say which column holds the centre. Add a line such as "
            'centre = "Hospital" at the top of the study file.'
        )
    if (count := len(centre_codes(cohort))) < 2:
        raise InputError(
            f'"{column}" names {"only one" if count else "no"} centre among the patients of this '
            "study, so none can be left out. Choose a column that names two or more."
        )
    if count > MOST_CENTRES:
        raise InputError(
            f'"{column}" names {count:,} centres; the limit is {MOST_CENTRES}. Choose a column '
            "that groups them, such as the region."
        )
    return CentrePlan(cohort, recipe)


def centre_codes(cohort: Cohort) -> list[int]:
    """The positions of the centres that have patients."""
    return [] if cohort.centre is None else np.unique(cohort.centre[cohort.centre >= 0]).tolist()


def split(cohort: Cohort, code: int) -> tuple[Bools, Bools]:
    """(n,) the rows to learn from, and those of the centre that is left out.

    Nobody is learned from who was also seen in that centre, or may have been: a row that names no
    centre is on neither side.
    """
    assert cohort.centre is not None
    inside = seen = cohort.centre == code
    if cohort.patient is not None:
        seen = np.isin(cohort.patient, cohort.patient[inside])
    return (cohort.centre >= 0) & ~seen, inside


def _centre(cohort: Cohort, code: int) -> Centre:
    (others, inside), is_open = split(cohort, code), had_open_arm(cohort)
    patients = cohort.without(~inside, "").patients
    used = _sizes(cohort, inside & is_open) >= FEWEST_TESTED
    learned = _sizes(cohort, others & is_open) >= SMALLEST_ARM
    known, times = np.full(len(cohort.arms), True), [cohort.outcome[inside]]
    for own in only_with(cohort, weighed(cohort.study)).also.values():
        known &= _sizes(cohort, inside & is_open & own.known) >= FEWEST_TESTED
        known &= _sizes(cohort, others & is_open & own.known) >= SMALLEST_ARM
        times.append(own.outcome[inside & own.known])
    obstacle: Obstacle | None = None
    if patients < 2 * FEWEST_TESTED:
        obstacle = "few-patients"
    elif np.sum(used & learned) < 2:
        obstacle = "few-arms"
    elif np.sum(used & learned & known) < 2:
        obstacle = "few-known"
    elif any(isinstance(each, Survival) and _ends_early(each) for each in times):
        obstacle = "short-follow-up"
    name = cohort.shown(cohort.study.centre or "", cohort.centres[code])
    return Centre(code, name, patients, _sizes(cohort, inside), used, learned, known, obstacle)


def _sizes(cohort: Cohort, rows: Bools) -> Ints:
    """(k,) the patients of each arm among `rows`. One who had several is shared between them."""
    share = row_shares(None if cohort.patient is None else cohort.patient[rows], int(rows.sum()))
    return np.ceil(np.bincount(cohort.arm[rows], share, len(cohort.arms)).round(6)).astype(np.int64)


def _ends_early(survival: Survival) -> bool:
    """Whether follow-up stops short of the horizon. The rest would come from the very model that
    made the rule, which could only agree with itself."""
    return not survival.complete[survival.capped == survival.capped.max()].any()
