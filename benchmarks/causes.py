"""Competing causes and a further outcome in 600 patients: the rule, the card, and the intervals.

Regret is in percent of the horizon, and errors in points of risk.
"""

import time
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import arguments, print_table, run_draws
from mlitr_core.advice.rule.fitted import expectation_of
from mlitr_core.evaluation.comparison import compare_cohort, summarise
from mlitr_core.evaluation.folds import Fold, judge_fold, learn_fold, run_fold, treat_all
from mlitr_core.evaluation.plan import prepare
from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.adaptive import learn_adaptive
from mlitr_core.learners.open_arms import held_to, support_of
from mlitr_core.learners.registry import DEFAULT_METHOD
from mlitr_core.learners.training import train_on
from mlitr_core.models.joint import RISK
from mlitr_core.parallel import one_thread
from mlitr_core.simulation.scenario import received
from tests import competing_cohorts as designs

DESIGNS = "trade", "modified", "alike", "null", "opposed", "same effects", "three"
PATIENTS, NEW_PATIENTS, CARDS, POPULATION = 600, 2000, 300, 200_000
WORTH = {"B": 1.5, "Complication": 0.5}


def _rng(design: str, seed: int, draw: int) -> np.random.Generator:
    return np.random.default_rng([DESIGNS.index(design), seed, draw])


def advise(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """One row: the default rule's regret with and without causes, and how true its cards are."""
    rng = _rng(design, seed, draw)
    table, new = designs.draw(design, PATIENTS, rng), designs.covariates(rng, NEW_PATIENTS)
    lost, risk = designs.truth(design, new)
    regret = 100 * (lost.sum(axis=2) - lost.sum(axis=2).min(axis=1)[:, None]) / designs.HORIZON
    row = {"best single arm": regret.mean(axis=0).min()}
    with one_thread():
        for name, by_cause in (("causes together", False), ("by cause", True)):
            encoder, training = train_on(designs.cohort_of(table, by_cause), draw)
            rule = held_to(support_of(encoder, training), learn_adaptive(training), training)
            x = encoder.transform(pd.DataFrame(new, columns=designs.NAMES))
            row[name] = received(regret, rule.choose(x)).mean()
        card = expectation_of(rule.model, 1).predict(x[:CARDS]).measures
    assert card is not None
    shown, low, high = (each[..., 1:, RISK] for each in (card.figure, card.low, card.high))
    row["error of a risk"] = 100 * np.abs(shown - risk[:CARDS]).mean()
    row["range holds"] = 100 * np.mean((low <= risk[:CARDS]) & (risk[:CARDS] <= high))
    row["its width"] = 100 * np.mean(high - low)
    return [{name: float(value) for name, value in row.items()}]


def cover(design: str, seed: int, draw: int) -> list[dict[str, Any]]:
    """Whether each interval holds the truth. All but the null design weigh in a complication."""
    rng = _rng(design, seed, draw)
    keys = {}
    if design != "null":
        keys = {"also": {"Complication": designs.COMPLICATION}, "worth": WORTH}
    cohort = designs.cohort_of(designs.draw(design, PATIENTS, rng), **keys)
    plan = prepare(cohort, Settings((DEFAULT_METHOD,), repeats=1, seed=draw))
    new = designs.covariates(np.random.default_rng(0), POPULATION)
    some, folds, choices = pd.DataFrame(new[:NEW_PATIENTS], columns=designs.NAMES), [], []
    with one_thread():
        for task in plan.tasks:
            rules = learn_fold(plan, *task)
            folds.append(judge_fold(plan, *task, rules))
            choices.append(rules.choose(rules.encoder.transform(some), None, {})[DEFAULT_METHOD])
    found = summarise(plan, folds)
    (lost, risk), harm = designs.truth(design, new), designs.complication_risk(new)
    checked = []
    for code, part in enumerate(found.parts[1:3]):
        assert part.risk is not None
        checked += [("a cause's risk", part.risk.values, risk[..., code])]
        checked += [("time lost", part.mean.values, lost[..., code])]
    if keys:
        whole = designs.HORIZON - lost @ [1, WORTH["B"]] - WORTH["Complication"] * harm
        checked += [("further outcome", found.parts[3].mean.values, harm)]
        checked += [("weighted sum", found.values, whole)]

    rows = []
    for measure, values, truth in checked:
        true = dict(zip(map(treat_all, cohort.arms), truth.mean(axis=0), strict=True))
        lead = truth[:NEW_PATIENTS] - truth[:NEW_PATIENTS].mean(axis=1, keepdims=True)
        true[DEFAULT_METHOD] = truth.mean() + np.mean([received(lead, c) for c in choices])
        for value in (each for each in values if each.rule in true):
            holds = value.low <= true[value.rule] <= value.high
            kind = "learned rule" if value.rule == DEFAULT_METHOD else "single arms"
            rows.append({"measure": measure, "rule": kind, "holds": 100.0 * holds})
    for code, part in enumerate(found.parts[1:3]):
        true = dict(zip(cohort.arms, risk[..., code].mean(axis=0), strict=True))
        for pair in part.risk.pairs if part.risk else ():
            assert pair.interval is not None
            holds = pair.interval.low <= true[pair.arm] - true[pair.over] <= pair.interval.high
            rows.append({"measure": "a cause's risk", "rule": "pairs", "holds": 100.0 * holds})
    is_individual = found.verdict.finding == "individualise"
    return [row | {"individualise": 100.0 * is_individual} for row in rows]


def cost() -> pd.DataFrame:
    """CPU seconds of the default comparison with three causes and without. They take turns, fold
    by fold, so that both meet the same drift in the machine's speed."""
    table = designs.draw("three", PATIENTS, np.random.default_rng(0))
    compare_cohort(designs.cohort_of(table), Settings(folds=2, repeats=1), jobs=1)
    ways = {"causes together": False, "by cause": True}
    plans = {name: prepare(designs.cohort_of(table, way), Settings()) for name, way in ways.items()}
    seconds = dict.fromkeys(ways, 0.0)
    folds: dict[str, list[Fold]] = {name: [] for name in ways}
    for task in [*plans["by cause"].tasks, None]:
        for name, plan in plans.items():
            start = time.process_time()
            if task:
                folds[name].append(run_fold(plan, *task))
            else:
                summarise(plan, folds[name])
            seconds[name] += time.process_time() - start
    return pd.DataFrame({"CPU seconds": seconds})


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("study", choices=["advice", "intervals", "cost"])
    flags = parser.parse_args()
    if flags.study == "cost":
        print_table("The default comparison", cost(), 1)
    elif flags.study == "advice":
        rows = run_draws("causes-advice", advise, dict.fromkeys(DESIGNS, 30), flags)
        by_design = rows.drop(columns="draw").groupby("design", sort=False)
        print_table("Regret, and the card's risks", by_design.mean(), 2)
        print_table("Their standard errors", by_design.sem(), 2)
    else:
        rows = run_draws("causes-intervals", cover, {"trade": 150, "null": 150}, flags)
        held = rows.pivot_table("holds", ["design", "measure"], "rule", sort=False)
        print_table("Intervals that hold, %", held, 1)
        print_table("Verdicts, %", rows.groupby("design")[["individualise"]].mean(), 1)


if __name__ == "__main__":
    main()
