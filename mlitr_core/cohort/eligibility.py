"""Who may have which arm, and what each guideline gives."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.errors import InputError
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.text import name_key
from mlitr_core.study.definition import Study, make_study
from mlitr_core.study.formula_words import in_words
from mlitr_core.study.formulas.evaluation import Scope
from mlitr_core.study.formulas.syntax import columns_in
from mlitr_core.study.remedies import Findings, Remedy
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


def eligibility_warnings(cohort: Cohort, unsure: dict[str, Bools]) -> list[str]:
    """`unsure` has, for each guideline, the patients (n,) for whom it skipped a line."""
    skipped = [
        f'The guideline "{name}" needs a value that is missing for '
        f"{counted(int(rows.sum()), 'patient')}. They get the arm of the next line that holds."
        for name, rows in unsure.items()
        if rows.any()
    ]
    return [*_given_closed_arms(cohort), *skipped]


def unadjusted_steering(_: Columns, cohort: Cohort) -> Findings:
    warning = steering_warning(cohort)
    return {warning: steering_remedies(cohort)} if warning else {}


def steering_columns(cohort: Cohort) -> tuple[str, ...]:
    """The columns that eligibility or a guideline uses, and that the covariates do not settle."""
    study, lineage = cohort.study, cohort.study.lineage
    settled = set(map(name_key, study.covariates))
    for name, formula in study.derived.items():
        if settled.issuperset(map(name_key, columns_in(formula))):
            settled.add(name_key(name))
    used = {lineage.key(name): name for name in reversed(study.steering)}
    return tuple(name for key, name in reversed(used.items()) if key not in settled)


def steering_warning(cohort: Cohort) -> str:
    """The warning that `steering_remedies` answers; "" if there is no need."""
    if not (names := steering_columns(cohort)):
        return ""
    verb, state, them = ("steers", "is not a covariate", "it")
    if len(names) > 1:
        verb, state, them = ("steer", "are not covariates", "them")
    dates = " (a date as a number, such as years since)" * (_addable(cohort) != list(names))
    return (
        f"{quoted(map(cohort.label, names), 12)} {verb} treatment, through who may have an arm or "
        f"a guideline, but {state}. Arms may then differ for that reason alone: add {them} to the "
        f"covariates{dates}."
    )


def steering_remedies(cohort: Cohort) -> list[Remedy]:
    if not (names := _addable(cohort)):
        return []
    study = cohort.study
    wider = make_study(study.stated_keys() | {"covariates": [*study.covariates, *names]})
    return [Remedy(f"Adjust for {', '.join(map(cohort.label, names))}", wider)]


def _addable(cohort: Cohort) -> list[str]:
    scope, study = cohort.scope(cohort.inputs), cohort.study
    return [
        name
        for name in steering_columns(cohort)
        if (values := scope.find(name)) and values.kind != "date" and name != study.id
    ]


def _given_closed_arms(cohort: Cohort) -> Iterator[str]:
    if cohort.eligible is None:
        return
    for name, formula in cohort.study.eligible.items():
        code = cohort.arms.index(name)
        given, may = cohort.arm == code, cohort.eligible[:, code]
        need = in_words(formula, cohort.study)
        if count := int((given & ~may).sum()):
            yield (
                f'{count:,} of the {given.sum():,} patients who had "{name}" '
                f"{'was' if count == 1 else 'were'} not eligible for it under the study ({need}). "
                "They stay in the analysis, but no rule gives it to patients like them. If they "
                "are many, check the criterion."
            )


def _code(arm: str, arms: tuple[str, ...], where: str) -> int:
    if arm not in arms:
        raise InputError(
            f'{where} "{arm}", but the arms are {quoted(arms, 12)}. Use one of those names.'
        )
    return arms.index(arm)
