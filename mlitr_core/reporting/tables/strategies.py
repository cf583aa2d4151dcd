"""The report's one table of outcomes: a row for each strategy, then for their differences."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.folds import BEST_SINGLE, OBSERVED, guideline_rule, treat_all
from mlitr_core.reporting.tables.outcomes import OutcomeTables, Row, between
from mlitr_core.reporting.tables.values import (
    Scale,
    Valued,
    chances_of,
    guideline_rules,
    padded,
    pair_table,
)
from mlitr_core.validation.result import Validation
from mlitr_core.wording.grammar import set_off

MOST_PAIRS = 3
"""With more pairs of single treatments, only the leader's are shown."""


def best_single_arm(found: Valued) -> str | None:
    """The arm that `best-single` was in every test, if one was."""
    values = {value.rule: value for value in found.values}
    if (best := values.get(BEST_SINGLE)) is None:
        return None
    alike = (a for a in found.arms if (own := values.get(treat_all(a))) and own.value == best.value)
    return next((a for a in alike if np.allclose(values[treat_all(a)].shares, best.shares)), None)


def strategy_table(tables: OutcomeTables, measures: Sequence[Row]) -> pd.DataFrame:
    """A column for each of the `measures`, which are among the `tables`' rows."""
    found, verdict = tables.found, tables.found.verdict
    values, same = {value.rule: value for value in found.values}, best_single_arm(found)
    rules = [found.primary, *[BEST_SINGLE] * (same is None), *map(treat_all, found.arms)]
    rules = [rule for rule in (*rules, *guideline_rules(found), OBSERVED) if rule in values]

    def judged(row: Row, gain: Estimate | float) -> str:
        """With the digits that it has in a sentence."""
        if row is not tables.judged:
            return ""
        if not isinstance(gain, Estimate):
            return Scale.showing(abs(gain), tables.outcome).number(gain, "+")
        return Scale.showing((gain.high - gain.low) / 2, tables.outcome).difference(gain)

    def cell(row: Row, gain: Estimate | None, plain: float) -> str:
        return judged(row, gain or plain) or row.scale.difference(gain)

    name = partial(_name, found)
    rows = [[name(rule), *(tables.cell(row, rule) for row in measures)] for rule in rules]
    rows.append(["Differences"])
    if rule := values.get(found.primary):
        best = "the first cohort's best" if isinstance(found, Validation) else None
        best = set_off(same) if same else best or "the best single treatment"
        for rival, called, key in (
            (BEST_SINGLE, best, "over_best_single"),
            (OBSERVED, "observed care", "over_observed"),
        ):
            plain = rule.value - values[rival].value
            gains = (cell(row, getattr(row.measure.of(rule.rule), key), plain) for row in measures)
            rows.append([f"The rule less {called}", *gains])
        others: dict[str, Estimate | float] = {
            f"the guideline {set_off(each.name)}": each.gain
            if each.low is None or each.high is None
            else Estimate(each.gain, each.low, each.high, np.nan)
            for each in verdict.guidelines
            if guideline_rule(each.name) in values
        }
        own = rule.over_best_single
        if verdict.interval and verdict.singles and own and verdict.gain != own.value:
            others[set_off(verdict.singles.leader)] = verdict.interval
        rows += [
            [f"The rule less {n}", *(judged(r, g) for r in measures)] for n, g in others.items()
        ]
    heads, ratios = ["Strategy", *(row.label for row in measures)], pd.DataFrame()
    if not found.parts and verdict.singles:
        ratios = pair_table(found, tables.outcome).iloc[:, 3:]
    pairs = verdict.singles.pairs if verdict.singles else ()
    for place, pair in enumerate(pairs):
        if len(pairs) <= MOST_PAIRS or pair.arm == pairs[0].arm:
            gains = (cell(r, between(r.measure, pair.arm, pair.over), pair.gain) for r in measures)
            extra = ratios.iloc[place] if ratios.shape[1] else ()
            rows.append([f"{set_off(pair.arm)} less {set_off(pair.over)}", *gains, *extra])
    rows = [row for row in rows if len(row) == 1 or any(row[1:])]
    return padded(rows, [*heads, *ratios.columns])


def ratio_note(tables: OutcomeTables) -> str:
    """What the table's chances and ratios are of. With several outcomes, the ratios."""
    found, outcome = tables.found, tables.outcome
    if not (said := chances_of(found, outcome)) or not found.parts:
        return said
    pairs = pair_table(found, outcome).to_numpy()
    ratios = "; ".join(f"{set_off(row[0])} to {set_off(row[1])}, {row[-1]}" for row in pairs)
    return f"Risk ratios of the main outcome: {ratios}." * (len(pairs) <= MOST_PAIRS)


def _name(found: Valued, rule: str) -> str:
    return "The rule" if rule == found.primary else found.label(rule)
