"""The outcome in each arm, as observed and unadjusted."""

from typing import assert_never, cast

import numpy as np
import plotly.graph_objects as go

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.observed_survival import aalen_johansen, at_risk, kaplan_meier
from mlitr_core.observed import Competing, Survival
from mlitr_core.reporting.figures.style import INK, MUTED, arm_colours, literal, styled, translucent
from mlitr_core.study.outcome_words import state_before, time_axis, with_event

_MOST_STEPS = 200
_LINE = 21
_PANEL = 130


def outcome_figure(cohort: Cohort) -> go.Figure:
    """Kaplan-Meier curves, or each cause's cumulative incidence, with numbers at risk; shares
    with the event; or box plots."""
    if isinstance(cohort.outcome, Competing):
        return incidence_by_arm(cohort)
    match kind := cohort.study.outcome.kind:
        case "survival":
            return survival_by_arm(cohort)
        case "binary":
            return _shares(cohort, cast(Floats, cohort.outcome))
        case "continuous":
            return _boxes(cohort, cast(Floats, cohort.outcome))
    assert_never(kind)


def survival_by_arm(cohort: Cohort) -> go.Figure:
    """Free of any event, with bands."""
    traces, outcome = [], cast(Survival, cohort.outcome)
    for code, colour in enumerate(arm_colours(cohort.arms).values()):
        curve = kaplan_meier(outcome[cohort.arm == code])
        shown = _thinned(curve.time)
        band = {"x": curve.time[shown], "mode": "lines", "legendgroup": str(code)}
        band |= {"line": {"width": 0, "shape": "hv"}, "showlegend": False, "hoverinfo": "skip"}
        fill = translucent(colour, 0.15 if len(cohort.arms) < 5 else 0.06)
        traces += [
            go.Scatter(y=curve.high[shown], **band),
            go.Scatter(y=curve.low[shown], fill="tonexty", fillcolor=fill, **band),
            _steps(cohort, code, curve.time, curve.survival),
        ]
    figure, floor = _over_time(traces, cohort, outcome, 380)
    return figure.update_layout(
        legend={"orientation": "v", "x": 0.03, "y": floor + 0.02, "bgcolor": "rgba(0,0,0,0)"},
        yaxis={
            "title": {"text": state_before(cohort.shown_outcome).capitalize()},
            "range": [0, 1.02],
            "tickformat": ".0%",
            "domain": [floor, 1],
        },
    )


def incidence_by_arm(cohort: Cohort) -> go.Figure:
    """A panel for each cause, from the top down, all on one scale."""
    outcome = cast(Competing, cohort.outcome)
    curves = [aalen_johansen(outcome[cohort.arm == code]) for code in range(len(cohort.arms))]
    names = cohort.study.outcome.cause_names
    axes = [*(str(3 + cause) for cause in range(len(names) - 1)), ""]
    traces = [
        _steps(cohort, code, curve.time, curve.risk[cause], yaxis=f"y{axis}", showlegend=not axis)
        for cause, axis in enumerate(axes)
        for code, curve in enumerate(curves)
    ]
    figure, floor = _over_time(traces, cohort, outcome, 110 + _PANEL * len(names))
    top = 1.05 * max(curve.risk.max() for curve in curves)
    edges = np.linspace(1, floor, len(names) + 1)
    for name, axis, upper, lower in zip(names, axes, edges[:-1], edges[1:], strict=True):
        upper -= 0.28 * (upper - lower)
        scale = {"range": [0, top], "tickformat": ".0%", "nticks": 4, "domain": [lower, upper]}
        figure.update_layout({f"yaxis{axis}": scale})
        figure.add_annotation(
            text=f"<b>{literal(_short(name))}</b>: cumulative risk",
            showarrow=False,
            **{"xref": "paper", "x": 0, "yref": "paper", "y": upper, "yanchor": "bottom"},
        )
    return figure


def _steps(cohort: Cohort, arm: int, time: Floats, share: Floats, **more: object) -> go.Scatter:
    shown = _thinned(time)
    return go.Scatter(
        x=time[shown],
        y=share[shown],
        mode="lines",
        legendgroup=str(arm),
        name=literal(_short(cohort.arms[arm])),
        line={"color": arm_colours(cohort.arms)[cohort.arms[arm]], "width": 2.5, "shape": "hv"},
        hovertemplate="%{y:.0%} at %{x:,.4~r}",
        **more,
    )


def _thinned(time: Floats) -> Ints:
    return np.unique(np.linspace(0, len(time) - 1, _MOST_STEPS).round().astype(int))


def _over_time(
    traces: list[go.Scatter], cohort: Cohort, outcome: Survival, height: int
) -> tuple[go.Figure, float]:
    """The `traces` above the numbers at risk, and how far up the figure their room begins."""
    arms, end = len(cohort.arms), float(outcome.capped.max()) or outcome.horizon
    ticks = _ticks(end, cohort.shown_outcome.unit)
    rows = [
        go.Scatter(
            x=ticks,
            y=np.full(len(ticks), code),
            text=[f"{count:,}" for count in at_risk(outcome[cohort.arm == code], ticks)],
            mode="text",
            textfont={"size": 13},
            yaxis="y2",
            cliponaxis=False,
            showlegend=False,
            hoverinfo="skip",
        )
        for code in range(arms)
    ]
    table = _LINE * (arms + 1)
    height += table
    share = table / (height - 20)
    labels = [
        f'{literal(_short(arm, 26))} <span style="color:{colour}">■</span>'
        for arm, colour in arm_colours(cohort.arms).items()
    ]
    figure = styled(
        go.Figure(traces + rows),
        height=height,
        margin={"t": 10},
        # Many or long names would cover the curves; the rows below carry the colours too.
        showlegend=arms <= 4 and max(map(len, cohort.arms)) <= 16,
        legend={"traceorder": "normal"},
        xaxis={
            "title": {"text": literal(time_axis(cohort.shown_outcome))},
            "range": [-0.04 * end, 1.03 * end],
            "tickvals": ticks,
            "tickformat": ",~g",
            "showgrid": False,
        },
        yaxis2={
            "domain": [0, share],
            "range": [arms - 0.5, -1.5],
            "tickvals": list(range(-1, arms)),
            "ticktext": ["<b>At risk</b>", *labels],
            "ticklabelstandoff": 10,
            "tickfont": {"size": 13, "color": MUTED},
            "showgrid": False,
            "showline": False,
            "fixedrange": True,
        },
    )
    return figure, share + 55 / height


def _shares(cohort: Cohort, outcome: Floats) -> go.Figure:
    from statsmodels.stats.proportion import proportion_confint

    events = np.bincount(cohort.arm, outcome, len(cohort.arms))
    share = events / cohort.arm_sizes
    low, high = proportion_confint(events, cohort.arm_sizes, method="wilson")
    bars = go.Bar(
        x=share,
        orientation="h",
        marker={"color": list(arm_colours(cohort.arms).values())},
        error_x={"array": high - share, "arrayminus": share - low, "color": INK, "thickness": 1.5},
        hovertemplate="%{x:.1%}<extra></extra>",
        width=0.6,
    )
    labels = [f"{e:,.0f} of {n:,}" for e, n in zip(events, cohort.arm_sizes, strict=True)]
    title = f"Patients {with_event(cohort.shown_outcome)}, with 95% intervals"
    figure = _by_arm([bars], cohort, labels, title)
    return figure.update_xaxes(tickformat=".0%", rangemode="tozero")


def _boxes(cohort: Cohort, outcome: Floats) -> go.Figure:
    spec = cohort.shown_outcome
    boxes = [
        go.Box(
            x=outcome[cohort.arm == code],
            y0=code,
            name="",
            orientation="h",
            marker={"color": colour, "size": 4},
            boxmean=True,
            xhoverformat=",.4~r",
            hoverinfo="x",
        )
        for code, colour in enumerate(arm_colours(cohort.arms).values())
    ]
    title = f"{spec.column} ({spec.unit})" if spec.unit else str(spec.column)
    return _by_arm(boxes, cohort, [f"n = {size:,}" for size in cohort.arm_sizes], title)


def _by_arm(
    traces: list[go.Bar] | list[go.Box], cohort: Cohort, notes: list[str], title: str
) -> go.Figure:
    arms = len(cohort.arms)
    labels = [f"{literal(_short(a))}<br>{note}" for a, note in zip(cohort.arms, notes, strict=True)]
    return styled(
        go.Figure(traces),
        height=max(280, 90 + 56 * arms),
        showlegend=False,
        margin={"t": 10},
        xaxis={"title": {"text": literal(title, 34)}},
        yaxis={
            "tickvals": list(range(arms)),
            "ticktext": labels,
            "ticklabelstandoff": 8,
            "range": [arms - 0.5, -0.5],
            "showgrid": False,
        },
    )


def _short(name: str, most: int = 32) -> str:
    """Cut from the middle, since long arm names tend to differ at the end."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def _ticks(end: float, unit: str) -> Floats:
    base = 10 ** np.floor(np.log10(end / 6))
    steps = [base, 2 * base, 5 * base, 10 * base]
    if unit == "months" and 12 <= end <= 360:
        steps = [3, 6, 12, 24, 60]
    step = next(step for step in steps if end / step <= 6)
    return np.arange(0, end * 1.0001, step, dtype=float)
