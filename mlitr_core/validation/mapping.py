"""What a user says of another table's columns and codes, where their names do not."""

import tomllib
from collections.abc import Mapping as Keys
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel, Field, PositiveFloat, ValidationError

from mlitr_core.errors import InputError
from mlitr_core.reading.decoding import decode
from mlitr_core.study.outcome_keys import KEYS_CONFIG

ABSENT = ""
"""For a column: it was not recorded. For a value: it is a blank, or another treatment."""


class Mapping(BaseModel):
    """The keys of a mapping file. Each table is by the first cohort's name for a column.

    Attributes
    ----------
    skip : criteria of the first study's `include` that are not to be applied.
    columns : the other table's name for it.
    codes : its values in the other table -> the first cohort's, by code, label or arm.
    factors : what its numbers must be multiplied by, to be in the first cohort's unit.
    """

    model_config = KEYS_CONFIG

    skip: tuple[str, ...] = ()
    columns: dict[str, str] = Field(default_factory=dict)
    codes: dict[str, dict[str, str]] = Field(default_factory=dict)
    factors: dict[str, PositiveFloat] = Field(default_factory=dict)

    def to_toml(self) -> str:
        return tomli_w.dumps(self.model_dump(mode="json", exclude_defaults=True))


def as_mapping(given: Mapping | Keys[str, Any] | str | Path | None) -> Mapping:
    """A mapping from its keys, or from the path of its file."""
    if isinstance(given, str | Path):
        try:
            given = tomllib.loads(decode(Path(given).read_bytes()).text.removeprefix("\ufeff"))
        except OSError as error:
            raise InputError(
                f"The mapping {given} cannot be opened: {error.strerror}. Check the path."
            ) from error
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"The mapping is not valid TOML: {error}. Put names and values in double quotes."
            ) from error
    try:
        return Mapping.model_validate(given or {})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(
            f"The mapping cannot be used, at {'.'.join(map(str, fault['loc']))}: {fault['msg']}. "
            "It takes skip, [columns], [codes.<column>] and [factors]."
        ) from error
