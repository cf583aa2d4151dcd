"""Who may have which arm, and what each guideline gives."""

from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.study.definition import Study
from mlitr_core.study.formula_words import in_words
from mlitr_core.study.formulas.evaluation import Scope
from mlitr_core.wording.grammar import counted, quoted


@dataclass(frozen=True, eq=False)
class Guided:
    """`arm` (n,) is that of the first line that holds. `unsure` (n,) is where an earlier line,
    for another arm, could not be judged."""

    arm: Ints
    unsure: Bools


def judge_arms(scope: Scope, study: Study, arms: tuple[str, ...]) -> Floats:
    """(n, k) 1 where the patient may have the arm, 0 where not, and NaN where that is unknown."""
    answers = np.ones((scope.size, len(arms)))
    for arm, formula in study.eligible.items():
        code = _code(arm, arms, "[eligible] names")
        answers[:, code] = scope.test(formula, f'the criterion for "{arm}"')
    return answers


def follow_guidelines(scope: Scope, study: Study, arms: tuple[str, ...]) -> dict[str, Guided]:
    found = {}
    for name, lines in study.guidelines.items():
        role = f'the guideline "{name}"'
        arm, unsure = np.full(scope.size, -1), np.zeros(scope.size, bool)
        for line in reversed(lines):
            code = _code(line.give, arms, f'The guideline "{name}" gives')
            holds = scope.test(line.condition or "1", role)
            unsure = (holds != 1) & (unsure | (np.isnan(holds) & (arm != code)))
            arm = np.where(holds == 1, code, arm)
        found[name] = Guided(arm, unsure)
    return found


def require_open_arms(cohort: Cohort) -> None:
    """Refuse an arm that was open to none of those who had it."""
    for name, formula in cohort.study.eligible.items():
        given = cohort.arm == (code := cohort.arms.index(name))
        if cohort.eligible is not None and not cohort.eligible[given, code].any():
            raise InputError(
                f'None of the {counted(int(given.sum()), "patient")} who had "{name}" may have it '
                f"under the study ({in_words(formula, cohort.study)}), so nothing can be learned "
                "about it. Check the criterion and its units, or drop the arm."
            )


def _code(arm: str, arms: tuple[str, ...], where: str) -> int:
    if arm not in arms:
        raise InputError(
            f'{where} "{arm}", but the arms are {quoted(arms, 12)}. Use one of those names.'
        )
    return arms.index(arm)
