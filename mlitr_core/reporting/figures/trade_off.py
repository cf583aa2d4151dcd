"""The arms' shares and each outcome, against what a cause or a further outcome is worth."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from mlitr_core.advice.overall.trade_off import TradeOff
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.reporting.figures.style import ACCENT, INK, arm_colours, literal, shortened, styled
from mlitr_core.study.worth_words import gaining, worth_amount

_PANEL, _TITLE = 92, 30
"""The height of an outcome's panel, and of the title within it, in pixels."""
_LEAST_RANGE = 5
"""In points for a chance, and else in percent of the mean: a slight move must look slight."""


def trade_off_shares_figure(found: TradeOff, cohort: Cohort, place: int | None = None) -> go.Figure:
    """A dotted line marks the study's own answer, and a full one that at `place`."""
    lines = [
        go.Scatter(
            x=found.answers,
            y=shares,
            name=literal(arm, 45),
            mode="lines",
            line={"color": colour, "width": 3},
            hovertemplate="%{y:.0%} at %{x}",
        )
        for shares, (arm, colour) in zip(
            found.shares.T, arm_colours(cohort.arms).items(), strict=True
        )
    ]
    return styled(
        go.Figure(lines),
        height=340 + 20 * (len(lines) // 4),
        yaxis={"tickformat": ".0%", "range": [-0.02, 1.02], "title": {"text": "Share of patients"}},
        **_across(found, cohort, place),
    )


def trade_off_outcomes_figure(
    found: TradeOff, cohort: Cohort, place: int | None = None
) -> go.Figure:
    """A panel for each outcome's expected mean over the cohort."""
    count, lines, titles = len(found.outcomes), [], []
    layout = _across(found, cohort, place)
    for row, (quantity, means) in enumerate(found.outcomes.items()):
        number, y = str(count - row) * (row < count - 1), quantity.factor * means
        top, unit = 1 - row / count, "%" * quantity.is_chance
        least = _LEAST_RANGE * (1 if quantity.is_chance else np.abs(y).max() / 100)
        half = 0.55 * max(np.ptp(y), least)
        low = max((y.max() + y.min()) / 2 - half, -half / 10 if y.min() >= 0 else -np.inf)
        lines.append(
            go.Scatter(
                x=found.answers,
                y=y,
                yaxis=f"y{number}",
                mode="lines",
                line={"color": ACCENT, "width": 2.5},
                hovertemplate=f"%{{y:,.3~r}}{unit} at %{{x}}<extra></extra>",
            )
        )
        layout[f"yaxis{number}"] = {
            "domain": [max(top - 1 / count, 0), top - _TITLE / _PANEL / count],
            "range": [low, low + 2 * half],
            "ticksuffix": unit,
            "nticks": 4,
        }
        titles.append(
            {
                "text": literal(shortened(quantity.label, 48)),
                "y": layout[f"yaxis{number}"]["domain"][1],
            }
        )
    look = {"xref": "paper", "yref": "paper", "x": 0, "xanchor": "left", "yanchor": "bottom"}
    return styled(
        go.Figure(lines),
        height=80 + _PANEL * count,
        margin={"t": 5},
        showlegend=False,
        annotations=[look | {"showarrow": False, "bgcolor": "white"} | each for each in titles],
        **layout,
    )


def _across(found: TradeOff, cohort: Cohort, place: int | None) -> dict[str, Any]:
    unit = worth_amount(cohort.unweighed.shown_outcome, 2).removeprefix("2").strip()
    title = f"Worth of {gaining(cohort.study, found.name)}" + f", {unit}" * bool(unit)
    marks = {found.own: "dot"} | ({} if place is None or place == found.own else {place: "solid"})
    upright = {"type": "line", "yref": "paper", "y0": 0, "y1": 1}
    return {
        "xaxis": {"title": {"text": literal(title, 48)}},
        "shapes": [
            upright
            | {"x0": found.answers[at], "x1": found.answers[at]}
            | {"line": {"color": INK, "width": 1.5, "dash": dash}}
            for at, dash in marks.items()
        ],
    }
