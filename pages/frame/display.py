"""Charts and tables, drawn the same way on every screen."""

from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd
import streamlit as st

from mlitr_core.reporting.documents.templates import breakable
from mlitr_core.reporting.figures.style import PLOTLY_CONFIG
from mlitr_core.reporting.tables.exports import to_csv
from pages.frame.downloads import download_button

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_ROWS, _MOST_COLUMNS = 40, 14


def show_chart(figure: "Figure", description: str) -> None:
    """Draw a figure. The description, unique on its screen, is read by screen readers.

    On a narrow screen, panels that stand side by side keep their width and scroll.
    """
    key = f"{'panels-' * ('xaxis2' in figure.layout)}{description}"
    st.plotly_chart(figure, theme=None, config=PLOTLY_CONFIG, key=key, alt=description)


def show_table(frame: pd.DataFrame, name: str, shown: pd.DataFrame | None = None) -> None:
    """Draw a table without its index, and offer it as `<name>.csv`. Cells are plain text.

    `shown` is drawn in place of `frame` where the screen wants rounder or fewer figures than
    the download. A large table scrolls.
    """
    shown = frame if shown is None else shown
    with st.container(gap="xsmall"):
        if len(shown) <= _MOST_ROWS and shown.shape[1] <= _MOST_COLUMNS:
            st.html(table_html(shown, name))
        else:
            st.dataframe(shown, hide_index=True, placeholder="", alt=name.replace("-", " "))
        download_button(
            "Download CSV",
            lambda: to_csv(frame),
            f"{name}.csv",
            "text/csv",
            key=f"download-{name}",
            type="tertiary",
        )


def table_html(frame: pd.DataFrame, name: str) -> str:
    styles = [' class="number"' if dtype.kind in "iuf" else "" for dtype in frame.dtypes]
    columns = [_texts(column) for _, column in frame.items()]

    def row(tag: str, cells: Any) -> str:
        pairs = zip(styles, cells, strict=True)
        return "".join(f"<{tag}{style}>{breakable(cell)}</{tag}>" for style, cell in pairs)

    body = "".join(f"<tr>{row('td', cells)}</tr>" for cells in zip(*columns, strict=True))
    label = escape(name.replace("-", " "))
    return (
        f'<div class="mlitr-table" role="region" tabindex="0" aria-label="{label}"><table>'
        f"<thead><tr>{row('th', frame.columns)}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def _texts(column: pd.Series) -> list[str]:
    """A column's cells as text. Numbers share the decimals that suit the typical one."""
    pattern = "{}"
    if column.dtype.kind == "f":
        known = column.dropna().abs()
        typical = known[known > 0].median()
        most = sum(typical < limit for limit in (1000, 10, 1, 0.01))
        decimals = next((d for d in range(most) if known.round(d).equals(known)), most)
        pattern = f"{{:,.{decimals}f}}"
    return ["" if pd.isna(cell) else pattern.format(cell) for cell in column]
