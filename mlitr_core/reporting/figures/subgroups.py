"""The forest plot of each arm against a reference, by subgroup."""

import plotly.graph_objects as go

from mlitr_core.reporting.figures.style import GRID, MUTED, arm_colours, literal, shortened, styled
from mlitr_core.reporting.figures.values import directed, dot, reference
from mlitr_core.reporting.tables.subgroups import LATER, Forest, Group, Level, p_text
from mlitr_core.wording.grammar import set_off

_LINE, _ARM, _GAP = 18, 15, 10
"""In pixels: a line of text, an arm's interval, and the space between levels."""
_LETTERS = 48
_TEXT = {"xref": "paper", "x": 0, "xanchor": "left", "yanchor": "top", "align": "left"}
_NUMBERS = _TEXT | {"x": 1.02, "yanchor": "middle", "showarrow": False, "font_size": 13}


def forest_figure(forest: Forest, for_print: bool = False) -> go.Figure:
    """Down the page, in pixels: each subgroup's title, and under it a band for each level.

    `for_print` uses a page's width: titles take one line, and each interval is written out.
    """
    colours, figure = arm_colours(forest.all_arms), go.Figure()
    sections = [
        ("", (forest.everyone,)),
        *((_title(g, for_print), g.levels) for g in forest.groups),
    ]
    y, ticks, titles, rules, in_legend = 0.0, {}, [], [], set()
    for title, levels in sections:
        if title:
            look = {"showarrow": False, "bgcolor": "white", "font_size": 14}
            titles.append(_TEXT | look | {"y": y + _GAP / 2, "text": title})
            y += _GAP + _LINE * (1 + title.count("<br>"))
        for level in levels:
            name = _name(level, for_print)
            lines = len(forest.arms) if any(level.gains) else 1
            height = _GAP + max(_ARM * lines, _LINE * (1 + name.count("<br>")))
            ticks[y + height / 2] = name
            for place, (arm, gain) in enumerate(zip(forest.arms, level.gains, strict=True)):
                at = y + height / 2 + _ARM * (place - (len(forest.arms) - 1) / 2)
                if gain is not None:
                    trace = dot(
                        at, gain.value, gain.low, gain.high, colours[arm], forest.scale, "+"
                    )
                    trace.update(name=literal(shortened(arm, 30)), legendgroup=arm)
                    figure.add_trace(trace.update(showlegend=arm not in in_legend))
                    in_legend.add(arm)
                if for_print and any(level.gains):
                    text = forest.scale.difference(gain) or "too few patients"
                    titles.append(_NUMBERS | {"y": at, "text": text})
            if not any(level.gains):
                look = {"showarrow": False, "font": {"size": 13, "color": MUTED}, "x": 0.02}
                titles.append(_TEXT | look | {"y": y + _GAP / 3, "text": "too few patients"})
            y += height
            across = {"xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "layer": "below"}
            rules.append(across | {"type": "line", "line": {"color": GRID, "width": 1}})
    against = f"Against {set_off(shortened(forest.reference, 60))}"
    figure.update_xaxes(title=directed(against, forest.outcome, forest.scale.difference_unit))
    figure.update_xaxes(showline=True, linecolor=MUTED, showgrid=False, rangemode="tozero")
    figure.update_yaxes(tickvals=list(ticks), ticktext=list(ticks.values()), range=[y, 0])
    figure.update_yaxes(showgrid=False, showline=False, ticklabelstandoff=8, tickfont_size=13)
    return styled(
        figure,
        height=round(y) + 125 + 20 * (len(forest.arms) // 4),
        annotations=titles,
        shapes=[*rules, reference("x", 0)],
        showlegend=True,
        margin_r=200 if for_print else 20,
        legend={"y": 1, "tracegroupgap": 0, "itemsizing": "constant"},
    )


def _title(group: Group, is_wide: bool) -> str:
    test = "No test of the levels" if group.p is None else f"Do levels differ? {p_text(group.p)}"
    joint = "   " if is_wide else "<br>"
    notes = joint.join(map(literal, [test, *[LATER.capitalize()] * group.is_later]))
    label = literal(shortened(group.label, 2 * _LETTERS), _LETTERS)
    return f'<b>{label}</b>{joint}<span style="color:{MUTED}">{notes}</span>'


def _name(level: Level, is_wide: bool) -> str:
    name = literal(shortened(level.name, 40), 20) + ("  " if is_wide else "<br>")
    return f'{name}<span style="color:{MUTED}">n = {level.patients:,}</span>'
