"""The `[outcome]` table of a study. Each further outcome has the same keys."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self, assert_never

from pydantic import BaseModel, ConfigDict, Field, model_validator

from mlitr_core.meanings.vocabulary import DAYS_IN
from mlitr_core.reading.text import level_key
from mlitr_core.wording.grammar import as_text, quoted

COLUMN_KEYS = (
    "column",
    "time",
    "last_contact",
    "start",
    "end",
    "event_date",
    "event",
    "treated_at",
)

KEYS_CONFIG = ConfigDict(
    frozen=True, extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False
)
_SURVIVAL_KEYS = {"horizon", "unit", "negative_times", "name", "causes"}
_SURVIVAL_KEYS |= {"landmark", "treated_at", "waiting_arm"}

MOST_CAUSES = 5

KindName = Literal["continuous", "binary", "survival"]
Value = str | int | float | bool


class Part(NamedTuple):
    """One of the events that end a patient's time: the column with its time or date, its status
    column, and the values of that which mean the event. A column that it lacks is ""."""

    when: str
    status: str
    values: tuple[Value, ...]


class StudyOutcome(BaseModel):
    """The `[outcome]` table. `kind` decides which of the other keys apply.

    A composite has lists for `time`, `event_date` and `event`; `parts` reads either form.
    `causes` names each entry of those lists, or each list of one status's `event_values`. Entries
    of one name are one cause.
    """

    model_config = KEYS_CONFIG
    is_weighed: ClassVar[bool] = False

    kind: KindName
    column: str | None = None
    time: str | tuple[str, ...] | None = None
    last_contact: str | None = None
    start: str | None = None
    end: str | None = None
    event_date: str | tuple[str, ...] | None = None
    event: str | tuple[str, ...] | None = None
    causes: tuple[str, ...] = ()
    event_values: tuple[Value, ...] | tuple[tuple[Value, ...], ...] = ()
    horizon: float | None = Field(default=None, gt=0)
    unit: str = ""
    better: Literal["higher", "lower"]
    negative_times: Literal["refuse", "exclude"] = "refuse"
    name: str = ""
    landmark: float | None = Field(default=None, gt=0)
    treated_at: str | None = None
    waiting_arm: str | None = None

    @property
    def columns(self) -> dict[str, str]:
        """The columns that make up the outcome, by their key."""
        return columns_named(dict(self))

    @property
    def parts(self) -> tuple[Part, ...]:
        """The events, of which the first to happen counts. There is one unless it is composite."""
        return outcome_parts(dict(self))

    @property
    def cause_parts(self) -> tuple[Part, ...]:
        """One for each entry of `causes`. Several may be values of one status."""
        return stated_parts(dict(self))

    @property
    def cause_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.causes))

    def in_unit_of(self, other: "StudyOutcome") -> float:
        """One of its units of time in the other's; 1 unless both are known."""
        known = self.unit in DAYS_IN and other.unit in DAYS_IN
        return DAYS_IN[self.unit] / DAYS_IN[other.unit] if known else 1.0

    @property
    def weighed(self) -> "StudyOutcome":
        return WeighedOutcome.model_construct(self.model_fields_set, **dict(self))

    @property
    def unweighed(self) -> "StudyOutcome":
        """For words on the outcome itself, such as its horizon, whatever is weighed in."""
        return StudyOutcome.model_construct(self.model_fields_set, **dict(self))

    def changed(self, **keys: Any) -> Self:
        """This outcome with other values for some keys, checked afresh."""
        return self.model_validate(self.model_dump(exclude_defaults=True) | keys)

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        keys = dict(keys)
        if isinstance(keys.get("event_values"), str | int | float):
            keys["event_values"] = [keys["event_values"]]
        for key in ("time", "event_date", "event"):
            names = keys.get(key)
            if isinstance(names, list | tuple) and len(names) < 2:
                keys[key] = names[0] if names else None
        values = keys.get("event_values")
        if isinstance(values, list | tuple):
            lists = [isinstance(value, list | tuple) for value in values]
            if any(lists) and not all(lists):
                raise ValueError(
                    "event_values mixes values and lists; give each status column a list, "
                    'as in [[1], ["Dead"]]'
                )
            if lists == [True]:
                keys["event_values"] = values[0]
        if keys.get("kind") == "survival":
            keys.setdefault("better", "higher")
            if keys.get("start") and not keys.get("unit"):
                keys["unit"] = "days"
        return keys

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        needed, optional = self._allowed_keys()
        given = set(self.model_dump(exclude_defaults=True)) - {"kind", "better"}
        if absent := needed - given:
            raise ValueError(f"this {self.kind} outcome also needs {quoted(sorted(absent))}")
        if extra := given - needed - optional:
            raise ValueError(f"this {self.kind} outcome has no use for {quoted(sorted(extra))}")
        return self

    def _allowed_keys(self) -> tuple[set[str], set[str]]:
        """Those that this kind needs, and those that it may have."""
        match self.kind:
            case "continuous":
                return {"column"}, {"unit"}
            case "binary":
                return {"column", "event_values"}, {"unit", "name"}
            case "survival":
                if self.start is None and self.end is None:
                    needed = {"time", "event", "event_values", "horizon"}
                    return needed, _SURVIVAL_KEYS | {"last_contact"}
                if self.unit not in DAYS_IN:
                    raise ValueError(f"with dates, unit must be one of {quoted(DAYS_IN)}")
                status = {"event", "event_values"} if self.event else {"event_date"}
                return {"start", "end", "horizon"} | status, _SURVIVAL_KEYS | {"event_date"}
        assert_never(self.kind)

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        when = "event_date" if self.start else "time"
        lengths = {key: len(listed(getattr(self, key))) for key in (when, "event")}
        if _is_nested(self.event_values):
            lengths["event_values"] = len(self.event_values)
        if self.causes:  # one time, or one status, may serve them all
            lengths = {key: n for key, n in lengths.items() if n > 1} or {"event_values": 1}
            lengths["causes"] = len(self.causes)
        if len(set(lengths.values()) - {0}) > 1 or (self.column and "event_values" in lengths):
            found = " and ".join(f"{key} has {n}" for key, n in lengths.items() if n)
            raise ValueError(f"each event needs one entry in every list, but {found}")
        for place, part in enumerate(() if self.column else self.cause_parts, 1):
            if not (part.when or part.status if self.start else part.when and part.status):
                needs = "an event_date or an event" if self.start else "a time and an event"
                raise ValueError(f"event {place} of the outcome needs {needs} column")
            if part.status and not part.values:
                raise ValueError(f'event_values has no value for "{part.status}"')
        return self

    @model_validator(mode="after")
    def _check_causes(self) -> Self:
        if not self.causes:
            return self
        if not 2 <= len(self.cause_names) <= MOST_CAUSES or not all(map(str.strip, self.causes)):
            raise ValueError(
                f"causes must name from 2 to {MOST_CAUSES} different causes; give rare ones the "
                "same name, or take the key out"
            )
        seen: dict[tuple[str, str, str], str] = {}
        for name, part in zip(self.causes, self.cause_parts, strict=True):
            for value in map(as_text, part.values or [part.when]):
                if (other := seen.setdefault((*part[:2], level_key(value)), name)) != name:
                    raise ValueError(f'"{value}" is under both "{other}" and "{name}"; keep one')
        return self

    @model_validator(mode="after")
    def _check_landmark(self) -> Self:
        if self.treated_at is not None and self.landmark is None:
            raise ValueError("treated_at needs a landmark, the time by which treatment counts")
        if self.waiting_arm is not None and self.treated_at is None:
            raise ValueError("waiting_arm needs treated_at, the column that says who still waited")
        return self


class WeighedOutcome(StudyOutcome):
    """An outcome whose means have the study's `worth` weighed in, and are called "net"."""

    is_weighed: ClassVar[bool] = True


def outcome_tables(study: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Among the keys of a study, those of the main outcome and then of each further one."""
    return [study["outcome"], *study.get("also", {}).values()]


def outcome_columns(study: Mapping[str, Any]) -> list[str]:
    """The columns of all the outcomes among the keys of a study, which may be unfinished."""
    return [name for own in outcome_tables(study) for name in columns_named(own).values()]


def columns_named(keys: Mapping[str, Any]) -> dict[str, str]:
    """The columns that the keys of an outcome name. A list's second is under `time 2`."""
    return {
        f"{key} {place}" if place > 1 else key: name
        for key in COLUMN_KEYS
        for place, name in enumerate(listed(keys.get(key)), 1)
        if name
    }


def stated_parts(keys: Mapping[str, Any]) -> tuple[Part, ...]:
    """The events that the keys of an outcome, which may be unfinished, list."""
    whens = listed(keys.get("event_date") or keys.get("time")) or [""]
    statuses = listed(keys.get("event") or keys.get("column")) or [""]
    if whens == statuses == [""]:
        return ()
    values = keys.get("event_values") or ()
    lists = values if _is_nested(values) else [values]
    count = max(map(len, (whens, statuses, lists)))
    entries = (each * count if len(each) == 1 else each for each in (whens, statuses, lists))
    return tuple(
        Part(when, status, tuple(own) if status else ())
        for when, status, own in zip(*entries, strict=True)
    )


def outcome_parts(keys: Mapping[str, Any]) -> tuple[Part, ...]:
    """The same, with the causes that one status tells apart as one event."""
    if not keys.get("causes"):
        return stated_parts(keys)
    values: dict[tuple[str, str], tuple[Value, ...]] = {}
    for when, status, own in stated_parts(keys):
        values[when, status] = values.get((when, status), ()) + own
    return tuple(Part(*columns, own) for columns, own in values.items())


def keys_of_causes(causes: Sequence[tuple[str, Part]], dated: bool) -> dict[str, Any]:
    """The keys that state these named events. A column that they all share is given once."""
    names, parts = zip(*causes, strict=True)
    keys = keys_of_parts(parts, dated) | {"causes": names}
    shared = (key for key in ("time", "event_date", "event") if len(set(keys.get(key) or ())) == 1)
    return keys | {key: keys[key][0] for key in shared}


def keys_of_parts(parts: Sequence[Part], dated: bool) -> dict[str, Any]:
    """The keys that state these events."""
    whens, statuses, values = zip(*parts, strict=True)
    return {
        "event_date" if dated else "time": whens if any(whens) else None,
        "event": statuses if any(statuses) else None,
        "event_values": values if any(statuses) else (),
    }


def as_written(values: Sequence[Value]) -> tuple[Value, ...]:
    """Whole numbers as a study file has them, without quotes."""
    texts = zip(values, map(as_text, values), strict=True)
    return tuple(int(t) if t.isascii() and t.removeprefix("-").isdigit() else v for v, t in texts)


def listed(names: str | Sequence[str] | None) -> list[str]:
    """A key that names one column, several or none, as a list."""
    return [names] if isinstance(names, str) else list(names or ())


def _is_nested(values: Sequence[object]) -> bool:
    return bool(values) and isinstance(values[0], list | tuple)
