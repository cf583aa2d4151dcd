"""Predicted against observed. These figures hold groups' averages, never patient rows."""

from collections.abc import Sequence

import plotly.graph_objects as go

from mlitr_core.evaluation.calibration.checks import Check
from mlitr_core.evaluation.calibration.measures import Benefit, Figures
from mlitr_core.reporting.figures.style import (
    ACCENT,
    MUTED,
    arm_colours,
    literal,
    shortened,
    styled,
    translucent,
)
from mlitr_core.reporting.tables.calibration import figure_scale, gain_scale
from mlitr_core.reporting.tables.values import Scale, with_unit
from mlitr_core.study.outcome_keys import StudyOutcome

_PADDING = 0.05
_LONGEST_NAME = 30


def calibration_figure(
    calibration: Figures,
    outcome: StudyOutcome,
    arms: Sequence[str],
    only: str | None = None,
    cause: str = "",
) -> go.Figure:
    """Every arm's groups, or `only` one's on the same axes. `arms` settle the colours.

    The figure of one arm, or of a `cause`, is a small one with that title.
    """
    groups = [group for each in calibration.arms for group in each.groups]
    scale, colours = figure_scale(groups, outcome), arm_colours(arms)
    dots = [
        _dots(each.groups, scale, colours[each.arm], each.arm)
        for each in calibration.arms
        if each.groups and only in (None, each.arm)
    ]
    span = _span([end for g in groups for end in (g.expected, g.low, g.high)], scale)
    figure = _against_diagonal(dots, span, span, scale, "")
    if only is None and not cause:
        return styled(figure, height=460, showlegend=True)
    title = {
        "text": f"<b>{literal(shortened(only or cause, _LONGEST_NAME))}</b>",
        "font_size": 15,
        "x": 0.55,
    }
    return styled(figure, height=340, showlegend=False, title=title)


def benefit_figure(benefit: Benefit, outcome: StudyOutcome) -> go.Figure:
    """The gain seen in each group, against the gain predicted for it."""
    groups, scale = benefit.groups, gain_scale(benefit, outcome)
    said = [0, *(group.expected for group in groups)]
    seen = [*said, *(end for group in groups for end in (group.low, group.high))]
    dots = [_dots(groups, scale, ACCENT, "")]
    figure = _against_diagonal(dots, _span(said, scale), _span(seen, scale), scale, " gain")
    figure.update_yaxes(zeroline=True, zerolinecolor=MUTED, zerolinewidth=1)
    return styled(figure, height=340, showlegend=False, margin_t=20)


def _dots(groups: Sequence[Check], scale: Scale, colour: str, name: str) -> go.Scatter:
    return go.Scatter(
        x=[scale.factor * group.expected for group in groups],
        y=[scale.factor * group.observed for group in groups],
        error_y={
            "array": [scale.factor * (group.high - group.observed) for group in groups],
            "arrayminus": [scale.factor * (group.observed - group.low) for group in groups],
            "color": translucent(colour, 0.6),
            "width": 0,
        },
        mode="markers",
        marker={"color": colour, "size": 10},
        name=literal(shortened(name, _LONGEST_NAME)),
        hovertext=[
            f"Predicted {scale.number(g.expected)}<br>"
            f"Observed {scale.interval(g.observed, g.low, g.high)}"
            for g in groups
        ],
        hoverinfo="text",
    )


def _span(values: Sequence[float], scale: Scale) -> tuple[float, float]:
    low, high = scale.factor * min(values), scale.factor * max(values)
    margin = _PADDING * (high - low) or 1
    return low - margin, high + margin


def _against_diagonal(
    dots: list[go.Scatter],
    across: tuple[float, float],
    up: tuple[float, float],
    scale: Scale,
    what: str,
) -> go.Figure:
    line = {"color": MUTED, "dash": "dash", "width": 1.5}
    figure, (low, high) = go.Figure(dots), across
    figure.add_shape(type="line", x0=low, y0=low, x1=high, y1=high, line=line, layer="below")
    figure.update_xaxes(range=across, title=literal(with_unit(f"Predicted{what}", scale.unit)))
    return figure.update_yaxes(range=up, title=literal(with_unit(f"Observed{what}", scale.unit)))
