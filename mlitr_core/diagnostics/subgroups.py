"""The primary rule's gain within groups of patients, from the cross-fitted scores."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.estimates import Estimate, pooled, t_quantile
from mlitr_core.evaluation.folds import BEST_SINGLE, OBSERVED
from mlitr_core.sampling import patient_means
from mlitr_core.wording.grammar import as_text

FEWEST_PATIENTS = 20
MOST_GROUPS = 10
MOST_DISTINCT_NUMBERS = 6


@dataclass(frozen=True, eq=False)
class Subgroup:
    """Differences in the outcome's own unit and sign. None where the group is too small.

    `patients` and `changed`, those whom the rule sends to another arm than the best single one,
    are means over repeats. With too few changed there is no difference from that arm to estimate.
    """

    name: str
    patients: float
    changed: float
    over_best_single: Estimate | None
    over_observed: Estimate | None


def gain_by_recommendation(comparison: Comparison) -> tuple[Subgroup, ...]:
    """The gain among the patients whom the rule sends to each arm."""
    choices = comparison.choices(comparison.primary)
    groups = {arm: choices == code for code, arm in enumerate(comparison.arms)}
    return _gains(comparison, groups)


def gain_by_covariate(
    cohort: Cohort, comparison: Comparison, covariate: str
) -> tuple[Subgroup, ...]:
    """The gain in each category of a covariate, or in each third of a numeric one."""
    column = cohort.covariates[covariate]
    coded = cohort.is_coded(covariate)
    groups = _categories(column.astype("category")) if coded else _ranges(column.to_numpy())
    groups = {cohort.shown(covariate, name): members for name, members in groups.items()}
    return _gains(comparison, groups | {"(missing)": column.isna().to_numpy()})


def group_mean(
    values: Floats, members: Bools, added_variance: float = 0.0, *, patient: Ints | None
) -> Estimate:
    """Mean of `values` over `members`, both (repeats, n), with the patient as the sampling unit.

    Membership may differ between repeats, so this is a ratio of two per-patient means.
    `added_variance` is for each member.
    """
    totals, counts = (patient_means(v.mean(axis=0), patient) for v in (values * members, members))
    size = counts.sum()
    mean = totals.sum() / size
    se = np.sqrt(
        ((totals - mean * counts) ** 2).sum() / (size * (size - 1)) + added_variance / size
    )
    margin = t_quantile(totals - mean * counts, added_variance * size, size) * se
    return Estimate(float(mean), float(mean - margin), float(mean + margin), float(se))


def _gains(comparison: Comparison, groups: dict[str, Bools]) -> tuple[Subgroup, ...]:
    rule, single = comparison.choices(comparison.primary), comparison.choices(BEST_SINGLE)
    rules = comparison.primary, BEST_SINGLE, OBSERVED
    imputations = [
        {r: np.array([each.repeat_scores(r), each.instability(r)]) for r in rules}
        for each in comparison.imputations
    ]

    def gain(rival: str, members: Bools) -> Estimate:
        found = []
        for both in imputations:
            gains, instability = both[comparison.primary] - both[rival]
            added = comparison.between_folds(instability[members])
            own = group_mean(gains, members, added, patient=comparison.patient)
            found.append(comparison.by_cluster(own, gains, members))
        return pooled(found)

    subgroups = []
    for name, mask in groups.items():
        members = np.broadcast_to(mask, rule.shape)
        size, changed = map(comparison.count, (members, members & (rule != single)))
        if size:
            subgroups.append(
                Subgroup(
                    name,
                    size,
                    changed,
                    gain(BEST_SINGLE, members) if changed >= FEWEST_PATIENTS else None,
                    gain(OBSERVED, members) if size >= FEWEST_PATIENTS else None,
                )
            )
    return tuple(subgroups)


def _ranges(values: Floats) -> dict[str, Bools]:
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) <= MOST_DISTINCT_NUMBERS:
        return {f"{value:g}": values == value for value in distinct}
    thirds = np.nanquantile(values, [1 / 3, 2 / 3], method="lower")
    low, high = np.minimum(thirds, distinct[-2])
    return {
        f"{low:g} or less": values <= low,
        f"over {low:g}, up to {high:g}": (values > low) & (values <= high),
        f"over {high:g}": values > high,
    }


def _categories(column: pd.Series) -> dict[str, Bools]:
    common = column.value_counts().index[:MOST_GROUPS]
    groups = {as_text(c): (column == c).to_numpy() for c in column.cat.categories if c in common}
    return groups | {"(others)": (column.notna() & ~column.isin(common)).to_numpy()}
