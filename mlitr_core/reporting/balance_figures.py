"""Figures of balance, matching and overlap. They hold counts and summaries, never patient rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mlitr_core.arrays import Floats
from mlitr_core.data.cohort import Cohort
from mlitr_core.diagnostics.comparability import MATCHINGS, Comparability
from mlitr_core.diagnostics.overlap import Overlap
from mlitr_core.matching.balance import LARGE_DIFFERENCE, SMALL_DIFFERENCE
from mlitr_core.reporting.style import (
    ACCENT,
    FAINT,
    MUTED,
    arm_colours,
    literal,
    styled,
    translucent,
)

MOST_ROWS = 25
_MOST_BARS = 8
_BINS = 20


def love_figure(balances: Sequence[Comparability], pair: int | None = None) -> go.Figure:
    """Standardised differences before and after each matching, side by side.

    `pair` is a row of `Balance.pairs`; by default each column shows its worst pair. Only the
    `MOST_ROWS` worst columns are drawn.
    """
    pairs = slice(None) if pair is None else [pair]
    before = balances[0].before.smd[pairs].max(axis=0)
    afters = np.array([balance.after.smd[pairs].max(axis=0) for balance in balances])
    rows = np.argsort(-np.maximum(before, afters.max(axis=0)), kind="stable")[:MOST_ROWS]
    rows = rows[np.argsort(before[rows], kind="stable")]
    drawn = np.append(before[rows], afters[:, rows])
    edge = 1.08 * drawn[np.isfinite(drawn)].max(initial=0.3)
    names, y = [literal(balances[0].names[row], 40) for row in rows], np.arange(len(rows))
    figure = _panels([MATCHINGS[balance.matching] for balance in balances], shared_yaxes=True)
    for panel, after in enumerate(afters, 1):
        start, end = np.minimum(before[rows], edge), np.minimum(after[rows], edge)
        link = go.Scatter(
            x=np.column_stack([start, end, np.full(len(y), np.nan)]).ravel(),
            y=y.repeat(3),
            mode="lines",
            line={"color": FAINT, "width": 1.5},
            hoverinfo="skip",
            showlegend=False,
        )
        dots = [
            go.Scatter(
                x=x,
                y=y,
                text=names,
                name=name,
                legendgroup=name,
                showlegend=panel == 1,
                mode="markers",
                marker={"size": 10, "color": fill, "line": {"color": rim, "width": 1.5}},
                hovertemplate="%{text}: %{x:.2f}",
                cliponaxis=False,
            )
            for name, x, fill, rim in (
                ("Before matching", start, "white", MUTED),
                ("After matching", end, ACCENT, ACCENT),
            )
        ]
        figure.add_traces([link, *dots], rows=1, cols=panel)
    shapes = [
        shape
        for panel in range(1, len(balances) + 1)
        for shape in (
            _upright(panel, 0, SMALL_DIFFERENCE, fillcolor=translucent("#009E73", 0.13)),
            _upright(panel, SMALL_DIFFERENCE, SMALL_DIFFERENCE, line={"width": 1, "dash": "dot"}),
            _upright(panel, LARGE_DIFFERENCE, LARGE_DIFFERENCE, line={"width": 1, "dash": "dash"}),
        )
    ]
    figure.update_xaxes(range=[0, edge], title="Standardised difference")
    figure.update_yaxes(tickvals=y, ticktext=names, range=[-0.7, len(y) - 0.3])
    return _finished(figure, 150 + 22 * max(len(y), 5), shapes=shapes)


def distribution_figure(cohort: Cohort, balance: Comparability, covariate: str) -> go.Figure:
    """One covariate in each arm, before and after matching, in its original unit."""
    column = cohort.covariates[covariate]
    curves = pd.api.types.is_numeric_dtype(column) and column.nunique() > _MOST_BARS
    logged = curves and covariate in cohort.study.log and column.min() > 0
    if curves:
        values = np.log(column.to_numpy()) if logged else column.to_numpy()
        centres, group = _binned(values)
        positions = (np.exp(centres) if logged else centres).tolist()
    else:
        group, levels = pd.factorize(column, sort=True)
        positions = [literal(f"{v:g}" if isinstance(v, float) else v) for v in levels]
    figure = _panels(["Before matching", "After matching"], shared_yaxes=True)
    for panel, weights in enumerate((np.ones(len(cohort)), balance.matches.weights), 1):
        for code, (arm, colour) in enumerate(arm_colours(cohort.arms).items()):
            rows = (cohort.arm == code) & (group >= 0)
            totals = np.bincount(group[rows], weights[rows], len(positions))
            shared = {
                "x": positions,
                "y": totals / (totals.sum() or 1),
                "name": literal(arm),
                "legendgroup": str(code),
                "showlegend": panel == 1,
                "hovertemplate": "%{y:.0%}",
            }
            trace = (
                go.Scatter(mode="lines", line={"color": colour, "shape": "spline"}, **shared)
                if curves
                else go.Bar(marker_color=colour, **shared)
            )
            figure.add_trace(trace, 1, panel)
    scale = "log" if logged else "linear" if curves else "category"
    figure.update_xaxes(title=literal(covariate, 45), type=scale)
    figure.update_yaxes(tickformat=".0%", rangemode="tozero")
    return _finished(figure, 360, yaxis_title="Share of the arm")


def overlap_figure(overlap: Overlap) -> go.Figure:
    """For each arm, the chance of it among those who had it (upward) and the rest (downward)."""
    cohort = overlap.cohort
    columns = len(cohort.arms) if len(cohort.arms) <= 4 else 3
    lines = -(-len(cohort.arms) // columns)
    titles = [literal(arm, 28) for arm in cohort.arms]
    figure = make_subplots(lines, columns, subplot_titles=titles, vertical_spacing=0.45 / lines)
    shapes = []
    for code, colour in enumerate(arm_colours(cohort.arms).values()):
        chance, had = overlap.propensity[:, code], cohort.arm == code
        edges = np.linspace(0, min(max(np.ceil(chance.max() * 10 + 0.5) / 10, 0.2), 1), _BINS + 1)
        for rows, side, name, fill in ((had, 1, "had it", colour), (~had, -1, "did not", FAINT)):
            counts = np.histogram(chance[rows], edges)[0]
            bars = go.Bar(
                x=(edges[1:] + edges[:-1]) / 2,
                y=side * counts / rows.sum(),
                customdata=counts,
                marker_color=fill,
                hovertemplate=f"%{{customdata}} patients {name}<extra></extra>",
            )
            figure.add_trace(bars, code // columns + 1, code % columns + 1)
        limit = overlap.threshold
        shapes.append(_upright(code + 1, limit, limit, line={"width": 1, "dash": "dash"}))
    figure.update_xaxes(tickformat=".0%", title="Chance of this arm")
    figure.update_yaxes(showticklabels=False, showgrid=False)
    figure.update_yaxes(title="did not  |  had it", col=1)
    layout = {"barmode": "relative", "bargap": 0.06, "showlegend": False, "shapes": shapes}
    return _finished(figure, 60 + 230 * lines, **layout)


def matches_figure(cohort: Cohort, balance: Comparability) -> go.Figure:
    """How far patients are from their matches in each arm, and how often each one is reused."""
    matches = balance.matches
    elsewhere = cohort.arm[:, None] != np.arange(len(cohort.arms))
    distances = np.where(elsewhere, matches.distance, np.nan)
    centres, group = _binned(distances.ravel())
    uses = np.digitize(matches.weights - matches.matched, [1e-9, 1.5, 2.5, 5.5, 10.5])
    bands = ["never", "once", "twice", "3 to 5", "6 to 10", "over 10"]
    figure = _panels(["Distance to the match in each arm", "Use of each arm's patients"])
    for code, (arm, colour) in enumerate(arm_colours(cohort.arms).items()):
        bins, own = group.reshape(distances.shape)[:, code], uses[cohort.arm == code]
        shared = {"name": literal(arm), "legendgroup": str(code), "hovertemplate": "%{y:.0%}"}
        near = np.bincount(bins[bins >= 0], minlength=len(centres)) / (bins >= 0).sum()
        used = np.bincount(own, minlength=len(bands)) / len(own)
        line = go.Scatter(x=centres, y=near, mode="lines", line_color=colour, **shared)
        bars = go.Bar(x=bands, y=used, marker_color=colour, showlegend=False, **shared)
        figure.add_traces([line, bars], rows=1, cols=[1, 2])
    figure.update_yaxes(tickformat=".0%", rangemode="tozero")
    titles = {"xaxis_title": "Distance", "xaxis2_title": "Times used as a match"}
    return _finished(figure, 360, yaxis_title="Share of patients", **titles)


def _binned(values: Floats) -> tuple[Floats, np.ndarray]:
    """Bin centres, and each value's bin (-1 if missing). The end bins take the extreme 1%."""
    low, high = np.nanquantile(values, [0.005, 0.995])
    bins = int(np.clip(np.sqrt(len(values)) / 2, 6, _BINS))
    edges = np.histogram_bin_edges([], bins, (low, high))
    if not np.nan_to_num(values % 1).any():
        width = max(np.round((high - low) / bins), 1)
        edges = np.arange(np.floor(low) - 0.5, high + width, width)
    group = np.where(np.isnan(values), -1, np.digitize(values, edges[1:-1]))
    return (edges[1:] + edges[:-1]) / 2, group


def _panels(titles: list[str], shared_yaxes: bool = False) -> go.Figure:
    spacing = 0.04 if shared_yaxes else 0.09
    return make_subplots(
        1, len(titles), subplot_titles=titles, shared_yaxes=shared_yaxes, horizontal_spacing=spacing
    )


def _upright(panel: int, left: float, right: float, **look: object) -> dict[str, object]:
    """A band or line that spans a panel's height."""
    axis = panel if panel > 1 else ""
    place = {"xref": f"x{axis}", "yref": f"y{axis} domain", "x0": left, "x1": right}
    kind = "line" if left == right else "rect"
    return {"type": kind, "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}} | place | look


def _finished(figure: go.Figure, height: int, **layout: object) -> go.Figure:
    """Panels have titles on top, so the legend goes underneath."""
    figure.update_annotations(font_size=14)
    below = {"yref": "container", "y": 0, "yanchor": "bottom"}
    return styled(figure, height=height, legend=below, **layout)
