"""A study without what it says of particular patients."""

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.named_patients import Naming
from mlitr_core.errors import InputError
from mlitr_core.impersonal import FEWEST
from mlitr_core.meanings.sentinels import is_code_like
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.options import ReadOptions
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import level_key, level_order, name_key
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.syntax import parse
from mlitr_core.study.formulas.writing import conditions


def impersonal_study(table: Table, cohort: Cohort) -> Study:
    """Without the conditions that pick out patients, corrections to a few cells, the labels of rare
    categories, and whatever is about a column that the rule has no use for."""
    study, lineage, naming = cohort.study, cohort.study.lineage, Naming(table, cohort.study)
    lines = (line.condition for each in study.guidelines.values() for line in each)
    needed = lineage.behind([*study.treatment_columns, *study.covariates, *study.outcome_columns])
    for formula in filter(None, [*study.eligible.values(), *lines, *map(lineage.formula, needed)]):
        if naming.picks_patients(parse(formula)):
            raise InputError(
                f"The study's formula {formula} picks out patients, and the rule cannot do without "
                "it. Correct those rows in the table instead, and learn the rule again."
            )
    include = filter(None, (_other_conditions(naming, each) for each in study.include))
    study = study.model_copy(update={"include": tuple(include)})
    used = {name_key(n) for n in lineage.behind(study.named_columns) if not naming.is_id(n)}
    numeric = {name_key(str(name)) for name in cohort.inputs.select_dtypes("number")}
    stated = Columns(table, study.read).options
    read = ReadOptions(
        missing={
            name: tuple(c for c in codes if _may_stay(naming, name, c))
            for name, codes in stated.missing.items()
            if name_key(name) in used
        },
        recode={
            name: {cell: to for cell, to in pairs.items() if _may_stay(naming, name, cell, to)}
            for name, pairs in stated.recode.items()
            if name_key(name) in used
        },
        one_row_per=study.read.one_row_per,
        numbers=study.read.numbers,
    )
    levels = {
        name: {
            c: to
            for c, to in labels.items()
            if name_key(name) in numeric or _is_common(naming, name, c)
        }
        for name, labels in study.levels.items()
        if name_key(name) in used
    }
    derived = {name: text for name, text in study.derived.items() if name_key(name) in used}
    labels = {name: label for name, label in study.labels.items() if name_key(name) in used}
    keys = {"read": read, "levels": levels, "derived": derived, "labels": labels, "subgroups": ()}
    return study.model_copy(update=keys)


def tells_of_patients(table: Table, cohort: Cohort) -> bool:
    """Whether the study's file names a patient, or corrects or labels a value that few have."""
    study, naming = cohort.study, Naming(table, cohort.study)
    lists = (study.levels, study.read.missing)
    quoted = [(name, cell, "") for own in lists for name, cells in own.items() for cell in cells]
    quoted += [(name, *pair) for name, own in study.read.recode.items() for pair in own.items()]
    return bool(naming.rewordings) or not all(_may_stay(naming, *each) for each in quoted)


def _other_conditions(naming: Naming, criterion: str) -> str:
    """Those of its conditions that pick out nobody."""
    parts = conditions(parse(criterion))
    kept = [part for part in parts if not naming.picks_patients(part)]
    if len(kept) == len(parts):
        return criterion
    texts = ((criterion[part.start : part.end], part.kind == "or") for part in kept)
    return " and ".join(f"({text})" if has_or else text for text, has_or in texts)


def _is_common(naming: Naming, column: str, value: str) -> bool:
    return not naming.is_id(column) and not 0 < naming.counts(column)[level_key(value)] < FEWEST


def _may_stay(naming: Naming, column: str, cell: str, to: str = "") -> bool:
    """A code tells of nobody, and without its correction would be read as a measurement."""
    is_code = _is_code(cell) and (not to or _is_code(to)) and not naming.is_id(column)
    return is_code or _is_common(naming, column, cell)


def _is_code(cell: str) -> bool:
    number = level_order(cell)[0]
    return number in range(10) or is_code_like(number)
