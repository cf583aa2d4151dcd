"""Columns of one invented follow-up, to be put in tables under any names."""

from pathlib import Path

import numpy as np
import pandas as pd

from mlitr_core.reading.columns import Columns
from mlitr_core.reading.table import table_from_frame

CASES = Path(__file__).parent / "cases"


def follow(n=240, seed=0):
    """Patients followed to recurrence and to death, until the study closes."""
    rng = np.random.default_rng(seed)
    recurrence, closing = rng.exponential(1200, n), rng.uniform(900, 3000, n)
    death = np.minimum(recurrence + rng.exponential(600, n), rng.exponential(5000, n))
    days = np.ceil(np.minimum(death, closing))
    return pd.DataFrame(
        {
            "arm": rng.choice(["A", "B"], n),
            "age": rng.integers(35, 85, n),
            "days": days,
            "died": (death <= closing) * 1,
            "free": np.minimum(np.ceil(recurrence), days),
            "recurred": (np.ceil(recurrence) < days) * 1,
        }
    )


ALL = follow()
BASE = ALL[["arm", "age"]]
DAYS, DIED, FREE, RECURRED = (ALL[name] for name in ("days", "died", "free", "recurred"))
ROW = np.arange(len(ALL))


def columns_of(frame):
    return Columns(table_from_frame(frame))


def on_day(days, form="%Y-%m-%d"):
    when = pd.Timestamp("2012-01-01") + pd.to_timedelta(pd.Series(ROW * 5 + days), "D")
    return when.dt.strftime(form)
