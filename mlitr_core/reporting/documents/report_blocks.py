"""The pieces that a report is made of, as plain data for HTML and for Word."""

import base64
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from typing import Literal

import pandas as pd
import plotly.graph_objects as go

from mlitr_core.reporting.tables.exports import to_csv
from mlitr_core.reporting.tables.outcomes import in_slices

PAGE_WIDTH = 880
"""In a figure's pixels, which makes its text about 8 points on paper."""
_CITED = re.compile("\ue000([a-z0-9 ,]+)\ue001")


@dataclass(frozen=True)
class Block:
    """A heading, paragraph, list, table or figure.

    Attributes
    ----------
    text, note : a table's or figure's title, and the rest of its caption.
    label : its name, such as "Table 2"; or the words that lead a paragraph.
    key : what `cite` calls it. A table with the key of the one before continues that.
    items, spans : a list's items, or the heads of columns; and heads over so many columns each.
    rows, csv : a table's cells, and its download. A row with one filled cell heads those below it.
        A figure may have them too, to stand in where it cannot be drawn.
    drawing, width : a figure as Plotly's JSON, and its pixels across.
    """

    kind: Literal["heading", "text", "list", "code", "table", "figure"]
    text: str = ""
    note: str = ""
    label: str = ""
    key: str = ""
    items: list[str] = field(default_factory=list)
    spans: list[tuple[str, int]] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    numeric: list[bool] = field(default_factory=list)
    csv: str = ""
    drawing: str = ""
    width: int = PAGE_WIDTH

    def reworded(self, change: Callable[[str], str]) -> "Block":
        """With that change to every text but those in its drawing and its download."""
        text, note, *items = map(change, (self.text, self.note, *self.items))
        rows = [list(map(change, row)) for row in self.rows]
        return replace(self, text=text, note=note, items=items, rows=rows)


def heading(text: str) -> Block:
    return Block("heading", text)


def paragraph(*sentences: str, lead: str = "") -> Block:
    """One with no sentence is left out of the report."""
    return Block("text", " ".join(filter(None, sentences)).strip(), label=lead)


def bullets(items: Iterable[str]) -> Block:
    return Block("list", items=list(items))


def code(text: str) -> Block:
    return Block("code", text)


def table(
    frame: pd.DataFrame, title: str, note: str = "", data: pd.DataFrame | None = None, key: str = ""
) -> Block:
    """`frame` is shown; `data`, if given, downloads in its place."""
    heads = [name if isinstance(name, tuple) else ("", name) for name in frame.columns]
    columns = [_texts(column) for _, column in frame.items()]
    spans = [(name, len(list(own))) for name, own in groupby(over for over, _ in heads)]
    flat = frame.set_axis([": ".join(filter(None, map(str, head))) for head in heads], axis=1)
    return Block(
        "table",
        title,
        note.strip(),
        key=key,
        items=[str(name) for _, name in heads],
        spans=spans if len(spans) > 1 else [],
        rows=[list(row) for row in zip(*columns, strict=True)],
        numeric=[
            all(re.match(r"[-+−]?\d|too few|same |under |$", cell) for cell in own)
            for own in columns
        ],
        csv=base64.b64encode(to_csv(flat if data is None else data)).decode(),
    )


def wide_table(
    frame: pd.DataFrame, most: int, title: str, note: str, data: pd.DataFrame | None, key: str
) -> Iterator[Block]:
    """In parts of at `most` so many columns beside the first."""
    *first, last = in_slices(frame, most)
    yield from (table(part, title, "", data, key) for part in first)
    yield table(last, title, note, data, key)


def figure(
    drawn: go.Figure,
    title: str,
    note: str = "",
    numbers: pd.DataFrame | None = None,
    data: pd.DataFrame | None = None,
    key: str = "",
    width: int = PAGE_WIDTH,
) -> Block:
    """`numbers` says the same as a table, and `data` is as for one."""
    own = Block("table", title, note, key=key)
    own = own if numbers is None else table(numbers, title, note, data, key)
    drawn.update_layout(width=width, font_family="Arial, Helvetica, sans-serif")
    return replace(own, kind="figure", drawing=drawn.to_json(), width=width)


def cite(*keys: str) -> str:
    """Becomes " (Table 2, Figure S1)", of those that the report has; or nothing."""
    return f"\ue000{','.join(keys)}\ue001"


def numbered(*parts: Mapping[str, Iterable[Block]]) -> list[dict[str, list[Block]]]:
    """The paper's sections and the supplement's, each with its own count of tables and figures.
    Whatever is empty is left out."""
    labels: dict[str, str] = {}
    counts: Counter[str] = Counter()

    def labelled(block: Block, prefix: str) -> Block:
        if block.kind not in ("table", "figure"):
            return block
        if block.key and block.key in labels:
            return replace(block, label=f"{labels[block.key]}, continued")
        series = f"{block.kind.capitalize()} {prefix}"
        counts[series] += 1
        labels[block.key] = f"{series}{counts[series]}"
        return replace(block, label=labels[block.key])

    def named(match: re.Match[str]) -> str:
        found = ", ".join(labels[key] for key in match[1].split(",") if key in labels)
        return found and f" ({found})"

    def resolved(block: Block) -> Block:
        return block.reworded(partial(_CITED.sub, named))

    counted = [
        {
            name: [labelled(b, prefix) for b in own if b.text or b.items]
            for name, own in part.items()
        }
        for part, prefix in zip(parts, ("", "S"), strict=True)
    ]
    return [{n: list(map(resolved, own)) for n, own in part.items() if own} for part in counted]


def _texts(column: pd.Series) -> list[str]:
    pattern = "{}"
    if column.dtype.kind in "iuf":
        known = column.dropna()
        decimals = next((d for d in (0, 1) if (known == known.round(d)).all()), 2)
        pattern = f"{{:,.{decimals}f}}"
    return ["" if pd.isna(cell) else pattern.format(cell) for cell in column]
