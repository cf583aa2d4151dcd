"""A field for a number. Streamlit's own drops a typed comma, so that 0,9 becomes 9."""

import math
import re
from typing import Any, NamedTuple

import streamlit as st

from mlitr_core.wording.grammar import quoted
from pages.frame.markdown import narrow_label

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# The screens write decimals with a point, so a point is in doubt only before a needless zero.
_MAY_BE_THOUSANDS = re.compile(r"[+-]?(?!0)\d{1,3}(,\d{3}|\.\d\d0)")


class Typed(NamedTuple):
    """A `number`, or a `fault` that the screen must show in place of any answer, or neither."""

    number: float | None = None
    fault: str = ""


def number_field(name: str, start: float | None = None, **more: Any) -> Typed:
    """A field whose `name` is plain text. `more` goes to Streamlit's text field."""
    shown = "" if start is None else f"{start:.10g}"
    text = st.text_input(narrow_label(name), shown, autocomplete="off", **more)
    return Typed(start) if text == shown else read_number(text, name)


def read_number(text: str, name: str) -> Typed:
    """A point or a comma marks the decimals. Nothing may mark the thousands."""
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    if not plain:
        return Typed()
    found = f"{name} is {quoted([text.strip()])}, which"
    number = float(plain.replace(",", ".")) if _NUMBER.fullmatch(plain) else math.nan
    if not math.isfinite(number):
        return Typed(fault=f"{found} is not a plain number. Type one such as 0.9, 0,9 or 1200.")
    if _MAY_BE_THOUSANDS.fullmatch(plain):
        readings = f"{number:g} or {1000 * number:g}"
        return Typed(fault=f"{found} could mean {readings}. Type the one that you mean.")
    return Typed(number)
