"""The headline under other analyses, and at other horizons. They hold estimates, never patients."""

from collections.abc import Sequence
from math import ceil

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.reporting.figures.style import (
    ACCENT,
    INK,
    MUTED,
    arm_colours,
    literal,
    shortened,
    styled,
    translucent,
)
from mlitr_core.reporting.figures.values import directed, dot, label_rows
from mlitr_core.reporting.tables.robustness import estimates, robustness_scale
from mlitr_core.robustness.horizons import ByHorizon
from mlitr_core.robustness.result import Robustness
from mlitr_core.robustness.words import contrast_label
from mlitr_core.study.outcome_words import after_landmark, state_before
from mlitr_core.wording.grammar import set_off

_CHANGED = "#9A3412"
_ROW, _TITLE, _AXIS = 26, 62, 75
_NUMBERS = {"xref": "x domain", "x": 0.5, "yshift": -16, "font_size": 13, "showarrow": False}
_ZERO = {"color": MUTED, "width": 1}


def forest_caption(found: Robustness) -> str:
    diamonds = " A diamond changes the conclusion." * any(map(found.moved, found.trials))
    return (
        f"Each dot is the difference by one analysis, with its 95% confidence interval.{diamonds} "
        f"None of them allows for what the table does not record.{_where_closed(found.cohort)}"
    )


def robustness_forest(found: Robustness, for_print: bool = False) -> go.Figure:
    """A panel for each contrast, on one scale, and a row for each analysis.

    `for_print`, each interval is written out under its line.
    """
    scale, count = robustness_scale(found), len(found.main)
    across = 2 if count == 4 else min(count, 3)
    down, panel = ceil(count / across), (_ROW + 16 * for_print) * (len(found.trials) + 1)
    height = down * (_TITLE + panel) + _AXIS
    width = 25 if across == 3 else 34
    titles = [literal(shortened(contrast_label(main), 2 * width - 6), width) for main in found.main]
    spacing = {"horizontal_spacing": 0.04, "vertical_spacing": _TITLE / (height - _AXIS)}
    figure = make_subplots(down, across, "all", "all", subplot_titles=titles, **spacing)
    figure.update_annotations(font={"size": 14, "weight": 600})
    for place, main in enumerate(found.main):
        cell = {"row": 1 + place // across, "col": 1 + place % across}
        for row, (_, trial, own) in enumerate(estimates(found, main)):
            if isinstance(own, str):
                colour = _CHANGED if trial and trial.obstacle == "not-comparable" else MUTED
                look = {"font": {"color": colour, "size": 13}, "bgcolor": "white"}
                where = {"xref": "x domain", "x": 0.5, "y": row, "showarrow": False}
                figure.add_annotation(text=own, **look, **where, **cell)
                continue
            is_changed = trial is not None and (main, own) in found.moved(trial)
            colour = _CHANGED if is_changed else ACCENT if trial else INK
            trace = dot(row, own.gain, own.low, own.high, colour, scale, "+")
            symbol = "diamond" if is_changed else "circle" if trial else "square"
            figure.add_trace(trace.update(marker_symbol=symbol), **cell)
            if for_print:
                under = _NUMBERS | {"y": row, "text": trace.hovertext}
                figure.add_annotation(**under, bgcolor="white", borderpad=0, **cell)
        figure.add_vline(0, line=_ZERO, layer="above", **cell)
        if place >= count - across:
            title = directed("Difference", found.cohort.shown_outcome, scale.difference_unit, 30)
            figure.update_xaxes(title=title, showticklabels=True, **cell)
    labels = [label for label, *_ in estimates(found, found.main[0])]
    label_rows(figure, [literal(shortened(label, 30)) for label in labels])
    figure.update_xaxes(rangemode="tozero")
    figure.update_yaxes(range=[len(labels) - 0.4 + 0.2 * for_print, -0.6])
    return styled(figure, height=height, showlegend=False, margin_t=_TITLE - 6)


def horizon_caption(cohort: Cohort, lines: Sequence[ByHorizon]) -> str:
    bands = " Bands are 95% intervals at each horizon." * (lines[0].margin is not None)
    return (
        f"What {set_off(lines[0].arm)} gains over each other treatment, had the study counted "
        f"only up to a shorter horizon.{bands}{_where_closed(cohort)}"
    )


def horizon_figure(cohort: Cohort, lines: Sequence[ByHorizon]) -> go.Figure:
    """A line for each arm that the leader is set against, in that arm's colour."""
    figure, colours, outcome = go.Figure(), arm_colours(cohort.arms), cohort.shown_outcome.unweighed
    for own in lines:
        if own.margin is not None:
            figure.add_scatter(
                x=np.append(own.horizons, own.horizons[::-1]),
                y=np.append(own.gain - own.margin, (own.gain + own.margin)[::-1]),
                mode="none",
                fill="toself",
                fillcolor=translucent(colours[own.over], 0.15),
                legendgroup=own.over,
                showlegend=False,
                hoverinfo="skip",
            )
        figure.add_scatter(
            x=own.horizons,
            y=own.gain,
            mode="lines",
            line={"color": colours[own.over], "width": 2.5},
            name=literal(f"{set_off(own.arm)} against {set_off(own.over)}", 40),
            legendgroup=own.over,
            hovertemplate="%{y:+,.3~r}",
        )
    figure.add_hline(0, line=_ZERO, layer="above")
    unit = outcome.unit or "time"
    across = f"Horizon{after_landmark(outcome)}" + f" ({unit})" * bool(outcome.unit)
    figure.update_xaxes(title=literal(across), hoverformat=",.4~r")
    figure.update_yaxes(title=literal(f"Difference in mean {unit} {state_before(outcome)}", 30))
    return styled(figure, height=360, showlegend=True, hovermode="x unified")


def _where_closed(cohort: Cohort) -> str:
    said = " Patients who may not have a treatment get the best open one instead."
    return said * (cohort.eligible is not None)
