"""How two versions of a study's keys differ, and how two sets of changes go together."""

import json

from mlitr_core.study.amendments import Keys
from mlitr_core.study.outcome_keys import COLUMN_KEYS
from mlitr_core.wording.grammar import quoted

_EVENT = ("kind", "causes", "event_values", *(key for key in COLUMN_KEYS if key != "treated_at"))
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
    "the further outcomes": ("also",),
    "what things are worth": ("worth",),
    "the patient ID": ("id",),
    "the centre": ("centre",),
    "the count of patients": ("count",),
    "what a blank means": ("blank_means",),
    "the covariates": ("covariates",),
    "the coded numbers": ("categorical",),
    "the logarithms": ("log",),
    "the handling of missing values": ("missing",),
    "the probabilities": ("probabilities",),
    "who may have what": ("eligible",),
    "the subgroups": ("subgroups",),
    "the guidelines": ("guidelines",),
    "what is judged harmless": ("harmless",),
    "the labels": ("labels", "levels"),
    "how the file is read": ("read",),
}
_BY_ENTRY = (
    "harmless",
    "derived",
    "eligible",
    "guidelines",
    "labels",
    "levels",
    "read",
    "blank_means",
)
_TOGETHER = (("treatment", "arms", "probabilities"), ("covariates", "categorical", "log"))


def plain(keys: Keys) -> Keys:
    """A copy of a study's keys, finished or not, less those that say nothing."""
    keys = json.loads(json.dumps(keys))
    keys |= {table: _given(keys.get(table, {})) for table in ("outcome", "read")}
    keys["also"] = {name: _given(own) for name, own in keys.get("also", {}).items()}
    return _given(keys | {"missing": keys.get("missing") != "fill" and keys.get("missing")})


def changed(before: Keys, after: Keys) -> list[str]:
    """The topics in which two sets of `plain` keys differ."""
    old, new = _flat(before), _flat(after)
    return [topic for topic, keys in TOPICS.items() if any(old.get(k) != new.get(k) for k in keys)]


def worth_news(before: Keys, after: Keys) -> str:
    """What became of the worth of causes and outcomes that have gone; "" if none had one."""
    old, new = before.get("worth", {}), after.get("worth", {})
    names = [*after.get("outcome", {}).get("causes", ()), *after.get("also", {})]
    if not (gone := [name for name in old if name not in names]):
        return ""
    if heirs := [name for name in new if name not in old]:
        return f"The worth of {quoted(gone)} now stands for {quoted(heirs)}."
    return f"The worth of {quoted(gone)} is no longer weighed."


def combined(base: Keys, ours: Keys, theirs: Keys) -> Keys:
    """`theirs`, with whatever `ours` changed in `base`. Keys that only make sense together, as
    those of the outcome do, come from one side."""
    merged, is_weighed = {}, "worth" in theirs | ours
    groups = (*_TOGETHER, ("outcome", "also", "worth") if is_weighed else ())
    for key in theirs | ours:
        group = next((group for group in groups if key in group), (key,))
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
