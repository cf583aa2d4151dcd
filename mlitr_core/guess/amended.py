"""A first guess, with whatever its user knows better."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from pandas.api.types import is_list_like

from mlitr_core.errors import InputError
from mlitr_core.guess.study_file import guess_file
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import Study, make_study
from mlitr_core.study.outcome_keys import COLUMN_KEYS


def amended_guess(
    table: Table, treatment: Sequence[str], factors: Sequence[str], stated: Mapping[str, Any]
) -> tuple[Study, list[str]]:
    """The study, and the doubts that are left: each names the key that would settle it.

    An `outcome` that states its `kind` replaces the guessed one, and any other amends it.
    `factors` are columns that are known to hold categories.
    """
    guessed = guess_file(table, treatment)
    draft, outcome = tomllib.loads(guessed.text), stated.get("outcome", {})
    keys = draft | dict(stated)
    if isinstance(outcome, Mapping) and "kind" not in outcome:
        keys["outcome"] = draft["outcome"] | dict(outcome)
    if "covariates" not in stated:
        taken = [*_named(keys, ["id", "count"]), *_named(keys["outcome"], COLUMN_KEYS)]
        further = stated["also"].values() if isinstance(stated.get("also"), Mapping) else ()
        taken += [name for each in further for name in _named(each, COLUMN_KEYS)]
        keys["covariates"] = [name for name in draft.get("covariates", ()) if name not in taken]
    covariates, logged = _named(keys, ["covariates"]), _named(stated, ["log"])
    if "categorical" not in stated:
        coded = {*draft.get("categorical", ()), *factors} - set(logged)
        keys["categorical"] = [name for name in covariates if name in coded]
    if "log" not in stated:
        skewed = set(draft.get("log", ())) - set(_named(keys, ["categorical"]))
        keys["log"] = [name for name in covariates if name in skewed]
    settled = {*stated, *(outcome if isinstance(outcome, Mapping) else ())} - {"outcome"}
    doubts = [each for each in guessed.doubts if settled.isdisjoint(re.findall(r"\w+", each))]
    try:
        return make_study(keys), doubts
    except InputError as error:
        remedy = 'State such keys in the call, as in treatment="arm" or outcome={"horizon": 60}.'
        raise InputError(" ".join([str(error), *doubts, remedy])) from error


def _named(keys: Any, roles: Sequence[str]) -> list[str]:
    """The columns in these roles. The keys have not been checked yet, and may be anything."""
    values: list[Any] = [keys.get(role) for role in roles if isinstance(keys, Mapping)]
    lists = (each if is_list_like(each) else [each] for each in values)
    return [name for each in lists for name in each if isinstance(name, str)]
