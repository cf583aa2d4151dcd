"""The arms' shares and each outcome, by what a cause or a further outcome is worth."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mlitr_core.advice.overall.trade_off import TradeOff, answer_text
from mlitr_core.cohort.cohort import Cohort

_SHARES_OF_THE_WAY = np.array([0, 0.1, 0.2, 0.5, 1])


def trade_off_table(found: TradeOff, cohort: Cohort) -> pd.DataFrame:
    """One row an answer. Shares and chances are in percent."""
    shares = zip(cohort.arms, 100 * found.shares.T, strict=True)
    return pd.DataFrame(
        {
            "Answer": found.answers,
            **{f"Given {arm} (%)": share for arm, share in shares},
            **{
                each.label + " (%)" * each.is_chance: each.factor * means
                for each, means in found.outcomes.items()
            },
        }
    )


def trade_off_summary(
    found: TradeOff, cohort: Cohort, places: Iterable[int] | None = None
) -> pd.DataFrame:
    """A column for the study's own answer, and for those at `places` or else a few others."""
    if places is None:
        places = (_SHARES_OF_THE_WAY * (len(found.answers) - 1)).round().astype(int).tolist()
    labels = [*(f"Given {arm}" for arm in cohort.arms), *(each.label for each in found.outcomes)]
    columns = {"Expected if the answer is": labels}
    for place in sorted({found.own, *places}):
        name = answer_text(found, cohort, place) + " (the study's)" * (place == found.own)
        columns[name] = [f"{share:.0%}" for share in found.shares[place]] + [
            f"{means[place]:.1%}" if each.is_chance else each.phrases.number(means[place])
            for each, means in found.outcomes.items()
        ]
    return pd.DataFrame(columns)
