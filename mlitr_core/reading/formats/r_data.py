"""R's `.rds` and `.RData` files. Their data frames are chosen among as a workbook's sheets are.

rdata parses the file. Its conversion is not used: that knows no dates or labels, and converts
whatever else was saved beside the patients.
"""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from mlitr_core.errors import InputError
from mlitr_core.reading.decoding import decode_fields
from mlitr_core.reading.formats.contents import R_DATA, Contents, Heading, Packed, pack
from mlitr_core.reading.limits import check_extent
from mlitr_core.reading.options import AmbiguityError, OptionError
from mlitr_core.reading.text import OUT_OF_RANGE, cell_as_text, name_key, tidy
from mlitr_core.wording.grammar import quoted

_START = re.compile(rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]|A\r?\n[23](\r?\n\d{6}){2}\r?\n")
_ALONE = 'In R, save the table alone, as in saveRDS(as.data.frame(patients), "patients.rds").'
_LATIN_1, _UTF_8 = 1 << 2, 1 << 3
_NO_INTEGER_64 = -(2**63)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ROW_NAMES = "Row name"


class _Object(NamedTuple):
    """A vector's `values` are None for NA, and bytes for text whose encoding is not marked."""

    kind: str
    values: list[Any]
    attributes: dict[str, "_Object"]

    def attribute(self, name: str) -> list[Any]:
        return self.attributes[name].values if name in self.attributes else []

    def inherits(self, name: str) -> bool:
        return name in self.attribute("class")

    @property
    def rows(self) -> int:
        """Of a data frame, whose automatic row names are stored as NA and a count."""
        names = self.attribute("row.names")
        return abs(names[1]) if names[:1] == [None] else len(names)


def is_r_data(data: bytes) -> bool:
    return bool(_START.match(data))


def read_r_data(
    data: bytes, stated: str | None, encoding: str | None, wanted: Collection[str]
) -> Contents:
    try:
        top, declared = _parse(data)
        frames = dict(_frames(top))
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # rdata refuses in many ways
        raise InputError(
            f"The file is cut short, damaged, or holds an R object that cannot be read. {_ALONE}"
        ) from error
    if not frames:
        raise InputError(f"The file holds no R data frame. {_ALONE}")
    unmarked = dict.fromkeys(text for each in frames.values() for text in _unmarked(each))
    unmarked |= dict.fromkeys(name for name in frames if isinstance(name, bytes))
    decoded = decode_fields(list(unmarked), encoding, declared) if unmarked else None

    def read(value: Any) -> str:
        return cell_as_text(decoded.texts[value] if decoded and type(value) is bytes else value)

    named = {read(name): frame for name, frame in frames.items()}
    sheet = _choose(named, stated, wanted, read)
    frame, notes = named[sheet], list(decoded.notes) if decoded else []
    check_extent(frame.rows, len(frame.values))
    columns = [*_columns(frame, read)]
    if skipped := [name for name, own in columns if own is None]:
        notes.append(f"Left out, for holding several values in a cell: {quoted(skipped)}.")
    if len(named) > 1:
        notes.append(f'Of {len(named)} data frames, "{sheet}" was read.')
    kept = [(name, own) for name, own in columns if own is not None]
    heading = Heading(
        R_DATA,
        frame.rows,
        [name for name, _ in kept],
        {name: labels for name, own in kept if (labels := _labels(own, read))},
        {name: title for name, own in kept if (title := _title(name, own, read))},
        decoded.encoding if decoded else None,
        notes,
        sheet or None,
        list(named) if sheet else [],
    )
    return Contents(heading, (_packed(own, read) for _, own in kept))


def _parse(data: bytes) -> tuple[_Object, str | None]:
    """rdata 1.1 cuts a falling sequence short, and spells the NA of `as.character` as a word."""
    import numpy as np
    from rdata import parser

    def sequence(state: Any) -> tuple[Any, Any]:
        length, start, step = state.value
        return state.info, start + step * np.arange(length)

    def numbers(state: Any) -> tuple[Any, Any]:
        return state.value[0].info, state.value[0].value

    own = {b"compact_intseq": sequence, b"deferred_string": numbers}
    found = parser.parse_data(
        data, altrep_constructor_dict={**parser.DEFAULT_ALTREP_MAP, **own}, extension=None
    )
    return _object(found.object), found.extra.encoding


def _object(parsed: Any) -> _Object:
    """Vectors and lists, with their attributes. Anything else, such as a function, is empty."""
    kind = parsed.info.type.name
    values: list[Any]
    if kind == "LIST":
        pairs = _pairs(parsed)
        return _Object("VEC", [*pairs.values()], {"names": _Object("STR", [*pairs], {})})
    if kind == "VEC":
        values = [*map(_object, parsed.value)]
    elif kind == "STR":
        values = [*map(_text, parsed.value)]
    elif kind in ("LGL", "INT", "REAL"):
        values = parsed.value.tolist()
    else:
        return _Object(kind, [], {})
    found = _Object(kind, values, _pairs(parsed.attributes))
    if found.inherits("integer64"):
        values[:] = [None if n == _NO_INTEGER_64 else n for n in parsed.value.view("i8").tolist()]
    elif kind == "REAL":
        values[:] = [value if value == value else None for value in values]
    return found


def _pairs(parsed: Any) -> dict[Any, _Object]:
    pairs = {}
    while parsed is not None and parsed.info.type.name == "LIST":
        first, rest = parsed.value
        if parsed.tag is not None:
            pairs[_text((parsed.tag.referenced_object or parsed.tag).value)] = _object(first)
        parsed = rest
    return pairs


def _text(parsed: Any) -> str | bytes | None:
    raw: bytes | None = parsed.value
    if raw is None or not (raw.isascii() or parsed.info.gp & (_LATIN_1 | _UTF_8)):
        return raw
    return raw.decode("cp1252" if parsed.info.gp & _LATIN_1 else "utf-8", "replace")


def _frames(found: _Object, name: Any = "") -> Iterator[tuple[Any, _Object]]:
    """Itself, or those in a workspace or a plain list, such as `list(train, test)`."""
    if found.inherits("data.frame"):
        yield name, found
    elif found.kind == "VEC" and not found.attribute("class"):
        names = found.attribute("names") or [None] * len(found.values)
        for place, (own, item) in enumerate(zip(names, found.values, strict=True), 1):
            yield from _frames(item, f"{name}${own or place}" if name else own or str(place))


def _unmarked(found: _Object) -> Iterator[bytes]:
    for value in (*found.values * (found.kind in ("STR", "VEC")), *found.attributes.values()):
        if isinstance(value, bytes):
            yield value
        elif isinstance(value, _Object):
            yield from _unmarked(value)


def _choose(
    frames: dict[str, _Object],
    stated: str | None,
    wanted: Collection[str],
    read: Callable[[Any], str],
) -> str:
    """The stated one, or the one with most of the `wanted` columns."""
    if stated is not None and "" not in frames:
        alike = (name for name in frames if name_key(name) == name_key(stated))
        if (name := stated if stated in frames else next(alike, None)) is None:
            advice = f'The file has no data frame "{stated}". Choose one of {quoted(frames, 12)}'
            raise OptionError(advice, "sheet")
        return name
    keys = set(map(name_key, wanted))
    hits = {
        name: len(keys & {name_key(read(column)) for column in frame.attribute("names")})
        for name, frame in frames.items()
    }
    best = [name for name in frames if hits[name] == max(hits.values())]
    if len(best) > 1:
        raise AmbiguityError(
            "Several data frames of the file could hold the patients.",
            "sheet",
            {n: f"{frames[n].rows:,} rows, {len(frames[n].values):,} columns" for n in best},
        )
    return best[0]


def _columns(frame: _Object, read: Callable[[Any], str]) -> Iterator[tuple[str, _Object | None]]:
    """A matrix, such as a `Surv`, gives a column for each of its own. A list gives None.

    Row names are a column too, unless they are numbers.
    """
    rows = frame.rows
    if not all(read(name).lstrip("-").isdigit() for name in frame.attribute("row.names") if name):
        yield _ROW_NAMES, frame.attributes["row.names"]
    for name, column in zip(map(read, frame.attribute("names")), frame.values, strict=True):
        shape = column.attribute("dim")
        if column.kind != "VEC" and len(column.values) == rows:
            yield name, column
        elif column.kind != "VEC" and len(shape) == 2 and shape[0] == rows:
            parts = [each.values for each in column.attribute("dimnames")[1:] if each.values]
            for j, part in enumerate(parts[0] if parts else range(1, shape[1] + 1)):
                values = column.values[j * rows : (j + 1) * rows]
                yield f"{name}.{read(part)}", _Object(column.kind, values, {})
        else:
            yield name, None


def _labels(column: _Object, read: Callable[[Any], str]) -> dict[str, str]:
    """haven's. A factor's levels label themselves: its codes mean nothing, and 1 may be "0"."""
    if column.inherits("factor"):
        return {level: level for level in map(read, column.attribute("levels")) if level}
    labels = column.attributes.get("labels", _Object("NIL", [], {}))
    pairs = zip(labels.values, labels.attribute("names"), strict=False)
    return {read(code): read(label) for code, label in pairs if code is not None}


def _title(name: str, column: _Object, read: Callable[[Any], str]) -> str:
    label = tidy(" ".join(map(read, column.attribute("label")[:1])))
    units = column.attribute("units")
    return f"{label or name} ({read(units[0])})" if units else label


def _packed(column: _Object, read: Callable[[Any], str]) -> Packed:
    spell: Callable[[Any], str] = read
    if column.inherits("factor"):
        levels = dict(enumerate(map(read, column.attribute("levels")), 1))
        return pack(column.values, lambda code: "" if code is None else levels[code])
    if column.inherits("Date"):
        spell = partial(_moment, lambda days: date(1970, 1, 1) + timedelta(days // 1))
    elif column.inherits("POSIXct"):
        spell = partial(_moment, partial(_local_time, _zone(column.attribute("tzone"))))
    codes, span = column.attribute("na_values"), column.attribute("na_range")

    def spelt(value: Any) -> str:
        is_blank = value is None or value in codes or (span and span[0] <= value <= span[1])
        return "" if is_blank else spell(value)

    return pack(column.values, read if spell is read and not (codes or span) else spelt)


def _zone(names: list[Any]) -> tzinfo:
    """A time with none is in the zone of whoever saved it, which the file does not say."""
    with suppress(LookupError, ValueError, OSError, TypeError):
        return ZoneInfo(names[0])
    return UTC


def _local_time(zone: tzinfo, seconds: float) -> datetime:
    return (_EPOCH + timedelta(seconds=seconds)).astimezone(zone).replace(tzinfo=None)


def _moment(clock: Callable[[float], date], value: Any) -> str:
    try:
        return cell_as_text(clock(value))
    except (OverflowError, ValueError):
        return OUT_OF_RANGE
