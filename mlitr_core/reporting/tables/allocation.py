"""The value of a rule against the share who can have a scarce arm, as tables."""

from dataclasses import fields

import pandas as pd

from mlitr_core.advice.overall.scarcity import lottery_pool
from mlitr_core.advice.rule.scarcity import Allocation
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.reporting.tables.values import Scale, with_unit


def allocation_table(curve: list[Allocation]) -> pd.DataFrame:
    """One row a share, with each value and its 95% interval."""
    rows = []
    for point in curve:
        row = {"share": point.share, "used": point.used}
        for name in (field.name for field in fields(point) if field.type is Estimate):
            found = getattr(point, name)
            row |= {name: found.value, f"{name}_low": found.low, f"{name}_high": found.high}
        rows.append(row)
    return pd.DataFrame(rows)


def allocation_summary(
    curve: list[Allocation], comparison: Comparison, cohort: Cohort
) -> pd.DataFrame:
    """Each tenth of the curve in words, up to the first at which the limit no longer binds."""
    scale = Scale.of(comparison, cohort.shown_outcome)
    tenths = [point for point in curve if round(10 * point.share, 6).is_integer()]
    last = next(place for place, point in enumerate(tenths) if point.used == curve[-1].used)
    pool = lottery_pool(cohort, curve[0].arm)
    return pd.DataFrame(
        {
            "Can have it": f"{point.share:.0%}",
            with_unit("Value, by expected gain", scale.unit): scale.interval(
                point.by_gain.value, point.by_gain.low, point.by_gain.high
            ),
            f"Against random, among {pool}": scale.difference(point.over_lottery),
            "Against random, among candidates": scale.difference(point.over_list_lottery),
            "Against today's care": scale.difference(point.over_observed),
        }
        for point in tenths[: last + 1]
    )
