"""Where eligibility or a guideline is at odds with the patients, or with the covariates."""

from collections.abc import Iterator, Mapping

from mlitr_core.arrays import Bools
from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.findings import (
    Arm,
    ColumnName,
    Finding,
    Term,
    finding,
)
from mlitr_core.reading.text import name_key
from mlitr_core.study.formula_words import in_words
from mlitr_core.study.formulas.syntax import columns_in
from mlitr_core.study.remedies import remedy


def eligibility(selection: Selection) -> Iterator[Finding]:
    cohort = selection.cohort
    yield from unadjusted_steering(cohort)
    yield from given_closed_arms(cohort)
    yield from skipped_lines(selection.unsure)


def unadjusted_steering(cohort: Cohort) -> Iterator[Finding]:
    if names := _steering_columns(cohort):
        study, addable = cohort.study, _addable(cohort)
        keys = study.stated_keys() | {"covariates": [*study.covariates, *addable]}
        label = f"Adjust for {', '.join(map(cohort.label, addable))}"
        yield finding(
            "unadjusted-steering",
            remedy(label, keys) if addable else (),
            columns=map(ColumnName, names),
            has_dates=addable != list(names),
        )


def given_closed_arms(cohort: Cohort) -> Iterator[Finding]:
    for name, formula in cohort.study.eligible.items():
        assert cohort.eligible is not None
        given = cohort.arm == (code := cohort.arms.index(name))
        if count := (given & ~cohort.eligible[:, code]).sum():
            criterion = Term(in_words(formula, cohort.study))
            yield finding(
                "given-closed-arm",
                count=count,
                patients=given.sum(),
                arm=Arm(name),
                criterion=criterion,
            )


def skipped_lines(unsure: Mapping[str, Bools]) -> Iterator[Finding]:
    """`unsure` has, for each guideline, the patients (n,) for whom it skipped a line."""
    for name, rows in unsure.items():
        if rows.any():
            yield finding("guideline-lacks-value", guideline=Term(name), patients=rows.sum())


def _steering_columns(cohort: Cohort) -> tuple[str, ...]:
    """The columns that eligibility or a guideline uses, and that the covariates do not settle."""
    study, lineage = cohort.study, cohort.study.lineage
    settled = set(map(name_key, study.covariates))
    for name, formula in study.derived.items():
        if settled.issuperset(map(name_key, columns_in(formula))):
            settled.add(name_key(name))
    used = {lineage.key(name): name for name in reversed(study.steering)}
    return tuple(name for key, name in reversed(used.items()) if key not in settled)


def _addable(cohort: Cohort) -> list[str]:
    scope, study = cohort.scope(cohort.inputs), cohort.study
    return [
        name
        for name in _steering_columns(cohort)
        if (values := scope.find(name)) and values.kind != "date" and name != study.id
    ]
