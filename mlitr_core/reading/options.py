"""What a user can state about a file, and the error that asks for it."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from mlitr_core.errors import InputError

Decimal: TypeAlias = Literal[".", ","]
DateOrder: TypeAlias = Literal["day-first", "month-first", "year-first"]


@dataclass(frozen=True)
class ReadOptions:
    """The `[read]` table of a study file. Whatever is left unset is worked out from the file.

    `header_row` counts from 1, as a spreadsheet does. `header_rows` is the height of the header,
    whose first row holds the names. `missing` gives a column its own codes for a missing value:
    999 may be a code in one column and a measurement in the next. `one_row_per` names the column
    by which a study joins the rows of one patient. `recode` says what to read in place of some of
    a column's values. `numbers` names labelled columns that are read by their codes.
    """

    __pydantic_config__ = {"extra": "forbid", "coerce_numbers_to_str": True}  # noqa: RUF012

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = None
    header_rows: int | None = None
    decimal: Decimal | None = None
    dates: DateOrder | None = None
    missing: dict[str, tuple[str, ...]] = field(default_factory=dict)
    one_row_per: str | None = None
    recode: dict[str, dict[str, str]] = field(default_factory=dict)
    numbers: tuple[str, ...] = ()


def in_a_study_file(keys: str) -> str:
    """The aside that names keys for a command's user. Screens leave it out, and offer fields."""
    return f" (in a study file, set {keys} under [read])"


class OptionError(InputError):
    """A file that may be read once the user states `keys`, fields of `ReadOptions`. The `advice`
    lacks its full stop."""

    def __init__(self, advice: str, keys: str) -> None:
        super().__init__(advice, keys)
        self.advice, self.keys = advice, keys

    def __str__(self) -> str:
        return f"{self.advice}{in_a_study_file(self.keys)}."


class AmbiguityError(InputError):
    """A file that reads in more than one way.

    `key` is the field of `ReadOptions` that settles it, and `choices` maps each value that the
    key can take to what the file then says, so that a screen can ask.
    """

    def __init__(self, finding: str, key: str, choices: dict[str, str]) -> None:
        super().__init__(finding, key, choices)
        self.finding, self.key, self.choices = finding, key, choices

    def __str__(self) -> str:
        ways = " or ".join(
            f'{self.key} = "{value}" ({meaning})' for value, meaning in self.choices.items()
        )
        return f"{self.finding} Under [read] in the study file, set {ways}."
