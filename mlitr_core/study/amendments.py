"""Changing a study so that a column's codes are missing or its values are in one unit, and
seeing whether its formulas do that already."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

from mlitr_core.findings import (
    Remedy,
)
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.reading.text import name_key
from mlitr_core.study.definition import COMBINED, Study
from mlitr_core.study.formulas.calls import function_of
from mlitr_core.study.formulas.syntax import Node, parse
from mlitr_core.study.formulas.writing import write_column
from mlitr_core.study.outcome_keys import (
    COLUMN_KEYS,
    Part,
    StudyOutcome,
    keys_of_causes,
    keys_of_parts,
    listed,
    outcome_parts,
    outcome_tables,
)
from mlitr_core.study.remedies import remedy

Keys = dict[str, Any]


def as_missing(columns: Columns, study: Study, column: Column, cells: Sequence[str]) -> Keys:
    """The `cells` also leave the arms and the values that mean the event."""
    keys, gone = study.stated_keys(), column.equals(cells)
    missing = {columns.table.find(name): codes for name, codes in columns.options.missing.items()}
    missing[column.name] = (*missing.get(column.name, ()), *cells)
    keys["read"] = keys.get("read", {}) | {"missing": missing}

    def stays(value: object) -> bool:
        return not gone[column.equals([value])].any()

    treatment = [*map(columns.table.find, study.treatment_columns)]
    if column.name in treatment:
        place, splits = treatment.index(column.name), len(treatment) - 1
        keys["arms"] = {
            value: arm
            for value, arm in study.arms.items()
            if stays(value.split(COMBINED, splits)[place])
        }

    def without_codes(part: Part) -> Part:
        is_own = part.status and columns.table.find(part.status) == column.name
        return part._replace(values=tuple(filter(stays, part.values))) if is_own else part

    return keys | with_parts(study, without_codes)


def with_parts(study: Study, change: Callable[[Part], Part]) -> Keys:
    """The keys of the outcomes, with a `change` made to each of their events. A cause that is left
    with no value goes, and its worth with it."""

    def changed(spec: StudyOutcome, keys: Keys) -> Keys:
        parts, is_dated = list(map(change, spec.cause_parts)), bool(spec.start)
        if parts == list(spec.cause_parts):
            return keys
        if spec.column:
            return keys | {"event_values": parts[0].values}
        if not spec.causes:
            return keys | keys_of_parts(parts, is_dated)
        causes = [
            (n, p) for n, p in zip(spec.causes, parts, strict=True) if p.values or not p.status
        ]
        keys = keys | keys_of_causes(causes or [("", parts[0])], is_dated)
        if len(set(keys["causes"])) > 1:
            return keys
        return keys | keys_of_parts(outcome_parts(keys), is_dated) | {"causes": ()}

    keys = study.stated_keys()
    outcome = changed(study.outcome, keys["outcome"])
    also = {name: changed(spec, keys["also"][name]) for name, spec in study.also.items()}
    worth = {n: w for n, w in study.worth.items() if n in (*outcome.get("causes", ()), *also)}
    return {"outcome": outcome, "also": also, "worth": worth}


def with_part(study: Study, part: Part, **fields: Any) -> Keys:
    """The same, with other `fields` for the events that are read from the columns of `part`."""
    return with_parts(study, lambda own: own._replace(**fields) if own[:2] == part[:2] else own)


def in_one_unit(columns: Columns, study: Study, column: Column, formula: str) -> Keys:
    """A new column, which is `formula`, takes the place of `column` wherever that is used."""
    keys, new = study.stated_keys(), free_name(columns, f"{column.name}_rescaled")

    def renamed(name: str) -> str:
        return new if columns.table.find(name) == column.name else name

    def rewritten(text: str) -> str:
        names = (node for node in parse(text).walk() if node.kind == "column")
        for node in sorted(names, key=lambda node: -node.start):
            if renamed(str(node.value)) == new:
                text = text[: node.start] + write_column(new) + text[node.end :]
        return text

    for key in ("covariates", "log"):
        keys[key] = [
            name if name in study.categorical else renamed(name) for name in keys.get(key, ())
        ]
    for own in outcome_tables(keys):
        for key in set(COLUMN_KEYS) & set(own):
            names = [name and renamed(name) for name in listed(own[key])]
            own[key] = names if len(names) > 1 else names[0]
    for lines in keys.get("guidelines", {}).values():
        for line in lines[:-1]:
            line["if"] = rewritten(line["if"])
    return keys | {
        "include": [rewritten(text) for text in study.include],
        "subgroups": [
            renamed(each) if columns.table.find(each) else rewritten(each)
            for each in study.subgroups
        ],
        "derived": {new: formula} | {name: rewritten(f) for name, f in study.derived.items()},
        "eligible": {arm: rewritten(text) for arm, text in study.eligible.items()},
        "labels": study.labels | {new: f"{study.label(column.name)}, rescaled"},
    }


def without_covariate(study: Study, *names: str | None) -> Keys:
    """Only the keys that list covariates, each less the `names`."""
    keys = ("covariates", "categorical", "log")
    return {
        key: tuple(other for other in getattr(study, key) if other not in names) for key in keys
    }


def free_name(columns: Columns, name: str) -> str:
    """`name`, with a number if a column has it already."""
    taken = set(map(name_key, columns.table.columns))
    names = (f"{name}_{number}" if number > 1 else name for number in count(1))
    return next(each for each in names if name_key(each) not in taken)


def converts(study: Study, name: str) -> bool:
    """Whether a formula keeps some of a column's values as they are, and changes the others."""
    return any(
        function_of(node) == "where" and any(_is_column(part, name) for part in node.parts[1:])
        for node in _nodes_using(study, name)
    )


def answered_codes(study: Study, name: str) -> set[float]:
    """The values that a formula picks out of a column, as `size == 999` does."""
    return {
        -float(each.parts[0].value) if each.kind == "minus" else float(each.value)
        for node in _nodes_using(study, name)
        if node.kind == "in" or {"==", "!="} & set(node.words)
        for each in node.parts
        if (each.parts[0] if each.kind == "minus" else each).kind == "number"
    }


def _nodes_using(study: Study, name: str) -> Iterator[Node]:
    """The parts of the derived columns' formulas that act directly on the column `name`."""
    for formula in study.derived.values():
        for node in parse(formula).walk():
            if any(_is_column(part, name) for part in node.parts):
                yield node


def _is_column(node: Node, name: str) -> bool:
    return node.kind == "column" and name_key(str(node.value)) == name_key(name)


def recoded(study: Study, column: Column, changes: Mapping[str, str]) -> Study:
    recode = study.read.recode | {
        column.name: {**study.read.recode.get(column.name, {}), **changes}
    }
    return study.model_copy(update={"read": replace(study.read, recode=recode)})


def joining(study: Study, key: str) -> Remedy:
    read = replace(study.read, one_row_per=key)
    return Remedy("Join each patient's rows", study.model_copy(update={"read": read}))


def leave_out(study: Study, name: str) -> list[Remedy]:
    keys = study.stated_keys() | without_covariate(study, name)
    return remedy(f"Leave {study.label(name)} out", keys)
