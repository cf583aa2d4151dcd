"""The other reasonable analyses as tables: figures for download, and the same for reading."""

from collections.abc import Iterator, Sequence
from statistics import median

import pandas as pd

from mlitr_core.findings import Audience
from mlitr_core.reporting.tables.values import Scale, with_unit
from mlitr_core.robustness import words
from mlitr_core.robustness.horizons import ByHorizon
from mlitr_core.robustness.result import Robustness
from mlitr_core.robustness.trials import Difference, Trial


def robustness_scale(found: Robustness) -> Scale:
    margins = [own.high - own.gain for own in found.main if own.high is not None]
    return Scale.showing(median(margins or [0]), found.cohort.shown_outcome)


def estimates(
    found: Robustness, main: Difference
) -> Iterator[tuple[str, Trial | None, Difference | str]]:
    """Each analysis's label, its trial, and its estimate of that contrast or why it has none."""
    yield words.MAIN_LABEL, None, main
    for trial in found.trials:
        own = trial.like(main) or words.NO_ESTIMATE[trial.obstacle]
        yield words.variant_label(trial.variant, found.cohort), trial, own


def robustness_table(found: Robustness) -> pd.DataFrame:
    """Contrast by contrast, with any ratios."""
    scale, rows = robustness_scale(found), []
    difference = f"{with_unit('Difference', scale.difference_unit)} (95% CI)"
    ratio = f"{words.ratio_name(found.cohort).capitalize()} (95% CI)"
    for main in found.main:
        for label, trial, own in estimates(found, main):
            patients = trial.patients if trial else found.cohort.patients
            row = {"Contrast": "" if trial else words.contrast_label(main), "Analysis": label}
            row["Patients"] = "" if patients is None else f"{patients:,}"
            if isinstance(own, str):
                row[difference] = own
            else:
                row[difference] = scale.interval(own.gain, own.low, own.high, "+")
                row |= {ratio: words.ratio_text(own.ratio)} if own.ratio else {}
            rows.append(row)
    return pd.DataFrame(rows).fillna("")


def robustness_data(found: Robustness) -> pd.DataFrame:
    """The rows of the JSON, unrounded. They quote no cell."""
    return pd.DataFrame(found.rows(Audience.DOCUMENT))


def horizon_data(lines: Sequence[ByHorizon]) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {"arm": own.arm, "over": own.over, "horizon": own.horizons, "gain": own.gain}
            | ({} if (m := own.margin) is None else {"low": own.gain - m, "high": own.gain + m})
        )
        for own in lines
    )
