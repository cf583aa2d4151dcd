"""Figures of a fitted rule. They hold shares, grids and estimates, never patient rows."""

import re

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mlitr_core.advice.overall.overview import RuleMap, drivers
from mlitr_core.advice.overall.scarcity import lottery_pool
from mlitr_core.advice.phrases import as_shown
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.scarcity import Allocation, capped_choices
from mlitr_core.advice.rule.tree_words import Branch
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.reporting.figures.style import (
    ACCENT,
    FAINT,
    INK,
    MUTED,
    arm_colours,
    literal,
    styled,
    translucent,
)

_MOST_DRIVERS = 8
_INDENT, _LINE, _LETTERS = 22, 19, 40
"""A tree's step to the right and its line of text, in pixels; and the letters on a line."""


def rule_shares_figure(rule: FittedRule, cohort: Cohort) -> go.Figure:
    """The share of patients in each arm: as treated, under the rule, and without its cap."""
    rows = {"As treated": cohort.arm, "Final rule": capped_choices(rule)}
    if rule.is_limited:
        rows["Without the limit"] = rule.choices
    bars = []
    for code, (arm, colour) in enumerate(arm_colours(cohort.arms).items()):
        shares = [float(np.mean(arms == code)) for arms in rows.values()]
        bars.append(
            go.Bar(
                x=shares,
                y=list(rows),
                text=[f"{share:.0%}" if share >= 0.07 else "" for share in shares],
                name=literal(arm, 45),
                orientation="h",
                marker={"color": colour, "line": {"color": "white", "width": 1}},
                textposition="inside",
                insidetextanchor="middle",
                textangle=0,
                hovertemplate="%{x:.1%}",
            )
        )
    return styled(
        go.Figure(bars),
        height=280 if len(bars) < 5 else 200 + 40 * len(bars),
        barmode="stack",
        bargap=0.35,
        legend={"traceorder": "normal"},
        xaxis={"tickformat": ".0%", "range": [0, 1], "title": {"text": "Share of patients"}},
        yaxis={"autorange": "reversed", "ticklabelstandoff": 6},
    )


def drivers_figure(rule: FittedRule, cohort: Cohort) -> go.Figure:
    """The covariates whose shuffling changes the most recommendations."""
    shares = drivers(rule, cohort).iloc[:_MOST_DRIVERS]
    rows = list(range(len(shares)))
    bars = go.Bar(
        x=shares.to_numpy(),
        y=rows,
        orientation="h",
        marker={"color": ACCENT},
        texttemplate="%{x:.0%}",
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    return styled(
        go.Figure(bars),
        height=340,
        margin={"t": 10, "r": 40},
        xaxis={
            "tickformat": ".0%",
            "range": [0, max(1.1 * shares.max(), 0.1)],
            "title": {"text": "Choices that change<br>if it is shuffled"},
        },
        yaxis={
            "tickvals": rows,
            "ticktext": [literal(cohort.label(name), 22) for name in shares.index],
            "range": [max(len(rows), 4) - 0.5, -0.5],
            "ticklabelstandoff": 6,
            "showgrid": False,
        },
    )


def map_figure(found: RuleMap, cohort: Cohort) -> go.Figure:
    """The rule's arm over two covariates."""
    x, across = _axis(cohort, found.across, found.across_values)
    y, up = _axis(cohort, found.up, found.up_values)
    layers = [
        go.Heatmap(
            x=x,
            y=y,
            z=np.where(found.arms == code, 1, np.nan),
            name=literal(arm, 30),
            colorscale=[colour, colour],
            showscale=False,
            showlegend=True,
            hoverongaps=False,
            hovertemplate=f"{literal(arm)}<extra></extra>",
        )
        for code, (arm, colour) in enumerate(arm_colours(cohort.arms).items())
        if (found.arms == code).any()
    ]
    return styled(
        go.Figure(layers),
        height=380,
        legend={"itemclick": False, "itemdoubleclick": False},
        xaxis=across
        | {"title": {"text": literal(cohort.label(found.across), 60)}, "showgrid": False},
        yaxis=up | {"title": {"text": literal(cohort.label(found.up), 36)}, "showgrid": False},
    )


def tree_figure(tree: Branch, colours: dict[str, str]) -> go.Figure:
    """The tree as an outline, laid out in pixels so that it fits a phone."""
    shapes, notes, y = [], [], 0

    def write(text: str, level: int, **look: object) -> int:
        """Add a row, and return the height of its first line."""
        nonlocal y
        notes.append({"text": text, "xshift": _INDENT * level, "y": y} | look)
        first = y + _LINE // 2
        y += _LINE * (1 + text.count("<br>")) + (22 if look else 7)
        return first

    def line(level: int, length: int, y0: int, y1: int) -> None:
        x = _INDENT * level + 2
        shapes.append({"x0": x, "x1": x + length, "y0": y0, "y1": y1})

    def draw(branch: Branch, level: int) -> None:
        if not branch.branches:
            colour = colours.get(branch.arms[0], MUTED)
            turns = re.split("(?<=,) (?=else )", branch.answer)
            answer = "<br>".join(literal(turn, _LETTERS - 4) for turn in turns)
            text = f"<b>{answer}</b><br>{branch.patients:,} patients"
            write(
                text, level + 1, bgcolor=translucent(colour, 0.16), bordercolor=colour, borderpad=4
            )
            return
        heights = []
        for each in branch.branches:
            heights.append(write(literal(each.condition, _LETTERS), level + 1))
            line(level, _INDENT - 5, heights[-1], heights[-1])
            draw(each, level + 1)
        line(level, 0, heights[0] - _LINE // 2 * bool(level), heights[-1])

    draw(tree, 0)
    text = {"xref": "paper", "x": 0, "xanchor": "left", "yanchor": "top", "showarrow": False}
    pixels = {"type": "line", "xref": "paper", "xsizemode": "pixel", "xanchor": 0}
    return styled(
        height=y + 10,
        margin={"t": 5, "b": 5, "l": 0, "r": 0},
        shapes=[pixels | {"line": {"color": FAINT, "width": 2}} | shape for shape in shapes],
        annotations=[text | {"align": "left"} | note for note in notes],
        xaxis={"visible": False, "fixedrange": True},
        yaxis={"visible": False, "range": [y, 0], "fixedrange": True},
    )


def allocation_figure(
    curve: list[Allocation], today: Estimate, cohort: Cohort, scarce: int, share: float
) -> go.Figure:
    """Value against the share who can have the scarce arm, beside a lottery and `today`'s care."""
    factor, arm = cohort.phrases.factor, cohort.arms[scarce]
    shares, traces = [point.share for point in curve], []
    pool = lottery_pool(cohort, scarce)
    for name, colour, dash, estimates in (
        ("By expected gain", arm_colours(cohort.arms)[arm], "solid", [p.by_gain for p in curve]),
        (f"At random, among {pool}", MUTED, "dash", [p.lottery for p in curve]),
    ):
        value, low, high = factor * np.array([(e.value, e.low, e.high) for e in estimates]).T
        traces += [
            go.Scatter(
                x=[*shares, *shares[::-1]],
                y=[*high, *low[::-1]],
                mode="none",
                fill="toself",
                fillcolor=translucent(colour, 0.15),
                legendgroup=name,
                showlegend=False,
                hoverinfo="skip",
            ),
            go.Scatter(
                x=shares,
                y=value,
                name=name,
                legendgroup=name,
                mode="lines",
                line={"color": colour, "width": 3, "dash": dash},
                hovertemplate="%{y:,.4~r} at %{x:.0%}",
            ),
        ]
    traces.append(
        go.Scatter(
            x=shares,
            y=[factor * point.list_lottery.value for point in curve],
            name="At random, among candidates",
            mode="lines",
            line={"color": INK, "width": 1.5, "dash": "dot"},
            hovertemplate="%{y:,.4~r} at %{x:.0%}",
        )
    )
    traces.append(
        go.Scatter(
            x=[cohort.arm_sizes[scarce] / len(cohort)],
            y=[factor * today.value],
            error_y={"array": [factor * (today.high - today.value)], "thickness": 1.5},
            name="Today's use",
            mode="markers",
            marker={"color": INK, "size": 11, "symbol": "diamond"},
            hovertemplate="%{y:,.4~r} at %{x:.0%}",
        )
    )
    chosen = {"type": "line", "x0": share, "x1": share, "yref": "paper", "y0": 0, "y1": 1}
    across = literal(f"Share of patients who can have {arm}", 60)
    return styled(
        go.Figure(traces),
        height=400,
        shapes=[chosen | {"line": {"color": INK, "width": 1}}],
        legend={"traceorder": "normal"},
        xaxis={"tickformat": ".0%", "range": [0, 1], "title": {"text": across}},
        yaxis={"title": {"text": literal(cohort.phrases.names.axis, 38)}},
    )


def _axis(cohort: Cohort, name: str, values: np.ndarray) -> tuple[np.ndarray, dict[str, object]]:
    """Positions and axis settings: a scale for a measurement, labelled cells for a few values."""
    if pd.api.types.is_numeric_dtype(values) and len(values) > 8:
        return values, {}
    places = np.arange(len(values))
    ticks = [literal(as_shown(cohort, name, value), 20) for value in values]
    return places, {"tickvals": places, "ticktext": ticks}
