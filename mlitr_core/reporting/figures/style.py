"""One look for every figure: colours, fonts, and text that Plotly shows as written."""

import html
from collections.abc import Sequence
from functools import cache
from typing import Any

import plotly.graph_objects as go
import plotly.io as pio

from mlitr_core.reading.text import name_parts

INK = "#1F2933"
MUTED = "#66727F"
FAINT = "#C5CCD3"
GRID = "#E9EDF1"
ACCENT = "#12436D"
FONT = '"Source Sans", "Source Sans Pro", system-ui, -apple-system, "Segoe UI", sans-serif'

# Okabe and Ito's colour-blind-safe palette without its yellow, then six of Paul Tol's.
PALETTE = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9",
    "#332288", "#999933", "#882255", "#44AA99", "#663333", "#DDCC77",
)  # fmt: skip

# Without `showSendToCloud`, Plotly's toolbar offers to upload the figure.
PLOTLY_CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtons": [["toImage", "resetScale2d"]],  # Streamlit hides a camera that is not listed
    "toImageButtonOptions": {"format": "svg", "filename": "mlitr-figure"},
}


def arm_colours(arms: Sequence[str]) -> dict[str, str]:
    """Give each arm its colour. Pass all of a cohort's arms, in the cohort's order."""
    return {arm: PALETTE[code % len(PALETTE)] for code, arm in enumerate(arms)}


def translucent(colour: str, opacity: float) -> str:
    """A `#rrggbb` colour with the given opacity, for bands and fills."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def literal(text: object, width: int | None = None) -> str:
    """Text that Plotly will not read as HTML, TeX or a template, wrapped at `width` if given."""
    lines = _wrapped(str(text), width) if width else [str(text)]
    escaped = "<br>".join(html.escape(line, quote=False) for line in lines)
    return escaped.replace("$", "&#36;").replace("%{", "&#37;{")


def _wrapped(text: str, width: int) -> list[str]:
    """A name too long for a line is broken between its words, and never inside one."""
    lines = [""]
    for word in text.split():
        for place, part in enumerate(name_parts(word) if len(word) > width else [word]):
            longer = lines[-1] + " " * (place == 0) + part
            if lines[-1] and len(longer) > width:
                lines.append(part)
            else:
                lines[-1] = longer.lstrip()
    return lines


def shortened(text: str, most: int) -> str:
    """Plain text of at most `most` characters. The middle goes, since names often differ last."""
    tail = most // 3
    return text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}"


def styled(figure: go.Figure | None = None, *, height: int = 380, **layout: Any) -> go.Figure:
    """Apply the shared look to a figure, or start an empty one. `layout` overrides it."""
    figure = go.Figure() if figure is None else figure
    figure.layout.template = _template(pio.templates.default)
    figure.update_layout(
        height=height,
        font={"family": FONT, "size": 14, "color": INK},
        paper_bgcolor="white",
        plot_bgcolor="white",
        margin={"l": 10, "r": 20, "t": 40, "b": 10},
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        dragmode=False,  # or a finger that scrolls the page would zoom the figure
        hoverlabel={"namelength": -1},
    )
    return figure.update_layout(**layout)


@cache
def _template(default: str) -> go.layout.Template:
    """Ours over Plotly's `default`, which Streamlit replaces. Merging them is slow."""
    axis = {
        "gridcolor": GRID,
        "linecolor": FAINT,
        "zeroline": False,
        "automargin": True,
        "title": {"standoff": 10, "font": {"size": 14}},
    }
    own = {"layout": {"xaxis": axis, "yaxis": axis, "colorway": PALETTE}}
    return go.Figure().update_layout(template=own).layout.template
