"""The result centre by centre as tables: figures for download, and the same for reading."""

from collections.abc import Sequence
from itertools import compress

import pandas as pd

from mlitr_core.evaluation.folds import BEST_SINGLE
from mlitr_core.evaluation.value_words import percent
from mlitr_core.reporting.tables.values import Scale, with_unit
from mlitr_core.validation.centres.plan import Centre
from mlitr_core.validation.centres.result import ByCentre, gain_json
from mlitr_core.validation.centres.words import why_untested


def centre_scale(found: ByCentre) -> Scale:
    """The decimals that suit half the typical margin, since a summary's is narrower."""
    gains = (gain.estimate for test in found.tests.values() for gain in test.gains)
    margins = [gain.high - gain.value for gain in gains if gain.se]
    return Scale.showing(float(pd.Series(margins).median()) / 2, found.cohort.shown_outcome)


def centre_table(found: ByCentre, centres: Sequence[Centre]) -> pd.DataFrame:
    """For each of these centres: who had what, and what the rule gained there."""
    scale, arms = centre_scale(found), found.cohort.arms
    gains, rows = found.gains(found.method, BEST_SINGLE), []
    for centre in centres:
        test, gain = found.tests.get(centre), f"Not tested: {why_untested(found, centre)}"
        if test:
            gain = scale.difference(gains[centre].estimate)
        had = zip(arms, centre.had.tolist(), strict=True)
        rows.append(
            {"Centre": centre.name, "Patients": centre.patients}
            | {f"Had {arm}": f"{count:,}" if count else "never used" for arm, count in had}
            | {
                "Best single treatment elsewhere": test.single if test else "",
                "Given another by the rule": _changed(test.changed) if test else "",
                f"{with_unit('Rule against it', scale.difference_unit)} (95% CI)": gain,
            }
        )
    return pd.DataFrame(rows)


def centre_data(found: ByCentre, centres: Sequence[Centre]) -> pd.DataFrame:
    """Every gain in each of these centres, then the summaries, unrounded."""
    rows = []
    for centre in centres:
        about = {"centre": centre.name, "patients": centre.patients}
        if (test := found.tests.get(centre)) is None:
            rows.append(about | {"not_tested": why_untested(found, centre)})
            continue
        about["tested_arms"] = "; ".join(compress(found.cohort.arms, centre.arms))
        rows += [
            about | {"rule": g.rule, "over": g.over} | gain_json(g.estimate) for g in test.gains
        ]
    content = found.to_json()
    return pd.DataFrame([*rows, *content["against"], *content["single_arms"]])


def _changed(share: float) -> str:
    return percent(share) if share else "nobody"
