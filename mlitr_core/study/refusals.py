"""Why some keys make no study, as far as that can be told without a table."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from mlitr_core.errors import InputError
from mlitr_core.reading.options import ReadOptions
from mlitr_core.reading.text import name_key
from mlitr_core.study.formulas.calls import checked
from mlitr_core.study.formulas.syntax import FormulaError, columns_in, parse
from mlitr_core.study.lineage import Lineage
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.wording.grammar import quoted

if TYPE_CHECKING:
    from mlitr_core.study.definition import Study

MAX_FORMULAS = 200
MOST_FURTHER = 5


def check_study(study: Study) -> None:
    """Raise a `ValueError` at the first keys that do not go together."""
    for check in (_check_roles, _check_rows, _check_further, _check_formulas):
        check(study)


def _check_roles(study: Study) -> None:
    if not study.covariates:
        raise ValueError("there are no covariates; choose at least one")
    if twice := {name for name in study.covariates if study.covariates.count(name) > 1}:
        raise ValueError(f"covariates lists {quoted(sorted(twice))} twice; list each once")
    for key, names in (("categorical", study.categorical), ("log", study.log)):
        if strays := [name for name in names if name not in study.covariates]:
            raise ValueError(f"{key} lists {quoted(strays)}, which must be in covariates too")
    if both := [name for name in study.log if name in study.categorical]:
        raise ValueError(f"{quoted(both)} cannot be both categorical and log; choose one")
    roles = {
        column: f'part of the outcome "{name}"'
        for name, spec in study.also.items()
        for column in spec.columns.values()
    } | dict.fromkeys(study.outcome.columns.values(), "part of the outcome")
    if both := [name for name in study.treatment_columns if name in roles]:
        raise ValueError(f"{quoted(both)} cannot be both the treatment and the outcome")
    roles |= dict.fromkeys(study.treatment_columns, "the treatment")
    roles[study.id or ""] = "the patient ID"
    if study.centre in roles:
        raise ValueError(f'"{study.centre}" is {roles[study.centre]}, so it is not the centre')
    for name in study.covariates:
        if name in roles:
            raise ValueError(f'"{name}" is {roles[name]}; take it out of the covariates')
    if blank := [value for value, name in study.arms.items() if not name.strip()]:
        raise ValueError(f"the arm {quoted(blank)} has an empty name; give it one")
    if study.probabilities is not None:
        shares = study.probabilities.values()
        if not math.isclose(sum(shares), 1, abs_tol=0.021) or min(shares) <= 0:
            raise ValueError(
                f"the probabilities add up to {sum(shares):g}; "
                "give each arm a positive one, adding up to 1"
            )


def _check_rows(study: Study) -> None:
    derived = set(map(name_key, study.derived))
    for name, answer in study.blank_means.items():
        if not answer.strip():
            raise ValueError(f'say what a blank in "{name}" means, such as "None" or 0')
        if name_key(name) in derived:
            raise ValueError(
                f'"{name}" is derived; say what a blank means in the columns that it uses'
            )
    if study.count is None:
        return
    if study.id or study.read.one_row_per:
        raise ValueError(
            f'a row stands for as many patients as "{study.count}" says, so it has no patient '
            "ID and cannot be joined to another; take out id and one_row_per"
        )
    formulas = (name for formula in study.derived.values() for name in columns_in(formula))
    used = [*study.named_columns, *formulas, *study.derived, study.centre or ""]
    if name_key(study.count) in map(name_key, used):
        raise ValueError(
            f'"{study.count}" counts the patients in each row, so it must be a column of the '
            "table with no other role; take it out of the covariates, formulas and outcome"
        )


def _check_further(study: Study) -> None:
    if len(study.also) > MOST_FURTHER:
        raise ValueError(f"a study may have {MOST_FURTHER} further outcomes; take some out")
    for name, spec in study.also.items():
        if not name.strip() or name in study.outcome.causes:
            raise ValueError(f'the further outcome "{name}" needs a name of its own')
        if spec.causes:
            raise ValueError(
                f'only the main outcome can have causes; take them out of "{name}", which is '
                "then the time to the first of its events"
            )
        if spec.landmark or spec.treated_at:
            raise ValueError(
                f'the further outcome "{name}" counts from the main outcome\'s landmark; '
                "state that under [outcome] alone"
            )
    if strays := [name for name in study.worth if name not in study.neutral_worth]:
        raise ValueError(
            f"worth names {quoted(strays)}, but the causes and further outcomes are "
            f"{quoted(study.neutral_worth, 10) or 'none'}; use those names"
        )
    if negative := [name for name, value in study.worth.items() if value < 0]:
        raise ValueError(
            f"the worth of {quoted(negative)} is below zero; give its size, since the outcome "
            "says which way is better"
        )


def _check_formulas(study: Study) -> None:
    lists = (study.include, study.derived, study.eligible, *study.guidelines.values())
    if sum(map(len, lists)) > MAX_FORMULAS:
        raise ValueError(f"a study may have {MAX_FORMULAS} formulas; keep those it needs")
    for name, lines in study.guidelines.items():
        last = [line.condition is None for line in lines]
        if not name.strip() or last != [False] * (len(lines) - 1) + [True]:
            raise ValueError(
                f'the guideline "{name}" needs a name, an "if" on each line but the last, and '
                'a last line for everyone else, such as { give = "Resection" }'
            )
    _check_derived(study.derived)
    for role, formula in (*_criteria(study), *study.steering_formulas()):
        _check(formula, role)
    check_lineage(study, study.lineage)


def check_lineage(study: Study, lineage: Lineage) -> None:
    """Refuse whatever must be known before treatment, and is computed from what is not."""
    outcome = [(name, "part of the outcome") for name in study.later_columns]
    treatment = [(name, "the treatment") for name in study.treatment_columns]
    uses = [(role, columns_in(text), outcome) for role, text in _criteria(study)]
    uses += [
        (role, columns_in(text), outcome + treatment) for role, text in study.steering_formulas()
    ]
    if study.derived:
        uses += [(f'the covariate "{n}"', (n,), outcome + treatment) for n in study.covariates]
        ends = [pair for pair in outcome if pair[0] != study.outcome.treated_at]
        uses.append(("the treatment", study.treatment_columns, ends))
    for role, names, barred in uses:
        for column, what in barred:
            if lineage.reveals(names, column):
                source = quoted(lineage.shared(names, column) or [column])
                raise InputError(
                    f"{role} depends on {source}, which gives away {what}. It may use only "
                    "what is known before treatment"
                )


def _criteria(study: Study) -> list[tuple[str, str]]:
    return [(criterion_role(place), text) for place, text in enumerate(study.include, 1)]


def criterion_role(place: int) -> str:
    return f"criterion {place} of who is included"


def _check_derived(derived: Mapping[str, str]) -> None:
    """Refuse a formula that cannot be read, or that uses a column which is derived after it."""
    later = [name_key(name) for name in derived]
    for name, formula in derived.items():
        role = f'the derived column "{name}"'
        if not later[0] or later.count(later[0]) > 1:
            raise InputError(f"{role} needs a name of its own")
        _check(formula, role)
        for node in parse(formula).walk():
            if node.kind == "column" and name_key(str(node.value)) in later:
                finding = (
                    f'"{node.value}" is not derived yet. A derived column has a new name, and uses '
                    "only the table's columns and those derived above it."
                )
                raise FormulaError(finding, formula, node.start, role)
        del later[0]


def _check(formula: str, role: str) -> None:
    try:
        checked(formula)
    except FormulaError as error:
        raise error.about(role) from None


def explain(fault: Mapping[str, Any], top: Collection[str]) -> str:
    """One of pydantic's faults, with its remedy. `top` are the keys of a study."""
    path = [part for part in fault["loc"] if isinstance(part, str)]
    is_further = path[:1] == ["also"] and len(path) > 1
    path = [f'also."{path[1]}"', *path[2:3]] if is_further else path[:2]
    key = f"{path[1]} under [{path[0]}]" if len(path) > 1 else "".join(path)
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
        return f"under [{path[0]}], {cause}" if is_further else cause
    if is_further and fault["type"] == "model_type":
        return 'also gives each further outcome a table, such as [also."Complication"]'
    if path[:1] == ["treatment"] and fault["type"] != "missing":
        return 'treatment should be a column, or a list such as ["a", "b"]'
    if path[:1] == ["guidelines"]:
        return f'{key} should be a list of lines, such as {{ if = "size <= 2", give = "Ablation" }}'
    if path[:1] == ["blank_means"] and path[-1] not in set(top) - {path[0]}:
        return 'blank_means gives text or a number by column, as in { second_diagnosis = "None" }'
    if path[:1] == ["levels"]:
        return 'levels gives each column a table, such as [levels.sex] with 0 = "Female"'
    if path[:1] in (["derived"], ["eligible"], ["labels"], ["blank_means"]):
        if path[-1] in top and len(path) > 1:
            return f"{key} belongs at the top of the file, before the first [table]"
        return f"{key} should be a name and text in quotes; a name with a dot needs quotes too"
    if fault["type"] == "missing":
        hint = ' (set it to "higher" or "lower")' if path[-1] == "better" else ""
        return f"the key {key} is missing{hint}"
    if fault["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        if len(path) > 1 and path[1] in top:
            return f"{key} belongs at the top of the file, before the first [table]"
        known = [*top, *StudyOutcome.model_fields]
        known += [option.name for option in fields(ReadOptions)]
        close = [k for k in difflib.get_close_matches(path[-1].lower(), known, 1) if k != path[-1]]
        return f"the key {key} is unknown" + (f" (did you mean {close[0]}?)" if close else "")
    if path == ["read", "missing"]:
        return "missing under [read] gives codes by column, as in missing = { age = [999] }"
    if fault["type"] == "tuple_type":
        return f'{key} should be a list, such as ["a", "b"]'
    return f"{key} is {fault['input']!r}, but {fault['msg'].removeprefix('Input ')}"
