"""The study: which columns are the treatment, the outcome and the covariates."""

import difflib
import math
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

import tomli_w
from pydantic import BaseModel, Field, ValidationError, field_validator, model_validator

from mlitr_core.arguments import checks_arguments
from mlitr_core.errors import InputError
from mlitr_core.findings import CATALOGUE
from mlitr_core.reading.decoding import decode
from mlitr_core.reading.options import ReadOptions
from mlitr_core.reading.text import level_key, name_key
from mlitr_core.study.formulas.calls import checked, is_test
from mlitr_core.study.formulas.syntax import FormulaError, columns_in, parse
from mlitr_core.study.lineage import Lineage
from mlitr_core.study.outcome_keys import KEYS_CONFIG, StudyOutcome, outcome_tables
from mlitr_core.wording.grammar import as_text, quoted

COMBINED = " + "
"""What stands between the values of several treatment columns."""
MAX_FORMULAS = 200
MOST_FURTHER = 5
MOST_SUBGROUPS = 20
YES_NO = {"0": "No", "1": "Yes"}
_WIDTH = 100


class Line(BaseModel):
    """A line of a guideline. In a file, `condition` is called `if`; the last line has none."""

    model_config = KEYS_CONFIG | {"populate_by_name": True}

    condition: str | None = Field(default=None, validation_alias="if", serialization_alias="if")
    give: str


class Study(BaseModel):
    """Which columns are the treatment, the outcome and the covariates, and who is included.

    It takes the keys of a study file, with a dict for each of its tables:

        Study(
            treatment="arm",
            covariates=["age", "stage"],
            outcome={"kind": "continuous", "column": "score", "better": "higher"},
        )
    """

    model_config = KEYS_CONFIG

    id: str | None = None
    centre: str | None = None
    count: str | None = None
    treatment: str | tuple[str, ...]
    include: tuple[str, ...] = ()
    covariates: tuple[str, ...]
    categorical: tuple[str, ...] = ()
    log: tuple[str, ...] = ()
    missing: Literal["fill", "impute", "complete-cases"] = "fill"
    subgroups: tuple[str, ...] = Field(default=(), max_length=MOST_SUBGROUPS)
    blank_means: dict[str, str] = Field(default_factory=dict)
    min_propensity: float | None = Field(default=None, gt=0, lt=0.5)
    arms: dict[str, str] = Field(default_factory=dict)
    probabilities: dict[str, float] | None = None
    derived: dict[str, str] = Field(default_factory=dict)
    eligible: dict[str, str] = Field(default_factory=dict)
    guidelines: dict[str, tuple[Line, ...]] = Field(default_factory=dict)
    harmless: dict[str, str] = Field(default_factory=dict)
    labels: dict[str, str] = Field(default_factory=dict)
    levels: dict[str, dict[str, str]] = Field(default_factory=dict)
    outcome: StudyOutcome
    also: dict[str, StudyOutcome] = Field(default_factory=dict)
    worth: dict[str, float] = Field(default_factory=dict)
    read: ReadOptions = ReadOptions()

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            for fault in error.errors():
                if isinstance(cause := fault.get("ctx", {}).get("error"), FormulaError):
                    raise cause from None
            faults = dict.fromkeys(_explain(fault) for fault in error.errors())
            raise InputError(f"The study cannot be used: {'; '.join(faults)}.") from error

    def __repr__(self) -> str:
        """The call that makes it."""
        lines = (f"    {key}={_literal(own, key)},\n" for key, own in self.stated_keys().items())
        return f"Study(\n{''.join(lines)})"

    __str__ = __repr__

    @property
    def outcomes(self) -> tuple[StudyOutcome, ...]:
        """The main one, then the further ones."""
        return (self.outcome, *self.also.values())

    @property
    def outcome_columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(n for each in self.outcomes for n in each.columns.values()))

    @property
    def neutral_worth(self) -> dict[str, float]:
        """Each cause and further outcome, with what it counts for unless `worth` says."""
        return dict.fromkeys(self.outcome.cause_names, 1.0) | dict.fromkeys(self.also, 0.0)

    @property
    def full_worth(self) -> dict[str, float]:
        return self.neutral_worth | self.worth

    @property
    def weighed_worth(self) -> dict[str, float]:
        """Only what is not neutral."""
        return {n: w for n, w in self.full_worth.items() if w != self.neutral_worth[n]}

    @property
    def is_weighed(self) -> bool:
        """Whether rules are judged by more than the main outcome."""
        return bool(self.weighed_worth)

    @property
    def is_judged_by_time(self) -> bool:
        """Whether rules are judged by a censored time, and nothing else."""
        return self.outcome.horizon is not None and not self.is_weighed

    def with_worth(self, worth: Mapping[str, float]) -> "Study":
        """With these changes to what things are worth, checked afresh."""
        neutral, wanted = self.neutral_worth, self.worth | dict(worth)
        stated = {name: value for name, value in wanted.items() if value != neutral.get(name)}
        return make_study(self.stated_keys() | {"worth": stated})

    @property
    def treatment_columns(self) -> tuple[str, ...]:
        return (self.treatment,) if isinstance(self.treatment, str) else self.treatment

    @property
    def treatment_name(self) -> str:
        return COMBINED.join(self.treatment_columns)

    @property
    def lineage(self) -> Lineage:
        return Lineage(self.derived)

    @property
    def selecting(self) -> tuple[str, ...]:
        """The columns that the criteria of who is included name."""
        return tuple(name for criterion in self.include for name in columns_in(criterion))

    @property
    def steering(self) -> tuple[str, ...]:
        """The columns that eligibility and the guidelines name."""
        return tuple(dict.fromkeys(n for _, text in self._steering() for n in columns_in(text)))

    @property
    def grouping(self) -> tuple[str, ...]:
        """The columns that the subgroups may name: only a table tells a name from a formula."""
        names = list(self.subgroups)
        for formula in self.subgroups:
            with suppress(FormulaError):
                names += columns_in(formula)
        return tuple(names)

    @property
    def named_columns(self) -> tuple[str, ...]:
        """The columns, raw or derived, that have a role in the analysis. The ID has none."""
        named = [*self.treatment_columns, *self.covariates, *self.outcome_columns]
        return (*named, *self.selecting, *self.steering)

    @property
    def raw_columns(self) -> tuple[str, ...]:
        """The table's own columns behind those."""
        return self.lineage.raw(self.named_columns)

    def label(self, column: str) -> str:
        """What to call a column. Two columns never get one label."""
        label = _under(self.labels, column, name_key, "").strip()
        others = (self.labels.get(name, name) for name in {*self.labels, *self.covariates})
        return f"{label} ({column})" if list(others).count(label) > 1 else label or column

    def codes(self, column: str) -> dict[str, str]:
        """The labels of a column's codes. A derived test has No and Yes unless it has others."""
        formula = _under(self.derived, column, name_key, "")
        default = YES_NO if formula and is_test(parse(formula)) else {}
        return default | _under(self.levels, column, name_key, {})

    def shown(self, column: str, value: object) -> str:
        """What to call a value of a column. Two values never get one label."""
        codes, text = self.codes(column), as_text(value)
        label = _under(codes, text, level_key, "").strip()
        return f"{label} ({text})" if list(codes.values()).count(label) > 1 else label or text

    @field_validator("harmless")
    @classmethod
    def _with_reasons(cls, reasons: dict[str, str]) -> dict[str, str]:
        for key, reason in reasons.items():
            if key.partition(":")[0] not in CATALOGUE:
                raise ValueError(f'harmless names "{key}", which is no finding; use its code')
            if not reason.strip():
                raise ValueError("a finding is harmless only for a reason; give one")
        return reasons

    @field_validator("treatment", mode="before")
    @classmethod
    def _one_or_several(cls, names: Any) -> Any:
        if not isinstance(names, list | tuple):
            return names
        if not names or len(set(map(str, names))) < len(names):
            raise ValueError("treatment must name a column, or list several once each")
        return names[0] if len(names) == 1 else names

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        if not self.covariates:
            raise ValueError("there are no covariates; choose at least one")
        if twice := {name for name in self.covariates if self.covariates.count(name) > 1}:
            raise ValueError(f"covariates lists {quoted(sorted(twice))} twice; list each once")
        for key, names in (("categorical", self.categorical), ("log", self.log)):
            if strays := [name for name in names if name not in self.covariates]:
                raise ValueError(f"{key} lists {quoted(strays)}, which must be in covariates too")
        if both := [name for name in self.log if name in self.categorical]:
            raise ValueError(f"{quoted(both)} cannot be both categorical and log; choose one")
        roles = {
            column: f'part of the outcome "{name}"'
            for name, spec in self.also.items()
            for column in spec.columns.values()
        } | dict.fromkeys(self.outcome.columns.values(), "part of the outcome")
        if both := [name for name in self.treatment_columns if name in roles]:
            raise ValueError(f"{quoted(both)} cannot be both the treatment and the outcome")
        roles |= dict.fromkeys(self.treatment_columns, "the treatment")
        roles[self.id or ""] = "the patient ID"
        if self.centre in roles:
            raise ValueError(f'"{self.centre}" is {roles[self.centre]}, so it is not the centre')
        for name in self.covariates:
            if name in roles:
                raise ValueError(f'"{name}" is {roles[name]}; take it out of the covariates')
        if blank := [value for value, name in self.arms.items() if not name.strip()]:
            raise ValueError(f"the arm {quoted(blank)} has an empty name; give it one")
        if self.probabilities is not None:
            shares = self.probabilities.values()
            if not math.isclose(sum(shares), 1, abs_tol=0.021) or min(shares) <= 0:
                raise ValueError(
                    f"the probabilities add up to {sum(shares):g}; "
                    "give each arm a positive one, adding up to 1"
                )
        return self

    @model_validator(mode="after")
    def _check_rows(self) -> Self:
        derived = set(map(name_key, self.derived))
        for name, answer in self.blank_means.items():
            if not answer.strip():
                raise ValueError(f'say what a blank in "{name}" means, such as "None" or 0')
            if name_key(name) in derived:
                raise ValueError(
                    f'"{name}" is derived; say what a blank means in the columns that it uses'
                )
        if self.count is None:
            return self
        if self.id or self.read.one_row_per:
            raise ValueError(
                f'a row stands for as many patients as "{self.count}" says, so it has no patient '
                "ID and cannot be joined to another; take out id and one_row_per"
            )
        formulas = (name for formula in self.derived.values() for name in columns_in(formula))
        used = [*self.named_columns, *formulas, *self.derived, self.centre or ""]
        if name_key(self.count) in map(name_key, used):
            raise ValueError(
                f'"{self.count}" counts the patients in each row, so it must be a column of the '
                "table with no other role; take it out of the covariates, formulas and outcome"
            )
        return self

    @model_validator(mode="after")
    def _check_further(self) -> Self:
        if len(self.also) > MOST_FURTHER:
            raise ValueError(f"a study may have {MOST_FURTHER} further outcomes; take some out")
        for name, spec in self.also.items():
            if not name.strip() or name in self.outcome.causes:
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
        if strays := [name for name in self.worth if name not in self.neutral_worth]:
            raise ValueError(
                f"worth names {quoted(strays)}, but the causes and further outcomes are "
                f"{quoted(self.neutral_worth, 10) or 'none'}; use those names"
            )
        if negative := [name for name, value in self.worth.items() if value < 0]:
            raise ValueError(
                f"the worth of {quoted(negative)} is below zero; give its size, since the outcome "
                "says which way is better"
            )
        return self

    @model_validator(mode="after")
    def _check_formulas(self) -> Self:
        lists = (self.include, self.derived, self.eligible, *self.guidelines.values())
        if sum(map(len, lists)) > MAX_FORMULAS:
            raise ValueError(f"a study may have {MAX_FORMULAS} formulas; keep those it needs")
        for name, lines in self.guidelines.items():
            last = [line.condition is None for line in lines]
            if not name.strip() or last != [False] * (len(lines) - 1) + [True]:
                raise ValueError(
                    f'the guideline "{name}" needs a name, an "if" on each line but the last, and '
                    'a last line for everyone else, such as { give = "Resection" }'
                )
        check_derived(self.derived)
        for role, formula in (*self._criteria(), *self._steering()):
            _check(formula, role)
        self.check_lineage(self.lineage)
        return self

    def check_lineage(self, lineage: Lineage) -> None:
        """Refuse whatever must be known before treatment, and is computed from what is not."""
        outcome = [(name, "part of the outcome") for name in self.later_columns]
        treatment = [(name, "the treatment") for name in self.treatment_columns]
        uses = [(role, columns_in(text), outcome) for role, text in self._criteria()]
        uses += [(role, columns_in(text), outcome + treatment) for role, text in self._steering()]
        if self.derived:
            uses += [(f'the covariate "{n}"', (n,), outcome + treatment) for n in self.covariates]
            ends = [pair for pair in outcome if pair[0] != self.outcome.treated_at]
            uses.append(("the treatment", self.treatment_columns, ends))
        for role, names, barred in uses:
            for column, what in barred:
                if lineage.reveals(names, column):
                    source = quoted(lineage.shared(names, column) or [column])
                    raise InputError(
                        f"{role} depends on {source}, which gives away {what}. It may use only "
                        "what is known before treatment"
                    )

    @property
    def later_columns(self) -> tuple[str, ...]:
        """The outcomes' columns, but for the start of follow-up, which is known beforehand."""
        named = (pair for each in self.outcomes for pair in each.columns.items())
        return tuple(dict.fromkeys(name for key, name in named if key != "start"))

    def _criteria(self) -> Iterator[tuple[str, str]]:
        for place, criterion in enumerate(self.include, 1):
            yield criterion_role(place), criterion

    def _steering(self) -> Iterator[tuple[str, str]]:
        for arm, formula in self.eligible.items():
            yield f'the criterion for "{arm}"', formula
        for name, lines in self.guidelines.items():
            for line in lines[:-1]:
                yield f'the guideline "{name}"', line.condition or ""

    def stated_keys(self) -> dict[str, Any]:
        """The keys of the study file, without those that have their default."""
        keys = self.model_dump(mode="json", exclude_defaults=True, exclude_none=True, by_alias=True)
        if read := {key: value for key, value in keys.pop("read", {}).items() if value}:
            keys["read"] = read
        for table in (*outcome_tables(keys), keys.get("worth", {})):
            whole = (key for key, n in table.items() if isinstance(n, float) and n.is_integer())
            table |= {key: int(table[key]) for key in whole}
        return keys

    def to_toml(self) -> str:
        return tomli_w.dumps(self.stated_keys())


StudyLike: TypeAlias = Study | Mapping[str, Any] | str | Path
"""A study, its keys, or the path of its file."""


def criterion_role(place: int) -> str:
    return f"criterion {place} of who is included"


def check_derived(derived: Mapping[str, str]) -> None:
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


def _under(table: Mapping[str, Any], name: str, key: Callable[[str], str], default: Any) -> Any:
    """The entry for `name`, or for another spelling of it."""
    if name in table:
        return table[name]
    return next((entry for each, entry in table.items() if key(each) == key(name)), default)


def make_study(keys: Mapping[str, Any]) -> Study:
    """A study from its keys, or an `InputError` that says which of them are wrong."""
    return Study(**{str(key): value for key, value in keys.items()})


def parse_study(text: str | bytes) -> Study:
    """A study from the contents of a study file."""
    if isinstance(text, bytes):
        text = decode(text).text
    try:
        lines = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        return make_study(tomllib.loads(lines))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"The study file is not valid TOML: {error}. Text needs straight double quotes, "
            'as in treatment = "arm", and so does an [arms] value with a space or a dot in it.'
        ) from error


@checks_arguments
def load_study(path: str | Path) -> Study:
    """Read a study file."""
    try:
        return parse_study(Path(path).read_bytes())
    except OSError as error:
        raise InputError(
            f"The study file {path} cannot be opened: {error.strerror}. Check the path."
        ) from error


def as_study(given: StudyLike) -> Study:
    if isinstance(given, Study):
        return given
    return make_study(given) if isinstance(given, Mapping) else load_study(given)


def _literal(value: Any, key: str) -> str:
    """As Python, on one line if that fits, and otherwise an item to a line."""
    if len(f"    {key}={value!r},") <= _WIDTH or not isinstance(value, dict | list):
        return repr(value)
    if isinstance(value, list):
        return "\n    ".join(["[", *(f"    {item!r}," for item in value), "]"])
    return "\n    ".join(["{", *(f"    {k!r}: {item!r}," for k, item in value.items()), "}"])


def _explain(fault: Mapping[str, Any]) -> str:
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
    if path[:1] == ["blank_means"] and path[-1] not in set(Study.model_fields) - {path[0]}:
        return 'blank_means gives text or a number by column, as in { second_diagnosis = "None" }'
    if path[:1] == ["levels"]:
        return 'levels gives each column a table, such as [levels.sex] with 0 = "Female"'
    if path[:1] in (["derived"], ["eligible"], ["labels"], ["blank_means"]):
        if path[-1] in Study.model_fields and len(path) > 1:
            return f"{key} belongs at the top of the file, before the first [table]"
        return f"{key} should be a name and text in quotes; a name with a dot needs quotes too"
    if fault["type"] == "missing":
        hint = ' (set it to "higher" or "lower")' if path[-1] == "better" else ""
        return f"the key {key} is missing{hint}"
    if fault["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        if len(path) > 1 and path[1] in Study.model_fields:
            return f"{key} belongs at the top of the file, before the first [table]"
        known = [*Study.model_fields, *StudyOutcome.model_fields]
        known += [option.name for option in fields(ReadOptions)]
        close = [k for k in difflib.get_close_matches(path[-1].lower(), known, 1) if k != path[-1]]
        return f"the key {key} is unknown" + (f" (did you mean {close[0]}?)" if close else "")
    if path == ["read", "missing"]:
        return "missing under [read] gives codes by column, as in missing = { age = [999] }"
    if fault["type"] == "tuple_type":
        return f'{key} should be a list, such as ["a", "b"]'
    return f"{key} is {fault['input']!r}, but {fault['msg'].removeprefix('Input ')}"
