"""The commands that reproduce what a screen or the report shows."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.options import Options


def compare_command(table_name: str, settings: Settings) -> str:
    """`mlitr compare` with these settings, for a study saved as `study.toml`."""
    return _command("compare", [table_name], _flags(settings).items())


def fit_command(table_name: str, settings: Settings) -> str:
    """`mlitr fit` for the first of the settings' methods, written to `analysis.mlitr`."""
    flags = _flags(settings) | {"methods": None, "protocol": None}
    flags |= {"method": settings.methods[:1], "output": "analysis.mlitr"}
    return _command("fit", [table_name], flags.items())


def recommend_command(patients_name: str, ruled_out: Iterable[str]) -> str:
    """`mlitr recommend`, from `analysis.mlitr` to `recommendations.csv`.

    A limit on a scarce arm needs no flag: it is saved with the rule.
    """
    flags: list[tuple[str, Any]] = [("rule-out", arm) for arm in ruled_out]
    flags.append(("output", "recommendations.csv"))
    return _command("recommend", ["analysis.mlitr", patients_name], flags)


def validate_command(table_name: str, has_study: bool, has_mapping: bool) -> str:
    """`mlitr validate` of `analysis.mlitr`, with `study.toml` and `mapping.toml` if needed."""
    flags = {"study": "study.toml" * has_study, "map": "mapping.toml" * has_mapping}
    return _command(
        "validate", ["analysis.mlitr", table_name], ((k, v or None) for k, v in flags.items())
    )


def _flags(settings: Settings) -> dict[str, Any]:
    chosen, usual = asdict(settings), asdict(Options())
    options = {name: value for name, value in chosen.pop("options").items() if value != usual[name]}
    return {"study": "study.toml"} | chosen | options


def _command(name: str, files: list[str], flags: Iterable[tuple[str, Any]]) -> str:
    words = ["mlitr", name, *(f"./{file}" if file.startswith("-") else file for file in files)]
    for flag, value in flags:
        if value not in (None, ()):
            words += [
                f"--{flag}",
                ",".join(map(str, value if isinstance(value, tuple) else [value])),
            ]
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """Double quotes where they are enough, because every system's shell reads those."""
    if word != shlex.quote(word) and re.fullmatch(r"[\w .,()'+-]+", word):
        return f'"{word}"'
    return shlex.quote(word)
