"""The study: which columns are the treatment, the outcome and the covariates."""

import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Never, Self, TypeAlias

import tomli_w
from pydantic import (
    BaseModel,
    Field,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from mlitr_core.arguments import checks_arguments
from mlitr_core.errors import InputError
from mlitr_core.findings import CATALOGUE
from mlitr_core.reading.decoding import decode
from mlitr_core.reading.options import ReadOptions
from mlitr_core.reading.text import level_key, name_key
from mlitr_core.study.formulas.calls import is_test
from mlitr_core.study.formulas.syntax import FormulaError, columns_in, parse
from mlitr_core.study.lineage import Lineage
from mlitr_core.study.outcome_keys import KEYS_CONFIG, StudyOutcome, outcome_tables
from mlitr_core.study.refusals import check_study, explain
from mlitr_core.wording.grammar import as_text

COMBINED = " + "
"""What stands between the values of several treatment columns."""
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

    def __init__(self, /, *unnamed: Never, **keys: Any) -> None:
        if unnamed:
            raise InputError("Study takes keys by name. Use Study(**keys), or load_study(path).")
        try:
            super().__init__(**_plain(keys))
        except ValidationError as error:
            for fault in error.errors():
                if isinstance(cause := fault.get("ctx", {}).get("error"), FormulaError):
                    raise cause from None
            faults = dict.fromkeys(explain(fault, Study.model_fields) for fault in error.errors())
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
        names = (name for _, text in self.steering_formulas() for name in columns_in(text))
        return tuple(dict.fromkeys(names))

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
        if isinstance(names, str | bytes | Mapping) or not isinstance(names, Iterable):
            return names
        if not (names := list(names)) or len(set(map(str, names))) < len(names):
            raise ValueError("treatment must name a column, or list several once each")
        return names[0] if len(names) == 1 else names

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_study(self)
        return self

    @property
    def later_columns(self) -> tuple[str, ...]:
        """The outcomes' columns, but for the start of follow-up, which is known beforehand."""
        named = (pair for each in self.outcomes for pair in each.columns.items())
        return tuple(dict.fromkeys(name for key, name in named if key != "start"))

    def steering_formulas(self) -> Iterator[tuple[str, str]]:
        """Those of eligibility and of the guidelines, each after what a message calls it."""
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


def _under(table: Mapping[str, Any], name: str, key: Callable[[str], str], default: Any) -> Any:
    """The entry for `name`, or for another spelling of it."""
    if name in table:
        return table[name]
    wanted = table and key(name)
    return next((entry for each, entry in table.items() if key(each) == wanted), default)


def make_study(keys: Mapping[str, Any]) -> Study:
    """A study from its keys, or an `InputError` that says which of them are wrong."""
    return Study(**{str(key): value for key, value in keys.items()})


def read_options(keys: Mapping[str, Any]) -> ReadOptions:
    """Likewise for the keys of its `[read]` table alone."""
    try:
        return TypeAdapter(ReadOptions).validate_python(_plain(keys))
    except ValidationError as error:
        faults = (explain({**each, "loc": ("read", *each["loc"])}, ()) for each in error.errors())
        raise InputError(f"`options` cannot be used: {'; '.join(faults)}.") from error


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


def _plain(value: Any) -> Any:
    """Without numpy's and pandas' types, in which a data frame's names and values come."""
    if isinstance(value, Mapping):
        return {k.item() if hasattr(k, "item") else k: _plain(own) for k, own in value.items()}
    if isinstance(value, set):
        value = sorted(value, key=str)
    value = value.tolist() if hasattr(value, "tolist") else value
    return [*map(_plain, value)] if isinstance(value, list | tuple) else value


def _literal(value: Any, key: str) -> str:
    """As Python, on one line if that fits, and otherwise an item to a line."""
    if len(f"    {key}={value!r},") <= _WIDTH or not isinstance(value, dict | list):
        return repr(value)
    if isinstance(value, list):
        return "\n    ".join(["[", *(f"    {item!r}," for item in value), "]"])
    return "\n    ".join(["{", *(f"    {k!r}: {item!r}," for k, item in value.items()), "}"])
