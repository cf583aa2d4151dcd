"""The flow diagram: from the table's rows to the arms."""

from typing import Any

import plotly.graph_objects as go

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.reporting.figures.style import MUTED, arm_colours, literal, styled
from mlitr_core.wording.grammar import counted, set_off

_LINE, _PAD, _GAP = 19, 18, 30
"""In pixels: a line of text, what a box adds to its text's height, and the room between boxes."""
_MOST_SIDE_BY_SIDE = 4


def flow_figure(cohort: Cohort) -> go.Figure:
    """Boxes are placed across by shares of the width, and down by pixels."""
    boxes: list[dict[str, Any]] = []
    lines: list[dict[str, float]] = []

    def box(text: str, x: float, top: float, colour: str = MUTED, **look: str) -> float:
        """Add a box, and return where it ends."""
        boxes.append({"text": text, "x": x, "y": top, "bordercolor": colour} | look)
        return top + _LINE * (1 + text.count("<br>")) + _PAD

    def line(x0: float, y0: float, x1: float, y1: float) -> None:
        lines.append({"x0": x0, "y0": y0, "x1": x1, "y1": y1})

    left_out = sum(each.count for each in cohort.excluded)
    whole = counted(len(cohort) + left_out, "patient" if cohort.study.count else "row")
    y = box(f"<b>{whole}</b> in the table{', none left out' * (not left_out)}", 0.5, 0) + _GAP / 2
    if reasons := [literal(f"{each.count:,}: {each.reason}", 48) for each in cohort.excluded]:
        text = "<br>".join([f"<b>{left_out:,} left out</b>", *reasons])
        line(0.5, y + _GAP / 2, 0.56, y + _GAP / 2)
        y = box(text, 0.56, y, xanchor="left", align="left") + _GAP / 2
    rows = f", in {len(cohort):,} rows" * (cohort.patient is not None)
    y = fork = (
        box(f"<b>{counted(cohort.patients, 'patient')}</b> analysed{rows}", 0.5, y) + _GAP / 2
    )
    line(0.5, _PAD, 0.5, fork)

    colours, top = arm_colours(cohort.arms), fork + _GAP / 2
    sizes = dict(zip(cohort.arms, cohort.arm_sizes, strict=True))
    if len(sizes) > _MOST_SIDE_BY_SIDE:
        line(0.5, fork, 0.5, top + _PAD)
        text = "<br>".join(
            f"<b>{size:,}</b> had {literal(set_off(arm), 90)}" for arm, size in sizes.items()
        )
        y = box(text, 0.5, top, align="left")
    else:
        for place, (arm, size) in enumerate(sizes.items()):
            x = (place + 0.5) / len(sizes)
            line(0.5, fork, x, fork)
            line(x, fork, x, top + _PAD)
            y = max(
                y, box(f"<b>{size:,}</b> had<br>{literal(set_off(arm), 24)}", x, top, colours[arm])
            )
    look = {"showarrow": False, "yanchor": "top", "bgcolor": "white", "borderpad": 8}
    return styled(
        height=int(y) + 14,
        margin={"t": 4, "b": 4, "l": 0, "r": 0},
        shapes=[{"type": "line", "line": {"color": MUTED, "width": 1.5}} | each for each in lines],
        annotations=[look | {"borderwidth": 1.5, "xanchor": "center"} | each for each in boxes],
        xaxis={"visible": False, "range": [0, 1]},
        yaxis={"visible": False, "range": [y + 6, 0]},
    )
