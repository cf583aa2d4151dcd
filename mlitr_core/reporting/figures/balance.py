"""Figures of balance, matching and overlap. They hold counts and summaries, never patient rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots
from scipy.ndimage import gaussian_filter1d

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.diagnostics.comparability import MATCHINGS, Comparability
from mlitr_core.diagnostics.overlap import Overlap
from mlitr_core.learners.eligibility import may_have
from mlitr_core.matching.balance import LARGE_DIFFERENCE, SMALL_DIFFERENCE
from mlitr_core.reporting.figures.style import (
    ACCENT,
    FAINT,
    MUTED,
    arm_colours,
    literal,
    shortened,
    styled,
    translucent,
)
from mlitr_core.rounding import to_digits

MOST_ROWS = 25
_MOST_BARS = 8
_BINS = 20
_MOST_TICKS = 6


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
    names, y = (
        [literal(shortened(balances[0].titles[row], 44), 25) for row in rows],
        np.arange(len(rows)),
    )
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
    figure.update_yaxes(tickvals=y, ticktext=names, ticklabelstandoff=8, range=[-0.7, len(y) - 0.3])
    step = 8 + 14 * max(1 + name.count("<br>") for name in names)
    return _finished(figure, 150 + step * max(len(y), 5), shapes=shapes, yaxis_tickfont_size=12)


def distribution_figure(cohort: Cohort, balance: Comparability, covariate: str) -> go.Figure:
    """One covariate in each arm, before and after matching, in its original unit."""
    column = cohort.covariates[covariate]
    curves = not cohort.is_coded(covariate) and column.nunique() > _MOST_BARS
    logged = curves and covariate in cohort.study.log and column.min() > 0
    members = cohort.arm == np.arange(len(cohort.arms))[:, None]
    figure = _panels(["Before matching", "After matching"], shared_yaxes=True)
    for panel, weights in enumerate((1.0 * members, members * balance.matches.weights), 1):
        if curves:
            grid, heights = _densities(
                np.log(column.to_numpy()) if logged else column.to_numpy(), weights
            )
            traces = _lines(cohort, np.exp(grid) if logged else grid, heights)
        else:
            group, levels = pd.factorize(column, sort=True)
            labels = [literal(cohort.shown(covariate, _short(v))) for v in levels]
            traces = _bars(cohort, labels, _shares(group, weights, len(levels)))
        figure.add_traces([trace.update(showlegend=panel == 1) for trace in traces], 1, panel)
    scale = "log" if logged else "linear" if curves else "category"
    figure.update_xaxes(title=literal(cohort.label(covariate), 45), type=scale)
    if logged:
        ticks = _log_ticks(*np.exp(grid[[0, -1]]))
        figure.update_xaxes(tickvals=ticks, ticktext=[f"{tick:,.10g}" for tick in ticks])
    figure.update_yaxes(tickformat=".0%", rangemode="tozero", showticklabels=not curves)
    return _finished(figure, 360, yaxis_title="How common" if curves else "Share of the arm")


def overlap_figure(overlap: Overlap) -> go.Figure:
    """For each arm, the chance of it among those who had it (upward) and the rest (downward)."""
    cohort = overlap.cohort
    columns = len(cohort.arms) if len(cohort.arms) <= 4 else 3
    lines = -(-len(cohort.arms) // columns)
    among = np.where(may_have(cohort).all(axis=0), "", ", among the eligible")
    titles = [literal(shortened(a, 44) + n, 28) for a, n in zip(cohort.arms, among, strict=True)]
    figure = make_subplots(
        lines, columns, subplot_titles=titles, shared_yaxes=True, vertical_spacing=0.45 / lines
    )
    shapes = []
    for code, colour in enumerate(arm_colours(cohort.arms).values()):
        eligible = may_have(cohort)[:, code]
        chance, had = overlap.propensity[eligible, code], cohort.arm[eligible] == code
        edges = np.linspace(
            0, min(max(np.ceil(chance.max(initial=0) * 10 + 0.5) / 10, 0.2), 1), _BINS + 1
        )
        for rows, side, name, fill in ((had, 1, "had it", colour), (~had, -1, "did not", FAINT)):
            counts = np.histogram(chance[rows], edges)[0]
            bars = go.Bar(
                x=(edges[1:] + edges[:-1]) / 2,
                y=side * counts / max(rows.sum(), 1),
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
    matches, codes = balance.matches, np.arange(len(cohort.arms))
    seeker, target = np.nonzero(cohort.arm[:, None] != codes)
    grid, heights = _densities(matches.distance[seeker, target], 1.0 * (target == codes[:, None]))
    bands = ["never", "once", "twice", "3 to 5", "6 to 10", "over 10"]
    uses = np.digitize(matches.uses, [1e-9, 1.5, 2.5, 5.5, 10.5])
    shares = _shares(uses, 1.0 * (cohort.arm == codes[:, None]), len(bands))
    figure = _panels(["Distance to the match in each arm", "Use of each arm's patients"])
    figure.add_traces(
        [line.update(showlegend=False) for line in _lines(cohort, grid, heights)], 1, 1
    )
    figure.add_traces(_bars(cohort, bands, shares), 1, 2)
    return _finished(
        figure,
        360,
        xaxis_title="Distance",
        yaxis={"title": "How common", "showticklabels": False, "rangemode": "tozero"},
        xaxis2_title="Times used as a match",
        yaxis2_tickformat=".0%",
    )


def _log_ticks(low: float, high: float) -> list[float]:
    """A few round values. Left alone, Plotly labels 20, 30 and 40 as 2, 3 and 4."""
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for steps in (range(1, 10), (1, 2, 5), (1, 3), (1,)):
        ticks = [tick for tick in np.outer(powers, steps).ravel() if low <= tick <= high]
        if len(ticks) <= _MOST_TICKS:
            break
    if len(ticks) < 2:
        return sorted({to_digits(tick, 3) for tick in np.linspace(low, high, 5)[1:-1]})
    return ticks[:: -(-len(ticks) // _MOST_TICKS)]


def _short(value: object) -> object:
    return f"{value:g}" if isinstance(value, float) else value


def _shares(group: Ints, weights: Floats, n_groups: int) -> Floats:
    """(k, n_groups) how each row of `weights` (k, n) divides over `group` (n,); -1 is missing."""
    known = group >= 0
    totals = np.array([np.bincount(group[known], row[known], n_groups) for row in weights])
    return totals / np.maximum(totals.sum(axis=1, keepdims=True), 1e-12)


def _densities(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A grid over the middle 99% of `values` (n,), and a smoothed density per row of `weights`."""
    low, high = np.nanquantile(values, [0.005, 0.995])
    edges = np.histogram_bin_edges([], 100, (low, high))
    inside = (values >= low) & (values <= high)
    group = np.where(inside, np.digitize(values, edges[1:-1]), -1)
    bandwidth = 0.9 * values[inside].std() * (len(values) / len(weights)) ** -0.2
    steps = max(bandwidth / (edges[1] - edges[0]), 1)
    return (edges[1:] + edges[:-1]) / 2, gaussian_filter1d(_shares(group, weights, 100), steps)


def _lines(cohort: Cohort, x: Floats, heights: Floats) -> list[go.Scatter]:
    return [
        go.Scatter(x=x, y=y, mode="lines", line_color=colour, hoverinfo="name", **_keyed(arm))
        for (arm, colour), y in zip(arm_colours(cohort.arms).items(), heights, strict=True)
    ]


def _bars(cohort: Cohort, labels: list[str], shares: Floats) -> list[go.Bar]:
    return [
        go.Bar(x=labels, y=y, marker_color=colour, hovertemplate="%{y:.0%}", **_keyed(arm))
        for (arm, colour), y in zip(arm_colours(cohort.arms).items(), shares, strict=True)
    ]


def _keyed(arm: str) -> dict[str, str]:
    return {"name": literal(shortened(arm, 30)), "legendgroup": arm}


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
    layer = "above" if left == right else "below"
    return {"type": kind, "y0": 0, "y1": 1, "layer": layer, "line": {"width": 0}} | place | look


def _finished(figure: go.Figure, height: int, **layout: object) -> go.Figure:
    """Panels have titles on top, so the legend goes underneath."""
    figure.update_annotations(font_size=14)
    below = {"yref": "container", "y": 0, "yanchor": "bottom"}
    return styled(figure, height=height, legend=below, **layout)
