"""The pieces that a report is made of, as plain data for HTML and for Word."""

import base64
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

import pandas as pd
import plotly.graph_objects as go

from mlitr_core.reporting.tables.exports import to_csv


@dataclass(frozen=True)
class Block:
    """A heading, paragraph, list, table or figure.

    `text` is a table's or figure's caption, and `label` its name, such as "Table 2".
    """

    kind: Literal["heading", "text", "list", "code", "table", "figure"]
    text: str = ""
    items: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    numeric: list[bool] = field(default_factory=list)
    data: str = ""
    label: str = ""


def heading(text: str) -> Block:
    return Block("heading", text)


def paragraph(text: str) -> Block:
    return Block("text", text)


def bullets(items: list[str]) -> Block:
    return Block("list", items=items)


def code(text: str) -> Block:
    return Block("code", text)


def figure(drawn: go.Figure, caption: str) -> Block:
    return Block("figure", caption, data=drawn.to_json())


def table(
    frame: pd.DataFrame, caption: str, data: pd.DataFrame | None = None, label: str = ""
) -> Block:
    """`frame` is shown; `data`, if given, downloads in its place. A `label` replaces its number."""
    columns = [_texts(column) for _, column in frame.items()]
    return Block(
        "table",
        caption,
        items=list(map(str, frame.columns)),
        rows=[list(row) for row in zip(*columns, strict=True)],
        numeric=[dtype.kind in "iuf" for dtype in frame.dtypes],
        data=base64.b64encode(to_csv(frame if data is None else data)).decode(),
        label=label,
    )


def numbered(sections: dict[str, Iterable[Block]]) -> dict[str, list[Block]]:
    """The sections, with their tables and figures counted from the first."""
    counts: Counter[str] = Counter()

    def labelled(block: Block) -> Block:
        if block.label or block.kind not in ("table", "figure"):
            return block
        counts[block.kind] += 1
        return replace(block, label=f"{block.kind.capitalize()} {counts[block.kind]}")

    return {title: list(map(labelled, blocks)) for title, blocks in sections.items()}


def _texts(column: pd.Series) -> list[str]:
    pattern = "{}"
    if column.dtype.kind in "iuf":
        known = column.dropna()
        decimals = next((d for d in (0, 1) if (known == known.round(d)).all()), 2)
        pattern = f"{{:,.{decimals}f}}"
    return ["" if pd.isna(cell) else pattern.format(cell) for cell in column]
