"""What the cells of a table mean: numbers, dates or categories."""

import re
from collections.abc import Iterable
from dataclasses import fields, replace
from functools import cached_property
from operator import eq
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.errors import InputError
from mlitr_core.reading.blanks import is_blank
from mlitr_core.reading.dates import LOOKS_LIKE_DATE, ORDERS, read_dates, spell_date
from mlitr_core.reading.formats.contents import R_DATA
from mlitr_core.reading.numbers import Readings, read_numbers
from mlitr_core.reading.options import AmbiguityError, DateOrder, Decimal, ReadOptions
from mlitr_core.reading.patterns import fullmatch, match
from mlitr_core.reading.swapped_dates import (
    Split,
    has_only_late_texts,
    split_of,
    swapped_back,
    typed_order,
)
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import level_key, level_key_among, level_order, tidy
from mlitr_core.wording.grammar import as_text, counted, quoted

Kind = Literal["number", "date", "category", "empty"]

FEW_VALUES = 10
_CODE_AND_LABEL = re.compile(r"(\d):(\D.*)")  # cBioPortal's 1:DECEASED
_PLAIN_NUMBER = r"-?[0-9]{1,20}(?:\.[0-9]*)?(?:e[+-]?[0-9]{1,2})?"

_READINGS_KEPT = 3
"""A table keeps its typed columns under so many sets of options, the latest."""


class Columns:
    """The columns of a table, each typed on first use. `stated` overrides the table's options."""

    def __init__(self, table: Table, stated: ReadOptions | None = None) -> None:
        given = {f.name: v for f in fields(ReadOptions) if (v := getattr(stated, f.name, None))}
        self.table = table
        self.options = replace(table.options, **given)
        self.codes = {table.find(name): codes for name, codes in self.options.missing.items()}
        self.recodes = {table.find(name): pairs for name, pairs in self.options.recode.items()}
        numbers = set(map(table.find, self.options.numbers))
        self.by_code = [name for name in table.labels if name in numbers]
        marks = self.options.decimal, self.options.dates
        meaning = repr((marks, self.codes, self.recodes, self.by_code))
        self._columns: dict[str, Column] = table.typed.pop(meaning, {})
        table.typed[meaning] = self._columns
        for older in list(table.typed)[:-_READINGS_KEPT]:
            table.typed.pop(older, None)

    def __getitem__(self, name: str) -> "Column":
        if name not in self._columns:
            column = Column(self, name, self.table.frame[name])
            self._columns[name] = column.by_code if name in self.by_code else column
        return self._columns[name]

    def require(self, name: str, role: str) -> "Column":
        return self[self.table.require(name, role)]

    def all(self) -> list["Column"]:
        return [self[name] for name in self.table.columns]

    @cached_property
    def decimal(self) -> Decimal | None:
        """The decimal mark that most columns show, if any does."""
        marks = [column.firm_decimal for column in self.all() if column.kind == "number"]
        lead = marks.count(".") - marks.count(",")
        return None if lead == 0 else "." if lead > 0 else ","

    @cached_property
    def date_orders(self) -> set[DateOrder]:
        """The orders of day, month and year that fit every column of dates."""
        fits = (column.date_orders for column in self.all() if column.kind == "date")
        return set(ORDERS).intersection(*fits)

    @cached_property
    def half_converted(self) -> DateOrder | None:
        """The order in which dates were typed, if a spreadsheet has read some in the other."""
        if self.options.dates == "year-first":
            return None
        splits = (column.split for column in self.all() if column.kind == "date")
        return typed_order([split for split in splits if split])


class Column:
    """One column of n cells. Work is done on its distinct non-missing `texts`."""

    def __init__(self, columns: Columns, name: str, cells: pd.Series) -> None:
        self.name, self.cells, self._file = name, cells, columns
        self._labels = columns.table.labels.get(name, {})
        self._recode = {level_key(old): new for old, new in columns.recodes.get(name, {}).items()}
        codes, distinct = cells.array.factorize()
        texts = pd.Series(distinct, dtype="str", copy=False)
        blank = is_blank(texts)
        if self._recode:
            new = pd.Series([self._recode.get(level_key(t)) for t in texts.tolist()], dtype="str")
            texts, blank = new.fillna(texts), np.where(new.isna(), blank, new == "")
        if stated := columns.codes.get(name):
            blank |= _among(texts.tolist(), stated, self._labels.items())
        self.texts = pd.Series(texts.array[~blank]) if blank.any() else texts
        self._codes = np.where(blank, -1, np.cumsum(~blank) - 1)[codes]
        self.missing: Bools = self._codes < 0
        self._counts = np.bincount(self._codes[~self.missing], minlength=len(self.texts))

    @cached_property
    def by_code(self) -> "Column":
        """The column with the file's codes in place of its labels, if those are categories."""
        if not self._labels or self.kind != "category":
            return self
        labels, codes = set(self.cells[~self.missing].unique()), dict[str, str]()
        for code, label in self._labels.items():
            if label in labels and codes.setdefault(label, code) != code:
                raise InputError(
                    f'"{self.name}" cannot be read as numbers: several of its codes have the label '
                    f'"{label}". Give each its own label, or save the file without labels.'
                )
        return Column(self._file, self.name, self.cells.replace(codes))

    @property
    def heading(self) -> str:
        """All that the file says of what the column holds: its name, label and cells' unit."""
        return "; ".join(
            filter(None, [self.name, self._file.table.titles.get(self.name), self.unit])
        )

    def example(self, mask: Bools) -> str:
        """The first of the cells in `mask` (n,) and where it is, for a message."""
        row = int(mask.argmax())
        return f"{quoted([self.cells.iloc[row]])} in row {self._file.table.lines[row]}"

    @cached_property
    def kind(self) -> Kind:
        """What the column holds, judged from all of it."""
        if self.texts.empty:
            return "empty"
        if self._is_plain:
            return "category" if self._is_factor else "number"
        if self._share(match(pa.array(self.texts), LOOKS_LIKE_DATE)) > 0.5:
            return "date"
        exact = self._readable & ~self.readings.bounded
        if exact.all():
            return "number"
        values = len(np.unique(self.readings.values(".")[exact]))
        if self._readable.all():  # but "<65" beside ">=65" are groups
            return "number" if values > 2 else "category"
        # Among a few codes, "4a" is one more code. Among measurements, text is a slip.
        many = values > min(FEW_VALUES, self._counts.sum() / 3)
        return "number" if many and self._share(self._readable) > 0.5 else "category"

    @property
    def _is_factor(self) -> bool:
        """Whether R holds these numbers as a factor, and nothing asks for them as numbers."""
        is_r = self._file.table.format == R_DATA and self.name not in self._file.by_code
        return is_r and bool(self._labels) and all(map(eq, self._labels, self._labels.values()))

    @property
    def mostly_numbers(self) -> bool:
        return self._share(self._readable) > 0.8

    @cached_property
    def categories(self) -> pd.Categorical:
        """(n,) with the spellings of one category merged under the commonest."""
        texts = self.texts.tolist()
        keys = [*map(level_key_among(texts), texts)]
        if self._is_plain and len(np.unique(values := self.readings.point)) == len(texts):
            names = {keys[i]: keys[i] for i in values.argsort()}  # measurements: nothing to merge
            levels = list(names)
        else:
            names = {}
            for i in sorted(range(len(texts)), key=lambda i: (-self._counts[i], texts[i])):
                is_number = level_order(texts[i])[0] < np.inf
                names.setdefault(keys[i], keys[i] if is_number else tidy(texts[i]))
            levels = sorted(names.values(), key=level_order)
        place = {level: i for i, level in enumerate(levels)}
        codes = np.array([*(place[names[key]] for key in keys), -1])[self._codes]
        return pd.Categorical.from_codes(codes, pd.Index(levels, dtype="str"))

    @cached_property
    def counts(self) -> dict[str, int]:
        """Rows in each category."""
        levels, codes = self.categories.categories.tolist(), self.categories.codes
        return dict(zip(levels, np.bincount(codes[codes >= 0]).tolist(), strict=True))

    def levels(self, rows: Bools | Ints) -> list[str]:
        """The categories that these rows have."""
        levels, codes = list(self.counts), np.unique(self.categories.codes[rows])
        return [levels[code] for code in codes[codes >= 0].tolist()]

    def alike(self, rows: Ints) -> Ints:
        """(m,) equal for the `rows` whose cells are the same to the letter; -1 where missing."""
        codes, known = np.full(len(rows), -1), ~self.missing[rows]
        codes[known] = pd.factorize(self._codes[rows][known])[0]
        return codes

    def equals(self, values: Iterable[object]) -> Bools:
        """(n,) cells that are one of `values`, by spelling, number, or a label's code."""
        aliases = [("1", "true"), ("0", "false"), *self._labels.items(), *self._recode.items()]
        return self._spread(_among(self.texts.tolist(), map(as_text, values), aliases))

    @cached_property
    def readings(self) -> Readings:
        return read_numbers(self.texts)

    @property
    def bounded(self) -> Bools:
        """(n,) cells such as <5."""
        return self._spread(self.readings.bounded & self._readable)

    @property
    def at_least(self) -> Bools:
        """(n,) cells such as >24 and 20.2+."""
        return self.bounded & self._spread(self.texts.str.contains(r"[>≥+]").to_numpy(bool))

    @property
    def oddly_negative(self) -> Bools:
        """(n,) cells such as (3.5) and 3.5-, which are negative in accounts."""
        return self._spread(self.texts.str.endswith((")", "-")).to_numpy(bool) & self._readable)

    @property
    def unreadable(self) -> Bools:
        """(n,) cells that are neither missing nor a number."""
        return self._spread(~self._readable)

    def has_unit_but(self, known: str) -> Bools:
        """(n,) cells such as 12 mg, unless that is the `known` unit or a percent sign."""
        return self._spread(self.readings.numeric & ~np.isin(self.readings.unit, ["", "%", known]))

    def in_unit(self, unit: str) -> "Column":
        """The column with cells in this unit as its numbers, however few of them there are."""
        if not unit or unit not in self.readings.unit:
            return self
        column = Column(self._file, self.name, self.cells)
        column.unit = unit
        return column

    @property
    def has_percent(self) -> Bools:
        """(n,) cells such as 45%."""
        return self._spread(self.readings.numeric & (self.readings.unit == "%"))

    @cached_property
    def unit(self) -> str:
        """The unit typed after the numbers, if they have one."""
        units = set(self.readings.unit[self.readings.numeric]) - {""}
        if len(units) != 1:
            return ""
        (unit,) = units
        if unit in ("a", "b", "c") and len(self.texts) <= FEW_VALUES:
            return ""  # stages, such as 1a and 2a
        return str(unit) if unit == "%" or self._share(self.readings.unit == unit) > 0.5 else ""

    def numbers(self, *, ask: bool = True) -> Floats:
        """(n,) values; NaN where missing or unreadable. Where 1,234 could be read in two ways
        this raises, or with `ask=False` leaves those cells NaN."""
        decimal = self._decimal if self.readings.ambiguous.any() else "."
        if decimal is None and ask:
            i = int(self.readings.ambiguous.argmax())
            raise AmbiguityError(
                f'"{self.name}" has {self.example(self._codes == i)}, and the file does not show '
                "whether that mark separates decimals or thousands.",
                "decimal",
                {
                    ".": f"it is {as_text(self.readings.point[i])}",
                    ",": f"it is {as_text(self.readings.comma[i])}",
                },
            )
        values = np.where(self._readable, self.readings.values(decimal), np.nan)
        if self.unit == "%":
            bare = self._readable & (self.readings.unit == "") & (values != 0)
            if bare.any() and np.all(np.abs(values[bare]) <= 1):
                values[bare] = np.nan  # 0.45 among percentages may mean 45%
                if ask:
                    raise InputError(
                        f'"{self.name}" mixes percentages with fractions, such as '
                        f"{self.example(self._spread(bare))}. Write them all in one way."
                    )
        return np.append(values, np.nan)[self._codes]

    @cached_property
    def date_orders(self) -> set[DateOrder]:
        """The orders under which every cell that is a date in some order is a date."""
        valid = {order: ~np.isnan(days) for order, days in self._days.items()}
        some = np.any(list(valid.values()), axis=0)
        return {order for order in ORDERS if valid[order][some].all()}

    def dates(self) -> Floats:
        """(n,) day numbers; NaN where missing or unreadable."""
        stated, fits = self._file.options.dates, self.date_orders
        if self.swapped.any():
            return self._as_typed()
        if stated and stated not in fits:
            stated = self._file.half_converted or stated  # then it speaks only of the swap
        if len(fits) > 1 and (np.ptp([self._days[order] for order in fits], axis=0) > 0).any():
            fits = fits & self._file.date_orders or fits
        orders = [stated] if stated else [order for order in ORDERS if order in fits]
        if not orders:
            clash = [self._spread(np.isnan(self._days[order])) for order in ORDERS[:2]]
            raise InputError(
                f'"{self.name}" mixes dates with the month first and the day first: '
                f"{self.example(clash[0] & ~clash[1])}, and {self.example(clash[1] & ~clash[0])}. "
                "Write them all as year-month-day."
            )
        differs = np.ptp([self._days[order] for order in orders], axis=0) > 0
        if differs.any():
            i = int(differs.argmax())
            raise AmbiguityError(
                f'"{self.name}" has the date {self.example(self._codes == i)}, and the file does '
                "not show the order of day, month and year.",
                "dates",
                {order: f"it is {spell_date(self._days[order][i])}" for order in orders},
            )
        return np.append(self._days[orders[0]], np.nan)[self._codes]

    @cached_property
    def split(self) -> Split | None:
        return split_of(self._days)

    @cached_property
    def swapped(self) -> Bools:
        """(n,) the dates whose day and month a spreadsheet seems to have exchanged."""
        if self.split and len(self.split.converted) and self._file.half_converted:
            return self._spread(~np.isnan(swapped_back(self._days)))
        return np.zeros_like(self.missing)

    @property
    def is_partly_swapped(self) -> bool:
        """Whether swapped dates seem to lie among sound ones, from which they cannot be told."""
        return not self.split and has_only_late_texts(self._days)

    @property
    def is_swapped_back(self) -> bool:
        stated = self._file.options.dates
        return bool(stated and self.swapped.any() and stated == self._file.half_converted)

    def _as_typed(self) -> Floats:
        """(n,) day numbers of a half-converted column. Its texts can be read in one order only,
        so the stated order says how the converted dates were typed."""
        typed = self._file.half_converted
        assert typed is not None
        stored, back = (
            np.append(d, np.nan)[self._codes] for d in (self._days[typed], swapped_back(self._days))
        )
        if self._file.options.dates:
            return np.where(self.swapped & self.is_swapped_back, back, stored)
        row, (other,) = self.swapped.argmax(), set(ORDERS[:2]) - {typed}
        raise AmbiguityError(
            f'A spreadsheet seems to have swapped day and month in "{self.name}", in '
            f"{counted(int(self.swapped.sum()), 'row')}: it converted the dates whose day is 12 or "
            f"less, such as {self.example(self.swapped)}, and left the others as text.",
            "dates",
            {
                typed: f"swap them back, so that it is {spell_date(back[row])}",
                other: f"leave them, so that it is {spell_date(stored[row])}",
            },
        )

    @cached_property
    def _is_plain(self) -> bool:
        """Whether it holds bare numbers alone, as most columns of a wide table do."""
        return bool(fullmatch(pa.array(self.texts), _PLAIN_NUMBER).all())

    @cached_property
    def _days(self) -> dict[DateOrder, Floats]:
        return read_dates(self.texts)

    @cached_property
    def _readable(self) -> Bools:
        readings = self.readings
        fits = (readings.unit == "") | (readings.unit == self.unit)
        if (fits | readings.bounded).all() and len(set(readings.unit) - {""}) == 1:
            return readings.numeric  # only the limits name the unit, as in SEER's 731+ days
        return readings.numeric & fits

    @property
    def firm_decimal(self) -> Decimal | None:
        """The decimal mark that more cells show than leave in doubt, so not by one slip."""
        evidence, doubt = self.readings.evidence, self.readings.ambiguous.sum()
        mark = max(evidence, key=evidence.__getitem__)
        return mark if evidence[mark] > doubt else None

    @cached_property
    def _decimal(self) -> Decimal | None:
        """The mark that settles cells such as 1,234: stated, or shown by the column or the file."""
        if self._file.options.decimal:
            return self._file.options.decimal
        shown = [mark for mark, cells in self.readings.evidence.items() if cells]
        if len(shown) > 1 or self.firm_decimal:
            return self.firm_decimal if len(shown) == 1 else None
        has_commas = match(pa.array(self.texts), "[^,]*,")[self.readings.ambiguous].any()
        used: Decimal = "," if has_commas else "."
        usual = self._file.decimal
        expected = used == "." and self._file.table.found.separator != ";"
        if usual is None and (expected or shown == [used]):
            usual = used
        return usual if shown in ([], [usual]) else None

    def _share(self, mask: Bools) -> float:
        return float(self._counts[mask].sum() / max(self._counts.sum(), 1))

    def _spread(self, mask: Bools) -> Bools:
        return np.append(mask, False)[self._codes]


def _among(texts: list[str], values: Iterable[str], aliases: Iterable[tuple[str, str]]) -> Bools:
    """(m,) the `texts` that are one of `values`. An absent one may go by an alias."""
    key = level_key_among(texts)
    present, wanted = [*map(key, texts)], set(map(key, values))
    absent = wanted - set(present)
    both = (found for text in texts if (found := _CODE_AND_LABEL.fullmatch(text)))
    for names in (*aliases, *((found[0], *found.groups()) for found in both)):
        if (same := set(map(key, names))) & absent:
            wanted |= same
    return np.array([each in wanted for each in present], bool)
