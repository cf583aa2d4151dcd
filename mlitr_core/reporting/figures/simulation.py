"""Figures and tables of a simulation study, in which the best arm of every patient is known."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mlitr_core.evaluation.value_words import rule_label
from mlitr_core.reporting.figures.style import ACCENT, GRID, PALETTE, arm_colours, literal, styled
from mlitr_core.simulation.published import PUBLISHED
from mlitr_core.simulation.regions import Regions
from mlitr_core.simulation.trial import TEST_PATIENTS
from mlitr_core.wording.grammar import counted


def draws_figure(rows: pd.DataFrame) -> go.Figure:
    """The paper's box plots of misclassification and value, from one scenario's rows."""
    figure = make_subplots(1, 2, shared_yaxes=True, horizontal_spacing=0.05)
    methods = list(dict.fromkeys(rows["method"]))
    for place, method in enumerate(methods):
        for panel, measure in enumerate(("misclassification", "value"), 1):
            box = go.Box(
                x=rows.loc[rows["method"] == method, measure],
                y0=place,
                orientation="h",
                marker={"color": ACCENT, "size": 4},
                line_width=1.5,
                hoverinfo="x",
                showlegend=False,
            )
            figure.add_trace(box, 1, panel)
    published = [PUBLISHED.get((rows["scenario"].iloc[0], method)) for method in methods]
    if any(published):
        marks = go.Scatter(
            x=published,
            name="Published mean",
            mode="markers",
            marker={"symbol": "diamond", "size": 11, "color": PALETTE[4]},
            hoverinfo="x+name",
            showlegend=True,
        )
        figure.add_trace(marks, 1, 1)
    figure.update_xaxes(title="Not given their best arm<br>(lower is better)", col=1)
    figure.update_xaxes(tickformat=".0%", hoverformat=".1%", rangemode="tozero", col=1)
    figure.update_xaxes(
        title="Value (mean outcome)<br>(higher is better)", hoverformat=".3f", col=2
    )
    figure.update_xaxes(showline=True)
    figure.update_yaxes(
        tickvals=list(range(len(methods))),
        ticktext=[literal(rule_label(method), 34) for method in methods],
        range=[len(methods) - 0.5, -0.5],
        showgrid=False,
        ticklabelstandoff=8,
    )
    return styled(figure, height=120 + 46 * len(methods))


def regions_figure(regions: Regions, n_arms: int, methods: Sequence[str]) -> go.Figure:
    """The true best arm over two covariates, beside each method's choice; grey until it has one."""
    unknown = np.zeros_like(regions.true) - 1
    maps = {"<b>The truth</b>": regions.true} | {
        literal(rule_label(method), 24): regions.learned.get(method, unknown) for method in methods
    }
    columns = 4 if len(maps) == 4 or len(maps) > 6 else 3
    lines = -(-len(maps) // columns)
    figure = make_subplots(
        lines,
        columns,
        subplot_titles=list(maps),
        shared_yaxes=True,
        horizontal_spacing=0.04,
        vertical_spacing=0.36 / lines,
    )
    colours = arm_colours([f"Arm {code + 1}" for code in range(n_arms)])
    fills = [GRID, *colours.values()]
    steps = [((i + end) / len(fills), fill) for i, fill in enumerate(fills) for end in (0, 1)]
    for place, chosen in enumerate(maps.values()):
        heat = go.Heatmap(
            x=regions.across,
            y=regions.up,
            z=chosen + 1,
            zmin=-0.5,
            zmax=n_arms + 0.5,
            colorscale=steps,
            showscale=False,
            hovertemplate=("Not run yet" if chosen is unknown else "Arm %{z}") + "<extra></extra>",
        )
        figure.add_trace(heat, place // columns + 1, place % columns + 1)
    for arm, colour in colours.items():
        key = {"symbol": "square", "size": 12, "color": colour}
        figure.add_scatter(x=[None], y=[None], mode="markers", marker=key, name=arm)
    figure.update_xaxes(title=regions.names[0], range=regions.across[[0, -1]], showgrid=False)
    figure.update_yaxes(range=regions.up[[0, -1]], showgrid=False)
    figure.update_yaxes(title=regions.names[1], col=1).update_annotations(font_size=13)
    below = {"yref": "container", "y": 0, "yanchor": "bottom", "itemclick": False}
    return styled(figure, height=70 + 290 * lines, legend=below, margin_t=50)


def summary_table(summary: pd.DataFrame) -> pd.DataFrame:
    """`summarise_study`'s figures as text: means, with SDs over draws in brackets."""

    def spread(measure: str) -> list[str]:
        pairs = zip(summary[measure], summary[f"{measure}_sd"], strict=True)
        return [f"{mean:.3f}" + ("" if pd.isna(sd) else f" ({sd:.3f})") for mean, sd in pairs]

    return pd.DataFrame(
        {
            "Draws": summary["draws"].astype(str),
            "Value (SD)": spread("value"),
            "Regret": [f"{regret:z.3f}" for regret in summary["regret"]],
            "Misclassified (SD)": spread("misclassification"),
            "Published": ["" if pd.isna(mean) else f"{mean:.3f}" for mean in summary["published"]],
        }
    )


def reading(summary: pd.DataFrame) -> tuple[str, str]:
    """One scenario's summary in words: the leading method, then what it rests on."""
    ranked = summary.sort_values("misclassification", kind="stable")
    labels, right = (
        ranked["method"].map(rule_label).tolist(),
        (1 - ranked["misclassification"]).tolist(),
    )
    lead = f"{labels[0]} gave {right[0]:.0%} of patients their best treatment"
    if right[-1] < 1 and ranked["regret"].abs().max() < 1e-9:
        lead = "No method lost anything, since all arms are equally good here"
    elif len(ranked) > 1:
        lead += f"; the next, {labels[1]}, gave {right[1]:.0%}"
    draws = counted(int(ranked["draws"].max()), "draw")
    return f"{lead}.", f"Means over {draws}, each tested on {TEST_PATIENTS:,} new patients."
