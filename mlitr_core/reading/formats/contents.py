"""What the reading process finds in a file, and the form in which it sends that back.

The reply is a line of JSON with the `Heading`, then the bytes of an unpacked file, or else each
column: a line of JSON with its distinct texts, and one C int a row that says which is there.
"""

import json
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

UNPACKED, WORKBOOK, R_DATA = "unpacked", "workbook", "R"


@dataclass(frozen=True)
class Heading:
    """All but the cells.

    Attributes
    ----------
    format : `UNPACKED`, `WORKBOOK`, or the name of a format whose columns have names.
    names, labels : those columns' names, and column -> code -> label.
    titles : column -> its own label.
    encoding, notes : how the text was read, if a user may say otherwise, and what was assumed.
    sheet, sheets : the sheet that was read, and all of the workbook's; or an R file's data frames.
    hidden : whether the workbook hides that sheet.
    lines, places : which of the sheet's rows and columns are sent, counting from 0.
    """

    format: str
    rows: int = 0
    names: list[str] = field(default_factory=list)
    labels: dict[str, dict[str, str]] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    encoding: str | None = None
    notes: list[str] = field(default_factory=list)
    sheet: str | None = None
    sheets: list[str] = field(default_factory=list)
    hidden: bool = False
    lines: list[int] = field(default_factory=list)
    places: list[int] = field(default_factory=list)


class Packed(NamedTuple):
    """A column as it is sent."""

    texts: list[str]
    codes: bytes


def pack(values: Sequence[Any], spell: Callable[[Any], str] = str) -> Packed:
    """A column of values of one type. Each distinct value is spelt once."""
    codes = {value: code for code, value in enumerate(dict.fromkeys(values))}
    return Packed([*map(spell, codes)], array("i", map(codes.__getitem__, values)).tobytes())


class Contents(NamedTuple):
    heading: Heading
    columns: Iterable[Packed] = ()
    unpacked: bytes = b""


def send(contents: Contents, stream: IO[bytes]) -> None:
    stream.write(json_line(vars(contents.heading)))
    stream.write(contents.unpacked)
    for texts, codes in contents.columns:
        stream.write(json_line(texts))
        stream.write(codes)


def json_line(value: object) -> bytes:
    return json.dumps(value, ensure_ascii=False).encode(errors="replace") + b"\n"
