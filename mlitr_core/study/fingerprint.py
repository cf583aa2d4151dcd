"""Digests that say whether results were computed from this table and this study.

They are saved with the results, so nothing that they hash may vary with a library's version, with
the order of a class's fields, or with keys that have their default.
"""

import hashlib
import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from mlitr_core.arrays import Ints
from mlitr_core.reading.table import Table
from mlitr_core.study.definition import Study

FORMAT_1 = "format-1:"
"""Marks a digest that came from a file of format 1."""

_FORMAT_1_ORDER = (
    *("id", "treatment", "covariates", "categorical", "log", "missing", "min_propensity"),
    *("arms", "probabilities", "outcome", "read", "kind", "column", "time", "last_contact"),
    *("start", "end", "event_date", "event", "event_values", "horizon", "unit", "better"),
    *("negative_times", "sheet", "encoding", "separator", "header_row", "header_rows"),
    *("decimal", "dates"),
)
_FORMAT_1_ESCAPES = {code: f"\\u{code:04x}" for code in (*range(32), 127)} | str.maketrans(
    {"\b": r"\b", "\t": "\t", "\n": r"\n", "\f": r"\f", "\r": r"\r", '"': r"\"", "\\": r"\\"}
)


def canonical(study: Study) -> str:
    """The study as JSON, its keys in alphabetical order. The user's own order, of arms, stays."""
    return json.dumps(_in_order(study, rank=str), separators=(",", ":"))


def fingerprint(
    table: Table, study: Study | None, patient: Ints | None = None, cluster: Ints | None = None
) -> str:
    """Labels, subgroups, reasons and the centre are left out: they change no fold.

    The centre can tell apart rows that share an ID, so which rows are one `patient` is put in. So
    is each row's `cluster`, where centres are the units of the intervals.
    """
    repeats = "" if patient is None else json.dumps(patient.tolist())
    repeats += "" if cluster is None else f"clusters{cluster.tolist()}"
    return _digest(table, canonical(_unlabelled(study)) + repeats if study else "")


def format_1_fingerprint(table: Table, study: Study | None) -> str:
    """The digest as format 1 took it, of the study laid out as TOML in one particular way.

    A file with stale results no longer holds the study that they came from, so their digest
    cannot be converted. It is kept, and undoing the change still brings them back.
    """
    places = {key: place for place, key in enumerate(_FORMAT_1_ORDER)}
    study = _unlabelled(study) if study else None
    keys = _in_order(study, rank=lambda key: places.get(key, len(places))) if study else {}
    return FORMAT_1 + _digest(table, "\n".join(_toml_tables(keys, ())))


def _unlabelled(study: Study) -> Study:
    outcome = study.outcome.model_copy(update={"name": ""})
    return study.model_copy(
        update={
            "labels": {},
            "levels": {},
            "centre": None,
            "harmless": {},
            "subgroups": (),
            "outcome": outcome,
        }
    )


def _digest(table: Table, study: str) -> str:
    return hashlib.sha256(f"{table.digest}{study}".encode()).hexdigest()


def _in_order(study: Study, rank: Callable[[str], Any]) -> dict[str, Any]:
    def ordered(keys: dict[str, Any]) -> dict[str, Any]:
        return {key: keys[key] for key in sorted(keys, key=rank)}

    keys = ordered(study.stated_keys())
    if "also" in keys:
        keys["also"] = {name: ordered(own) for name, own in keys["also"].items()}
    tables = ("outcome", "worth", "read", "blank_means")
    return keys | {name: ordered(keys[name]) for name in tables if name in keys}


def _toml_tables(table: dict[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    inner = {key: value for key, value in table.items() if isinstance(value, dict)}
    lines = [f"{_toml_key(k)} = {_toml_value(v)}\n" for k, v in table.items() if k not in inner]
    if lines or not inner:
        yield "".join([f"[{'.'.join(path)}]\n" if path else "", *lines])
    for key, value in inner.items():
        yield from _toml_tables(value, (*path, _toml_key(key)))


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml_value(key)


def _toml_value(value: Any) -> str:
    if isinstance(value, str):
        return f'"{value.translate(_FORMAT_1_ESCAPES)}"'
    if isinstance(value, list) and value:
        return "".join(["[\n", *(f"    {_toml_value(item)},\n" for item in value), "]"])
    return json.dumps(value)
