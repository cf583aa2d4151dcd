"""Keeping a study's own spelling of every key that was left alone on screen.

The form spells some things its own way: it lists every arm, and takes the table's names for
columns. It also has no field for some keys. None of that may change a study.
"""

from mlitr_core.study.amendments import Keys
from mlitr_core.study.outcome_keys import COLUMN_KEYS

_TOGETHER = (("treatment", "arms"), ("covariates", "categorical", "log"))
_EVENT = ("kind", "causes", "event_values", *COLUMN_KEYS)


def as_stated(keys: Keys, untouched: Keys, stated: Keys, first_names: dict[str, str]) -> Keys:
    """The form's `keys`, with the `stated` ones wherever it still reads as it did `untouched`.
    `first_names` has the stated name of each further outcome that has one."""
    also = dict(keys["also"])
    for name, first in first_names.items():
        if name in also and first.strip() in untouched["also"]:
            also[name] = _outcome(
                also[name], untouched["also"][first.strip()], stated["also"][first]
            )
    outcome = _outcome(keys["outcome"], untouched["outcome"], stated["outcome"])
    return _merged(keys, untouched, stated, _TOGETHER) | {"outcome": outcome, "also": also}


def _outcome(keys: Keys, untouched: Keys, stated: Keys) -> Keys:
    return _merged(keys, untouched, stated, (_EVENT,)) if keys["kind"] == stated["kind"] else keys


def _merged(keys: Keys, untouched: Keys, stated: Keys, groups: tuple[tuple[str, ...], ...]) -> Keys:
    """The keys of a group are spelt to agree with each other, so all come from one side."""
    merged = {}
    for key in stated | keys:
        group = next((group for group in groups if key in group), (key,))
        is_same = all(repr(keys.get(each)) == repr(untouched.get(each)) for each in group)
        source = stated if is_same else keys
        if key in source:
            merged[key] = source[key]
    return merged
