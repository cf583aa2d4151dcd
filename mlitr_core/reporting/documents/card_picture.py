"""The card's picture, as SVG: it needs no script, so it prints as it is seen."""

import base64
import math
from dataclasses import dataclass
from typing import assert_never

import numpy as np

from mlitr_core.advice.patient.card import Option
from mlitr_core.outcomes import Phrases
from mlitr_core.reporting.documents.templates import render
from mlitr_core.wording.values import plain


@dataclass(frozen=True)
class Picture:
    """A `data:` address, and the words for a reader who cannot see it."""

    source: str
    description: str


def card_picture(options: tuple[Option, ...], phrases: Phrases, colours: dict[str, str]) -> Picture:
    """Curves for survival, a hundred dots an arm for a chance, and ranges for a measurement."""
    shared = {"options": options, "phrases": phrases, "colours": colours}
    match kind := phrases.outcome.kind:
        case "survival":
            horizon = float(phrases.outcome.horizon or 0)
            ends = [option.curve[-1] for option in options if option.curve is not None]
            ticks = _ticks(0, horizon, (1, 2, 3, 6, 12) if phrases.outcome.unit == "months" else ())
            svg = render("curves.svg", ticks=ticks, labels=_apart(ends, 0.075), **shared)
            description = f"Share of patients still {phrases.state} over time, for each treatment"
        case "binary":
            svg = render("dots.svg", **shared)
            fate = "die" if phrases.state == "alive" else "have the outcome"
            description = f"A hundred patients for each treatment, coloured if they {fate}"
        case "continuous":
            low, high = min(o.low for o in options), max(o.high for o in options)
            low, high = (low, high) if high > low else (low - 1, high + 1)
            svg = render("ranges.svg", ticks=_ticks(low, high), low=low, high=high, **shared)
            description = "The expected outcome and its likely range, for each treatment"
        case _:
            assert_never(kind)
    return _picture(svg, description)


def people_picture(fates: list[int]) -> Picture:
    """A mark for each person: pale for the fate 0, and of a shape of its own for each cause."""
    return _picture(render("people.svg", fates=fates), "A hundred patients, by what has happened")


def _picture(svg: str, description: str) -> Picture:
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
    return Picture(source, f"{description}. The table has the figures.")


def _ticks(low: float, high: float, steps: tuple[float, ...] = ()) -> list[tuple[float, str]]:
    """At most six round values, each as its share of the way from `low` to `high`, and its text."""
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    candidates = (*steps, *(power * multiple for multiple in (1, 2, 5, 10)))
    step = next(step for step in candidates if step >= (high - low) / 5)
    values = step * np.arange(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)
    return [((value - low) / (high - low), plain(value)) for value in values]


def _apart(heights: list[float], gap: float) -> list[float]:
    """Move labels at `heights`, from 0 to 1, until they are `gap` apart."""
    order = np.argsort(heights)
    steps = gap * np.arange(len(order))
    raised = np.maximum.accumulate(np.array(heights)[order] - steps) + steps
    return list(np.minimum(raised, 1 - steps[::-1])[np.argsort(order)])
