"""Balance, matching, overlap, follow-up and hidden confounding as tables."""

import numpy as np
import pandas as pd

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.diagnostics.comparability import Comparability
from mlitr_core.diagnostics.confounding import Confounding
from mlitr_core.diagnostics.follow_up import FollowUp
from mlitr_core.diagnostics.overlap import Overlap
from mlitr_core.reporting.tables.values import with_unit
from mlitr_core.rounding import to_digits
from mlitr_core.study.outcome_words import event_noun

MOST_PARTNERS = 3


def balance_table(balance: Comparability, pair: int | None = None) -> pd.DataFrame:
    """Each column's imbalance in its worst pair of arms, or in row `pair` of `Balance.pairs`."""
    pairs = slice(None) if pair is None else [pair]
    measures = {"Difference": "smd", "Variance ratio": "variance_ratio", "KS distance": "ks"}
    columns = {
        f"{heading} {when}": np.fmax.reduce(getattr(measured, measure)[pairs]).round(4)
        for heading, measure in measures.items()
        for when, measured in (("before", balance.before), ("after", balance.after))
    }
    return pd.DataFrame({"Covariate": balance.titles} | columns)


def matching_table(cohort: Cohort, balance: Comparability) -> pd.DataFrame:
    """For each arm, how its patients serve as matches for everyone else."""
    matches = balance.matches
    uses = matches.uses
    rows = [
        {
            "Arm": arm,
            "Patients": own.sum(),
            "Left unmatched": (own & ~matches.matched).sum(),
            "Used as a match": (uses[own] > 1e-9).sum(),
            "Most uses of one patient": round(uses[own].max()),
            "Effective size": round(balance.after.effective_size[code]),
            "Median distance to it": np.nanmedian(matches.distance[~own, code]).round(3),
        }
        for code, arm in enumerate(cohort.arms)
        for own in [cohort.arm == code]
    ]
    return pd.DataFrame(rows)


def partner_table(
    cohort: Cohort, balance: Comparability, patient: int, names: list[str]
) -> pd.DataFrame:
    """One patient beside up to `MOST_PARTNERS` of their matches in each other arm.

    This holds patient rows, so it belongs on screen only. `names` (n,) identifies the patients.
    """
    members = [(patient, "This patient")]
    for code in range(len(cohort.arms)):
        if code != cohort.arm[patient]:
            partners, shares = balance.matches.partners(patient, code)
            for place, i in enumerate(np.argsort(-shares, kind="stable")[:MOST_PARTNERS], 1):
                role = f"Match {place} of {len(partners)}" if len(partners) > 1 else "Match"
                members.append((partners[i], role))
    rows = [row for row, _ in members]
    values = cohort.covariates.iloc[rows].astype(object)
    cells = [
        (cohort.label(str(name)), *(_cell(cohort, str(name), value) for value in column))
        for name, column in values.items()
    ]
    return pd.DataFrame(
        [("Patient", *(names[row] for row in rows)), *cells],
        columns=[
            "Covariate",
            *(f"{role}: {cohort.arms[cohort.arm[row]]}" for row, role in members),
        ],
    )


def overlap_table(overlap: Overlap) -> pd.DataFrame:
    """Who could have had each arm, and how unequal its patients' weights are."""
    weights, eligible = overlap.weights, overlap.cohort.eligible
    return pd.DataFrame(
        {
            "Arm": overlap.cohort.arms,
            "Had it": overlap.cohort.arm_sizes,
            **({} if eligible is None else {"Eligible": eligible.sum(axis=0)}),
            "Could plausibly have had it": overlap.plausible,
            "Effective size": weights.effective_size.round().astype(int),
            "Largest weight, times the mean": weights.largest.round(1),
        }
    )


def follow_up_table(cohort: Cohort, follow_up: FollowUp) -> pd.DataFrame:
    """What had become of each arm's patients by the horizon."""
    outcome = cohort.shown_outcome
    return pd.DataFrame(
        {
            "Arm": cohort.arms,
            "Patients": cohort.arm_sizes,
            with_unit("Median follow-up", outcome.unit): follow_up.median.round(1),
            "Died" if event_noun(outcome) == "death" else "Had the event": follow_up.events,
            "Follow-up ended early": follow_up.lost,
            "Followed to the horizon": follow_up.followed,
            "Chance of being followed so long, %": (100 * follow_up.retained).round(),
            "Enough": np.where(follow_up.supported, "yes", "no"),
        }
    )


def benchmark_caption(restricted: bool) -> str:
    """`restricted` is whether some arm is closed to some patients."""
    return (
        "How much variation the measured covariates explain: all together, then what each adds to "
        f"the others{' and, for the treatment, to eligibility' * restricted}. The treatment counts "
        "only where the two strategies differ. So a covariate can differ much between the arms "
        "and add little here."
    )


def benchmark_table(confounding: Confounding) -> pd.DataFrame:
    """How strong a confounder the measured covariates would be: all together, then each alone."""
    return pd.DataFrame(
        [
            (
                b.label,
                *np.round([100 * b.outcome_share, 100 * b.treatment_share, 100 * b.strength], 2),
            )
            for b in (confounding.together, *confounding.benchmarks)
        ],
        columns=["Covariate", "Of the outcome, %", "Of the treatment, %", "Worth, % of both"],
    )


def _cell(cohort: Cohort, column: str, value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else cohort.shown(column, to_digits(value, 6))
    return cohort.shown(column, value)
