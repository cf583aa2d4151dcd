"""The log of an analysis's runs, as a table."""

from itertools import pairwise

import pandas as pd

from mlitr_core.evaluation.run_log import LoggedRun, changes
from mlitr_core.wording.grammar import listed

RUNS_CAPTION = (
    "Every run of this analysis that gave results. Work on the same patients in another analysis "
    "or program is not recorded."
)


def runs_table(log: tuple[LoggedRun, ...]) -> pd.DataFrame:
    changed = ["", *(listed(changes(*pair), 20) or "nothing" for pair in pairwise(log))]
    return pd.DataFrame(
        [
            (number, run.day or "not recorded", what, run.verdict)
            for number, (run, what) in enumerate(zip(log, changed, strict=False), 1)
        ],
        columns=["Run", "Date", "Changed since the run before", "Its verdict"],
    )
