"""Figures of a comparison. They hold estimates and shares, never patient rows."""

from collections.abc import Sequence
from itertools import cycle
from math import ceil
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mlitr_core.diagnostics.subgroups import Subgroup
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.folds import BEST_SINGLE, OBSERVED, treat_all
from mlitr_core.outcomes import phrases_of
from mlitr_core.reporting.figures.style import (
    ACCENT,
    FAINT,
    INK,
    MUTED,
    arm_colours,
    literal,
    shortened,
    styled,
    translucent,
)
from mlitr_core.reporting.tables.values import (
    Scale,
    Valued,
    against_single,
    guideline_rules,
    rule_name,
    why_no_gain,
)
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.outcome_words import state_before, time_axis

_LETTERS, _LINE = 52, 17
"""The letters of a row's title that fit across a phone, and a line of them in pixels."""
_SHORT_NAME = 32
"""A name of so many letters leaves room for its figures on the same line."""
_BAR = 0.38
_BELOW = {"yref": "container", "y": 0, "yanchor": "bottom"}


def values_figure(
    comparison: Valued,
    outcome: StudyOutcome,
    rules: Sequence[str] | None = None,
    paired: bool = False,
) -> go.Figure:
    """The value of these `rules`, or of all, with its interval; or, if `paired`, its difference
    from the best single arm."""
    scale, by_rule = Scale.of(comparison, outcome), {v.rule: v for v in comparison.values}
    shown = [rule for rule in rules or by_rule if rule in by_rule]
    dots, titles, sign = [], [], "+" * paired
    for row, rule in enumerate(shown):
        found = (paired and by_rule[rule].over_best_single) or by_rule[rule]
        ends = found.value, found.low, found.high
        dots.append(dot(row, *ends, _colour(comparison, rule), scale, sign))
        titles.append(_rule_title(comparison, rule, scale.interval(*ends, sign)))
    title = directed(phrases_of(outcome).names.axis, outcome)
    marks = [scale.factor * value.value for value in comparison.values if value.rule == BEST_SINGLE]
    if paired:
        title = directed(against_single(comparison), outcome, scale.difference_unit)
    shapes = [reference("x", x) for x in ([0] if paired else marks)]
    return _titled_rows(go.Figure(dots).update_xaxes(title=title), titles, shapes=shapes)


def repeats_figure(comparison: Comparison, outcome: StudyOutcome) -> go.Figure:
    """The paper's box plot: each rule's value over repeats."""
    factor = Scale.of(comparison, outcome).factor
    boxes = [
        go.Box(
            x=factor * value.per_repeat,
            y0=row,
            orientation="h",
            width=_BAR,
            boxpoints="all" if comparison.repeats <= 10 else "outliers",
            pointpos=0,
            jitter=0,
            marker={"color": _colour(comparison, value.rule), "size": 5},
            line_width=1.5,
            hoverinfo="x",
        )
        for row, value in enumerate(comparison.values)
    ]
    figure = go.Figure(boxes).update_xaxes(title=directed(phrases_of(outcome).names.axis, outcome))
    return _titled_rows(figure, [_rule_title(comparison, v.rule) for v in comparison.values])


def shares_figure(comparison: Comparison) -> go.Figure:
    """The share of patients whom each method sends to each arm, beside observed care."""
    shown = (*comparison.settings.methods, *guideline_rules(comparison), OBSERVED)
    values = [value for value in comparison.values if value.rule in shown]
    bars = [
        go.Bar(
            x=[value.shares[code] for value in values],
            text=[f"{v.shares[code]:.0%}" if v.shares[code] >= 0.06 else "" for v in values],
            orientation="h",
            width=_BAR,
            name=literal(shortened(arm, 24)),
            marker={"color": colour, "line": {"color": "white", "width": 1}},
            textposition="inside",
            textfont_size=11,
            constraintext="none",
            insidetextanchor="middle",
            textangle=0,
            hovertemplate="%{x:.1%}",
        )
        for code, (arm, colour) in enumerate(arm_colours(comparison.arms).items())
    ]
    figure = go.Figure(bars).update_xaxes(tickformat=".0%", range=[0, 1], title="Share of patients")
    titles = [_rule_title(comparison, value.rule) for value in values]
    legend = {"traceorder": "normal"}
    return _titled_rows(figure, titles, 30 + 20 * (len(bars) // 3), barmode="stack", legend=legend)


def curves_figure(comparison: Comparison, outcome: StudyOutcome) -> go.Figure:
    """Adjusted survival under the primary rule, observed care, guidelines and treat-all rules."""
    times, curves = comparison.curves()
    drawn = _lines(comparison)
    bands = [
        go.Scatter(
            x=np.append(times, times[::-1]),
            y=np.append(band[0], band[1, ::-1]),
            mode="none",
            fill="toself",
            fillcolor=translucent(drawn[rule]["line"]["color"], 0.1),
            legendgroup=rule,
            showlegend=False,
            hoverinfo="skip",
        )
        for rule, band in comparison.bands().items()
        if rule in drawn
    ]
    lines = [go.Scatter(x=times, y=curves[rule], **look) for rule, look in drawn.items()]
    figure = go.Figure([*bands, *lines]).update_xaxes(title=literal(time_axis(outcome)))
    figure.update_yaxes(title=state_before(outcome).capitalize(), tickformat=".0%", range=[0, 1.02])
    layout = {"hovermode": "x unified", "xaxis_hoverformat": ",.4~r", "margin_t": 20}
    return styled(figure, height=400 + 12 * len(lines), legend=_BELOW, **layout)


def incidence_figure(comparison: Comparison, outcome: StudyOutcome) -> go.Figure:
    """Each cause's adjusted cumulative incidence under the same rules, in panels on one scale."""
    times, curves, drawn = comparison.curves()[0], comparison.incidence(), _lines(comparison)
    titles = [f"<b>{literal(shortened(name, 30))}</b>" for name in outcome.cause_names]
    across = 2 if len(titles) in (2, 4) else 3
    down = ceil(len(titles) / across)
    spacing = {"horizontal_spacing": 0.04, "vertical_spacing": 0.2}
    figure = make_subplots(down, across, shared_yaxes=True, subplot_titles=titles, **spacing)
    for code in range(len(titles)):
        for rule, look in drawn.items():
            line = go.Scatter(x=times, y=curves[rule][code], showlegend=code == 0, **look)
            figure.add_trace(line, 1 + code // across, 1 + code % across)
    top = max(curves[rule].max() for rule in drawn)
    figure.update_xaxes(title=literal(time_axis(outcome), 30), hoverformat=",.4~r")
    figure.update_yaxes(tickformat=".0%", range=[0, 1.05 * max(top, 0.05)])
    figure.update_yaxes(title="Have had it", col=1).update_annotations(font_size=15)
    height = 70 + 290 * down + 12 * len(drawn)
    return styled(figure, height=height, legend=_BELOW, hovermode="x unified")


def subgroups_figure(
    subgroups: Sequence[Subgroup],
    comparison: Comparison,
    outcome: StudyOutcome,
    colours: dict[str, str] | None = None,
) -> go.Figure:
    """The primary rule's paired differences within groups, coloured by name if asked."""
    scale = Scale.of(comparison, outcome)
    figure = make_subplots(1, 2, shared_yaxes=True, horizontal_spacing=0.07)
    rivals = {
        "the best single treatment": [group.over_best_single for group in subgroups],
        "observed care": [group.over_observed for group in subgroups],
    }
    for panel, (rival, gains) in enumerate(rivals.items(), 1):
        for row, (group, gain) in enumerate(zip(subgroups, gains, strict=True)):
            if gain:
                colour = (colours or {}).get(group.name, ACCENT)
                trace = dot(row, gain.value, gain.low, gain.high, colour, scale, "+")
            else:
                reason = why_no_gain(group)
                trace = go.Scatter(
                    x=[0], y=[row], mode="text", text=f"  {reason}", hoverinfo="skip"
                )
                trace.update(textposition="middle right", textfont_color=MUTED, cliponaxis=False)
            figure.add_trace(trace, 1, panel)
        title = directed(f"Against {rival}", outcome, scale.difference_unit)
        figure.update_xaxes(title=title, showticklabels=any(gains), showgrid=any(gains), col=panel)
    label_rows(figure, [literal(shortened(group.name, 40), 22) for group in subgroups])
    shapes = [reference("x", 0), reference("x2", 0)]
    height = 115 + 34 * len(subgroups)
    return styled(figure, height=height, shapes=shapes, showlegend=False, margin_t=26)


def _lines(comparison: Comparison) -> dict[str, dict[str, Any]]:
    """The look of each rule whose curve is drawn."""
    valued, primary = {value.rule for value in comparison.values}, comparison.primary
    guidelines, singles = guideline_rules(comparison), map(treat_all, comparison.arms)
    dashes = {OBSERVED: "dash"} | dict(zip(guidelines, cycle(["dot", "dashdot", "longdash"])))
    return {
        rule: {
            "legendgroup": rule,
            "name": "The rule" if rule == primary else literal(comparison.label(rule), 40),
            "mode": "lines",
            "line": {
                "color": _colour(comparison, rule),
                "width": 3.5 if rule == primary else 2,
                "dash": dashes.get(rule, "solid"),
            },
            "hovertemplate": "%{y:.0%}",
        }
        for rule in (primary, OBSERVED, *guidelines, *singles)
        if rule in valued
    }


def dot(
    row: float,
    value: float,
    low: float | None,
    high: float | None,
    colour: str,
    scale: Scale,
    sign: str = "",
) -> go.Scatter:
    """An estimate and its interval, as three points of one line."""
    ends = [value, value, value] if low is None or high is None else [low, value, high]
    return go.Scatter(
        x=[scale.factor * end for end in ends],
        y=[row] * 3,
        mode="lines+markers",
        line={"color": colour, "width": 2},
        marker={"color": colour, "size": [0, 10, 0], "opacity": 1, "line": {"width": 0}},
        hovertext=scale.interval(value, low, high, sign),
        hoverinfo="text",
    )


def _colour(comparison: Valued, rule: str) -> str:
    by_arm = {treat_all(arm): colour for arm, colour in arm_colours(comparison.arms).items()}
    return INK if rule in (comparison.primary, BEST_SINGLE) else by_arm.get(rule, MUTED)


def directed(title: str, outcome: StudyOutcome, unit: str = "", width: int = 40) -> str:
    direction = f"{unit}; " * bool(unit) + f"{outcome.better} is better"
    return f"{literal(title, width)}<br>({literal(direction, width)})"


def reference(axis: str, x: float) -> dict[str, object]:
    place = {"xref": axis, "yref": "paper", "x0": x, "x1": x, "y0": 0, "y1": 1, "layer": "below"}
    return {"type": "line", "line": {"color": MUTED, "width": 1, "dash": "dash"}} | place


def _rule_title(comparison: Valued, rule: str, figures: str = "") -> str:
    name = shortened(rule_name(comparison, rule), 2 * _LETTERS)
    text = literal(name, _LETTERS)
    text = f"<b>{text}</b>" if rule == comparison.primary else text
    if not figures:
        return text
    joint = "  " if len(name) <= _SHORT_NAME else "<br>"
    return f'{text}{joint}<span style="color:{MUTED}">{figures}</span>'


def label_rows(figure: go.Figure, ticks: list[str]) -> None:
    """Short names, to the left of the rows."""
    rows = list(range(len(ticks)))
    figure.update_yaxes(tickvals=rows, ticktext=ticks, range=[len(rows) - 0.4, -0.6])
    figure.update_yaxes(showgrid=False, showline=False, ticklabelstandoff=8, tickfont_size=13)
    figure.update_xaxes(showline=True, linecolor=MUTED)


def _titled_rows(
    figure: go.Figure, titles: list[str], legend_room: int = 0, **layout: Any
) -> go.Figure:
    """Long names stand above their rows, which leaves a phone's whole width for the plot."""
    step = 28 + _LINE * max((1 + title.count("<br>") for title in titles), default=1)
    look = {"xref": "paper", "x": 0, "xanchor": "left", "yanchor": "bottom", "yshift": 7}
    look |= {"showarrow": False, "align": "left", "font_size": 13, "bgcolor": "white"}
    rows = list(range(len(titles)))
    figure.update_yaxes(range=[len(rows) - 1 + 16 / step, 16 / step - 1], tickvals=rows)
    figure.update_yaxes(showticklabels=False, showline=False, gridcolor=FAINT, griddash="dot")
    figure.update_xaxes(showline=True, linecolor=MUTED, showgrid=False)
    return styled(
        figure,
        height=90 + legend_room + step * len(titles),
        annotations=[look | {"y": row, "text": title} for row, title in enumerate(titles)],
        showlegend=bool(legend_room),
        margin_t=10 + legend_room,
        **layout,
    )
