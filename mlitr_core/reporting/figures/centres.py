"""The forest plot of centres. It holds estimates, never patient rows."""

import plotly.graph_objects as go

from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.folds import BEST_SINGLE, treat_all
from mlitr_core.reporting.figures.style import (
    ACCENT,
    GRID,
    INK,
    MUTED,
    literal,
    shortened,
    styled,
    translucent,
)
from mlitr_core.reporting.figures.values import directed, label_rows, reference
from mlitr_core.reporting.tables.centres import centre_scale
from mlitr_core.reporting.tables.values import Scale
from mlitr_core.validation.centres.plan import Centre
from mlitr_core.validation.centres.result import ByCentre
from mlitr_core.validation.centres.words import centre_name
from mlitr_core.wording.grammar import capitalised

_SMALLEST_SQUARE, _LARGEST_SQUARE = 5, 14
_HALF_DIAMOND = 0.32
_ZERO_LINE = {"layer": "above", "line": {"color": MUTED, "width": 1}}

FOREST_CAPTION = (
    "Each square is one centre, with its patients in brackets, and each line its 95% confidence "
    "interval. A square on zero with no line is a centre where the two choose alike for everyone. "
    "The diamond spans the interval of the average."
)


def rule_forest(found: ByCentre) -> go.Figure:
    """The rule against the single arm that the verdict names."""
    rival = "the best single treatment" if found.rival == BEST_SINGLE else found.ranking[0]
    return _forest(found, found.method, found.rival, f"The rule against {rival}")


def leader_forest(found: ByCentre) -> go.Figure | None:
    """The leading arm against the next, if they met in two or more centres."""
    for leader, other in found.meetings[:1]:
        return _forest(found, treat_all(leader), treat_all(other), f"{leader} against {other}")
    return None


def _forest(found: ByCentre, rule: str, over: str, title: str) -> go.Figure:
    """One rule's gain over another in each centre, and a diamond for the summary.

    A square's area is the centre's weight. Centres that are too small to test are not drawn.
    """
    scale, gains, pooled = centre_scale(found), found.gains(rule, over), found.pooled(rule, over)
    centres = [centre for centre in found.centres if centre.obstacle != "few-patients"]
    sizes = dict.fromkeys(gains, 1.0)
    if pooled:
        sizes = dict(zip(gains, (pooled.weights / pooled.weights.max()) ** 0.5, strict=True))
    traces = [
        _square(row, gains[centre].estimate, sizes[centre], scale)
        for row, centre in enumerate(centres)
        if centre in gains
    ]
    untested = [_untested(row) for row, centre in enumerate(centres) if centre not in gains]
    ticks, shapes = list(map(_tick, centres)), [reference("x", 0) | _ZERO_LINE]
    if pooled:
        traces.append(_diamond(len(centres), pooled.estimate, scale))
        ticks.append("<b>Summary</b>")
        across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": {"color": GRID}}
        shapes.append(across | dict.fromkeys(("y0", "y1"), len(centres) - 0.5))
    figure = go.Figure(traces)
    label_rows(figure, ticks)
    axis = directed(title, found.cohort.shown_outcome, scale.difference_unit, width=30)
    figure.update_xaxes(title=axis, rangemode="tozero")
    layout = {"shapes": shapes, "annotations": untested, "showlegend": False, "margin_t": 26}
    return styled(figure, height=130 + 24 * len(ticks), **layout)


def _tick(centre: Centre) -> str:
    name = capitalised(centre_name(centre))
    return f"{literal(shortened(name, 20))} ({centre.patients:,})"


def _square(row: int, gain: Estimate, size: float, scale: Scale) -> go.Scatter:
    side = max(_LARGEST_SQUARE * size, _SMALLEST_SQUARE)
    return go.Scatter(
        x=[scale.factor * end for end in (gain.low, gain.value, gain.high)],
        y=[row] * 3,
        mode="lines+markers",
        line={"color": ACCENT, "width": 1.5},
        marker={"symbol": "square", "size": [0, side, 0], "opacity": 1, "line": {"width": 0}},
        hovertext=scale.difference(gain) if gain.se else "The same choice for every patient",
        hoverinfo="text",
    )


def _diamond(row: int, gain: Estimate, scale: Scale) -> go.Scatter:
    corners = gain.low, gain.value, gain.high, gain.value, gain.low
    return go.Scatter(
        x=[scale.factor * corner for corner in corners],
        y=[row, row - _HALF_DIAMOND, row, row + _HALF_DIAMOND, row],
        mode="lines",
        fill="toself",
        fillcolor=translucent(INK, 0.3),
        line={"color": INK, "width": 1.5},
        hoveron="points",
        hovertext=scale.difference(gain),
        hoverinfo="text",
    )


def _untested(row: int) -> dict[str, object]:
    place = {"xref": "paper", "x": 0, "xanchor": "left", "y": row, "showarrow": False}
    return place | {"text": "not tested", "font": {"color": MUTED, "size": 13}, "bgcolor": "white"}
