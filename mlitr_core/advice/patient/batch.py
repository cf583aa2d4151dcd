"""Recommendations for a table of patients."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from mlitr_core.advice.overall.evidence import Evidence, evidence_for
from mlitr_core.advice.patient.cautions import Cautions
from mlitr_core.advice.patient.certainty import tempered
from mlitr_core.advice.patient.decision import NO_ARM, decide
from mlitr_core.advice.patient.guidelines import guideline_arms, guideline_line
from mlitr_core.advice.patient.headline import Headline, headline
from mlitr_core.advice.rule.fitted import FittedRule
from mlitr_core.advice.rule.quantities import quantities
from mlitr_core.arrays import Bools, Floats
from mlitr_core.checks.concerns import NO_CONCERNS, Concerns
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.new_patients.reading import Patients, read_patients
from mlitr_core.evaluation.folds import guideline_rule
from mlitr_core.evaluation.value_words import net_meaning
from mlitr_core.evaluation.verdict import Verdict
from mlitr_core.findings import Audience
from mlitr_core.reading.table import Table

_ROWS_AT_ONCE = 10_000


def recommend_table(
    rule: FittedRule,
    cohort: Cohort,
    table: Table,
    verdict: Verdict | None,
    ruled_out: Collection[str] = (),
    elsewhere: str = "",
    concerns: Concerns = NO_CONCERNS,
    frame: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The table's columns, then `recommended`, then what supports it.

    A row without a recommendation says why under `problem`. An input column whose name is also
    one of ours is kept, as `<name> (input)`. An arm for which a patient is not eligible has no
    figures, and no chance of being best. `elsewhere` says how the rule did in other cohorts.
    The `frame` that the table was made of, if given, comes back in place of the table's text.
    """
    patients = read_patients(table, cohort)
    parts = [slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(table), _ROWS_AT_ONCE)]
    advice = pd.concat(
        [
            _advise(rule, cohort, patients.some(rows), ruled_out, verdict, concerns)
            for rows in parts
        ],
        ignore_index=True,
    )
    evidence = _evidence(evidence_for(rule, cohort, verdict, ruled_out), verdict)
    net = "" if net_meaning(cohort) in evidence else net_meaning(cohort)
    advice["evidence"] = " ".join(filter(None, [evidence, net, concerns.changed, elsewhere]))
    advice["warning"] = concerns.gravest(Audience.DOCUMENT)
    own = table.frame.reset_index(drop=True) if frame is None else frame
    own = own.rename(columns={name: f"{name} (input)" for name in advice.columns})
    return pd.concat([own, advice.set_axis(own.index)], axis=1)


def _evidence(evidence: Evidence, verdict: Verdict | None) -> str:
    """In full; or why a rule with no limit may not help, and which single treatment leads."""
    if evidence.is_limited or not evidence.caution or verdict is None or verdict.withheld:
        return f"{evidence.caution} {evidence.text}".strip()
    return f"{evidence.caution} {verdict.singles.text}" if verdict.singles else evidence.caution


def _advise(
    rule: FittedRule,
    cohort: Cohort,
    patients: Patients,
    ruled_out: Collection[str],
    verdict: Verdict | None,
    concerns: Concerns,
) -> pd.DataFrame:
    covariates, problems = patients.covariates, np.array(patients.problems, dtype=object)
    found = decide(rule, cohort, covariates, patients.eligible, ruled_out, concerns.comparable)
    found = tempered(found, rule, cohort, verdict, concerns)
    phrases, guided = (
        cohort.unweighed.phrases,
        {n: guideline_arms(patients, n) for n in cohort.guidelines},
    )
    cautions, usable = Cautions(rule, cohort, covariates, found, concerns), problems == ""
    answered = usable & (found.arm != NO_ARM)
    arms = np.array([*cohort.arms, ""], dtype=object)

    def figures(values: Floats, decimals: int, closed: float = np.nan) -> Floats:
        """(k, n) from `values`, (n, k)."""
        shown = np.where(found.closed, closed, values.round(decimals))
        return np.where(answered, shown.T, np.nan)

    def notes(row: int) -> str:
        silent = [name for name, arm in guided.items() if arm[row] == NO_ARM]
        lines = [guideline_line(patients, name, row, cohort.arms) for name in silent]
        own = [*patients.reasons[row].values(), *patients.flags[row].values()]
        return " ".join([*cautions.about_figures(row), *own, *cautions.notes(row), *lines])

    def names(flags: Bools, labels: Iterable[str]) -> list[str]:
        each = np.array(list(labels), dtype=object)
        return ["; ".join(each[row]) for row in flags & usable[:, None]]

    rows = range(len(covariates))
    heads = [headline(found, row, cohort.arms) if usable[row] else Headline() for row in rows]
    columns: dict[str, object] = {
        "recommended": arms[np.where(answered, found.arm, NO_ARM)],
        "runner_up": arms[np.where(answered, found.runner_up, NO_ARM)],
        "headline": [each.text for each in heads],
        "leaning": [each.leaning for each in heads],
    }
    for name, given in guided.items():
        columns[guideline_rule(name)] = arms[np.where(usable, given, NO_ARM)]
    expected, decimals = found.expected, phrases.decimals + (3 if phrases.factor > 1 else 1)
    mean, low, high = (figures(f, decimals) for f in (expected.mean, expected.low, expected.high))
    for code, arm in enumerate(cohort.arms):
        columns[f"expected:{arm}"] = mean[code]
        columns[f"low:{arm}"] = low[code]
        columns[f"high:{arm}"] = high[code]
    chances = {"survival": expected.survival}
    if (horizon := cohort.study.outcome.horizon) is not None:
        ends = rule.expectation.survival_range(
            rule.encoder.transform(covariates), horizon, found.blanks
        )
        if ends is not None:
            chances |= {"survival_low": ends[0], "survival_high": ends[1]}
    for name, chance in (chances | {"chance_best": expected.chance_best}).items():
        if chance is not None:
            shown = figures(chance, 3, 0 if name == "chance_best" else np.nan)
            columns |= {f"{name}:{arm}": own for arm, own in zip(cohort.arms, shown, strict=True)}
    if expected.measures is not None:
        for each in quantities(cohort)[not cohort.study.is_weighed :]:
            digits = each.decimals + (3 if each.is_chance else 1)
            ranged = each.with_range(expected.measures)
            for end, values in zip(("", "_low", "_high"), ranged, strict=True):
                by_arm = zip(cohort.arms, figures(values, digits), strict=True)
                columns |= {f"{each.column(end)}:{arm}": own for arm, own in by_arm}
    columns |= {
        "close_call": answered & found.close_call,
        "models_disagree": answered & found.disagree,
        "not_available": names(found.closed | found.withheld | found.ruled_out, cohort.arms),
        "little_support": names(found.rare, cohort.arms),
        "out_of_range": names(found.reached.outside, covariates.columns),
        "filled": names(covariates.isna().to_numpy(), covariates.columns),
        "assumed": ["; ".join(patients.flags[row]) if usable[row] else "" for row in rows],
        "problem": [problems[row] or cautions.refusal(row) for row in rows],
        "notes": [notes(row) if usable[row] else "" for row in rows],
    }
    return pd.DataFrame(columns)
