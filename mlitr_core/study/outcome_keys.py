"""The `[outcome]` table of a study."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self, assert_never

from pydantic import BaseModel, ConfigDict, Field, model_validator

from mlitr_core.meanings.vocabulary import DAYS_IN
from mlitr_core.wording.grammar import quoted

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
_SURVIVAL_KEYS = {"horizon", "unit", "negative_times", "name"}
_SURVIVAL_KEYS |= {"landmark", "treated_at", "waiting_arm"}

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
    """

    model_config = KEYS_CONFIG

    kind: KindName
    column: str | None = None
    time: str | tuple[str, ...] | None = None
    last_contact: str | None = None
    start: str | None = None
    end: str | None = None
    event_date: str | tuple[str, ...] | None = None
    event: str | tuple[str, ...] | None = None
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
        if len(set(lengths.values()) - {0}) > 1 or (self.column and "event_values" in lengths):
            found = " and ".join(f"{key} has {n}" for key, n in lengths.items() if n)
            raise ValueError(f"each event needs one entry in every list, but {found}")
        for place, part in enumerate(() if self.column else self.parts, 1):
            if not (part.when or part.status if self.start else part.when and part.status):
                needs = "an event_date or an event" if self.start else "a time and an event"
                raise ValueError(f"event {place} of the outcome needs {needs} column")
            if part.status and not part.values:
                raise ValueError(f'event_values has no value for "{part.status}"')
        return self

    @model_validator(mode="after")
    def _check_landmark(self) -> Self:
        if self.treated_at is not None and self.landmark is None:
            raise ValueError("treated_at needs a landmark, the time by which treatment counts")
        if self.waiting_arm is not None and self.treated_at is None:
            raise ValueError("waiting_arm needs treated_at, the column that says who still waited")
        return self


def columns_named(keys: Mapping[str, Any]) -> dict[str, str]:
    """The columns that the keys of an outcome name. A list's second is under `time 2`."""
    return {
        f"{key} {place}" if place > 1 else key: name
        for key in COLUMN_KEYS
        for place, name in enumerate(listed(keys.get(key)), 1)
        if name
    }


def outcome_parts(keys: Mapping[str, Any]) -> tuple[Part, ...]:
    """The events that the keys of an outcome, which may be unfinished, describe."""
    whens = listed(keys.get("event_date") or keys.get("time"))
    statuses = listed(keys.get("event") or keys.get("column"))
    count, values = max(len(whens), len(statuses)), keys.get("event_values") or ()
    lists = values if _is_nested(values) else [values] * count
    return tuple(
        Part(when, status, tuple(own) if status else ())
        for when, status, own in zip(
            whens or [""] * count, statuses or [""] * count, lists, strict=True
        )
    )


def keys_of_parts(parts: Sequence[Part], dated: bool) -> dict[str, Any]:
    """The keys that state these events."""
    whens, statuses, values = zip(*parts, strict=True)
    return {
        "event_date" if dated else "time": whens if any(whens) else None,
        "event": statuses if any(statuses) else None,
        "event_values": values if any(statuses) else (),
    }


def listed(names: str | Sequence[str] | None) -> list[str]:
    """A key that names one column, several or none, as a list."""
    return [names] if isinstance(names, str) else list(names or ())


def _is_nested(values: Sequence[object]) -> bool:
    return bool(values) and isinstance(values[0], list | tuple)
