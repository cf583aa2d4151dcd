"""Who has a blank covariate, by arm and by outcome."""

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.meanings.blanks import could_matter
from mlitr_core.study.outcome_words import event_noun

_MOST_SHOWN = 6


def blank_pattern(cohort: Cohort) -> pd.DataFrame:
    """The share of each group who lack each covariate, the blankest first. Empty if blanks are
    too few to matter."""
    blank = cohort.covariates.isna()
    if not could_matter(blank.to_numpy()):
        return pd.DataFrame()
    names = [name for name in blank if blank[name].any()]
    names.sort(key=lambda name: -blank[name].sum())
    columns = [(cohort.label(str(name)), blank[name].to_numpy()) for name in names[:_MOST_SHOWN]]
    columns += [("Any covariate", blank.any(axis=1).to_numpy())] * (len(names) > _MOST_SHOWN)
    groups = [(f"Given {arm}", cohort.arm == code) for code, arm in enumerate(cohort.arms)]
    rows = [
        [title, *(f"{own[group].mean():.0%}" for _, own in columns)]
        for title, group in [*groups, *_by_outcome(cohort)]
        if group.any()
    ]
    return pd.DataFrame(rows, columns=["Patients", *(label for label, _ in columns)])


def blanks_handled(cohort: Cohort) -> str:
    if cohort.study.missing == "impute":
        return "Each blank is estimated many times from the rest, and intervals allow for that."
    return "Each blank takes a typical value, and is marked as having been blank."


def _by_outcome(cohort: Cohort) -> list[tuple[str, Bools]]:
    if (events := cohort.events) is None:
        outcome = np.asarray(cohort.outcome)
        is_high = outcome > np.median(outcome)
        return [("Outcome above the median", is_high), ("Outcome not above it", ~is_high)]
    if event_noun(cohort.shown_outcome) == "death":
        return [("Died", events), ("No death seen", ~events)]
    return [("Had the event", events), ("No event seen", ~events)]
