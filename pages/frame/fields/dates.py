"""A field for a date in a patient's record."""

from datetime import date
from typing import Any

import streamlit as st

_EARLIEST, _LATEST = date(1900, 1, 1), date(2100, 1, 1)


def date_field(label: str, day: date | None, **more: Any) -> date | None:
    """Streamlit's own takes only the ten years either side of today."""
    span = min(_EARLIEST, day or _EARLIEST), max(_LATEST, day or _LATEST)
    return st.date_input(label, day, *span, format="YYYY-MM-DD", **more)
