"""Crude and adjusted curves side by side, for the report: overall, then by cause."""

import numpy as np
import plotly.graph_objects as go

from mlitr_core.arrays import Floats
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.reporting.figures.cohort import incidence_by_arm, survival_by_arm
from mlitr_core.reporting.figures.style import literal, shortened, styled
from mlitr_core.reporting.figures.values import curves_figure, incidence_figure
from mlitr_core.study.outcome_words import state_before

_MAIN, _CAUSE, _GAP, _AXIS, _LINE = 210, 95, 34, 60, 20
"""In pixels: the panels, the room for a title or for the axis, and a line of text."""
_STEPS = 90
"""Crude curves are read at so many even times, so that no step is a patient's own."""
_SIDES = ([0, 0.48], [0.52, 1])


def paired_curves(cohort: Cohort, comparison: Comparison) -> go.Figure:
    """The screens' own curves, moved into panels. Numbers at risk stand under the crude ones, and
    the legend under the adjusted."""
    outcome, crude = cohort.shown_outcome, survival_by_arm(cohort)
    causes = outcome.cause_names if comparison.parts else ()
    panels = [[_lines(crude), list(curves_figure(comparison, outcome).data)]]
    if causes:
        steps = _lines(incidence_by_arm(cohort))
        lines = list(incidence_figure(comparison, outcome).data)
        panels += [
            [
                own[len(own) * code // len(causes) :][: len(own) // len(causes)]
                for own in (steps, lines)
            ]
            for code in range(len(causes))
        ]
    names = [trace.name for trace in panels[0][1] if trace.name]
    foot = _LINE * max(len(cohort.arms) + 1, sum(1 + name.count("<br>") for name in names))
    heights = [_MAIN, *[_CAUSE] * len(causes)]
    whole, top = sum(heights) + _GAP * len(heights) + _AXIS + foot, 0
    most = 1.1 * max([0.05, *(max(t.y) for row in panels[1:] for side in row for t in side)])
    figure, across = go.Figure(), crude.layout.xaxis.to_plotly_json()
    across["range"] = np.array([-0.05, 1.04]) * (outcome.horizon or 1)
    for row, (sides, height) in enumerate(zip(panels, heights, strict=True)):
        top += _GAP + height
        span = [1 - top / whole, 1 - (top - height) / whole]
        what = shortened(causes[row - 1], 40) if row else state_before(outcome).capitalize()
        for side, (traces, how) in enumerate(zip(sides, ("crude", "adjusted"), strict=True)):
            n, is_last = 1 + 2 * row + side, row == len(causes)
            x = across | {"domain": _SIDES[side], "anchor": f"y{n}", "ticks": "outside"}
            x |= {} if is_last else {"title": None, "showticklabels": False}
            y = {"domain": span, "anchor": f"x{n}", "tickformat": ".0%", "showticklabels": not side}
            y |= {"range": [0, most], "nticks": 4} if row else {"range": [0, 1.02]}
            figure.update_layout({f"xaxis{n}": x, f"yaxis{n}": y})
            for trace in traces:
                is_named = n == 2 and bool(trace.name)
                figure.add_trace(trace.update(xaxis=f"x{n}", yaxis=f"y{n}", showlegend=is_named))
            risk = ": cumulative incidence" * bool(row)
            title = f"<b>{literal(what)}</b>{risk}, {how}"
            place = {"xref": "paper", "x": _SIDES[side][0], "yref": "paper", "y": span[1]}
            figure.add_annotation(place, text=title, xanchor="left", yanchor="bottom")
    last = 2 * len(heights) + 1
    span = [(foot - _LINE * (len(cohort.arms) + 1)) / whole, foot / whole]
    figure.update_layout({f"yaxis{last}": crude.layout.yaxis2.update(domain=span, anchor="x")})
    figure.add_traces([t.update(yaxis=f"y{last}") for t in crude.data if t.mode == "text"])
    legend = {"orientation": "v", "x": 0.54, "y": 0, "tracegroupgap": 0, "font_size": 13}
    figure.update_annotations(showarrow=False)
    left = 40 + 7 * min(max(map(len, [*cohort.arms, "At risk"])), 26)
    return styled(figure, height=whole + 10, legend=legend, margin={"t": 0, "b": 10, "l": left})


def _lines(drawn: go.Figure) -> list[go.Scatter]:
    """Its named lines, without their bands, read at even times."""
    lines = [trace for trace in drawn.data if trace.name]
    for line in lines:
        times: Floats = np.linspace(0, line.x[-1], _STEPS)
        line.update(x=times, y=line.y[np.searchsorted(line.x, times, "right") - 1], line_width=2)
    return lines
