"""How two versions of a study's keys differ, and how two sets of changes go together."""

import json

from mlitr_core.study.outcome_keys import COLUMN_KEYS
from pages.parts.study.fields import Keys

_EVENT = ("kind", "event_values", *(key for key in COLUMN_KEYS if key != "treated_at"))
TOPICS = {
    "who is in": ("include", "min_propensity", "outcome.negative_times"),
    "the new columns": ("derived",),
    "the treatments": ("treatment", "arms"),
    "the outcome": tuple(f"outcome.{key}" for key in _EVENT),
    "the unit": ("outcome.unit",),
    "the horizon": ("outcome.horizon",),
    "the event's name": ("outcome.name",),
    "the landmark": ("outcome.landmark",),
    "the wait for treatment": ("outcome.treated_at", "outcome.waiting_arm"),
    "which is better": ("outcome.better",),
    "the patient ID": ("id",),
    "the centre": ("centre",),
    "the covariates": ("covariates",),
    "the coded numbers": ("categorical",),
    "the logarithms": ("log",),
    "the handling of missing values": ("missing",),
    "the probabilities": ("probabilities",),
    "who may have what": ("eligible",),
    "the guidelines": ("guidelines",),
    "the labels": ("labels", "levels"),
    "how the file is read": ("read",),
}
_BY_ENTRY = ("derived", "eligible", "guidelines", "labels", "levels", "read")
_TOGETHER = (("treatment", "arms", "probabilities"), ("covariates", "categorical", "log"))


def plain(keys: Keys) -> Keys:
    """A copy of a study's keys, finished or not, less those that say nothing."""
    keys = json.loads(json.dumps(keys))
    keys |= {table: _given(keys.get(table, {})) for table in ("outcome", "read")}
    return _given(keys | {"missing": keys.get("missing") != "fill" and keys.get("missing")})


def changed(before: Keys, after: Keys) -> list[str]:
    """The topics in which two sets of `plain` keys differ."""
    old, new = _flat(before), _flat(after)
    return [topic for topic, keys in TOPICS.items() if any(old.get(k) != new.get(k) for k in keys)]


def combined(base: Keys, ours: Keys, theirs: Keys) -> Keys:
    """`theirs`, with whatever `ours` changed in `base`. Keys that only make sense together, as
    those of the outcome do, come from one side."""
    merged = {}
    for key in theirs | ours:
        group = next((group for group in _TOGETHER if key in group), (key,))
        source = theirs if all(ours.get(each) == base.get(each) for each in group) else ours
        if key in _BY_ENTRY:
            merged[key] = _by_entry(*(side.get(key, {}) for side in (base, ours, theirs)))
        elif key in source:
            merged[key] = source[key]
    return merged


def _by_entry(base: Keys, ours: Keys, theirs: Keys) -> Keys:
    merged = {}
    for name in theirs | ours:
        was, mine, other = (side.get(name) for side in (base, ours, theirs))
        if isinstance(mine, dict) and isinstance(other, dict):
            merged[name] = _by_entry(was or {}, mine, other)
        elif (value := other if mine == was else mine) is not None:
            merged[name] = value
    return merged


def _given(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if value}


def _flat(keys: Keys) -> Keys:
    return keys | {f"outcome.{key}": value for key, value in keys.get("outcome", {}).items()}
