"""Fitted analyses with causes and further outcomes. Each is fitted once."""

import tomllib
from functools import cache

import numpy as np

import mlitr_core as mlitr
from mlitr_core.advice.patient.card import make_card
from mlitr_core.study.definition import make_study
from tests import competing_cohorts as designs

HARM = "Major complication"
OTHERS = {
    "score": {"kind": "continuous", "column": "score", "better": "higher", "unit": "points"},
    "cost": {"kind": "continuous", "column": "cost", "better": "lower", "unit": "days"},
    "failed": {"kind": "binary", "column": "failed", "event_values": [1], "better": "lower"},
    "time": {
        "kind": "survival",
        "time": "time",
        "event": "status",
        "event_values": [1, 2],
        "horizon": designs.HORIZON,
        "unit": "years",
    },
}


def _fit(table, keys, method="outcome-model"):
    return mlitr.fit(table, make_study(keys), method, repeats=1, folds=2, jobs=1)


def _table():
    """The second arm is best against the first cause, and brings most complications."""
    rng = np.random.default_rng(4)
    table = designs.draw("trade", 500, rng)
    score = 50 + 5 * (table["arm"] == 1) + 3 * table["x0"] + rng.normal(0, 4, len(table))
    failed = rng.random(len(table)) < np.where(table["arm"] == 1, 0.15, 0.35)
    names = np.array(["Rest", "Surgery", "Drug"])[table["arm"]]
    death = table["time"] + (table["status"] == 1) * rng.exponential(0.3, len(table))
    table = table.assign(death=death, died=1 * (table["status"] > 0))
    return table.assign(arm=names, score=score, cost=100 - score, failed=1 * failed)


@cache
def invented(main="causes", worth=None, method="outcome-model"):
    """Rest is not for those with a high x9. Death comes with cause B, or soon after cause A."""
    keys = {"treatment": "arm", "covariates": ["x0", "x1", "x4", "x5", "x9"]}
    keys |= {"also": {HARM: designs.COMPLICATION}, "eligible": {"Rest": "x9 < 1.5"}}
    keys["outcome"] = OTHERS.get(main)
    if main == "causes":
        keys["outcome"] = OTHERS["time"] | {"causes": ["A", "B"], "event_values": [[1], [2]]}
        death = {"time": "death", "event": "died", "event_values": [1]}
        keys["also"]["Overall survival"] = OTHERS["time"] | death
    unused = {"score", "cost"} - {main}
    return _fit(
        _table().drop(columns=list(unused)),
        keys | {"worth": {} if worth is None else {HARM: worth}},
        method,
    )


@cache
def fullest():
    """Five causes and five further times, under four arms, and one of them weighed in."""
    rng, table = np.random.default_rng(5), _table()
    table["arm"] = table["arm"].where(rng.random(len(table)) < 0.75, "Watchful waiting")
    table["status"] = np.where(table["status"] > 0, rng.integers(1, 6, len(table)), 0)
    causes = [f"Cause of death number {code}" for code in range(1, 6)]
    outcome = OTHERS["time"] | {"causes": causes, "event_values": [[c] for c in range(1, 6)]}
    also = {}
    for code in range(5):
        table[f"t{code}"], table[f"e{code}"] = rng.uniform(1, 9, len(table)), table["failed"]
        columns = {"time": f"t{code}", "event": f"e{code}", "event_values": [1]}
        also[f"Readmission of type {code}"] = OTHERS["time"] | columns
    keys = {"treatment": "arm", "covariates": designs.NAMES, "outcome": outcome, "also": also}
    return _fit(table, keys | {"worth": {"Readmission of type 0": 0.5}})


@cache
def prostate(folder):
    keys = tomllib.loads((folder / "prostate.toml").read_text())
    deaths = keys["outcome"]["event_values"]
    keys["outcome"] |= {
        "causes": ["Cancer", "Cardiovascular", "Other"],
        "event_values": [deaths[:1], deaths[1:4], deaths[4:]],
    }
    return _fit(mlitr.read_table(folder / "prostate.csv"), keys, "match-adaptive")


@cache
def outside_liver(folder):
    keys = tomllib.loads((folder / "hcc-simplified.toml").read_text())
    keys["also"] = {"Overall survival": dict(keys["outcome"])}
    causes = {"causes": ["Recurrence", "Death"], "event_date": ["Recur_Date", "Death_Date"]}
    keys["outcome"] |= causes
    return _fit(mlitr.read_table(folder / "hcc-simplified.csv"), keys, "match-adaptive")


def card_of(analysis, position, worth=None, ruled_out=()):
    rule, cohort = analysis.rule_and_cohort()
    values = cohort.inputs.iloc[position].dropna().to_dict()
    said = analysis.verdict, ruled_out, position, analysis.concerns
    return make_card(rule, cohort, values, *said, worth)
