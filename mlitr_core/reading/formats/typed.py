"""Formats whose columns have names and types: SPSS, Stata, SAS and Parquet."""

import codecs
import io
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple, TypeGuard

from mlitr_core.errors import InputError
from mlitr_core.reading.decoding import DecodedFields, decode_fields
from mlitr_core.reading.formats.archives import damaged
from mlitr_core.reading.formats.clocks import date_speller
from mlitr_core.reading.formats.contents import Contents, Heading, Packed, pack
from mlitr_core.reading.limits import MAX_ROWS, check_bytes, check_extent
from mlitr_core.reading.text import arrow_values, cell_as_text, tidy
from mlitr_core.rounding import to_digits
from mlitr_core.wording.grammar import as_text

_BYTES_PER_LABEL = 100
_BYTE_FOR_BYTE = "ISO-8859-1"
_SAS_MAGIC = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_PORTABLE_MARK_AT = 456
_READERS = {
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "Stata": "read_dta",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}


def typed_format(data: bytes) -> str | None:
    """Which of these formats the file's first bytes announce."""
    if data.startswith(b"PAR1") and b"\0" in data[:200]:
        return "Parquet"
    if data.startswith((b"$FL2", b"$FL3")):
        return "SPSS"
    if data[:500].translate(None, b"\r\n").startswith(b"SPSSPORT", _PORTABLE_MARK_AT):
        return "SPSS portable"
    if data.startswith(b"<stata_dta>") or (
        data[1:3] in (b"\x01\x01", b"\x02\x01") and 104 <= data[0] <= 115
    ):
        return "Stata"
    if data.startswith(b"HEADER RECORD*******LIB"):
        return "SAS transport"
    return "SAS" if data[12:32] == _SAS_MAGIC else None


def read_parquet(data: bytes) -> Contents:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        info = parquet.read_metadata(pa.BufferReader(data))
        check_extent(info.num_rows, info.num_columns)
        packed = sum(info.row_group(i).total_byte_size for i in range(info.num_row_groups))
        check_bytes(packed, unpacked=True)
        # As dictionaries, columns hold a repeated text once.
        file = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=range(info.num_columns))
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise damaged("Parquet") from error
    kept = {j: name for j, name in enumerate(table.column_names) if name != "__index_level_0__"}
    columns = (_pack_arrow(table[j].combine_chunks()) for j in kept)
    return Contents(Heading("Parquet", table.num_rows, list(kept.values())), columns)


def _pack_arrow(cells: Any) -> Packed:
    import pyarrow as pa

    if getattr(cells.type, "unit", None) == "ns" and pa.types.is_timestamp(cells.type):
        cells = cells.cast(pa.timestamp("us", cells.type.tz), safe=False)  # as Python holds them
    if cells.null_count == len(cells):
        return pack([""] * len(cells))
    if pa.types.is_dictionary(cells.type):  # coded again, to give its blanks a code
        coded, words = cells.indices.dictionary_encode("encode"), arrow_values(cells.dictionary)
        values = [None if i is None else words[i] for i in coded.dictionary.to_pylist()]
    else:
        try:
            coded = cells.dictionary_encode("encode")
        except pa.ArrowNotImplementedError:
            return pack([cell_as_text(value) for value in arrow_values(cells)])
        values = arrow_values(coded.dictionary)
    spell = _single_as_text if cells.type == pa.float32() else cell_as_text
    return Packed([*map(spell, values)], coded.indices.buffers()[1][: 4 * len(cells)].to_pybytes())


class _Stored(NamedTuple):
    """What pyreadstat finds: columns, its account of them, and column -> code -> label."""

    values: dict[str, list[Any]]
    info: Any
    labels: dict[str, dict[Any, str]]


def read_statistical(
    data: bytes, kind: str, encoding: str | None, catalogue: bytes | None
) -> Contents:
    """An SPSS, Stata or SAS file's codes, and the labels that they stand for."""
    import pyreadstat

    faults = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError)
    stored = declared = None
    with suppress(*faults):  # if its text is at fault, that is decoded below
        declared = _declared_encoding(data, kind)
        if kind == "SPSS portable" or (declared == "utf-8" and not encoding):
            stored = _read_stored(data, kind, catalogue)
    decoded = DecodedFields({}, "utf-8", [])
    if stored is None:
        try:
            stored = _read_stored(data, kind, catalogue, encoding=_BYTE_FOR_BYTE)
        except faults as error:
            raise damaged(kind) from error
        decoded = decode_fields(_foreign_fields(stored), encoding, declared)
    texts = {field.decode(_BYTE_FOR_BYTE): text for field, text in decoded.texts.items()}

    def read(value: Any) -> Any:
        return texts.get(value, value)

    def packed(name: str) -> Packed:
        cells = [*map(read, values[name])] if texts else values[name]
        return pack(cells, _speller(kind, info, name))

    values, info, coded = stored
    labels = {
        read(name): {as_text(read(code)): read(label).strip() for code, label in pairs.items()}
        for name, pairs in coded.items()
    }
    titles = {read(name): tidy(read(t)) for name, t in info.column_names_to_labels.items() if t}
    rows, names = max(map(len, values.values()), default=0), [str(read(name)) for name in values]
    used = None if kind == "SPSS portable" else decoded.encoding
    heading = Heading(kind, rows, names, labels, titles, used, decoded.notes)
    return Contents(heading, map(packed, values))


def _read(data: bytes, kind: str, **how: Any) -> Any:
    import pyreadstat

    if kind == "SPSS portable":  # it states its own characters
        how.pop("encoding", None)
    reader = getattr(pyreadstat, _READERS[kind])
    return reader(io.BytesIO(data), output_format="dict", disable_datetime_conversion=True, **how)


def _declared_encoding(data: bytes, kind: str) -> str | None:
    """By Python's name for it. SAS transport files, and Stata's before version 14, have none."""
    if kind == "Stata":
        return "utf-8" if re.match(rb"<stata_dta><header><release>(?!117)", data) else None
    with suppress(LookupError):
        return codecs.lookup(_read(data, kind, metadataonly=True)[1].file_encoding or "-").name
    return None


def _read_stored(data: bytes, kind: str, catalogue: bytes | None, **how: str) -> _Stored:
    import pyreadstat

    _, info = _read(data, kind, metadataonly=True, **how)
    check_extent(info.number_rows or 0, info.number_columns)
    if kind == "SAS transport":
        _check_transport(data, sum(info.variable_storage_width.values()))
    if kind == "SPSS portable" and not data.rstrip(b"\r\n\x1a ").endswith(b"Z"):
        raise damaged(kind)  # it has no count of its rows either, but a mark at its end
    values, info = _read(data, kind, row_limit=MAX_ROWS + 1, **how)
    coded = dict(info.variable_value_labels)
    if catalogue is not None:
        _, beside = pyreadstat.read_sas7bcat(
            io.BytesIO(catalogue), encoding=how.get("encoding"), output_format="dict"
        )
        formats = beside.value_labels
        coded |= {c: formats[f] for c, f in info.variable_to_label.items() if f in formats}
    check_bytes(_BYTES_PER_LABEL * sum(map(len, coded.values())), unpacked=True)
    return _Stored(values, info, coded)


def _foreign_fields(stored: _Stored) -> list[bytes]:
    """The bytes of each distinct name, label and cell that is not ASCII."""
    values, info, coded = stored
    cells = (values[name] for name in values if info.readstat_variable_types[name] == "string")
    labels = (each for pairs in coded.values() for each in (pairs.values(), pairs))
    distinct = dict.fromkeys(chain(*labels, *cells, values, info.column_labels))
    # Stata's long strings come decoded already, whatever encoding is asked for.
    texts = (t for t in distinct if isinstance(t, str) and "\x80" <= max(t, default="") <= "\xff")
    return [text.encode(_BYTE_FOR_BYTE) for text in texts]


def _speller(kind: str, info: Any, name: str) -> Callable[[object], str]:
    if as_date := date_speller(kind, info.original_variable_types.get(name)):
        return as_date
    if info.readstat_variable_types[name] == "float":
        return _single_as_text
    return _portable_as_text if kind == "SPSS portable" else cell_as_text


def _single_as_text(value: object) -> str:
    """A number of single precision as it was typed: 0.1, not 0.10000000149."""
    from numpy import float32

    return cell_as_text(float(str(float32(value))) if _has_fraction(value) else value)


def _portable_as_text(value: object) -> str:
    """A number that was stored in base 30 as it was typed: 24.8, not 24.799999999999997."""
    return cell_as_text(to_digits(value, 13) if _has_fraction(value) else value)


def _has_fraction(value: object) -> TypeGuard[float]:
    return isinstance(value, float) and not value.is_integer()


def _check_transport(data: bytes, row_bytes: int) -> None:
    """The format has no count of its rows, but a whole file ends on a row and then blanks."""
    if data.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError("The SAS transport file holds several tables. Export the one you need.")
    start = data.find(b"HEADER RECORD*******OBS") + 80
    rest = (len(data) - start) % max(row_bytes, 1)
    if len(data) % 80 or data[len(data) - rest :].strip(b" "):
        raise damaged("SAS transport")
